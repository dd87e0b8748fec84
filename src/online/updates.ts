/**
 * Runs a learner's updates. One that a long call has begun gives way to the event loop between its steps, so whoever
 * next needs the learner first finishes it. That is why an abort is prompt, and yet nobody sees half an update.
 */

import { withMemoryErrors } from '../core/allocation.js';
import { messageOf, WidemarginError } from '../core/errors.js';
import { awaiting, type Pending, runAsync, type Task } from '../core/task.js';

export class Updates {
  /** Spent on updates. */
  seconds = 0;
  private unfinished: Task<void> | undefined;
  private job: Pending | undefined;
  /** Of `job`, which may be asked for it only once. */
  private jobEnded: Promise<void> | undefined;
  private failure: WidemarginError | undefined;
  private lastInLine: Promise<unknown> = Promise.resolve();

  /** Blocks until no update is under way. */
  finish(): void {
    if (this.failure) throw this.failure;
    while (this.unfinished) {
      this.job?.wait(Infinity);
      this.step(this.unfinished);
    }
  }

  /** Must follow `finish`, as must `inSlices`. */
  now(update: Task<void>): void {
    this.unfinished = withMemoryErrors(update);
    this.finish();
  }

  *inSlices(update: Task<void>): Task<void> {
    this.unfinished = withMemoryErrors(update);
    yield* this.finishInSlices();
  }

  /** `finish` as a task. Closing it leaves the update, and any job of that update, to go on. */
  *finishInSlices(): Task<void> {
    while (this.unfinished) {
      const { job } = this;
      this.jobEnded ??= job?.ended;
      if (this.jobEnded) yield* awaiting(this.jobEnded);
      else yield;
      if (this.unfinished && this.job === job) this.step(this.unfinished);
    }
    this.finish();
  }

  /** Runs long calls in the order in which they were made. */
  inTurn<T>(task: Task<T>, signal: AbortSignal | undefined): Promise<T> {
    const earlier = this.lastInLine;
    const finishing = this.finishInSlices();
    function* afterEarlier(): Task<T> {
      yield* awaiting(earlier);
      yield* finishing;
      return yield* task;
    }
    const result = runAsync(withMemoryErrors(afterEarlier()), signal);
    this.lastInLine = Promise.allSettled([earlier, result]).then(() => undefined);
    return result;
  }

  private step(update: Task<void>): void {
    const started = performance.now();
    try {
      const { done, value } = update.next();
      this.job = value ?? undefined;
      this.jobEnded = undefined;
      if (done) this.unfinished = undefined;
    } catch (cause) {
      this.unfinished = undefined;
      this.failure = new WidemarginError(
        cause instanceof WidemarginError ? cause.code : 'INTERNAL',
        `An update failed half way, so this learner cannot go on: load a saved one. ${messageOf(cause)}`,
        { cause },
      );
      throw this.failure;
    } finally {
      this.seconds += (performance.now() - started) / 1000;
    }
  }
}
