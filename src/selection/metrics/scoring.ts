/** The scores that cross-validation can use. Higher is always better, so losses are negated. */
import { describe, WidemarginError } from '../../core/errors.js';
import { invalidOption, type Rule } from '../../core/options.js';
import type { Task } from '../../core/task.js';
import type { Label } from '../../data/labels.js';
import { KernelLogistic } from '../../estimators/dual/kernel-logistic.js';
import { LogisticRegression } from '../../estimators/softmax/logistic-regression.js';
import type { AnyEstimator } from '../../fit/estimator.js';
import { accuracy, pinballScore, rSquared } from '../../inference/metrics.js';
import * as measures from './measures.js';
import * as metrics from './metrics.js';
import { rocAuc } from './roc.js';

/** What a scoring function is told of the held-out rows, beside their targets and predictions. */
export interface ScoringDetails<L extends Label = Label> {
  /** Their numbers in X. */
  readonly rows: Int32Array;
  readonly sampleWeight: Float64Array;
  readonly decisionValues: Float64Array;
  /** Rows x classes, if the estimator has them. */
  readonly probabilities?: Float64Array;
  /** Those of all of y. A regressor has none. */
  readonly classes: readonly L[];
}

/** Returns a finite number, higher for better predictions. */
export type ScoringFunction<L extends Label = Label> = (
  actual: L[],
  predicted: L[],
  details: ScoringDetails<L>,
) => number;

/** Held-out rows with their answers. */
export interface Answers extends ScoringDetails {
  readonly actual: ArrayLike<Label>;
  readonly predictions: Label[] | Float64Array;
}

export interface Scorer {
  /** Whether one row alone has a score. */
  readonly perRow?: boolean;
  score(answers: Answers): number | Task<number>;
}

const f1Of = (average?: measures.Average): Scorer => ({
  score({ actual, predictions, sampleWeight, classes }) {
    const chosen = average ?? (classes.length === 2 ? 'binary' : 'macro');
    return measures.f1(actual, predictions, sampleWeight, chosen, measures.positiveLabel(classes));
  },
});

const CLASS_SCORERS = {
  accuracy: { perRow: true, score: (held) => accuracy<Label>(held.predictions, held.actual, held.sampleWeight) },
  'balanced-accuracy': { score: (held) => measures.balancedAccuracy(held.actual, held.predictions, held.sampleWeight) },
  f1: f1Of(),
  'f1-macro': f1Of('macro'),
  'f1-weighted': f1Of('weighted'),
  'roc-auc': { score: (held) => rocAuc(held.actual, rankedValues(held), held.sampleWeight, held.classes) },
  'neg-log-loss': {
    perRow: true,
    score: ({ actual, probabilities, sampleWeight, classes }) =>
      -measures.crossEntropy(actual, probabilities as Float64Array, sampleWeight, classes),
  },
} satisfies Record<string, Scorer>;

/** What a ROC curve ranks rows by. The decision values of many classes are mostly votes, which tie. */
export function rankedValues(held: Pick<Answers, 'classes' | 'probabilities' | 'decisionValues'>): Float64Array {
  return (held.classes.length > 2 && held.probabilities) || held.decisionValues;
}

interface TargetScorer {
  readonly perRow?: boolean;
  /** Whether it can score several quantile levels at once. */
  readonly takesLevels?: boolean;
  measure(
    actual: Float64Array,
    predicted: Float64Array,
    weights: Float64Array,
    levels: readonly number[],
  ): number | Task<number>;
}

const negated = (loss: (...input: Parameters<TargetScorer['measure']>) => number): TargetScorer => ({
  perRow: true,
  measure: (...input) => -loss(...input),
});

