/** What a piece of work may use, and whom it tells. */
import type { Task } from './task.js';

/** The threads and memory that all jobs of the process share. */
export interface Budget {
  /** The most threads that compute at once. By default, the cores that the process may use. */
  readonly threads: number;
  /** Working memory in MiB, beside inputs and models. By default, half of what the process may use. */
  readonly memoryMB: number;
}

export interface Job {
  /** As it was when the caller's call began. Choices of method may depend on it, and on no later one. */
  readonly budget: Budget;
  /** The most threads to use. Absent, the whole budget. */
  readonly threads?: number;
  /** The `performance.now()` after which a solver returns what it has. */
  readonly deadline?: number;
  /** Called often, and unthrottled. `fraction` is an estimate from 0 to 1 for this job alone, and may fall. */
  readonly onProgress: (fraction: number, iterations: number) => void;
  /** Shared by all parts of the job. */
  readonly usage: JobUsage;
}

export interface JobUsage {
  /** The most threads that any call has used. */
  threads: number;
  /** Of the solves that have ended. Progress counts on from here. */
  iterations: number;
}

export function isLate({ deadline }: Pick<Job, 'deadline'>): boolean {
  return deadline !== undefined && performance.now() >= deadline;
}

/** The part of a job that runs between these fractions of its progress. */
export function partOf<J extends Job>(job: J, from: number, to: number): J {
  const { onProgress } = job;
  return { ...job, onProgress: (fraction, iterations) => onProgress(from + fraction * (to - from), iterations) };
}

/** For work that must be done even after the time limit. */
export function untimed<J extends Job>(job: J): J {
  return { ...job, deadline: undefined };
}

/** Runs work that is worth nothing unfinished, and gives it up at the deadline. */
export function* inTime<T>(job: Pick<Job, 'deadline'>, task: Task<T>): Task<T | undefined> {
  try {
    while (!isLate(job)) {
      const step = task.next();
      if (step.done) return step.value;
      const pending = step.value;
      yield pending && {
        get ended() {
          return pending.ended;
        },
        wait: (milliseconds) => pending.wait(milliseconds),
        cancel: () => pending.cancel(),
        poll: () => (isLate(job) ? pending.cancel() : pending.poll()),
      };
    }
    return undefined;
  } finally {
    (task as Task<unknown>).return(undefined);
  }
}
