/** Runs several tasks as one, so that while one waits for its job the others can start theirs. */
import type { Pending, Task } from '../../core/task.js';

interface Slot {
  readonly task: Task<void>;
  waitingFor?: Pending;
  /** Asked for once, and only by a driver that does not block. */
  ended?: Promise<void>;
}

/** `next` is asked whenever a slot is free. The work is over when it has nothing to give and all slots are. */
export function* sideBySide(width: number, next: () => Task<void> | undefined): Task<void> {
  const slots = new Set<Slot>();
  try {
    for (;;) {
      for (let task = slots.size < width && next(); task; task = slots.size < width && next()) slots.add({ task });
      if (slots.size === 0) return;
      const slot = [...slots].find(({ waitingFor }) => !waitingFor);
      const step = slot?.task.next();
      if (slot && step?.done) slots.delete(slot);
      else if (slot) Object.assign(slot, { waitingFor: step?.value, ended: undefined });
      yield slot ? undefined : anyOf([...slots]);
    }
  } finally {
    for (const { waitingFor } of slots) waitingFor?.cancel();
    for (const { waitingFor, task } of slots) {
      waitingFor?.wait(Infinity);
      task.return(undefined);
    }
  }
}

function anyOf(slots: readonly Slot[]): Pending {
  const endOf = (slot: Slot): Promise<void> | undefined =>
    (slot.ended ??= slot.waitingFor?.ended.then(() => {
      slot.waitingFor = undefined;
    }));
  return {
    get ended() {
      return Promise.race(slots.map(endOf));
    },
    wait(milliseconds) {
      // The oldest may be queued behind the others, but those end without being watched.
      if (slots[0].waitingFor?.wait(milliseconds) === false) return false;
      slots[0].waitingFor = undefined;
      return true;
    },
    cancel() {
      for (const { waitingFor } of slots) waitingFor?.cancel();
    },
    poll() {
      for (const { waitingFor } of slots) waitingFor?.poll();
    },
  };
}
