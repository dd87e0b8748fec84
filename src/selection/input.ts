/** What `crossValidate` and `search` take in common, and its checks. */

import { currentBudget } from '../backend/budget.js';
import { allocating } from '../core/allocation.js';
import { describe, throwIfAborted, WidemarginError } from '../core/errors.js';
import { flag, oneOf, optional, type Rules, rule, withDefault } from '../core/options.js';
import type { Task } from '../core/task.js';
import { copyList, isList } from '../data/arrays.js';
import { checkKernelMatrix, checkMatrix } from '../data/check-matrix.js';
import { copyMatrix } from '../data/copy-matrix.js';
import {
  type EncodedLabels,
  encodeLabels,
  invalidTarget,
  type Label,
  type Labels,
  readLabels,
} from '../data/labels.js';
import type { Schema } from '../data/schema.js';
import * as sliced from '../data/sliced.js';
import { perRow, readTargets, readWeights } from '../data/targets.js';
import { type AnyEstimator, Classifier, isEstimator, NoveltyDetector, Regressor } from '../fit/estimator.js';
import { type Executor, executorRule } from '../fit/executor.js';
import { sharedFitRules } from '../fit/fit.js';
import { commonRules } from '../fit/options.js';
import type { Progress } from '../fit/progress.js';
import { checkShape } from '../fit/training.js';
import { checkTestClasses, checkTrainingRows } from './folds/fold-checks.js';
import type { FoldData } from './folds/fold-data.js';
import { type FoldOptions, holdsSingleRows, makeSplit, trainingWithout } from './folds/folds.js';
import { type Scoring, type ScoringFunction, type ScoringName, scoringRule } from './metrics/scoring.js';
import type { Seeding } from './seeding/warm-starts.js';

export interface CrossValidateOptions<L extends Label = Label> extends FoldOptions {
  /** Default `accuracy`; for a regressor `r2`, and for quantiles `d2-pinball-score`. */
  readonly scoring?: ScoringName | ScoringFunction<L>;
  /** How one fold's solution starts the next. It changes the time, not the optimum. Default `sir`. */
  readonly seeding?: Seeding;
  /** For a one-class model: whether it learns from `all` the rows, the default, or those that y marks as `inliers`. */
  readonly trainOn?: 'all' | 'inliers';
  /** Weighs each row in training and in the score. */
  readonly sampleWeight?: ArrayLike<number>;
  readonly schema?: Schema;
  readonly signal?: AbortSignal;
  /** From `connect` of `widemargin/cluster`: its workers fit the folds. Default: this process. */
  readonly executor?: Executor;
  /** Called about ten times a second, and once at the end. */
  readonly onProgress?: (progress: Progress) => void;
}

export interface ValidationSettings extends Omit<CrossValidateOptions, 'onProgress'> {
  readonly scoring: Scoring;
  readonly seeding: Seeding;
  readonly seed: number;
}

/** All of it is valid, and private to one call. */
export interface Input extends FoldData {
  /** What the predictions are scored against. It is `y`, which a one-class model does not train on. */
  readonly actual: Labels;
  /** Of the rows with weight. A regressor has none. */
  readonly classes: readonly Label[];
  /** The weights of a fit to all the rows: `weights`, less the outliers if it is to train on inliers. */
  readonly trainingWeights: Float64Array;
  /** Whether a one-class model is given known outliers to learn from, and the caller has not asked for that. */
  readonly learnsOutliers: boolean;
}

const foldsRule = rule<FoldOptions['folds']>(
  "an integer of at least 2, 'leave-one-out', a fold number for each row, or a list of { train, test }",
  (value) => value === 'leave-one-out' || isList(value) || (Number.isSafeInteger(value) && (value as number) >= 2),
);

export function settingsRules(caller: string, estimator: AnyEstimator): Rules<ValidationSettings> {
  if (!isEstimator(estimator)) {
    throw new WidemarginError(
      'INVALID_OPTION',
      `${caller} takes an estimator, such as new SVC(), but got ${describe(estimator)}.`,
    );
  }
  const checkedLater = <T>(value: unknown) => value as T;
  return {
    folds: optional(foldsRule),
    groups: checkedLater,
    timeOrdered: optional(flag),
    shuffle: optional(flag),
    stratify: optional(flag),
    seed: commonRules.seed,
    scoring: scoringRule(estimator, estimator instanceof Regressor),
    seeding: withDefault(oneOf('sir', 'mir', 'ato', 'none'), 'sir'),
    trainOn: optional(
      estimator instanceof NoveltyDetector
        ? oneOf('all', 'inliers')
        : rule('left out, except for a one-class model', () => false),
    ),
    sampleWeight: checkedLater,
    schema: sharedFitRules.schema,
    signal: sharedFitRules.signal,
    executor: executorRule,
  };
}

