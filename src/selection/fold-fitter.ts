/** Fits candidates on folds. A fold is fitted on all the rows, with no weight on those that it leaves out. */
import { WidemarginError } from '../data/errors.js';
import type { Label } from '../data/labels.js';
import { gatherRows, type Matrix } from '../data/matrix.js';
import type { Schema } from '../data/schema.js';
import type { Task } from '../data/task.js';
import { type AnyEstimator, recipeOf } from '../estimators/estimator.js';
import { planned, trainState } from '../estimators/fit.js';
import { FitClock } from '../estimators/progress.js';
import { nodeRuntime } from '../estimators/runtime.js';
import { Evaluator } from '../model/evaluator.js';
import { type HeldOut, readHeldOut } from './held-out.js';

export { type AnyEstimator, isEstimator, withOptions } from '../estimators/estimator.js';
export type { HeldOut } from './held-out.js';

export type Seeding = 'sir' | 'mir' | 'ato' | 'none';

/** Ascending row numbers. */
export interface Fold {
  readonly train: Int32Array;
  readonly test: Int32Array;
}

/** Built on demand, because leave-one-out has as many as there are rows. */
export interface Folds {
  readonly count: number;
  at(index: number): Fold;
}

/** All of it is valid, and nobody changes it. `X` has the schema's width. */
export interface FoldData {
  readonly X: Matrix;
  readonly y: readonly Label[] | Float64Array | undefined;
  readonly weights: Float64Array;
  readonly schema: Schema;
  readonly folds: Folds;
}

export interface FoldSettings {
  /** The `performance.now()` at which to give up. Candidates that are unfinished by then get no result. */
  readonly deadline?: number;
  onProgress?(fraction: number): void;
  /** Called once for each candidate that finishes, with an entry for each fold, or with what it failed with. */
  onResult(candidate: number, result: HeldOut[] | WidemarginError): void;
}

export class FoldFitter {
  constructor(
    private readonly data: FoldData,
    readonly seeding: Seeding,
  ) {}

  *fit(candidates: readonly AnyEstimator[], { deadline = Infinity, onProgress, onResult }: FoldSettings): Task<void> {
    const { X, y, weights, schema, folds } = this.data;
    for (const [position, candidate] of candidates.entries()) {
      const recipe = recipeOf(candidate);
      const runtime = nodeRuntime(recipe.options.backend, recipe.options.threads);
      let result: HeldOut[] | WidemarginError = [];
      try {
        for (let index = 0; index < folds.count; index++) {
          const { train, test } = folds.at(index);
          const own = new Float64Array(X.rows);
          for (const row of train) own[row] = weights[row];
          const clock = new FitClock();
          const limit = Math.min(deadline, clock.deadline(recipe.options.timeLimitSeconds) ?? Infinity);
          const report = (fraction: number): void =>
            onProgress?.((position + (index + fraction) / folds.count) / candidates.length);
          const means = { ...runtime, deadline: limit < Infinity ? limit : undefined, onProgress: report };
          const state = yield* trainState(
            recipe,
            { ...planned(X, schema, yield* recipe.plan(y, own)), replan: (w) => recipe.plan(y, w) },
            means,
            clock,
          );
          if (performance.now() > deadline) return;
          const values = yield* new Evaluator(state.body, X.columns, runtime).values(yield* gatherRows(X, test));
          result.push(yield* readHeldOut(state.head, values, state.report));
          report(1);
        }
      } catch (error) {
        if (!(error instanceof WidemarginError)) throw error;
        result = error;
      }
      onResult(position, result);
    }
  }
}
