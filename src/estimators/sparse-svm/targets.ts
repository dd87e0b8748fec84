/** The units in which the sparse regressors work. */
import { inChunks } from '../../core/chunks.js';
import type { Task } from '../../core/task.js';
import * as sliced from '../../data/sliced.js';
import type { Subproblem } from '../../fit/plan.js';

type Targets = Pick<Subproblem, 'targets' | 'weights'>;

/** The share of the weight, at either end, that may be outliers. */
const TAIL = 0.01;

/**
 * The middle of the bulk of the targets, and half their range, or 1 if they are all equal. That is held to the width of
 * the bulk, because one wild target would otherwise put all the others inside the default tube.
 */
export function* targetUnits(data: Targets): Task<{ middle: number; unit: number }> {
  const [least, most] = yield* extremes(data.targets);
  const [low, high] = [yield* weightedQuantile(data, TAIL), yield* weightedQuantile(data, 1 - TAIL)];
  return { middle: low / 2 + high / 2, unit: Math.min(most / 2 - least / 2, high - low || Infinity) || 1 };
}

/** The least target with this share of the weight at or below it. It bisects, since a sort could not be interrupted. */
export function* weightedQuantile({ targets, weights }: Targets, share: number): Task<number> {
  const wanted = share * (yield* sliced.sum(weights));
  let [low, high] = yield* extremes(targets);
  while (low < high) {
    const middle = low / 2 + high / 2;
    const cut = middle > low && middle < high ? middle : low;
    let [weight, below, above] = [0, low, high];
    yield* inChunks(targets.length, 4, (from, to) => {
      for (let i = from; i < to; i++) {
        if (targets[i] > cut) {
          above = Math.min(above, targets[i]);
        } else {
          below = Math.max(below, targets[i]);
          weight += weights[i];
        }
      }
    });
    [low, high] = weight >= wanted ? [low, below] : [above, high];
    yield;
  }
  return low;
}

function* extremes(values: Float64Array): Task<[number, number]> {
  return [
    yield* sliced.reduce(values, (a, b) => Math.min(a, b), Infinity),
    yield* sliced.reduce(values, (a, b) => Math.max(a, b), -Infinity),
  ];
}
