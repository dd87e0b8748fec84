/** Turns an earlier model's coefficients into a feasible point of a new problem. */

import type { DualProblem } from '../../backend/backend.js';
import { inChunks } from '../../data/chunks.js';
import * as sliced from '../../data/sliced.js';
import type { Task } from '../../data/task.js';

/** A value this close to its bound, relatively, was on it before it was rescaled. */
const ON_BOUND = 1e-12;
/** A sum this close to its target, beside the values' total size, differs only by rounding. */
const ON_TARGET = 1e-14;

/** Changes `values`, the earlier coefficient of each variable's row, in place. The equalities are those of `problem.start`. */
export function* makeFeasible(problem: DualProblem, values: Float64Array): Task<Float64Array> {
  const { lower, upper, equalities, start } = problem;
  yield* inChunks(values.length, 4, (from, to) => {
    for (let i = from; i < to; i++) if ((values[i] > 0 ? upper[i] : lower[i]) === 0) values[i] = 0;
  });
  if (equalities === 0) yield* clip(problem, values, yield* sliced.where(values.length, () => true), 1);
  for (let group = 0; group < equalities; group++) {
    const members = yield* sliced.where(values.length, (i) => equalities === 1 || upper[i] > 0 === (group === 0));
    const sumOf = (array: Float64Array): Task<number> => sliced.reduce(members, (total, i) => total + array[i]);
    const target = yield* sumOf(start);
    // The nu forms fix the size of the solution, and nu-SVC's stored coefficients have another.
    const ratio = target / (yield* sumOf(values));
    yield* clip(problem, values, members, ratio > 0 && ratio < Infinity ? ratio : 1);
    yield* shiftSum(problem, values, members, target - (yield* sumOf(values)));
  }
  return values;
}

function clip({ lower, upper }: DualProblem, values: Float64Array, members: Int32Array, factor: number): Task<void> {
  return inChunks(members.length, 8, (from, to) => {
    for (let k = from; k < to; k++) {
      const i = members[k];
      const value = values[i] * factor;
      const bound = value > 0 ? upper[i] : lower[i];
      values[i] = Math.abs(value) >= Math.abs(bound) * (1 - ON_BOUND) ? bound : value;
    }
  });
}

/** Adds `amount` to the members' sum. Free variables give way first, then bounded ones, and zeros last. */
function* shiftSum(
  { lower, upper }: DualProblem,
  values: Float64Array,
  members: Int32Array,
  amount: number,
): Task<void> {
  const slack = ON_TARGET * (yield* sliced.reduce(members, (total, i) => total + Math.abs(values[i])));
  const direction = Math.sign(amount);
  const bounds = direction > 0 ? upper : lower;
  const isFree = (i: number): boolean => values[i] !== 0 && values[i] > lower[i] && values[i] < upper[i];
  let missing = Math.abs(amount);
  for (const mayMove of [isFree, (i: number) => values[i] !== 0, () => true]) {
    yield* inChunks(members.length, 16, (from, to) => {
      for (let k = from; k < to && missing > slack; k++) {
        const i = members[k];
        if (!mayMove(i)) continue;
        const limit = values[i] * direction < 0 ? 0 : bounds[i];
        const room = Math.abs(limit - values[i]);
        values[i] = missing >= room ? limit : values[i] + direction * missing;
        missing -= Math.min(room, missing);
      }
    });
  }
}
