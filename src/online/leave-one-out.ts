/** Exact leave-one-out by unlearning (Cauwenberghs and Poggio, 2001): a copy forgets each row, predicts it and relearns it. */

import type { Task } from '../core/task.js';
import type { Label } from '../data/labels.js';
import type { FitClock } from '../fit/progress.js';
import { accuracy, rSquared } from '../inference/metrics.js';
import type { HeldRow } from './engine.js';
import { RowWindow, tooFewRows } from './row-window.js';
import { stackRows } from './rows.js';
import { snapshot } from './snapshot.js';

/** What a learner's `leaveOneOut` finds. */
export interface LearnerLeaveOneOut<Predictions> {
  /** Of the rows held at the call, oldest first. */
  readonly ids: number[];
  /** For each of those rows, what the learner would predict without it. */
  readonly predictions: Predictions;
  /** Of `predictions`, with the sample weights: accuracy, or R squared. */
  readonly score: number;
  /** Present only if a model behind `predictions` did not converge: those of the last such model. */
  readonly warnings?: readonly string[];
  /** For a regressor: of `predictions`, with the sample weights. */
  readonly meanSquaredError?: number;
}

/** Takes its copy now, so the learner may go on changing. */
export function leaveOneOut(
  rowWindow: RowWindow | undefined,
  clock: FitClock,
): Task<LearnerLeaveOneOut<ArrayLike<Label>>> {
  if (!rowWindow || rowWindow.weightedCount < 2) throw tooFewRows('leaveOneOut needs two rows with weight.');
  const copy = new RowWindow(rowWindow.method, rowWindow.frame, rowWindow.runtime);
  return unlearnEach(copy, [...rowWindow.rows.values()], rowWindow.engine.save(), clock);
}

function* unlearnEach(copy: RowWindow, rows: readonly HeldRow[], saved: unknown, clock: FitClock) {
  yield* copy.restore(rows, saved);
  const predictions: Label[] = [];
  let doubts: { warnings?: readonly string[] } = {};
  for (const row of rows) {
    // With no weight the row keeps its place, which a snapshot's indices rely on.
    const muted = { ...row, weight: 0 };
    yield* copy.apply({ leaving: row, arriving: muted });
    const model = copy.classSizes.size === 1 ? undefined : snapshot(copy, 0);
    predictions.push(model ? model.predict(stackRows([row], copy.frame))[0] : copy.classes[0]);
    if (model && !model.report.converged) doubts = { warnings: model.report.warnings };
    yield* copy.apply({ leaving: muted, arriving: row });
    clock.update(predictions.length / rows.length, predictions.length);
    yield;
  }
  clock.finish(rows.length);
  const ids = rows.map(({ id }) => id);
  const targets = rows.map(({ target }) => target);
  const weights = Float64Array.from(rows, ({ sampleWeight }) => sampleWeight);
  if (copy.method.task === 'classification') {
    return { ids, predictions, score: accuracy(predictions, targets, weights), ...doubts };
  }
  const [predicted, actual] = [Float64Array.from(predictions, Number), Float64Array.from(targets, Number)];
  const squares = weights.reduce((total, weight, i) => total + weight * (predicted[i] - actual[i]) ** 2, 0);
  const meanSquaredError = squares / weights.reduce((total, weight) => total + weight);
  return { ids, predictions: predicted, score: rSquared(predicted, actual, weights), meanSquaredError, ...doubts };
}
