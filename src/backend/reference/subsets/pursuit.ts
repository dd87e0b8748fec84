/** Sparse conjugate directions pursuit (Karsmakers and others, 2011), as an incremental Cholesky factorisation. */

import { inChunks } from '../../../core/chunks.js';
import type { Job } from '../../../core/job.js';
import type { Task } from '../../../core/task.js';
import { addMultiple } from '../../../data/arrays.js';
import { dot, entryOf, extendFactor, solveUpper, type Triangle } from '../../../math/cholesky.js';
import {
  firstHighest,
  LEAST_GRADIENT_SHARE,
  LEAST_KERNEL_SHARE,
  LEAST_PIVOT_SHARE,
  type NestedFits,
  type PursuitProblem,
} from '../../problems/subsets.js';
import { hasTimeForMore } from './steps.js';

export function* pursue(problem: PursuitProblem, settings: Job): Task<NestedFits> {
  const { size, outputs, gram, heldOut, kernel, ridge, count } = problem;
  const overUnknowns = (value: (i: number) => number) => new Float64Array(size + 1).map((_, i) => value(i));
  const sum = (i: number, j: number): number => entryOf(gram, i, j) - (heldOut ? entryOf(heldOut, i, j) : 0);
  const penalty = (i: number, j: number): number =>
    Math.max(i, j) === size ? 0 : ridge * (kernel ? entryOf(kernel, i, j) : Number(i === j));
  const targets = Array.from({ length: outputs }, (_, output) => size + 1 + output);
  const targetSquares = targets.reduce((total, target) => total + gram[target][target], 0);
  const scales = overUnknowns((i) => gram[i][i] + Math.abs(penalty(i, i)));
  const pivots = overUnknowns((i) => sum(i, i) + penalty(i, i));
  const gradients = targets.map((target) => overUnknowns((i) => sum(target, i)));
  const [columns, factor, kernelFactor]: Float64Array[][] = [[], [], []];
  const [support, projections, errors]: number[][] = [[], [], []];

  function* admit(chosen: number): Task<void> {
    const root = Math.sqrt(pivots[chosen]);
    const column = overUnknowns((i) => sum(chosen, i) + penalty(chosen, i));
    yield* inChunks(columns.length, size, (from, to) => {
      for (let j = from; j < to; j++) addMultiple(column, -columns[j][chosen], columns[j]);
    });
    for (let i = 0; i <= size; i++) {
      column[i] /= root;
      pivots[i] -= column[i] ** 2;
    }
    for (const gradient of gradients) {
      projections.push(gradient[chosen] / root);
      addMultiple(gradient, -gradient[chosen] / root, column);
    }
    factor.push(Float64Array.from([...columns.map((earlier) => earlier[chosen]), root]));
    columns.push(column);
    support.push(chosen);
    errors.push(yield* squaredError(heldOut ?? gram, support, targets, factor, projections));
  }

  function scoreOf(i: number): number {
    if (!(pivots[i] > LEAST_PIVOT_SHARE * scales[i])) return 0;
    if (problem.inOrder) return 1;
    const score = gradients.reduce((total, gradient) => total + gradient[i] ** 2, 0);
    return score > LEAST_GRADIENT_SHARE * scales[i] * targetSquares ? score : 0;
  }

  // A fold may hold all the weight but for rounding error.
  pivots[size] = Math.max(pivots[size], LEAST_PIVOT_SHARE * scales[size]);
  yield* admit(size);
  let complete = true;
  while (support.length <= count) {
    complete = hasTimeForMore(support.length - 1, count, settings);
    const chosen = complete ? firstHighest(overUnknowns(scoreOf).subarray(0, size)) : -1;
    if (chosen < 0) break;
    const border = kernel && Float64Array.from([...support.slice(1), chosen], (j) => entryOf(kernel, chosen, j));
    if (!border || extendFactor(kernelFactor, border, LEAST_KERNEL_SHARE)) yield* admit(chosen);
    pivots[chosen] = 0;
    yield;
  }
  const positions = Int32Array.from(support.slice(1));
  return {
    positions,
    factor,
    projections: Float64Array.from(projections),
    errors: Float64Array.from(errors),
    complete,
  };
}

/** Of the fit on the whole support, over the rows that `gram` sums. */
function* squaredError(
  gram: Triangle,
  support: number[],
  targets: number[],
  factor: Triangle,
  projections: number[],
): Task<number> {
  let total = 0;
  for (const [output, target] of targets.entries()) {
    const own = Float64Array.from(support, (_, k) => projections[k * targets.length + output]);
    const weights = Float64Array.from([...(yield* solveUpper(factor, own)), -1]);
    const members = Int32Array.from([...support, target]);
    const row = new Float64Array(members.length);
    yield* inChunks(members.length, 4 * members.length, (from, to) => {
      for (let i = from; i < to; i++) {
        for (let j = 0; j < row.length; j++) row[j] = entryOf(gram, members[i], members[j]);
        total += weights[i] * dot(row, weights);
      }
    });
  }
  return Math.max(total, 0);
}
