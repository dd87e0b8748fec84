/** Weighted scores. Higher is better. */
import { sum } from '../data/arrays.js';
import { WidemarginError } from '../data/errors.js';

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
