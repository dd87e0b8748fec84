/** The threads and memory that all jobs of the process share. */
import { readFileSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';
import { integerBetween, optional, parseOptions, positiveNumber } from '../data/options.js';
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
  return budget?.threads ? budget : store(defaultBudget());
}

function store(budget: Budget): Budget {
  loadAddon().addon?.setBudget(budget.threads, budget.memoryMB);
  fallbackBudget = Object.freeze(budget);
  return budget;
}

function defaultBudget(): Budget {
  const bytes = Math.min(totalmem(), process.constrainedMemory?.() || Infinity);
  return {
    threads: Math.min(availableParallelism(), Math.ceil(containerCores()), MOST_THREADS),
    memoryMB: Math.floor(bytes / 2 / 2 ** 20),
  };
}

/** The CPU quota of control groups version 2 or 1, which Node.js 20 leaves out of `availableParallelism`. */
function containerCores(): number {
  const read = (file: string): string => {
    try {
      return readFileSync(`/sys/fs/cgroup/${file}`, 'utf8').trim();
    } catch {
      return '';
    }
  };
  const limit = read('cpu.max') || `${read('cpu/cpu.cfs_quota_us')} ${read('cpu/cpu.cfs_period_us')}`;
  const [quota, period] = limit.split(' ').map(Number);
  return quota > 0 && period > 0 ? quota / period : Infinity;
}
