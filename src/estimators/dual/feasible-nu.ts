import { WidemarginError } from '../../data/errors.js';
import type { Task } from '../../data/task.js';
import type { Plan, Subproblem } from '../plan.js';

/** Forgives the rounding in a sum of weights. */
const SLACK = 1 + 1e-12;
const DIGITS_SHOWN = 6;

/** Each side of a machine must supply `nu / 2` of its weight, so nu is at most twice the lighter side's share. */
export function* requireFeasibleNu(plan: Plan, nu: number): Task<void> {
  let [largest, tightest] = [Infinity, 0];
  for (let machine = 0; machine < plan.machineCount; machine++) {
    const limit = largestNu(plan.subproblem(machine));
    if (limit < largest) [largest, tightest] = [limit, machine];
    yield;
  }
  if (nu <= largest * SLACK) return;
  throw new WidemarginError(
    'INFEASIBLE_NU',
    `nu = ${nu} is infeasible for ${plan.nameOf(tightest)}: the largest feasible nu is ${roundedDown(largest * SLACK)}. ` +
      "Lower nu, or even out the classes with classWeight: 'balanced'.",
  );
}

function largestNu({ targets, weights }: Subproblem): number {
  let [negative, positive] = [0, 0];
  for (let i = 0; i < targets.length; i++) {
    if (targets[i] > 0) positive += weights[i];
    else negative += weights[i];
  }
  return 2 * (Math.min(negative, positive) / (negative + positive));
}

/** Downwards, so that the number in the message is itself feasible. */
function roundedDown(value: number): number {
  const [digits, exponent] = value.toExponential(16).split('e');
  return Number(`${digits.slice(0, DIGITS_SHOWN + 1)}e${exponent}`);
}
