/** The arithmetic of the metrics, on input that has been checked. Each is weighted as scikit-learn weights it. */

import { WidemarginError } from '../../core/errors.js';
import { sum } from '../../data/arrays.js';
import type { Label } from '../../data/labels.js';

type Labels = ArrayLike<Label>;
export type Average = 'binary' | 'macro' | 'micro' | 'weighted';

/** The different labels, in the order of a model's classes. */
export function distinctLabels(...lists: Labels[]): Label[] {
  const seen = new Set<Label>();
  for (const list of lists) for (let row = 0; row < list.length; row++) seen.add(list[row]);
  return [...seen].sort((a, b) => (a < b ? -1 : 1));
}

export function placesOf(labels: readonly Label[]): Map<Label, number> {
  return new Map(labels.map((label, place) => [label, place]));
}

/** The weight of a class's rows, of the rows called that class, and of the rows that are both. */
interface Tally {
  actual: number;
  predicted: number;
  both: number;
}

function tallies(actual: Labels, predicted: Labels, weights: Float64Array): Map<Label, Tally> {
  const all = new Map<Label, Tally>();
  const of = (label: Label): Tally => {
    if (!all.has(label)) all.set(label, { actual: 0, predicted: 0, both: 0 });
    return all.get(label) as Tally;
  };
  for (let row = 0; row < weights.length; row++) {
    if (weights[row] === 0) continue;
    const tally = of(actual[row]);
    tally.actual += weights[row];
    if (predicted[row] === actual[row]) tally.both += weights[row];
    of(predicted[row]).predicted += weights[row];
  }
  return all;
}

export function mean(values: readonly number[]): number {
  return sum(Float64Array.from(values)) / values.length;
}

export function balancedAccuracy(actual: Labels, predicted: Labels, weights: Float64Array): number {
  const present = [...tallies(actual, predicted, weights).values()].filter((tally) => tally.actual > 0);
  return mean(present.map((tally) => tally.both / tally.actual));
}

/** The label 1, as in scikit-learn, and for labels without it the later one. */
export function positiveLabel(labels: readonly Label[]): Label {
  if (typeof labels[0] === 'boolean') return true;
  return labels.includes(1) || (labels.length === 1 && typeof labels[0] === 'number') ? 1 : labels[labels.length - 1];
}

export function f1(
  actual: Labels,
  predicted: Labels,
  weights: Float64Array,
  average: Average,
  positive: Label,
): number {
  const byLabel = tallies(actual, predicted, weights);
  const all = [...byLabel.values()];
  const of = (tally?: Tally): number => (tally ? (2 * tally.both) / (tally.actual + tally.predicted) : 0);
  if (average === 'binary') return of(byLabel.get(positive));
  if (average === 'macro') return mean(all.map(of));
  const parts = all.map((tally) => (average === 'micro' ? tally.both : tally.actual * of(tally)));
  return sum(Float64Array.from(parts)) / sum(weights);
}

/** Actual classes down, predicted ones across. Rows with another label are left out. */
export function confusion(actual: Labels, predicted: Labels, weights: Float64Array, labels: readonly Label[]) {
  const places = placesOf(labels);
  const matrix = labels.map(() => labels.map(() => 0));
  for (let row = 0; row < weights.length; row++) {
    const [down, across] = [places.get(actual[row]), places.get(predicted[row])];
    if (down !== undefined && across !== undefined) matrix[down][across] += weights[row];
  }
  return matrix;
}

function meanLoss(weights: Float64Array, lossOf: (row: number) => number): number {
  let total = 0;
  for (let row = 0; row < weights.length; row++) if (weights[row] > 0) total += weights[row] * lossOf(row);
  if (!Number.isFinite(total)) {
    throw new WidemarginError('NUMERIC_OVERFLOW', 'The errors overflowed. Divide y by a constant.');
  }
  return total / sum(weights);
}

/** `probabilities` is rows x labels, or has one for each row, which is that of `labels[1]`. */
export function crossEntropy(
  actual: Labels,
  probabilities: Float64Array,
  weights: Float64Array,
  labels: readonly Label[],
) {
  const [places, width] = [placesOf(labels), probabilities.length / weights.length];
  return meanLoss(weights, (row) => {
    const place = places.get(actual[row]) as number;
    const ofLater = probabilities[row];
    const probability = width > 1 ? probabilities[row * width + place] : place === 1 ? ofLater : 1 - ofLater;
    return -Math.log(Math.min(Math.max(probability, Number.EPSILON), 1 - Number.EPSILON));
  });
}

export function squaredError(actual: Float64Array, predicted: Float64Array, weights: Float64Array): number {
  return meanLoss(weights, (row) => (actual[row] - predicted[row]) ** 2);
}

export function absoluteError(actual: Float64Array, predicted: Float64Array, weights: Float64Array): number {
  return meanLoss(weights, (row) => Math.abs(actual[row] - predicted[row]));
}

/** The mean over the levels. `predicted` is rows x levels. */
export function pinballLoss(
  actual: Float64Array,
  predicted: Float64Array,
  weights: Float64Array,
  levels: readonly number[],
) {
  const lossAt = (tau: number, level: number): number =>
    meanLoss(weights, (row) => {
      const error = actual[row] - predicted[row * levels.length + level];
      return error * (error < 0 ? tau - 1 : tau);
    });
  return mean(levels.map(lossAt));
}
