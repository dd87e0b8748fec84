/** The loop over the binary machines of a fit. It owns their batches, their progress and the time limit. */

import { shareOf } from '../backend/memory.js';
import { NOT_STARTED, type Outcome } from '../backend/problems/outcome.js';
import { isLate, type Job, partOf } from '../core/job.js';
import type { Task } from '../core/task.js';
import type { FitContext } from './context.js';
import type { Plan } from './plan.js';
import type { Training } from './training.js';
import type { WarmStart } from './warm-start.js';

/** A variable's row, linear term, bounds, start and solution. */
export const BYTES_PER_VARIABLE = 44;
/** The objects of one problem and its solution, however few its variables, with those that await the garbage collector. */
const BYTES_PER_PROBLEM = 2 ** 17;
/** Handing a batch to a backend is one pause of the event loop, and every live array slows the garbage collector. */
const MOST_PROBLEMS_PER_BATCH = 2048;
/** A batch is cut short at the time limit, but not below this. */
export const FEWEST_LATE_PROBLEMS = 64;

/** What differs between methods. */
export interface MachineSteps<Problem> {
  /** How many machines share each problem, of which the last may have fewer. Default 1. */
  readonly machinesPerProblem?: number;
  /** The problem of the machines from this one on. */
  problemOf(machine: number): Task<Problem>;
  /** The memory that a problem holds until its batch is solved. Absent, problems are solved one at a time. */
  bytesOf?(problem: Problem): number;
  /** Solves a batch whose first machine is `first`, and keeps the results. The context's progress is that of the batch. */
  solve(problems: Problem[], first: number, context: FitContext): Task<Outcome[]>;
  /** Gives the machines from `first` on what the warm start has for them. Without one they stay zero, at no cost. */
  keepWarmStart?(warmStart: WarmStart, first: number): Task<void>;
}

/** Returns the outcomes of all solves, and then one for each machine that was not started. */
export function* trainMachines<Problem>(
  training: FitContext & Pick<Training, 'warmStart'> & { readonly plan: Pick<Plan, 'machineCount'> },
  steps: MachineSteps<Problem>,
): Task<Outcome[]> {
  const {
    plan: { machineCount },
    usage,
    warmStart,
  } = training;
  const outcomes: Outcome[] = [];
  let first = 0;
  // The first batch always goes to the backend, so that even a fit that begins late has something to show.
  while (first < machineCount && (first === 0 || !isLate(training))) {
    const problems = yield* nextBatch(training, steps, first, machineCount);
    const end = Math.min(first + problems.length * (steps.machinesPerProblem ?? 1), machineCount);
    let { iterations } = usage;
    for (const outcome of yield* steps.solve(
      problems,
      first,
      partOf(training, first / machineCount, end / machineCount),
    )) {
      outcomes.push(outcome);
      iterations += outcome.iterations;
    }
    [usage.iterations, first] = [iterations, end];
  }
  if (warmStart && steps.keepWarmStart && first < machineCount) yield* steps.keepWarmStart(warmStart, first);
  return outcomes.concat(new Array(machineCount - first).fill(NOT_STARTED));
}

function* nextBatch<Problem>(job: Job, steps: MachineSteps<Problem>, first: number, end: number): Task<Problem[]> {
  const problems: Problem[] = [];
  const share = shareOf(job.budget, 'batch');
  const most = Math.min(MOST_PROBLEMS_PER_BATCH, Math.ceil(share / BYTES_PER_PROBLEM));
  for (let [machine, room] = [first, share]; machine < end && room > 0; machine += steps.machinesPerProblem ?? 1) {
    if (problems.length === most || (problems.length >= FEWEST_LATE_PROBLEMS && isLate(job))) break;
    const problem = yield* steps.problemOf(machine);
    problems.push(problem);
    room -= steps.bytesOf?.(problem) ?? Infinity;
    yield;
  }
  return problems;
}
