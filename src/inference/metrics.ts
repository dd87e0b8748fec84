/** Weighted scores. Higher is better. */

import { WidemarginError } from '../core/errors.js';
import type { Task } from '../core/task.js';
import { sum } from '../data/arrays.js';
import * as sliced from '../data/sliced.js';

export function accuracy<T>(predicted: ArrayLike<T>, actual: ArrayLike<T>, weights: Float64Array): number {
  let right = 0;
  for (let row = 0; row < weights.length; row++) {
    if (predicted[row] === actual[row]) right += weights[row];
  }
  return right / sum(weights);
}

/** The coefficient of determination. A constant target scores 1 if it is met exactly and else 0, as in scikit-learn. */
export function rSquared(predicted: Float64Array, actual: Float64Array, weights: Float64Array): number {
  const total = sum(weights);
  // Summing around one of the targets keeps the mean of a constant exact.
  const origin = actual[weights.findIndex((weight) => weight > 0)];
  const mean = actual.reduce((partial, value, row) => partial + (weights[row] / total) * (value - origin), origin);
  let [residual, spread] = [0, 0];
  for (let row = 0; row < weights.length; row++) {
    if (weights[row] === 0) continue;
    residual += weights[row] * (actual[row] - predicted[row]) ** 2;
    spread += weights[row] * (actual[row] - mean) ** 2;
  }
  if (!Number.isFinite(residual + spread)) {
    throw new WidemarginError('NUMERIC_OVERFLOW', 'The squared errors overflowed. Divide y by a constant.');
  }
  if (spread === 0) return residual === 0 ? 1 : 0;
  return 1 - residual / spread;
}

/**
 * The mean over the levels of scikit-learn's `d2_pinball_score`: the share of the best constant's pinball loss that the
 * predictions, which are rows x levels, remove.
 */
export function* pinballScore(
  predicted: Float64Array,
  actual: Float64Array,
  weights: Float64Array,
  quantiles: readonly number[],
): Task<number> {
  const ascending = (yield* sliced.descendingOrder(actual)).reverse();
  const scores = new Float64Array(quantiles.length);
  for (const [level, tau] of quantiles.entries()) {
    const lossOf = (guess: (row: number) => number): Task<number> =>
      sliced.reduce(
        actual,
        (total, y, row) => total + weights[row] * (y - guess(row)) * (y < guess(row) ? tau - 1 : tau),
      );
    let [below, position] = [tau * sum(weights) - weights[ascending[0]], 0];
    while (below > 0 && position + 1 < actual.length) below -= weights[ascending[++position]];
    const residual = yield* lossOf((row) => predicted[row * quantiles.length + level]);
    const spread = yield* lossOf(() => actual[ascending[position]]);
    if (!Number.isFinite(residual + spread)) {
      throw new WidemarginError('NUMERIC_OVERFLOW', 'The pinball loss overflowed. Divide y by a constant.');
    }
    scores[level] = spread === 0 ? Number(residual === 0) : 1 - residual / spread;
  }
  return sum(scores) / scores.length;
}
