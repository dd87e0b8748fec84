/** Times a fitted model's predictions in both precisions, and compares them. */
import { type Matrix, viewRows } from '../../../src/data/matrix.js';
import type { ClassifierModel, RegressorModel } from '../../../src/index.js';
import { type Repeats, timeRuns } from '../../harness/timing.js';

export interface PredictionJob extends Repeats {
  /** This many leading training rows are predicted. */
  readonly rows: number;
}

export interface Predictions {
  readonly rows: number;
  readonly double: number[];
  readonly single: number[];
  /** The seconds of single precision on all the training rows. */
  readonly pass: number[];
  /** How many rows get another class in single precision. */
  readonly changedLabels?: number;
  /** Of a model with one machine. The scores of more hold votes, which jump. */
  readonly largestDifference?: number;
}

const SINGLE = { precision: 'single' } as const;

export async function timePredictions(
  model: ClassifierModel<number> | RegressorModel,
  all: Matrix,
  job: PredictionJob,
): Promise<Predictions> {
  const X = viewRows(all, 0, Math.min(job.rows, all.rows));
  const changedLabels = (): number => {
    const double = model.predict(X);
    return Array.from(model.predict(X, SINGLE)).filter((label, row) => label !== double[row]).length;
  };
  const largestDifference = (): number => {
    const double = model.decisionFunction(X);
    return model
      .decisionFunction(X, SINGLE)
      .reduce((most, value, row) => Math.max(most, Math.abs(value - double[row])), 0);
  };
  return {
    rows: X.rows,
    double: await timeRuns(() => model.predict(X), job),
    single: await timeRuns(() => model.predict(X, SINGLE), job),
    pass: await timeRuns(() => model.predict(all, SINGLE), job),
    changedLabels: 'classes' in model ? changedLabels() : undefined,
    largestDifference: model.intercepts.length === 1 ? largestDifference() : undefined,
  };
}
