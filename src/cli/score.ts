/** How predictions compare with a file's labels. `model.score` would predict every row a second time. */
import { sum } from '../data/arrays.js';
import type { Label, Model } from '../index.js';
import { accuracy, rSquared } from '../inference/metrics.js';
import { count, rounded } from './terminal.js';

export interface Score {
  /** For a person. */
  readonly text: string;
  /** For a script. Absent when the file has nothing to score against. */
  readonly figures?: Readonly<Record<string, number | number[]>>;
}

/** `predictions` has a list for each row. A row whose label is NaN or empty is left out. */
export function scoreOf(model: Model, predictions: readonly (readonly Label[])[], y: ArrayLike<Label>): Score {
  const isKnown = (row: number): boolean => row < y.length && y[row] !== '' && !Number.isNaN(y[row]);
  const known = predictions.filter((_, row) => isKnown(row));
  const labels = Array.from(y).filter((_, row) => isKnown(row));
  const none = (reason: string): Score => ({
    text: `Predicted ${count(predictions.length, 'row')}. No score, since ${reason}.`,
  });
  if (labels.length === 0) return none('the file has no labels');
  if (model.task === 'regression') {
    if (typeof labels[0] !== 'number') return none("the file's labels are not numbers");
    const targets = Float64Array.from(labels, Number);
    if (model.quantiles) return coverage(model.quantiles, known, targets);
    return errors(
      Float64Array.from(known, ([value]) => Number(value)),
      targets,
    );
  }
  // As text, since a table's "true" stands for the boolean of a model that was fitted in code.
  const classes = new Set((model.task === 'classification' ? model.classes : [-1, 1]).map(String));
  const actual = labels.map(String);
  // Rows whose label is unknown may hold a placeholder, and an accuracy against that would mislead.
  if (!actual.some((label) => classes.has(label))) return none("none of the file's labels is a class of the model");
  const rows = actual.length;
  const share = accuracy(
    known.map(([label]) => String(label)),
    actual,
    equalWeights(rows),
  );
  const correct = Math.round(share * rows);
  return {
    text: `Accuracy: ${(100 * share).toFixed(2)}% (${correct.toLocaleString('en-US')} of ${count(rows, 'row')})`,
    figures: { accuracy: share, correct, rows },
  };
}

function coverage(
  quantiles: readonly number[],
  predictions: readonly (readonly Label[])[],
  targets: Float64Array,
): Score {
  const rows = targets.length;
  const shares = quantiles.map(
    (_, level) => targets.filter((target, row) => target <= Number(predictions[row][level])).length / rows,
  );
  const parts = shares.map((share, level) => `${(100 * share).toFixed(1)}% at ${quantiles[level]}`);
  return { text: `Targets at or below each quantile: ${parts.join(', ')}`, figures: { coverage: shares, rows } };
}

function errors(predictions: Float64Array, targets: Float64Array): Score {
  const rows = targets.length;
  const meanSquaredError = sum(targets.map((target, row) => (target - predictions[row]) ** 2)) / rows;
  const text = `Mean squared error: ${rounded(meanSquaredError)}`;
  if (targets.every((target) => target === targets[0])) return { text, figures: { meanSquaredError, rows } };
  const r2 = rSquared(predictions, targets, equalWeights(rows));
  return { text: `${text}, R squared: ${rounded(r2)}`, figures: { meanSquaredError, r2, rows } };
}

function equalWeights(rows: number): Float64Array {
  return new Float64Array(rows).fill(1);
}
