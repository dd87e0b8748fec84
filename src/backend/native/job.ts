/** Runs a native job as a task. */
import { type ErrorCode, WidemarginError } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import type { JobSettings } from '../backend.js';
import type { NativeJob, NativeLimits } from './addon.js';

export function* runJob<Result>(
  settings: JobSettings,
  start: (limits: NativeLimits) => NativeJob<Result>,
): Task<{ result: Result; threads: number }> {
  const secondsLeft = ((settings.deadline ?? Infinity) - performance.now()) / 1000;
  const job = withTypedErrors(() => start({ threads: settings.threads ?? 0, secondsLeft }));
  yield {
    // A getter, because a blocking caller must leave no callback waiting for the event loop.
    get ended() {
      return new Promise<void>((resolve) => job.onEnd(resolve));
    },
    wait: (milliseconds) => job.wait(milliseconds),
    cancel: () => job.cancel(),
    poll: () => {
      const { fraction, iterations } = job.progress();
      settings.onProgress?.(fraction, iterations);
    },
  };
  return { result: withTypedErrors(() => job.result()), threads: job.progress().threads };
}

export function withTypedErrors<T>(call: () => T): T {
  try {
    return call();
  } catch (error) {
    const { code, message } = error as { code?: ErrorCode; message: string };
    throw new WidemarginError(code ?? 'INTERNAL', message);
  }
}
