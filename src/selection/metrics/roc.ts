/** ROC curves and their areas. They need a sort, so unlike the other measures they are tasks. */
import { inChunks } from '../../core/chunks.js';
import { describe } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import { invalidTarget, type Label } from '../../data/labels.js';
import * as sliced from '../../data/sliced.js';
import { mean } from './measures.js';

export interface RocCurve {
  /** The class that counts as positive. */
  readonly label: Label;
  /** The shares of the other rows, and of the class's own, above each threshold. Both rise from 0 to 1. */
  readonly falseRates: Float64Array;
  readonly trueRates: Float64Array;
  readonly area: number;
}

function* rocCurve(
  actual: ArrayLike<Label>,
  label: Label,
  values: Float64Array,
  weights: Float64Array,
): Task<RocCurve> {
  const order = yield* sliced.descendingOrder(values);
  const [others, own] = [new Float64Array(order.length + 1), new Float64Array(order.length + 1)];
  let [negatives, positives, area, last] = [0, 0, 0, 0];
  yield* inChunks(order.length, 32, (from, to) => {
    for (let k = from; k < to; k++) {
      const row = order[k];
      if (actual[row] === label) positives += weights[row];
      else negatives += weights[row];
      // Tied values pass a threshold together.
      if (k + 1 < order.length && values[order[k + 1]] === values[row]) continue;
      area += ((negatives - others[last]) * (positives + own[last])) / 2;
      last++;
      others[last] = negatives;
      own[last] = positives;
    }
  });
  return {
    label,
    falseRates: yield* sliced.scaled(others.subarray(0, last + 1), 1 / negatives),
    trueRates: yield* sliced.scaled(own.subarray(0, last + 1), 1 / positives),
    area: area / negatives / positives,
  };
}

/** `values` is rows x labels, or has one for each row, which speaks for `labels[1]`. A class without rows has no curve. */
export function* rocCurves(
  actual: ArrayLike<Label>,
  values: Float64Array,
  weights: Float64Array,
  labels: readonly Label[],
): Task<RocCurve[]> {
  const present = new Set<Label>();
  yield* sliced.some(weights, (weight, row) => weight > 0 && present.add(actual[row]).size === labels.length);
  if (present.size < 2) {
    throw invalidTarget(`The rows have only one class, ${describe([...present][0])}, but ROC AUC needs two.`);
  }
  const width = values.length / weights.length;
  const curves: RocCurve[] = [];
  for (const [place, label] of labels.entries()) {
    if (!present.has(label) || (labels.length === 2 && place === 0)) continue;
    const column = width === 1 ? values : yield* sliced.map(weights, (_, row) => values[row * width + place]);
    curves.push(yield* rocCurve(actual, label, column, weights));
  }
  return curves;
}

export function* rocAuc(...input: Parameters<typeof rocCurves>): Task<number> {
  return mean((yield* rocCurves(...input)).map(({ area }) => area));
}
