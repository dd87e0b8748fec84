/** The threads and memory that all jobs of the process share. */

import { availableParallelism, totalmem } from 'node:os';
import { integerBetween, optional, parseOptions, positiveNumber } from '../core/options.js';
import { type GroupLimits, groupLimits } from './cgroup.js';
import { loadAddon } from './native/load.js';

export interface Budget {
  /** The most threads that compute at once. By default, the cores that the process may use. */
  readonly threads: number;
  /** Working memory in MiB, beside inputs and models. By default, half of what the process may use. */
  readonly memoryMB: number;
}

const MOST_THREADS = 1024;

/** Used only where no binary loads. The binary keeps the budget otherwise, so that worker threads share it. */
let fallbackBudget: Budget | undefined;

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
