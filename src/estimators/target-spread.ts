import * as sliced from '../data/sliced.js';
import type { Task } from '../data/task.js';
import type { Plan } from './plan.js';

/** The largest target less the least, which is 2 for a classifier. */
export function* targetSpread(plan: Plan): Task<number> {
  if (plan.byClass) return 2;
  const { targets } = yield* plan.subproblem(0);
  const least = yield* sliced.reduce(targets, (a, b) => Math.min(a, b), Infinity);
  const most = yield* sliced.reduce(targets, (a, b) => Math.max(a, b), -Infinity);
  return most - least;
}

/** A tolerance in the units of y would accept a constant for targets that differ by less, so it shrinks with them. */
export function* toleranceFor(plan: Plan, tolerance: number): Task<number> {
  return tolerance * Math.min(1, yield* targetSpread(plan)) || tolerance;
}
