/** Runs a native job as a task. */
import { type ErrorCode, WidemarginError } from '../../core/errors.js';
import type { Job } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import { overBudget } from '../memory.js';
import type { NativeJob, NativeLimits } from './addon.js';

/** `advice` is a sentence on what to do if the job does not fit in the memory budget. */
export function* runJob<Result>(
  job: Job,
  advice: string,
  start: (limits: NativeLimits) => NativeJob<Result>,
): Task<Result> {
  const { budget, threads = 0, deadline = Infinity, usage } = job;
  const running = withTypedErrors(
    () => start({ budget, threads, secondsLeft: (deadline - performance.now()) / 1000 }),
    (bytes) => overBudget(budget, bytes, advice),
  );
  yield {
    // A getter, because a blocking caller must leave no callback waiting for the event loop.
    get ended() {
      return new Promise<void>((resolve) => running.onEnd(resolve));
    },
    wait: (milliseconds) => running.wait(milliseconds),
    cancel: () => running.cancel(),
    poll: () => {
      const { fraction, iterations } = running.progress();
      job.onProgress(fraction, iterations);
    },
  };
  usage.threads = Math.max(usage.threads, running.progress().threads);
  return withTypedErrors(() => running.result());
}

export function withTypedErrors<T>(call: () => T, refusal?: (bytes: number) => WidemarginError): T {
  try {
    return call();
  } catch (error) {
    const { code, message, bytes } = error as { code?: ErrorCode; message: string; bytes?: number };
    throw bytes && refusal ? refusal(bytes) : new WidemarginError(code ?? 'INTERNAL', message);
  }
}