/** Copies the input now. The task checks it and makes the folds. */
export function takeInput(
  estimator: AnyEstimator,
  givenX: unknown,
  givenY: unknown,
  settings: ValidationSettings,
): Task<Input> {
  const copied = allocating(() => copyMatrix(givenX));
  const { rows } = copied;
  const schema = settings.schema ?? Object.freeze({ width: copied.columns });
  checkShape(copied, schema);
  const isOneClass = estimator instanceof NoveltyDetector;
  const take = (list: unknown, name: string, code: 'INVALID_TARGET' | 'INVALID_WEIGHT' | 'INVALID_OPTION') =>
    allocating(() => copyList(perRow(list, rows, name, code)));
  const y = isOneClass && givenY === undefined ? undefined : take(givenY, 'y', 'INVALID_TARGET');
  const sampleWeight =
    settings.sampleWeight === undefined ? undefined : take(settings.sampleWeight, 'sampleWeight', 'INVALID_WEIGHT');
  const groups = settings.groups === undefined ? undefined : take(settings.groups, 'groups', 'INVALID_OPTION');
  const folds = copyFolds(settings.folds);
  const budget = currentBudget();
  throwIfAborted(settings.signal);

  return (function* () {
    const weights = yield* readWeights(sampleWeight, rows);
    const { actual, labels } = yield* readActual(estimator, y, rows);
    yield* checkMatrix(copied);
    const X = { ...copied, columns: schema.width };
    if ((estimator.options as { kernel?: string }).kernel === 'precomputed') yield* checkKernelMatrix(X);
    // A few outliers should not stop a one-class model, which needs none in a fold, from having many folds.
    const stratify = settings.stratify ?? (isOneClass ? false : undefined);
    const options = { ...settings, folds, stratify, groups: groups && (yield* readGroups(groups)) };
    const split = yield* makeSplit(options, weights, labels && actual);
    const isOutlier = (row: number): boolean => isOneClass && actual[row] === -1;
    const onInliers = settings.trainOn === 'inliers';
    const trainingWeights = onInliers
      ? yield* sliced.map(weights, (weight, row) => (isOutlier(row) ? 0 : weight))
      : weights;
    if (onInliers && !(yield* sliced.some(trainingWeights, (weight) => weight > 0))) {
      throw invalidTarget("y marks no row with weight as an inlier (1), but trainOn: 'inliers' needs some.");
    }
    const learnsOutliers =
      isOneClass && !settings.trainOn && (yield* sliced.some(weights, (weight, row) => weight > 0 && isOutlier(row)));
    const data = {
      X,
      weights,
      schema,
      budget,
      folds: onInliers ? trainingWithout(split, isOutlier) : split,
      ...(isOneClass ? { y: undefined } : { y: actual, labels }),
    };
    yield* checkTrainingRows(data);
    if (labels && settings.scoring === 'roc-auc' && !holdsSingleRows(split)) {
      yield* checkTestClasses(split, weights, labels);
    }
    const classes = labels && !isOneClass ? yield* classesWithWeight(labels, weights) : (labels?.classes ?? []);
    return { ...data, actual, classes, trainingWeights, learnsOutliers };
  })();
}

function copyFolds(folds: FoldOptions['folds']): FoldOptions['folds'] {
  const copy = (value: unknown): unknown => (isList(value) ? copyList(value) : value);
  if (!Array.isArray(folds) || !folds[0]?.test) return copy(folds) as FoldOptions['folds'];
  return folds.map((fold) => (fold?.test ? { train: copy(fold.train), test: copy(fold.test) } : fold));
}

function* readGroups(groups: ArrayLike<unknown>): Task<ArrayLike<Label>> {
  const isName = (value: unknown) => typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
  const [bad] = yield* sliced.where(groups.length, (row) => !isName(groups[row]));
  if (bad === undefined) return groups as ArrayLike<Label>;
  throw new WidemarginError(
    'INVALID_OPTION',
    `Option groups has ${describe(groups[bad])} at row ${bad}, but must hold numbers, strings or booleans.`,
  );
}

function* readActual(
  estimator: AnyEstimator,
  y: unknown,
  rows: number,
): Task<{ actual: Labels; labels?: EncodedLabels }> {
  if (estimator instanceof Regressor) return { actual: yield* readTargets(y, rows) };
  if (estimator instanceof Classifier) {
    const actual = yield* readLabels(y, rows);
    return { actual, labels: yield* encodeLabels(actual) };
  }
  const actual = yield* y === undefined ? sliced.fill(new Float64Array(rows), 1) : readTargets(y, rows);
  const [bad] = yield* sliced.where(rows, (row) => Math.abs(actual[row]) !== 1);
  if (bad !== undefined)
    throw invalidTarget(`y has ${actual[bad]} at row ${bad}, but must be 1 for inliers and -1 for outliers.`);
  const codes = yield* sliced.set(new Int32Array(rows), yield* sliced.map(actual, (sign) => (sign + 1) / 2));
  return { actual, labels: { classes: [-1, 1], codes } };
}

function* classesWithWeight({ classes, codes }: EncodedLabels, weights: Float64Array): Task<Label[]> {
  const kept = new Set<number>();
  yield* sliced.some(weights, (weight, row) => weight > 0 && kept.add(codes[row]).size === classes.length);
  return classes.filter((_, code) => kept.has(code));
}
