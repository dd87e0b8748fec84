/** The units in which the sparse regressors work. */
import * as sliced from '../../data/sliced.js';
import type { Task } from '../../data/task.js';

/** The middle of the targets' range, and half its length, or 1 if they are all equal. */
export function* targetRange(targets: Float64Array): Task<{ middle: number; unit: number }> {
  const least = yield* sliced.reduce(targets, (a, b) => Math.min(a, b), Infinity);
  const most = yield* sliced.reduce(targets, (a, b) => Math.max(a, b), -Infinity);
  return { middle: least / 2 + most / 2, unit: most / 2 - least / 2 || 1 };
}

/** The least target with half the weight at or below it, by bisection. It is the best constant under an absolute loss. */
export function* weightedMedian(targets: Float64Array, weights: Float64Array): Task<number> {
  const half = (yield* sliced.sum(weights)) / 2;
  const sorted = targets.toSorted();
  let [low, high] = [0, sorted.length - 1];
  while (low < high) {
    const middle = (low + high) >>> 1;
    const below = yield* sliced.map(weights, (weight, i) => (targets[i] <= sorted[middle] ? weight : 0));
    [low, high] = (yield* sliced.sum(below)) >= half ? [low, middle] : [middle + 1, high];
    yield;
  }
  return sorted[low];
}
