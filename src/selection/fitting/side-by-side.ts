/** Runs several tasks as one, so that while one waits for its job the others can start theirs. */
import type { Pending, Task } from '../../core/task.js';

interface Lane {
  readonly task: Task<void>;
  waitingFor?: Pending;
  /** Asked for once, and only by a driver that does not block. */
  ended?: Promise<void>;
}

/** `next` is asked whenever a lane is free. The work is over when it has nothing to give and all lanes are. */
export function* sideBySide(width: number, next: () => Task<void> | undefined): Task<void> {
  const lanes = new Set<Lane>();
  try {
    for (;;) {
      for (let task = lanes.size < width && next(); task; task = lanes.size < width && next()) lanes.add({ task });
      if (lanes.size === 0) return;
      const lane = [...lanes].find(({ waitingFor }) => !waitingFor);
      const step = lane?.task.next();
      if (lane && step?.done) lanes.delete(lane);
      else if (lane) Object.assign(lane, { waitingFor: step?.value, ended: undefined });
      yield lane ? undefined : anyOf([...lanes]);
    }
  } finally {
    for (const { waitingFor } of lanes) waitingFor?.cancel();
    for (const { waitingFor, task } of lanes) {
      waitingFor?.wait(Infinity);
      task.return(undefined);
    }
  }
}

function anyOf(lanes: readonly Lane[]): Pending {
  const endOf = (lane: Lane): Promise<void> | undefined =>
    (lane.ended ??= lane.waitingFor?.ended.then(() => {
      lane.waitingFor = undefined;
    }));
  return {
    get ended() {
      return Promise.race(lanes.map(endOf));
    },
    wait(milliseconds) {
      // The oldest may be queued behind the others, but those end without being watched.
      if (lanes[0].waitingFor?.wait(milliseconds) === false) return false;
      lanes[0].waitingFor = undefined;
      return true;
    },
    cancel() {
      for (const { waitingFor } of lanes) waitingFor?.cancel();
    },
    poll() {
      for (const { waitingFor } of lanes) waitingFor?.poll();
    },
  };
}
