/** Finds, before any fit, a fold that could not be trained or scored. */
import { inChunks } from '../../core/chunks.js';
import { describe, WidemarginError } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import { type EncodedLabels, invalidTarget } from '../../data/labels.js';
import { weightedRows } from '../../data/targets.js';
import type { FoldData } from './fold-data.js';
import type { Split } from './folds.js';

/** How many rows with weight each class has. */
function* countClasses(rows: Int32Array, labels: EncodedLabels, weights: Float64Array): Task<Int32Array> {
  const counts = new Int32Array(labels.classes.length);
  yield* inChunks(rows.length, 8, (from, to) => {
    for (let k = from; k < to; k++) if (weights[rows[k]] > 0) counts[labels.codes[rows[k]]]++;
  });
  yield;
  return counts;
}

/** For each class, how many rows with weight there are: in all, and in the two parts of one fold. */
type Counts = Record<'total' | 'train' | 'test', Int32Array>;

/** Without labels, all rows count as one class. */
export function* countEachFold(
  { folds, weights, labels }: FoldData,
  visit: (counts: Counts, fold: number) => void,
): Task<void> {
  const coded = labels ?? { classes: [0], codes: new Int32Array(weights.length) };
  const total = yield* countClasses(yield* weightedRows(weights), coded, weights);
  for (let fold = 0; fold < folds.count; fold++) {
    const test = yield* countClasses(folds.test(fold), coded, weights);
    const train = folds.trainsOnTheRest
      ? total.map((count, code) => count - test[code])
      : yield* countClasses(folds.at(fold).train, coded, weights);
    visit({ total, train, test }, fold);
  }
}

export function* checkTrainingRows(data: FoldData): Task<void> {
  const { labels } = data;
  let tested = false;
  yield* countEachFold(data, ({ train, test }, fold) => {
    tested ||= test.some((count) => count > 0);
    const left = (labels?.classes ?? [0]).filter((_, code) => train[code] > 0);
    if (left.length === 0) {
      throw new WidemarginError('INVALID_OPTION', `Fold ${fold} leaves no rows to train on. Use at least two folds.`);
    }
    if (labels && left.length === 1) {
      throw invalidTarget(
        `Fold ${fold} leaves only one class, ${describe(left[0])}, to train on, but a classifier needs two. ` +
          'Use stratified folds, or spread each class over more folds or groups.',
      );
    }
  });
  if (!tested) throw new WidemarginError('INVALID_WEIGHT', 'No fold tests a row whose sampleWeight is above zero.');
}

/** A ROC curve needs rows on both sides. */
export function* checkTestClasses(split: Split, weights: Float64Array, labels: EncodedLabels): Task<void> {
  for (let fold = 0; fold < split.count; fold++) {
    const counts = yield* countClasses(split.test(fold), labels, weights);
    const held = labels.classes.filter((_, code) => counts[code] > 0);
    if (held.length !== 1) continue;
    throw invalidTarget(
      `Fold ${fold} tests only one class, ${describe(held[0])}, but scoring: 'roc-auc' needs two. ` +
        'Use stratified folds, or another score.',
    );
  }
}
