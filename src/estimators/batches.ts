/** Cuts a plan's machines into the batches that a backend is given. */

import { currentBudget } from '../backend/budget.js';
import { isLate } from '../core/job.js';
import type { Task } from '../core/task.js';
import type { Training } from './fit.js';

/** The problems that are alive at once take at most about this share of the memory budget. */
const SHARE_OF_BUDGET = 1 / 8;
/** Its row, linear term, bounds, start and solution. */
const BYTES_PER_VARIABLE = 44;
/** Handing a batch to a backend is one pause of the event loop, and every live array slows the garbage collector. */
const MOST_PROBLEMS_PER_BATCH = 2048;
/** A batch is cut short at the time limit, but not below this. */
const FEWEST_LATE_PROBLEMS = 64;

export function endsEarly(training: Training, problems: number): boolean {
  return problems >= FEWEST_LATE_PROBLEMS && isLate(training);
}

export function* nextBatch<Problem extends { readonly rows: Int32Array }>(
  training: Training,
  problemOf: (machine: number) => Task<Problem>,
  first: number,
  end: number,
): Task<Problem[]> {
  const problems: Problem[] = [];
  let room = currentBudget().memoryMB * 2 ** 20 * SHARE_OF_BUDGET;
  for (let machine = first; machine < Math.min(end, first + MOST_PROBLEMS_PER_BATCH) && room > 0; machine++) {
    if (endsEarly(training, problems.length)) break;
    const problem = yield* problemOf(machine);
    problems.push(problem);
    room -= BYTES_PER_VARIABLE * problem.rows.length;
    yield;
  }
  return problems;
}
