/** How predictions compare with a file's labels. `model.score` would predict every row a second time. */
import { sum } from '../data/arrays.js';
import type { Model } from '../index.js';
import { accuracy, rSquared } from '../model/metrics.js';
import { count, rounded } from './terminal.js';

export function describeScore(model: Model, predictions: readonly unknown[], labels: Float64Array): string {
  if (model.task === 'regression' && model.quantiles) return describeCoverage(model.quantiles, predictions, labels);
  if (model.task === 'regression') return describeErrors(Float64Array.from(predictions, Number), labels);
  const classes = new Set<unknown>(model.task === 'classification' ? model.classes : [-1, 1]);
  const rows = count(labels.length, 'row');
  // Rows whose label is unknown still need a placeholder, and an accuracy against that would mislead.
  if (!labels.some((label) => classes.has(label))) {
    return `Predicted ${rows}. No score, since none of the file's labels is a class of the model.`;
  }
  const share = accuracy(predictions, labels, equalWeights(labels));
  const correct = Math.round(share * labels.length).toLocaleString('en-US');
  return `Accuracy: ${(100 * share).toFixed(2)}% (${correct} of ${rows})`;
}

function describeCoverage(
  quantiles: readonly number[],
  predictions: readonly unknown[],
  targets: Float64Array,
): string {
  const shares = quantiles.map((tau, level) => {
    const below = targets.filter((target, row) => target <= Number(predictions[row * quantiles.length + level]));
    return `${((100 * below.length) / targets.length).toFixed(1)}% at ${tau}`;
  });
  return `Targets at or below each quantile: ${shares.join(', ')}`;
}

function describeErrors(predictions: Float64Array, targets: Float64Array): string {
  const meanSquare = sum(targets.map((target, row) => (target - predictions[row]) ** 2)) / targets.length;
  const errorText = `Mean squared error: ${rounded(meanSquare)}`;
  if (targets.every((target) => target === targets[0])) return errorText;
  return `${errorText}, R squared: ${rounded(rSquared(predictions, targets, equalWeights(targets)))}`;
}

function equalWeights(labels: Float64Array): Float64Array {
  return labels.map(() => 1);
}
