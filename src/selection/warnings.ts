/** What a cross-validation warns of, and the constant answers that its score is measured against. */
import { inChunks } from '../core/chunks.js';
import type { Task } from '../core/task.js';
import * as sliced from '../data/sliced.js';
import { type AnyEstimator, NoveltyDetector } from '../fit/estimator.js';
import type { Input } from './input.js';
import { placesOf, positiveLabel } from './metrics/measures.js';
import { type Answers, quantilesOf, type ScoringName } from './metrics/scoring.js';

/** Drops a warning that an earlier list has, also where the two differ in their numbers, as those of two folds do. */
export function withoutRepeats(lists: Iterable<readonly string[]>): string[] {
  const shapeOf = (warning: string): string => warning.replace(/-?\d[\d.,]*(e[+-]?\d+)?/g, '#');
  const [kept, shapes] = [[] as string[], new Set<string>()];
  for (const list of lists) {
    kept.push(...list.filter((warning) => !shapes.has(shapeOf(warning))));
    for (const warning of list) shapes.add(shapeOf(warning));
  }
  return kept;
}

/** Gives this many rows the same answer. */
export type Constant = (rows: number) => Pick<Answers, 'predictions' | 'decisionValues' | 'probabilities'>;

function repeated(values: readonly number[], rows: number): Float64Array {
  return new Float64Array(rows * values.length).map((_, at) => values[at % values.length]);
}

/** The best answer that ignores X, for this score. There is none if y has one class, as a one-class model's may. */
export function* bestConstant(input: Input, scoring: ScoringName, estimator: AnyEstimator): Task<Constant | undefined> {
  const { actual, weights, classes } = input;
  const total = yield* sliced.sum(weights);
  if (classes.length === 0) {
    const targets = actual as Float64Array;
    const values = /r2|squared/.test(scoring)
      ? [yield* sliced.reduce(targets, (mean, target, row) => mean + target * (weights[row] / total))]
      : yield* quantiles(targets, weights, total, (scoring.includes('pinball') && quantilesOf(estimator)) || [0.5]);
    return (rows) => ({ predictions: repeated(values, rows), decisionValues: repeated(values, rows) });
  }
  const [shares, places] = [classes.map(() => 0), placesOf(classes)];
  yield* inChunks(weights.length, 32, (from, to) => {
    for (let row = from; row < to; row++) {
      if (weights[row] > 0) shares[places.get(actual[row]) as number] += weights[row] / total;
    }
  });
  if (shares.filter((share) => share > 0).length < 2) return undefined;
  const isBinaryF1 = scoring === 'f1' && classes.length === 2;
  const label = isBinaryF1 ? positiveLabel(classes) : classes[shares.indexOf(Math.max(...shares))];
  return (rows) => ({
    predictions: new Array(rows).fill(label),
    decisionValues: new Float64Array(rows * (classes.length === 2 ? 1 : classes.length)),
    probabilities: scoring === 'neg-log-loss' ? repeated(shares, rows) : undefined,
  });
}

function* quantiles(
  targets: Float64Array,
  weights: Float64Array,
  total: number,
  levels: readonly number[],
): Task<number[]> {
  const descending = yield* sliced.descendingOrder(targets);
  return levels.map((level) => {
    let [above, place] = [weights[descending[0]], 0];
    while (above < (1 - level) * total && place + 1 < descending.length) above += weights[descending[++place]];
    return targets[descending[place]];
  });
}

/** Two scores that differ by less than this share are the same but for rounding. */
const ROUNDING = 1e-9;

/** Empty if the score is better than the constant's. */
export function constantWarnings(
  estimator: AnyEstimator,
  scoring: ScoringName,
  score: number,
  constant: number,
): string[] {
  if (score > constant + ROUNDING * Math.abs(constant)) return [];
  const { scale, kernel, classWeight } = estimator.options as { scale: string; kernel?: string; classWeight?: unknown };
  const [found, plain] = [score, constant].map((value) => Number(value.toPrecision(3)));
  const scaling =
    scale === 'none' && kernel !== 'precomputed' ? "Scale the data (scale: 'standard'), or search" : 'Search';
  const favoursRareClass = classWeight !== undefined || estimator instanceof NoveltyDetector;
  const cure =
    scoring === 'accuracy' && favoursRareClass
      ? "Accuracy gives little credit for finding a rare class: use scoring: 'balanced-accuracy'."
      : `${scaling} a wide range of the options. A fit to all the rows names the cause if it can. If nothing helps, the columns may say nothing about y.`;
  return [
    `The held-out ${scoring} is ${found}, no better than the ${plain} of giving every row the same answer. ${cure}`,
  ];
}

export const OUTLIERS_WARNING =
  'The one-class model was trained on the rows that y marks as outliers too, and so learns to accept them. ' +
  "Set trainOn: 'inliers' to leave them out, or trainOn: 'all' if it must learn from such data.";
