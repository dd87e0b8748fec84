/** The steps that every fit shares: take the input, plan, scale, let the method train, and report. */

import { beginJob } from '../backend/budget.js';
import { allocating, withMemoryErrors } from '../core/allocation.js';
import { describe, throwIfAborted, WidemarginError } from '../core/errors.js';
import { type Budget, partOf } from '../core/job.js';
import { abortSignal, callback, flag, optional, parseOptions, type Rule } from '../core/options.js';
import type { Task } from '../core/task.js';
import { copyList } from '../data/arrays.js';
import { checkMatrix } from '../data/check-matrix.js';
import { copyMatrix } from '../data/copy-matrix.js';
import { readLabels } from '../data/labels.js';
import { type Schema, schemaRule } from '../data/schema.js';
import { perRow, readWeights } from '../data/targets.js';
import { transferableMatrix, transferMatrix } from '../data/transfer.js';
import type { Head, ModelState } from '../inference/state.js';
import { stateOf } from '../models/base-model.js';
import type { Model } from '../models/models.js';
import { nodeRuntime } from '../models/runtime.js';
import { CALIBRATION_FOLDS, calibrate } from './calibration.js';
import { type FitContext, openContext } from './context.js';
import { type Executor, executorRule, onExecutor, type Run, type WorkKind } from './executor.js';
import { batchOfPlan, type Plan } from './plan.js';
import type { Progress } from './progress.js';
import { buildReport, withShortfall, withWarnings } from './report.js';
import type { EstimatorSpec, Trainer } from './spec.js';
import { checkShape, type FitData, planned, trainingFor } from './training.js';
import { usefulnessWarnings } from './usefulness/check.js';
import { checkWarmStart, invalidWarmStart, matchWarmStart } from './warm-start.js';

export interface FitOptions {
  /** A weight of at least 0 for each row. Zero is the same as dropping the row. */
  readonly sampleWeight?: ArrayLike<number>;
  /** As `readDataset` returns it. The model keeps it. */
  readonly schema?: Schema;
  readonly signal?: AbortSignal;
  /** Called about ten times a second, and once at the end. If it throws, the fit fails with that error. */
  readonly onProgress?: (progress: Progress) => void;
  /** An earlier model whose training rows are the first rows of this X. It changes the time, not the optimum. */
  readonly warmStart?: Model;
  /**
   * Takes over the buffers of a flat or sparse X instead of copying them, which leaves the caller's arrays empty.
   * `y` and `sampleWeight` are then read after the call, and must not change until the fit has ended.
   */
  readonly transfer?: boolean;
  /** From `connect` of `widemargin/cluster`: its workers do the work. Not for `fitSync`. Default: this process. */
  readonly executor?: Executor;
}

/** `y` is what the training's plan was made from. */
export const TRAINING: WorkKind<{ trainer: Trainer; y: ArrayLike<unknown> | undefined }, Trainer['train']> = {
  locally: ({ trainer }) => trainer.train,
};

const warmStartRule: Rule<ModelState> = (value) => {
  const state = stateOf(value);
  if (!state) throw invalidWarmStart(`must be a model, but got ${describe(value)}`);
  return state;
};

export const sharedFitRules = {
  schema: optional(schemaRule),
  signal: optional(abortSignal),
  onProgress: optional(callback<(progress: Progress) => void>()),
};

const fitRules = {
  sampleWeight: (value: unknown) => value,
  ...sharedFitRules,
  warmStart: optional(warmStartRule),
  transfer: optional(flag),
  executor: executorRule,
};