const TARGET_SCORERS = {
  r2: { measure: (actual, predicted, weights) => rSquared(predicted, actual, weights) },
  'neg-mean-squared-error': negated(measures.squaredError),
  'neg-root-mean-squared-error': negated((actual, predicted, weights) =>
    Math.sqrt(measures.squaredError(actual, predicted, weights)),
  ),
  'neg-mean-absolute-error': negated(measures.absoluteError),
  'neg-mean-pinball-loss': { ...negated(measures.pinballLoss), takesLevels: true },
  'd2-pinball-score': {
    takesLevels: true,
    measure: (actual, predicted, ...rest) => pinballScore(predicted, actual, ...rest),
  },
} satisfies Record<string, TargetScorer>;

export type ScoringName = keyof typeof CLASS_SCORERS | keyof typeof TARGET_SCORERS;
export type Scoring = ScoringName | ScoringFunction;

/** A metric given as the function stands for its name, so that a search cannot maximise a loss. */
const NAMES_OF_METRICS = new Map<unknown, ScoringName>([
  [metrics.accuracyScore, 'accuracy'],
  [metrics.balancedAccuracyScore, 'balanced-accuracy'],
  [metrics.f1Score, 'f1'],
  [metrics.rocAucScore, 'roc-auc'],
  [metrics.logLoss, 'neg-log-loss'],
  [metrics.r2Score, 'r2'],
  [metrics.meanSquaredError, 'neg-mean-squared-error'],
  [metrics.meanAbsoluteError, 'neg-mean-absolute-error'],
  [metrics.meanPinballLoss, 'neg-mean-pinball-loss'],
]);

export function quantilesOf(estimator: AnyEstimator): readonly number[] | undefined {
  return (estimator.options as { quantiles?: readonly number[] }).quantiles;
}

export function scoringRule(estimator: AnyEstimator, isRegressor: boolean): Rule<Scoring> {
  const names = Object.keys(isRegressor ? TARGET_SCORERS : CLASS_SCORERS);
  const usual = !isRegressor ? 'accuracy' : quantilesOf(estimator) ? 'd2-pinball-score' : 'r2';
  return (value = usual, name) => {
    const scoring = NAMES_OF_METRICS.get(value) ?? value;
    if (typeof scoring === 'function' || names.includes(scoring as string)) return scoring as Scoring;
    const listed = names.map((each) => `'${each}'`).join(', ');
    throw invalidOption(name, `one of ${listed} for this estimator, or a function`, scoring);
  };
}

/** Throws if the estimator's models could not give what the score needs. */
export function scorerFor(scoring: Scoring, estimator: AnyEstimator): Scorer {
  if (typeof scoring === 'function') return { score: (answers) => callScoring(scoring, answers) };
  if (scoring in CLASS_SCORERS) {
    const { probability } = estimator.options as { probability?: boolean };
    const isLogistic = estimator instanceof KernelLogistic || estimator instanceof LogisticRegression;
    if (scoring === 'neg-log-loss' && !probability && !isLogistic) {
      throw new WidemarginError(
        'INVALID_OPTION',
        "Option scoring is 'neg-log-loss', but the estimator has no probabilities. Give a classifier probability: true.",
      );
    }
    return CLASS_SCORERS[scoring as keyof typeof CLASS_SCORERS];
  }
  const { perRow, takesLevels, measure }: TargetScorer = TARGET_SCORERS[scoring as keyof typeof TARGET_SCORERS];
  const levels = quantilesOf(estimator) ?? [0.5];
  if (levels.length > 1 && !takesLevels) {
    throw invalidOption('scoring', "'d2-pinball-score' or 'neg-mean-pinball-loss' for several quantiles", scoring);
  }
  return {
    perRow,
    score: (held) => measure(held.actual as Float64Array, held.predictions as Float64Array, held.sampleWeight, levels),
  };
}

/** The function gets copies, which it may sort or change. */
function callScoring(scoring: ScoringFunction, { actual, predictions, ...details }: Answers): number {
  const copies = Object.entries(details).map(([name, list]) => [name, list?.slice()]);
  const score = scoring(Array.from(actual), Array.from<Label>(predictions), Object.fromEntries(copies));
  if (Number.isFinite(score)) return score;
  throw new WidemarginError(
    'INVALID_OPTION',
    `Option scoring must return a finite number, but gave ${describe(score)}.`,
  );
}
