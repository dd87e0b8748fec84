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
      await nextTurn(line);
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

/** A turn of the event loop holds one slice however many tasks there are. The lines alternate, so neither starves. */
const waiting: Record<Line, (() => void)[]> = { ordinary: [], urgent: [] };
let lastServed: Line = 'ordinary';

function waitingCount(): number {
  return waiting.ordinary.length + waiting.urgent.length;
}

function nextTurn(line: Line): Promise<void> {
  return new Promise((resolve) => {
    waiting[line].push(resolve);
    if (waitingCount() === 1) later(serveNext);
  });
}

function serveNext(): void {
  const other = lastServed === 'urgent' ? 'ordinary' : 'urgent';
  if (waiting[other].length > 0) lastServed = other;
  waiting[lastServed].shift()?.();
  if (waitingCount() > 0) later(serveNext);
}

function later(action: () => void): void {
  if (typeof setImmediate === 'function') setImmediate(action);
  else setTimeout(action, 0);
}