/** Takes the input now, and returns the rest of the fit as the arguments of `runSync` or `runAsync`. */
export function beginFit<H extends Head, M>(
  spec: EstimatorSpec<H, M>,
  input: { readonly X: unknown; readonly y?: unknown },
  fitOptions: unknown,
  budget?: Budget,
): [Task<M>, AbortSignal | undefined] {
  const { estimator, options } = spec;
  const given = parseOptions(`${estimator}.fit`, fitOptions, fitRules);
  const context = openContext(options, { listener: given.onProgress, budget });
  const offered = allocating(() => (given.transfer ? transferableMatrix : copyMatrix)(input.X));
  const { rows } = offered;
  const schema = given.schema ?? Object.freeze({ width: offered.columns });
  checkShape(offered, schema);
  const lists = [
    given.sampleWeight === undefined ? undefined : perRow(given.sampleWeight, rows, 'sampleWeight', 'INVALID_WEIGHT'),
    'y' in input ? perRow(input.y, rows, 'y', 'INVALID_TARGET') : undefined,
  ];
  if (given.warmStart) checkWarmStart(given.warmStart, estimator, { ...offered, columns: schema.width });
  throwIfAborted(given.signal);
  // Nothing that is refused at once may come after this.
  const [taken, sampleWeight, y] = allocating(() =>
    given.transfer
      ? transferMatrix(offered, ...lists)
      : ([offered, ...lists.map((list) => list && copyList(list))] as const),
  );

  function* finish(run: Run): Task<M> {
    // The lists come first, because sorting the rows of X may overwrite one that shares its buffer.
    const plan = yield* spec.plan(y, yield* readWeights(sampleWeight, rows));
    const labels = y && wantsProbability(options) ? yield* readLabels(y, rows) : y;
    const replan = (weights: Float64Array) => spec.plan(labels, weights);
    const train = run.doerOf(TRAINING, {
      trainer: spec,
      y: labels && given.transfer && given.executor ? copyList(labels) : labels,
    });
    yield* checkMatrix(taken);
    const X = { ...taken, columns: schema.width };
    const warmStart = given.warmStart && matchWarmStart(given.warmStart, plan.head);
    const rowsToTry = () => batchOfPlan(X, plan);
    return yield* finishFit({ ...spec, train }, { ...planned(X, schema, plan), warmStart, replan, rowsToTry }, context);
  }

  return [withMemoryErrors(onExecutor(given.executor, finish)), given.signal];
}

/** For a blocking fit, which could not hear from its workers. */
export function withoutExecutor(fitOptions: FitOptions | undefined): FitOptions | undefined {
  if (fitOptions?.executor === undefined) return fitOptions;
  throw new WidemarginError('INVALID_OPTION', 'Option executor needs the event loop, which fitSync blocks. Use fit.');
}

/** Trains, tries the result on its own rows, and wraps it as a model. */
export function* finishFit<H extends Head, M>(
  spec: Omit<EstimatorSpec<H, M>, 'plan'>,
  data: FitData<H>,
  context: FitContext,
): Task<M> {
  const { clock, backend, threads } = context;
  const runtime = nodeRuntime(backend, threads);
  const state = yield* trainState(spec, data, context);
  const rows = data.rowsToTry && (yield* data.rowsToTry());
  const warnings = rows ? yield* usefulnessWarnings(state, rows, runtime) : [];
  const report = withWarnings(state.report, warnings, clock.seconds);
  clock.finish(report.iterations);
  // The listener may have aborted the fit.
  yield;
  return spec.wrap({ ...state, report }, runtime);
}

export function wantsProbability(options: object): boolean {
  return 'probability' in options && options.probability === true;
}

/** The whole of a fit but for its trial and its wrapping, which a fold does without. */
export function* trainState<H extends Head>(
  trainer: Trainer,
  data: FitData<H>,
  context: FitContext,
): Task<ModelState<H>> {
  const { X, schema, replan } = data;
  if (!replan || !wantsProbability(trainer.options)) return yield* trainOnce(trainer, data, context);
  const part = (fit: number): FitContext =>
    partOf(context, fit / (CALIBRATION_FOLDS + 1), (fit + 1) / (CALIBRATION_FOLDS + 1));
  const state = yield* trainOnce(trainer, data, part(0));
  const refit = (plan: Plan<H>, fold: number) => trainOnce(trainer, planned(X, schema, plan), aside(part(fold + 1)));
  const allFolds = aside(partOf(context, 1 / (CALIBRATION_FOLDS + 1), 1));
  const together = trainer.abilities?.calibratorFor?.(yield* trainingFor(trainer.options, data, allFolds));
  const { calibration, shortfall } = yield* calibrate({ ...data, ...context }, trainer.options.seed, {
    replan,
    refit,
    together,
  });
  const report = withShortfall(state.report, shortfall, context.clock.seconds);
  return { ...state, head: { ...state.head, link: 'logistic', calibration }, report };
}

/** The iterations and threads of a fold's fit are not the model's. */
function aside(context: FitContext): FitContext {
  return { ...context, ...beginJob({ ...context, onProgress: (fraction) => context.onProgress(fraction, 0) }) };
}

/** Scales, lets the method train, and reports. */
function* trainOnce<H extends Head>(trainer: Trainer, data: FitData<H>, context: FitContext): Task<ModelState<H>> {
  const { estimator, options } = trainer;
  const { plan, schema, trainingRows } = data;
  const { body, path, ...summary } = yield* trainer.train(yield* trainingFor(options, data, context));
  const report = buildReport(
    { ...summary, warnings: [...plan.warnings, ...summary.warnings] },
    context,
    options,
    context.clock.seconds,
  );
  return { head: plan.head, body, estimator, options, schema, report, trainingRows, ...(path && { path }) };
}
