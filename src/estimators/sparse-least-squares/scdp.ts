/**
 * Sparse conjugate directions pursuit (Karsmakers and others, 2011). For `f(x) = sum_j beta_j k(z_j, x) + b`,
 *
 *     minimise  beta' K(z, z) beta / 2  +  C / 2 * sum_i weight_i (y_i - f(x_i))^2
 *
 * with ever more of a pool's rows as the `z`. One pass sums the normal equations of the whole pool, and those of a
 * fold's training rows are the difference of two sums.
 */

import { inChunks } from '../../core/chunks.js';
import { isLate, partOf } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import type { FitContext } from '../../fit/context.js';
import { type Triangle, zeroTriangle } from '../../math/cholesky.js';
import { type Chosen, unlessCutShort } from './choice.js';
import { choosePool, type Problem, penaltyMatrix, pickRows, sumGram } from './problem.js';
import { drawFolds, growModel, type Pursuit } from './size-rule.js';

export function* pursueOverPool(problem: Problem, context: FitContext): Task<Chosen> {
  const { batch, options } = problem;
  const pool = yield* choosePool(problem, partOf(context, 0, 0.05));
  const { centers } = pool;
  const { order, ranges } = yield* drawFolds(problem);
  const parts: { gram: Triangle; complete: boolean }[] = [];
  const summing = partOf(context, 0.05, 0.85);
  for (const [from, to] of ranges) {
    if (parts.length > 0 && isLate(context)) break;
    const part = partOf(summing, from / order.length, to / order.length);
    parts.push(yield* sumGram(centers, yield* pickRows(batch, order.subarray(from, to)), part));
  }
  if (ranges.length === 0) parts.push(yield* sumGram(centers, batch, summing));
  const complete = parts.length >= ranges.length && parts.every((part) => part.complete);
  const grams = parts.map((part) => part.gram);
  const gram = grams.length === 1 ? grams[0] : yield* addUp(grams);

  const [size, { outputs }] = [centers.rows.length, batch];
  const kernel = yield* penaltyMatrix(centers, partOf(summing, 1, 1));
  const equations = { size, outputs, gram, kernel, ridge: 1 / options.C, inOrder: false };
  const pursuit =
    (heldOut?: Triangle): Pursuit =>
    (count, part) =>
      part.backend.pursue({ ...equations, heldOut, count }, part);
  const folds = ranges.length > 0 && complete ? grams.map((heldOut) => pursuit(heldOut)) : [];
  const runs = { whole: pursuit(), folds, weight: outputs * gram[size][size] };
  return unlessCutShort(
    yield* growModel(problem, centers.rows, runs, partOf(context, 0.85, 1)),
    pool.complete,
    complete,
  );
}

function* addUp(grams: Triangle[]): Task<Triangle> {
  const total = zeroTriangle(grams[0].length);
  yield* inChunks(total.length, total.length * grams.length, (from, to) => {
    for (let i = from; i < to; i++) {
      const sums = total[i];
      for (const { [i]: row } of grams) for (let j = 0; j <= i; j++) sums[j] += row[j];
    }
  });
  return total;
}
