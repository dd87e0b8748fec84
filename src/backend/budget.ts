/** The threads and memory that all jobs of the process share. */

import { availableParallelism, totalmem } from 'node:os';
import type { Budget, Job } from '../core/job.js';
import { integerBetween, optional, parseOptions, positiveNumber } from '../core/options.js';
import { type GroupLimits, groupLimits } from './cgroup.js';
import { loadAddon } from './native/load.js';

const MOST_THREADS = 1024;

/** Used only where no binary loads. The binary keeps the budget otherwise, so that worker threads share it. */
let fallbackBudget: Budget | undefined;
let fallbackBytes = 0;

/** Sets the budget for the jobs that start from now on, and returns it. What is left out stays as it was. */
export function configure(budget?: Partial<Budget>): Budget {
  const changes = parseOptions<Partial<Budget>>('configure', budget, {
    threads: optional(integerBetween(1, MOST_THREADS)),
    memoryMB: optional(positiveNumber),
  });
  return store({ ...currentBudget(), ...changes });
}

export function currentBudget(): Budget {
  const budget = loadAddon().addon?.budget() ?? fallbackBudget;
  return budget?.threads ? budget : store(defaultBudget(groupLimits()));
}

/** Puts memory on the account that native jobs use too, or with a negative number takes it off. Returns the total. */
export function account(bytes: number): number {
  fallbackBytes += bytes;
  return loadAddon().addon?.holdMemory(bytes) ?? fallbackBytes;
}

export function runsNativeJobs(): boolean {
  return loadAddon().addon?.runsJobs() ?? false;
}

/** A job that begins now. */
export function beginJob(limits: Partial<Pick<Job, 'budget' | 'threads' | 'deadline' | 'onProgress'>> = {}): Job {
  const { budget = currentBudget(), threads, deadline, onProgress = () => undefined } = limits;
  const usage = { threads: 1, iterations: 0 };
  const tell = (fraction: number, iterations: number): void => onProgress(fraction, usage.iterations + iterations);
  return { budget, threads, deadline, onProgress: tell, usage };
}

function store(budget: Budget): Budget {
  loadAddon().addon?.setBudget(budget.threads, budget.memoryMB);
  fallbackBudget = Object.freeze(budget);
  return budget;
}

/** Node.js 20 leaves a CPU quota out of `availableParallelism`, and outer groups out of `constrainedMemory`. */
export function defaultBudget(limits: GroupLimits): Budget {
  const bytes = Math.min(totalmem(), process.constrainedMemory?.() || Infinity, limits.bytes);
  return {
    threads: Math.min(availableParallelism(), Math.ceil(limits.cores), MOST_THREADS),
    memoryMB: Math.floor(bytes / 2 / 2 ** 20),
  };
}
