import { WidemarginError } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import * as sliced from '../../data/sliced.js';
import type { Plan } from '../../fit/plan.js';

/** Forgives the rounding in a sum of weights. */
const SLACK = 1 + 1e-12;
const DIGITS_SHOWN = 6;

/** Each side of a machine must supply `nu / 2` of its weight, so nu is at most twice the lighter side's share. */
export function* requireFeasibleNu(plan: Plan, nu: number): Task<void> {
  let [largest, tightest] = [Infinity, 0];
  for (const [machine, [negative, positive]] of (yield* weightsOfSides(plan)).entries()) {
    const limit = 2 * (Math.min(negative, positive) / (negative + positive));
    if (limit < largest) [largest, tightest] = [limit, machine];
  }
  if (nu <= largest * SLACK) return;
  throw new WidemarginError(
    'INFEASIBLE_NU',
    `nu = ${nu} is infeasible for ${plan.nameOf(tightest)}: the largest feasible nu is ${roundedDown(largest * SLACK)}. ` +
      "Lower nu, or even out the classes with classWeight: 'balanced'.",
  );
}

/** For each machine. Pairs of classes are too many to build, and their sides are whole classes. */
function* weightsOfSides(plan: Plan): Task<[negative: number, positive: number][]> {
  const sides: [number, number][] = [];
  if (plan.byClass && plan.mostRows < plan.rows.length) {
    const { starts, weights } = plan.byClass;
    const totals: number[] = [];
    for (let c = 1; c < starts.length; c++) totals.push(yield* sliced.sum(weights.subarray(starts[c - 1], starts[c])));
    for (const [c, negative] of totals.entries()) {
      for (const positive of totals.slice(c + 1)) sides.push([negative, positive]);
      yield;
    }
    return sides;
  }
  for (let machine = 0; machine < plan.machineCount; machine++) {
    const { targets, weights } = yield* plan.subproblem(machine);
    const side = (sign: number) =>
      sliced.reduce(weights, (total, weight, i) => (targets[i] === sign ? total + weight : total));
    sides.push([yield* side(-1), yield* side(1)]);
    yield;
  }
  return sides;
}

/** Downwards, so that the number in the message is itself feasible. */
function roundedDown(value: number): number {
  const [digits, exponent] = value.toExponential(16).split('e');
  return Number(`${digits.slice(0, DIGITS_SHOWN + 1)}e${exponent}`);
}
