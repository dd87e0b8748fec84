/** The rows of a cross-validation, and how they are divided. */
import { inChunks } from '../../core/chunks.js';
import type { Budget } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import type { EncodedLabels, Label } from '../../data/labels.js';
import type { Matrix } from '../../data/matrix.js';
import type { Schema } from '../../data/schema.js';
import * as sliced from '../../data/sliced.js';
import { type AnyEstimator, specOf } from '../../fit/estimator.js';
import { type FitData, planned } from '../../fit/training.js';
import type { Head } from '../../inference/state.js';
import type { Split } from './folds.js';

/** All of it is valid, and nobody changes it. `X` has the schema's width. */
export interface FoldData {
  readonly X: Matrix;
  readonly y: readonly Label[] | Float64Array | undefined;
  /** For a classifier. */
  readonly labels?: EncodedLabels;
  readonly weights: Float64Array;
  readonly schema: Schema;
  readonly folds: Split;
  /** As it was when the call began. */
  readonly budget: Budget;
}

/** A fold is fitted on all of X, with no weight on the rows that it leaves out, so it copies none. Absent, all rows. */
export function* inputFor(estimator: AnyEstimator, data: FoldData, train?: Int32Array): Task<FitData<Head>> {
  const { X, y, weights, schema } = data;
  const own = train ? new Float64Array(X.rows) : yield* sliced.copy(weights);
  yield* inChunks(train?.length ?? 0, 8, (from, to) => {
    for (const row of train?.subarray(from, to) ?? []) own[row] = weights[row];
  });
  const { plan } = specOf(estimator);
  return { ...planned(X, schema, yield* plan(y, own)), replan: (other) => plan(y, other) };
}
