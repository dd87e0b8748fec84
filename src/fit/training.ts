/** What a method is given to train on, and what it gives back. */
import { WidemarginError } from '../core/errors.js';
import { once, type Task } from '../core/task.js';
import { invalidMatrix } from '../data/copy-matrix.js';
import { isSparse, type Matrix } from '../data/matrix.js';
import type { Schema } from '../data/schema.js';
import { type ColumnStatistics, columnStatistics } from '../inference/column-statistics.js';
import { fitScaling } from '../inference/scaling.js';
import type { Body, Head, PathPoint } from '../inference/state.js';
import type { Scaling } from '../math/kernels.js';
import type { FitContext } from './context.js';
import type { CommonOptions, Resolved } from './options.js';
import type { Plan } from './plan.js';
import type { Summary } from './report.js';
import type { TrainingRows } from './usefulness/sample.js';
import type { WarmStart } from './warm-start.js';

/** The data of a fit. All of it is valid, and private to this fit. */
export interface FitData<H extends Head = Head> {
  readonly X: Matrix;
  readonly plan: Plan<H>;
  readonly schema: Schema;
  readonly trainingRows: number;
  /** Of the unscaled X; computed at most once. */
  statistics(): Task<ColumnStatistics>;
  readonly warmStart?: WarmStart;
  /** The plan for other sample weights, which it takes over. A stream has none. */
  readonly replan?: (weights: Float64Array) => Task<Plan<H>>;
  /** The rows on which the finished model is tried, if any are at hand by then. */
  readonly rowsToTry?: () => Task<TrainingRows | undefined>;
}

/** What a method is given: the data with its fitted scaler, in the fit's context. */
export interface Training extends FitData, FitContext {
  readonly scaling?: Scaling;
}

export interface Trained extends Summary {
  readonly body: Body;
  /** Of a greedy method, by strictly ascending size. Every error is finite. */
  readonly path?: readonly PathPoint[];
}

export function* trainingFor({ scale }: Resolved<CommonOptions>, data: FitData, context: FitContext): Task<Training> {
  return { ...data, ...context, scaling: scale === 'none' ? undefined : fitScaling(scale, yield* data.statistics()) };
}

/** The input of a fit to all of `X`, or with some weights zeroed to a part of it. */
export function planned<H extends Head>(X: Matrix, schema: Schema, plan: Plan<H>): FitData<H> {
  return { X, plan, schema, trainingRows: X.rows, statistics: once(() => columnStatistics(X, plan.sampleWeights)) };
}

export function checkShape(X: Matrix, { width }: Schema): void {
  if (X.rows === 0) throw invalidMatrix('X has no rows. A fit needs at least one.');
  if (isSparse(X) ? X.columns > width : X.columns !== width) {
    throw new WidemarginError(
      'SHAPE_MISMATCH',
      `X has ${X.columns} columns, but the schema's width is ${width}. Pass the schema that came with this X.`,
    );
  }
  if (width === 0) throw invalidMatrix('X has no columns. A fit needs at least one feature.');
}
