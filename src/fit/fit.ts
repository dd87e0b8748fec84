/** The steps that every fit shares: take the input, plan, scale, let the method train, and report. */

import { beginJob } from '../backend/budget.js';
import { allocating, withMemoryErrors } from '../core/allocation.js';
import { describe, throwIfAborted, WidemarginError } from '../core/errors.js';
import { type Budget, partOf } from '../core/job.js';
import { abortSignal, callback, flag, optional, parseOptions, type Rule } from '../core/options.js';
import { once, type Task } from '../core/task.js';
import { copyList } from '../data/arrays.js';
import { checkMatrix } from '../data/check-matrix.js';
import { copyMatrix, invalidMatrix } from '../data/copy-matrix.js';
import { readLabels } from '../data/labels.js';
import { isSparse, type Matrix } from '../data/matrix.js';
import { type Schema, schemaRule } from '../data/schema.js';
import { perRow, readWeights } from '../data/targets.js';
import { transferableMatrix, transferMatrix } from '../data/transfer.js';
import { type Executor, executorRule, onExecutor, type Run } from './executor.js';
import type { Scaling } from '../math/kernels.js';
import { type ColumnStatistics, columnStatistics } from '../inference/column-statistics.js';
import type { Runtime } from '../inference/evaluator.js';
import { fitScaling } from '../inference/scaling.js';
import type { Body, Head, ModelState, PathPoint } from '../inference/state.js';
import type { Abilities } from './abilities.js';
import { stateOf } from '../models/base-model.js';
import { CALIBRATION_FOLDS, calibrate, type Refit } from './calibration.js';
import { type FitContext, openContext } from './context.js';
import type { Model } from '../models/models.js';
import type { CommonOptions, Resolved } from './options.js';
import { batchOfPlan, type Plan } from './plan.js';
import type { Progress } from './progress.js';
import { buildReport, type Summary, withShortfall, withWarnings } from './report.js';
import { nodeRuntime } from '../models/runtime.js';
import { usefulnessWarnings } from './usefulness/check.js';
import type { TrainingRows } from './usefulness/sample.js';
import { checkWarmStart, invalidWarmStart, matchWarmStart, type WarmStart } from './warm-start.js';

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

/** The parts of a fit that differ between estimators. */
export interface Recipe<H extends Head, M> {
  readonly estimator: string;
  readonly options: Resolved<CommonOptions>;
  /** `y` has an entry for each row, which have yet to be checked. */
  plan(y: unknown, sampleWeights: Float64Array): Task<Plan<H>>;
  train(training: Training): Task<Trained>;
  wrap(state: ModelState<H>, runtime: Runtime): M;
  readonly abilities?: Abilities;
}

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
  recipe: Recipe<H, M>,
  input: { readonly X: unknown; readonly y?: unknown },
  fitOptions: unknown,
  budget?: Budget,
): [Task<M>, AbortSignal | undefined] {
  const { estimator, options } = recipe;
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
    const plan = yield* recipe.plan(y, yield* readWeights(sampleWeight, rows));
    const labels = y && wantsProbability(options) ? yield* readLabels(y, rows) : y;
    const replan = (weights: Float64Array) => recipe.plan(labels, weights);
    const train = run.trainer(recipe, labels && given.transfer && given.executor ? copyList(labels) : labels);
    yield* checkMatrix(taken);
    const X = { ...taken, columns: schema.width };
    const warmStart = given.warmStart && matchWarmStart(given.warmStart, plan.head);
    const rowsToTry = () => batchOfPlan(X, plan);
    return yield* finishFit(
      { ...recipe, train },
      { ...planned(X, schema, plan), warmStart, replan, rowsToTry },
      context,
    );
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
  recipe: Omit<Recipe<H, M>, 'plan'>,
  data: FitData<H>,
  context: FitContext,
): Task<M> {
  const { clock, backend, threads } = context;
  const runtime = nodeRuntime(backend, threads);
  const state = yield* trainState(recipe, data, context);
  const rows = data.rowsToTry && (yield* data.rowsToTry());
  const warnings = rows ? yield* usefulnessWarnings(state, rows, runtime) : [];
  const report = withWarnings(state.report, warnings, clock.seconds);
  clock.finish(report.iterations);
  // The listener may have aborted the fit.
  yield;
  return recipe.wrap({ ...state, report }, runtime);
}

export type Method = Pick<Recipe<Head, unknown>, 'estimator' | 'options' | 'train' | 'abilities'>;

export function wantsProbability(options: object): boolean {
  return 'probability' in options && options.probability === true;
}

/** The whole of a fit but for its trial and its wrapping, which a fold does without. */
export function* trainState<H extends Head>(
  method: Method,
  data: FitData<H>,
  context: FitContext,
): Task<ModelState<H>> {
  const { X, schema, replan } = data;
  if (!replan || !wantsProbability(method.options)) return yield* trainOnce(method, data, context);
  const part = (fit: number): FitContext =>
    partOf(context, fit / (CALIBRATION_FOLDS + 1), (fit + 1) / (CALIBRATION_FOLDS + 1));
  const state = yield* trainOnce(method, data, part(0));
  const refit: Refit = function* (weights, fold) {
    // The iterations and threads of a fold's fit are not the model's.
    const own = part(fold + 1);
    const job = beginJob({ ...own, onProgress: (fraction) => own.onProgress(fraction, 0) });
    return yield* trainOnce(method, planned(X, schema, yield* replan(weights)), { ...own, ...job });
  };
  const { calibration, shortfall } = yield* calibrate({ ...data, ...context }, method.options.seed, refit);
  const report = withShortfall(state.report, shortfall, context.clock.seconds);
  return { ...state, head: { ...state.head, link: 'logistic', calibration }, report };
}

/** Scales, lets the method train, and reports. */
function* trainOnce<H extends Head>(method: Method, data: FitData<H>, context: FitContext): Task<ModelState<H>> {
  const { estimator, options } = method;
  const { plan, schema, trainingRows } = data;
  const { body, path, ...summary } = yield* method.train(yield* trainingFor(options, data, context));
  const report = buildReport(
    { ...summary, warnings: [...plan.warnings, ...summary.warnings] },
    context,
    options,
    context.clock.seconds,
  );
  return { head: plan.head, body, estimator, options, schema, report, trainingRows, ...(path && { path }) };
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
