/**
 * Long work is written once, as a generator, and run by either driver: `runSync` blocks, and `runAsync` keeps the
 * event loop free.
 */
import { throwIfAborted, WidemarginError } from './errors.js';

/** Work that runs on other threads. */
export interface Pending {
  /** Resolves when the work has ended, however it ended. */
  readonly ended: Promise<void>;
  /** Blocks for at most this long. Returns whether the work has ended. */
  wait(milliseconds: number): boolean;
  cancel(): void;
  /** Passes the work's progress on to whoever listens. It may throw what the listener throws. */
  poll(): void;
}

/** A bare `yield` lets other work run, and belongs after every millisecond or so. A yielded `Pending` is awaited. */
export type Task<T> = Generator<Pending | undefined, T, void>;

const POLL_MILLISECONDS = 100;
const SLICE_MILLISECONDS = 4;

export function runSync<T>(task: Task<T>, signal?: AbortSignal): T {
  try {
    for (;;) {
      throwIfAborted(signal);
      const step = task.next();
      if (step.done) return step.value;
      if (step.value) block(step.value, signal);
    }
  } finally {
    close(task);
  }
}

export async function runAsync<T>(task: Task<T>, signal?: AbortSignal, line: Line = 'ordinary'): Promise<T> {
  try {
    for (;;) {
      await nextTurn(line, signal);
      const sliceEnd = performance.now() + SLICE_MILLISECONDS;
      let pending: Pending | undefined;
      do {
        throwIfAborted(signal);
        const step = task.next();
        if (step.done) return step.value;
        pending = step.value;
      } while (!pending && performance.now() < sliceEnd);
      if (pending) await watch(pending, signal);
    }
  } finally {
    close(task);
  }
}

/** A task with nothing left to do. */
// biome-ignore lint/correctness/useYield: it has no work to pause.
export function* done<T>(result: T): Task<T> {
  return result;
}

/** Waits for a promise, calling `poll` now and then. Only `runAsync` can run a task that does so. */
export function* awaiting<T>(promise: Promise<T>, poll: () => void = () => undefined): Task<T> {
  let outcome = (): T => {
    throw new WidemarginError('INTERNAL', 'A task went on before its promise had settled.');
  };
  let cancel = (): void => undefined;
  const ended = new Promise<void>((resolve) => {
    cancel = resolve;
    const settle = (result: () => T): void => {
      outcome = result;
      resolve();
    };
    promise.then(
      (value) => settle(() => value),
      (error) =>
        settle(() => {
          throw error;
        }),
    );
  });
  yield { ended, wait: () => true, cancel, poll };
  return outcome();
}

/**
 * Work that is done once for all its callers. Whichever of them is running carries it on, so it does not matter who
 * began it, or that they have since been aborted. After a failure the next caller starts again.
 */
export function once<T>(begin: () => Task<T>): () => Task<T> {
  let task: Task<T> | undefined;
  let step: IteratorResult<Pending | undefined, T> | undefined;
  let ended: Promise<void> | undefined;
  return function* () {
    while (!step?.done) {
      const seen = step;
      if (seen) yield seen.value && watching(seen.value, () => (ended ??= seen.value?.ended));
      if (step !== seen) continue;
      const running = task ?? begin();
      task = step = ended = undefined;
      step = running.next();
      task = running;
    }
    return step.value;
  };
}

/** A wait for work that others wait for too. Cancelling it ends the wait, and leaves the work running. */
function watching(work: Pending, workEnded: () => Promise<void> | undefined): Pending {
  let [isCancelled, leave] = [false, (): void => undefined];
  return {
    get ended() {
      return new Promise<void>((resolve) => {
        leave = resolve;
        if (isCancelled) resolve();
        else void workEnded()?.then(resolve);
      });
    },
    wait: (milliseconds) => isCancelled || work.wait(milliseconds),
    cancel() {
      isCancelled = true;
      leave();
    },
    poll: () => work.poll(),
  };
}

/** Runs the `finally` blocks of a task that was left unfinished. */
function close(task: Task<unknown>): void {
  task.return(undefined);
}

function block(pending: Pending, signal: AbortSignal | undefined): void {
  try {
    while (!pending.wait(POLL_MILLISECONDS)) {
      pending.poll();
      throwIfAborted(signal);
    }
  } catch (error) {
    pending.cancel();
    pending.wait(Infinity);
    throw error;
  }
}

async function watch(pending: Pending, signal: AbortSignal | undefined): Promise<void> {
  const failures: unknown[] = [];
  const cancel = (): void => pending.cancel();
  const timer = setInterval(() => {
    try {
      if (failures.length === 0) pending.poll();
    } catch (error) {
      failures.push(error);
      cancel();
    }
  }, POLL_MILLISECONDS);
  signal?.addEventListener('abort', cancel);
  if (signal?.aborted) cancel();
  await pending.ended;
  signal?.removeEventListener('abort', cancel);
  clearInterval(timer);
  if (failures.length > 0) throw failures[0];
}

/** Predictions are urgent: someone is waiting for them, so they do not queue behind fits. */
type Line = 'ordinary' | 'urgent';

interface Waiter {
  readonly wake: () => void;
  readonly signal: AbortSignal | undefined;
}

/** A turn of the event loop holds one slice however many tasks there are. The lines alternate, so neither starves. */
const waiting: Record<Line, Waiter[]> = { ordinary: [], urgent: [] };
let lastServed: Line = 'ordinary';

function waitingCount(): number {
  return waiting.ordinary.length + waiting.urgent.length;
}

function nextTurn(line: Line, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((wake) => {
    waiting[line].push({ wake, signal });
    if (waitingCount() === 1) later(serveNext);
  });
}

function serveNext(): void {
  wakeAborted('ordinary');
  wakeAborted('urgent');
  const other = lastServed === 'urgent' ? 'ordinary' : 'urgent';
  if (waiting[other].length > 0) lastServed = other;
  waiting[lastServed].shift()?.wake();
  if (waitingCount() > 0) later(serveNext);
}

/** An aborted task only has to unwind, so it does not wait for its turn. */
function wakeAborted(line: Line): void {
  if (!waiting[line].some(({ signal }) => signal?.aborted)) return;
  for (const { wake, signal } of waiting[line]) if (signal?.aborted) wake();
  waiting[line] = waiting[line].filter(({ signal }) => !signal?.aborted);
}

function later(action: () => void): void {
  if (typeof setImmediate === 'function') setImmediate(action);
  else setTimeout(action, 0);
}
