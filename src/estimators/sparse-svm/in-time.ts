import { isLate } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import type { Training } from '../fit.js';

/** Runs work that is worth nothing unfinished, and gives it up at the deadline. */
export function* inTime<T>(limit: Pick<Training, 'deadline'>, task: Task<T>): Task<T | undefined> {
  try {
    while (!isLate(limit)) {
      const step = task.next();
      if (step.done) return step.value;
      const pending = step.value;
      yield pending && {
        get ended() {
          return pending.ended;
        },
        wait: (milliseconds) => pending.wait(milliseconds),
        cancel: () => pending.cancel(),
        poll: () => (isLate(limit) ? pending.cancel() : pending.poll()),
      };
    }
    return undefined;
  } finally {
    (task as Task<unknown>).return(undefined);
  }
}
