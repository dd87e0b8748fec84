/**
 * The L0 reductions of Mall and Suykens (2015). Both prune a pool against all rows, and differ in where they start: SPFS
 * from the fixed-size model, and SSD from an LS-SVM that sees only the pool's own rows.
 */

import { targetOf } from '../../backend/problems/centers.js';
import { inChunks } from '../../core/chunks.js';
import { notPositiveDefinite } from '../../core/errors.js';
import { partOf } from '../../core/job.js';
import { done, type Task } from '../../core/task.js';
import { sum } from '../../data/arrays.js';
import * as sliced from '../../data/sliced.js';
import type { FitContext } from '../../fit/context.js';
import { solveFactored, type Triangle, zeroTriangle } from '../../math/cholesky.js';
import { type Chosen, leadingWeights, unlessCutShort } from './choice.js';
import { choosePool, type Problem, penaltyMatrix, pickRows, type Rows, sumGram } from './problem.js';
import { prune } from './reweighting.js';

const DEFAULT_ROUNDS = 1000;
/** The default `tolerance` then gives the paper's 1e-4. */
const SHARE_OF_TOLERANCE = 0.1;
/** Two centers are copies if their squared distance in feature space is below this share of a kernel value. */
const COPY_SHARE = 1e-12;

export function* prunePool(problem: Problem, context: FitContext): Task<Chosen> {
  const { training, data, batch, options } = problem;
  const pool = yield* choosePool(problem, partOf(context, 0, 0.1));
  const members = new Set(pool.centers.rows);
  const own = yield* pickRows(batch, yield* sliced.where(batch.rows.length, (k) => members.has(batch.rows[k])));
  const centers = { data, rows: own.rows };
  const size = own.rows.length;
  const { gram, complete } = yield* sumGram(centers, batch, partOf(context, 0.1, 0.8));
  const starting = partOf(context, 0.8, 0.9);
  const kernel = yield* penaltyMatrix(centers, starting);
  const start =
    options.method === 'l0'
      ? yield* fixedSizeStart(problem, gram, kernel, starting)
      : yield* subsampledStart(own, kernel, options.C, starting);
  yield* mergeCopies(kernel, start);

  // The loop's cost has the units of 1 / y^2, so real targets are standardised. They are already centered.
  const deviation = Math.sqrt(gram[size + 1][size + 1] / gram[size][size]);
  const pruning = {
    gram,
    start,
    scales: Float64Array.from(kernel, (row, j) => Math.abs(row[j])),
    unit: training.plan.byClass ? 1 : deviation || 1,
    cost: options.pruningC,
    tolerance: SHARE_OF_TOLERANCE * options.tolerance,
    maxRounds: options.maxIterations ?? DEFAULT_ROUNDS,
    maxVectors: options.maxVectors ?? size,
  };
  const { positions, rounds, stopReason, ...fit } = yield* prune(pruning, partOf(context, 0.9, 1));
  const vectors = positions.map((position) => own.rows[position]);
  return unlessCutShort({ vectors, stopReason, iterations: rounds, fitOf: () => done(fit) }, pool.complete, complete);
}

/** A pursuit to the end gives the fixed-size model, with zeros for the centers that the others explain. */
function* fixedSizeStart(
  { batch, options }: Problem,
  gram: Triangle,
  kernel: Triangle,
  context: FitContext,
): Task<Float64Array[]> {
  const [size, { outputs }] = [kernel.length, batch];
  const equations = { size, outputs, gram, kernel, ridge: 1 / options.C, count: size, inOrder: false };
  const fits = yield* context.backend.pursue(equations, context);
  return (yield* leadingWeights(fits, outputs, fits.factor.length)).map((weights) => {
    const coefficients = new Float64Array(size);
    for (const [k, position] of fits.positions.entries()) coefficients[position] = weights[k + 1];
    return coefficients;
  });
}

/** Solves `(K + diag(1 / (C weight))) beta + b = y` with `sum beta = 0`. */
function* subsampledStart(own: Rows, kernel: Triangle, C: number, context: FitContext): Task<Float64Array[]> {
  const factor = zeroTriangle(kernel.length);
  yield* inChunks(kernel.length, kernel.length, (from, to) => {
    for (let i = from; i < to; i++) {
      factor[i].set(kernel[i]);
      factor[i][i] += 1 / (C * own.weights[i]);
    }
  });
  if (!(yield* context.backend.factorTriangle(factor, context))) {
    throw notPositiveDefinite("The pool's kernel matrix plus I / C");
  }
  const ofOnes = yield* solveFactored(factor, new Float64Array(kernel.length).fill(1));
  const start: Float64Array[] = [];
  for (let output = 0; output < own.outputs; output++) {
    const ofTargets = yield* solveFactored(
      factor,
      ofOnes.map((_, k) => targetOf(own, k, output)),
    );
    const intercept = sum(ofTargets) / sum(ofOnes);
    start.push(ofTargets.map((value, k) => value - intercept * ofOnes[k]));
    yield;
  }
  return start;
}

/** Gives the coefficient of each copy to its original. Copies that start out equal would otherwise all survive. */
function mergeCopies(kernel: Triangle, start: Float64Array[]): Task<void> {
  return inChunks(kernel.length, 4 * kernel.length, (from, to) => {
    for (let i = from; i < to; i++) {
      const row = kernel[i];
      const original = row.findIndex(
        (value, j) => Math.abs(row[i] + kernel[j][j] - 2 * value) <= COPY_SHARE * Math.abs(row[i]),
      );
      if (original === i) continue;
      for (const coefficients of start) {
        coefficients[original] += coefficients[i];
        coefficients[i] = 0;
      }
    }
  });
}
