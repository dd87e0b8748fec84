/** The public metrics. They have scikit-learn's names, order of arguments and values. */

import { describe, WidemarginError } from '../../core/errors.js';
import { invalidOption, oneOf, optional, parseOptions, type Rule, type Rules, rule } from '../../core/options.js';
import { runSync } from '../../core/task.js';
import { isList } from '../../data/arrays.js';
import { copyLabels, invalidTarget, isLabel, type Label } from '../../data/labels.js';
import { copyTargets, readWeights } from '../../data/targets.js';
import { accuracy, rSquared } from '../../inference/metrics.js';
import type { ScoreOptions } from '../../models/base-model.js';
import * as measures from './measures.js';
import { rocAuc } from './roc.js';

export interface LabelOptions<L extends Label = Label> extends ScoreOptions {
  /** The classes, in the order of the columns. Default: those that occur, ascending. */
  readonly labels?: ArrayLike<L>;
}

export interface F1Options extends ScoreOptions {
  /** Default `binary` for two classes, and `macro` for more. */
  readonly average?: measures.Average;
  /** The class that `binary` scores. Default 1, or if that is no label the later one. */
  readonly posLabel?: Label;
}

export interface PinballOptions extends ScoreOptions {
  /** The quantile level, 0.5 by default. With several, the predictions are rows x levels. */
  readonly alpha?: number | readonly number[];
}

type Labels = ArrayLike<Label>;
type Numbers = ArrayLike<number>;

const labelsRule: Rule<Label[] | undefined> = optional((value, name) => {
  const labels = isList(value) ? Array.from(value) : [];
  if (labels.length > 0 && labels.every(isLabel) && new Set(labels).size === labels.length) return labels;
  throw invalidOption(name, 'a list of different labels', value);
});

const alphaRule: Rule<number[]> = (value = 0.5, name) => {
  const levels = isList(value) ? Array.from(value) : [value];
  const isLevel = (level: unknown): level is number => typeof level === 'number' && level >= 0 && level <= 1;
  if (levels.length > 0 && levels.every(isLevel)) return levels;
  throw invalidOption(name, 'a number from 0 to 1, or a list of them', value);
};

function lengthOf(list: unknown, name: string): number {
  if (isList(list) && list.length > 0) return list.length;
  throw invalidTarget(`${name} must be an array or a typed array with at least one entry, but got ${describe(list)}.`);
}

/** The readers of `fit` speak of y and X. */
function inTermsOf<T>(name: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof WidemarginError)) throw error;
    throw new WidemarginError(error.code, error.message.replace(/^y /, `${name} `).replace('but X ', 'but actual '));
  }
}

function begin<T>(metric: string, actual: unknown, options: unknown, rules: Rules<T>) {
  const all = { sampleWeight: (value: unknown) => value, ...rules } as Rules<T & { sampleWeight: unknown }>;
  const given = parseOptions(metric, options, all);
  const rows = lengthOf(actual, 'actual');
  return { given, weights: inTermsOf('sampleWeight', () => runSync(readWeights(given.sampleWeight, rows))) };
}

function readLabelPair(actual: Labels, predicted: Labels): [Labels, Labels] {
  const left = inTermsOf('actual', () => copyLabels(actual, actual.length));
  const right = inTermsOf('predicted', () => copyLabels(predicted, actual.length));
  if (typeof left[0] === typeof right[0]) return [left, right];
  throw invalidTarget(`actual holds ${typeof left[0]}s, but predicted holds ${typeof right[0]}s. Convert one of them.`);
}

/** Reads a row-major table, which may have any of these widths. */
function readTable(values: Numbers, name: string, rows: number, widths: readonly number[]): Float64Array {
  const length = lengthOf(values, name);
  const table = inTermsOf(name, () => copyTargets(values, length));
  if (widths.includes(length / rows)) return table;
  throw new WidemarginError(
    'SHAPE_MISMATCH',
    `${name} has ${length} entries, but actual has ${rows} rows. Give ${widths.join(' or ')} for each row.`,
  );
}

function readTargetPair(actual: Numbers, predicted: Numbers, width = 1): [Float64Array, Float64Array] {
  const { length } = actual;
  return [readTable(actual, 'actual', length, [1]), readTable(predicted, 'predicted', length, [width])];
}

/** The arguments of a measure that takes a value for each row and class. */
function readByClass(metric: string, actual: Labels, values: Numbers, name: string, options: unknown) {
  const { given, weights } = begin(metric, actual, options, { labels: labelsRule });
  const checked = inTermsOf('actual', () => copyLabels(actual, actual.length));
  const found = measures.distinctLabels(checked);
  const labels = given.labels ?? found;
  const stray = found.find((label) => !labels.includes(label));
  if (stray !== undefined) throw invalidTarget(`actual has ${describe(stray)}, which is not among the labels. Add it.`);
  if (labels.length < 2) {
    throw invalidTarget(`actual has only one class, ${describe(labels[0])}, but ${metric} needs at least two.`);
  }
  const table = readTable(values, name, actual.length, labels.length === 2 ? [1, 2] : [labels.length]);
  return [checked, table, weights, labels] as const;
}

