/**
 * The folds behind a leave-one-out ROC curve. A fit without one row leans away from that row's class, so values from
 * different fits cannot be ranked together: with a weak model, every row loses to all those of the other class. A fold
 * that holds out one row of each class leaves every fit the same class sizes.
 */

import type { Task } from '../../core/task.js';
import { sum } from '../../data/arrays.js';
import * as sliced from '../../data/sliced.js';
import { LSSVC } from '../../estimators/least-squares/estimators.js';
import type { AnyEstimator } from '../../fit/estimator.js';
import type { HeldOut } from '../fitting/held-out.js';
import { rocAuc } from '../metrics/roc.js';
import { type Answers, rankedValues } from '../metrics/scoring.js';
import type { FoldData } from './fold-data.js';
import type { Split } from './folds.js';

/** Takes folds of one row each. Undefined if they are no leave-one-out of a classifier. Small classes repeat rows. */
export function* balancedFolds({ folds, labels, weights, X }: FoldData): Task<Split | undefined> {
  if (!labels) return undefined;
  const byClass = labels.classes.map((): number[] => []);
  for (let fold = 0; fold < folds.count; fold++) {
    if (!folds.trainsOnTheRest && folds.at(fold).train.length < X.rows - 1) return undefined;
    const [row] = folds.test(fold);
    if (weights[row] > 0) byClass[labels.codes[row]].push(row);
    yield;
  }
  // No fit can do without a class's only row.
  const shared = byClass.filter((rows) => rows.length > 1);
  if (shared.length < 2) return undefined;
  const test = (index: number) => Int32Array.from(shared, (rows) => rows[index % rows.length]).sort();
  const at = (index: number) => {
    const held = test(index);
    const train = new Int32Array(X.rows - held.length);
    for (let row = 0, passed = 0; row < X.rows; row++) {
      if (row === held[passed]) passed++;
      else train[row - passed] = row;
    }
    return { train, test: held };
  };
  return { count: Math.max(...shared.map(({ length }) => length)), at, test, trainsOnTheRest: false };
}

/** A change of the area that is not worth giving up a closed form for. */
const NEGLIGIBLE_AREA = 0.01;
/** Leaving a row out moves a least-squares machine's level by its error times its share of the weight. Errors stay below this. */
const LARGEST_ERROR = 3;

/** Whether the leave-one-out values of this estimator could be biased enough to change the area under their curve. */
export function* mayBeBiased(estimator: AnyEstimator, pooled: Answers): Task<boolean> {
  if (!(estimator instanceof LSSVC) || estimator.options.probability) return true;
  const { actual, sampleWeight, classes } = pooled;
  const values = rankedValues(pooled);
  const [width, total] = [values.length / sampleWeight.length, sum(sampleWeight)];
  const favoured = yield* sliced.map(values, (value, at) => {
    const row = Math.floor(at / width);
    const side = actual[row] === classes[width === 1 ? 1 : at % width] ? 1 : -1;
    return value + (side * LARGEST_ERROR * sampleWeight[row]) / total;
  });
  const areaOf = (ranked: Float64Array) => rocAuc(actual, ranked, sampleWeight, classes);
  return (yield* areaOf(favoured)) - (yield* areaOf(values)) > NEGLIGIBLE_AREA;
}

/** Replaces the values that a curve ranks by those from the balanced folds, for the rows that these hold out. */
export function* overwriteValues(pooled: Answers, folds: Split, heldOut: readonly HeldOut[]): Task<void> {
  const values = rankedValues(pooled);
  const width = values.length / pooled.rows.length;
  const places = new Map(Array.from(pooled.rows, (row, place) => [row, place]));
  for (const [fold, part] of heldOut.entries()) {
    const own = rankedValues({ ...part, classes: pooled.classes });
    for (const [k, row] of folds.test(fold).entries()) {
      values.set(own.subarray(k * width, (k + 1) * width), (places.get(row) as number) * width);
    }
    yield;
  }
}
