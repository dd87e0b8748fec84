import type { Plan } from './plan.js';

/** The largest target less the least, which is 2 for a classifier. */
export function targetSpread(plan: Plan): number {
  if (plan.byClass) return 2;
  const { targets } = plan.subproblem(0);
  let [least, most] = [Infinity, -Infinity];
  for (let i = 0; i < targets.length; i++) {
    least = Math.min(least, targets[i]);
    most = Math.max(most, targets[i]);
  }
  return most - least;
}

/** A tolerance in the units of y would accept a constant for targets that differ by less, so it shrinks with them. */
export function toleranceFor(plan: Plan, tolerance: number): number {
  return tolerance * Math.min(1, targetSpread(plan)) || tolerance;
}