/** The share of the rows that are predicted rightly. */
export function accuracyScore(actual: Labels, predicted: Labels, options?: ScoreOptions): number {
  const { weights } = begin('accuracyScore', actual, options, {});
  return accuracy(...readLabelPair(actual, predicted), weights);
}

/** The mean, over the classes, of the share of their rows that are predicted rightly. */
export function balancedAccuracyScore(actual: Labels, predicted: Labels, options?: ScoreOptions): number {
  const { weights } = begin('balancedAccuracyScore', actual, options, {});
  return measures.balancedAccuracy(...readLabelPair(actual, predicted), weights);
}

/** The harmonic mean of precision and recall. */
export function f1Score(actual: Labels, predicted: Labels, options?: F1Options): number {
  const { given, weights } = begin('f1Score', actual, options, {
    average: optional(oneOf('binary', 'macro', 'micro', 'weighted')),
    posLabel: optional(rule<Label>('an integer, a string or a boolean', isLabel)),
  });
  const pair = readLabelPair(actual, predicted);
  const labels = measures.distinctLabels(...pair);
  const { posLabel, average = labels.length <= 2 || posLabel !== undefined ? 'binary' : 'macro' } = given;
  if (posLabel === undefined) {
    if (average === 'binary' && labels.length > 2) {
      throw invalidOption('average', `another for ${labels.length} classes, or come with posLabel`, average);
    }
  } else if (average !== 'binary') {
    throw invalidOption('posLabel', `left out with average: '${average}'`, posLabel);
  } else if (labels.length > 1 && !labels.includes(posLabel)) {
    throw invalidOption('posLabel', 'one of the labels', posLabel);
  }
  return measures.f1(...pair, weights, average, posLabel ?? measures.positiveLabel(labels));
}

/** `matrix[i][j]` counts, or weighs, the rows of class `labels[i]` that are predicted as `labels[j]`. */
export function confusionMatrix<L extends Label>(
  actual: ArrayLike<L>,
  predicted: ArrayLike<L>,
  options?: LabelOptions<L>,
): { labels: L[]; matrix: number[][] } {
  const { given, weights } = begin('confusionMatrix', actual, options, { labels: labelsRule });
  const pair = readLabelPair(actual, predicted);
  const labels = given.labels ?? measures.distinctLabels(...pair);
  if (typeof labels[0] !== typeof actual[0]) throw invalidOption('labels', `${typeof actual[0]}s`, labels[0]);
  return { labels: labels as L[], matrix: measures.confusion(...pair, weights, labels) };
}

/**
 * The area under the ROC curve; with more than two classes, its mean for each class against the rest. `values` are as
 * `decisionFunction` or `predictProba` gives them.
 */
export function rocAucScore(actual: Labels, values: Numbers, options?: LabelOptions): number {
  return runSync(rocAuc(...readByClass('rocAucScore', actual, values, 'values', options)));
}

/** The mean negative logarithm of the actual class's probability. Two classes may give that of the later one alone. */
export function logLoss(actual: Labels, probabilities: Numbers, options?: LabelOptions): number {
  const input = readByClass('logLoss', actual, probabilities, 'probabilities', options);
  const bad = input[1].findIndex((value) => value < 0 || value > 1);
  if (bad >= 0) {
    throw invalidTarget(`probabilities has ${input[1][bad]} at ${bad}, but must be from 0 to 1. Use predictProba.`);
  }
  return measures.crossEntropy(...input);
}

export function meanSquaredError(actual: Numbers, predicted: Numbers, options?: ScoreOptions): number {
  const { weights } = begin('meanSquaredError', actual, options, {});
  return measures.squaredError(...readTargetPair(actual, predicted), weights);
}

export function meanAbsoluteError(actual: Numbers, predicted: Numbers, options?: ScoreOptions): number {
  const { weights } = begin('meanAbsoluteError', actual, options, {});
  return measures.absoluteError(...readTargetPair(actual, predicted), weights);
}

/** The coefficient of determination. */
export function r2Score(actual: Numbers, predicted: Numbers, options?: ScoreOptions): number {
  const { weights } = begin('r2Score', actual, options, {});
  const [targets, predictions] = readTargetPair(actual, predicted);
  return rSquared(predictions, targets, weights);
}

export function meanPinballLoss(actual: Numbers, predicted: Numbers, options?: PinballOptions): number {
  const { given, weights } = begin('meanPinballLoss', actual, options, { alpha: alphaRule });
  return measures.pinballLoss(...readTargetPair(actual, predicted, given.alpha.length), weights, given.alpha);
}
