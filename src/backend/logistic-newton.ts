/**
 * Newton's method on the primal of a tiny logistic problem:
 *
 *     minimise v'Qv / 2 + sum C[i] ln(1 + exp(-y[i] f[i])),   f = Qv + b.
 *
 * At the optimum `v = y C sigmoid(-y f)`. With `r` for what `v` lacks of that, and `W` for the loss's curvatures, a
 * step solves `(Q + 1 / W) dv + db = r / W`, with `sum dv = 0` if the intercept is free.
 */

import type { Task } from '../core/task.js';
import { sum } from '../data/arrays.js';
import { dot, solveFactored, tryCholesky } from '../math/cholesky.js';
import type { KernelData } from '../math/kernels.js';
import { sigmoid, softplus } from '../math/logistic.js';
import { createRowKernel } from '../math/row-kernel.js';
import type { DualProblem } from './problems/dual.js';

const MOST_STEPS = 100;
const SHORTEST_STEP = 1e-9;
/** Keeps `1 / W` finite for rows far from the boundary. */
const LEAST_CURVATURE = 1e-100;
/** A rise of this share of the objective is rounding error, and does not refuse a step. */
const ROUNDING = 1e-9;
/** A step that moves no decision value by more than this is the last. */
const SETTLED = 1e-7;

/** The variables at the optimum, or nothing if the kernel matrix is too far from positive definite for a first step. */
export function* logisticByNewton(data: KernelData, problem: DualProblem): Task<Float64Array | undefined> {
  const { lower, upper, equalities } = problem;
  const Q = yield* wholeMatrix(data, problem);
  const bounds = upper.map((bound, i) => bound + lower[i]);
  const pointAt = (values: Float64Array, intercept: number) => {
    const outputs = Float64Array.from(Q, (row) => dot(row, values));
    const margins = outputs.map((output, i) => Math.sign(bounds[i]) * (output + intercept));
    const loss = sum(margins.map((margin, i) => Math.abs(bounds[i]) * softplus(-margin)));
    return { values, intercept, margins, objective: dot(values, outputs) / 2 + loss };
  };

  let point = pointAt(new Float64Array(Q.length), 0);
  for (let step = 0; step < MOST_STEPS; step++) {
    const { values, intercept, margins, objective } = point;
    const curvatures = margins.map((m, i) => Math.abs(bounds[i]) * Math.max(sigmoid(m) * sigmoid(-m), LEAST_CURVATURE));
    const factor = Q.map((row, i) => row.slice(0, i + 1).fill(row[i] + 1 / curvatures[i], i));
    if (!(yield* tryCholesky(factor))) {
      if (step === 0) return undefined;
      break;
    }
    const lacking = margins.map((margin, i) => (bounds[i] * sigmoid(-margin) - values[i]) / curvatures[i]);
    const direction = yield* solveFactored(factor, lacking);
    const along = yield* solveFactored(factor, new Float64Array(Q.length).fill(1));
    const shift = equalities > 0 ? (sum(direction) + sum(values)) / sum(along) : 0;
    for (let length = 1; length > SHORTEST_STEP && point.values === values; length /= 2) {
      const moved = values.map((value, i) => value + length * (direction[i] - shift * along[i]));
      const next = pointAt(moved, intercept + length * shift);
      if (next.objective <= objective * (1 + ROUNDING)) point = next;
      yield;
    }
    if (point.margins.every((margin, i) => Math.abs(margin - margins[i]) <= SETTLED)) break;
  }
  return point.values.map((value, i) => Math.max(lower[i], Math.min(value, upper[i])));
}

function* wholeMatrix(data: KernelData, { rows, kernelOffset }: DualProblem): Task<Float64Array[]> {
  const kernel = yield* createRowKernel(data);
  const matrix: Float64Array[] = [];
  for (const row of rows) {
    kernel.setQuery(data.rows, row);
    matrix.push(Float64Array.from(rows, (other) => kernel.value(other) + kernelOffset));
    yield;
  }
  return matrix;
}
