import { withMemoryErrors } from '../core/allocation.js';
import { WidemarginError } from '../core/errors.js';
import { parseOptions } from '../core/options.js';
import { runAsync, type Task } from '../core/task.js';
import type { Label } from '../data/labels.js';
import type { MatrixInput } from '../data/matrix.js';
import type { AnyEstimator } from '../fit/estimator.js';
import { onExecutor, type Run } from '../fit/executor.js';
import { sharedFitRules } from '../fit/fit.js';
import { FitClock } from '../fit/progress.js';
import type { ClassifierModel } from '../models/models.js';
import { type CrossValidateOptions, settingsRules, takeInput, type ValidationSettings } from './input.js';
import { type OutOfFold, type Scores, type Validated, Validator } from './validator.js';

type Fitted<E extends AnyEstimator> = Awaited<ReturnType<E['fit']>>;

/** The model that an estimator fits to labels of type `L`. */
export type ModelOf<E extends AnyEstimator, L extends Label> =
  Fitted<E> extends { task: 'classification' } ? ClassifierModel<L> : Fitted<E>;

export type CrossValidation<E extends AnyEstimator = AnyEstimator, L extends Label = Label> = Scores & {
  /** Those of the fits, each once, and those of the whole, such as a score that is no better than a constant's. */
  readonly warnings: readonly string[];
} & OutOfFold<E extends unknown ? (Fitted<E> extends { task: 'classification' } ? L[] : Float64Array) : never, L>;

/**
 * Scores an estimator on rows that it has not seen. Scaling is fitted inside each fold. A one-class estimator trains
 * without `y`, which tells inliers (1) from outliers (-1) for the score; if it is undefined, every row is an inlier.
 */
export async function crossValidate<E extends AnyEstimator, L extends Label = number>(
  estimator: E,
  X: MatrixInput,
  y?: ArrayLike<L>,
  options?: CrossValidateOptions<L>,
): Promise<CrossValidation<E, L>> {
  const clock = new FitClock();
  const rules = { ...settingsRules('crossValidate', estimator), onProgress: sharedFitRules.onProgress };
  const settings = parseOptions<ValidationSettings & Pick<CrossValidateOptions, 'onProgress'>>(
    'crossValidate',
    options,
    rules,
  );
  clock.listener = settings.onProgress;
  const checking = takeInput(estimator, X, y, settings);

  function* work(run: Run): Task<CrossValidation> {
    const validator = new Validator(yield* checking, settings, run);
    const results: Validated[] = [];
    const validating = validator.validate([estimator], {
      onProgress: (fraction) => clock.update(fraction, 0),
      onResult(_, result) {
        if (result instanceof WidemarginError) throw result;
        results.push(result);
      },
    });
    yield* validator.during(validating);
    const [{ scores, heldOut }] = results;
    const outOfFold = yield* validator.outOfFold(heldOut);
    const warnings = yield* validator.warnings(estimator, results[0]);
    clock.finish(scores.iterations);
    // The listener may have aborted.
    yield;
    return { ...scores, ...outOfFold, warnings };
  }
  return (await runAsync(withMemoryErrors(onExecutor(settings.executor, work)), settings.signal)) as CrossValidation<
    E,
    L
  >;
}
