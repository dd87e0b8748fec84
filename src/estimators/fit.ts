/** The steps that every fit shares: take the input, plan, scale, let the method train, and report. */

import type { Backend, Scaling } from '../backend/backend.js';
import { copyList } from '../data/arrays.js';
import { checkMatrix } from '../data/check-matrix.js';
import { copyMatrix, invalidMatrix } from '../data/copy-matrix.js';
import { describe, throwIfAborted, WidemarginError } from '../core/errors.js';
import { readLabels } from '../data/labels.js';
import { isSparse, type Matrix } from '../data/matrix.js';
import { allocating, withMemoryErrors } from '../core/allocation.js';
import { abortSignal, callback, flag, optional, parseOptions, type Rule } from '../core/options.js';
import { type Schema, schemaRule } from '../data/schema.js';
import { perRow, readWeights } from '../data/targets.js';
import type { Task } from '../core/task.js';
import { transferableMatrix, transferMatrix } from '../data/transfer.js';
import { type Executor, executorRule, onExecutor, type Run } from '../executor.js';
import { type ColumnStatistics, columnStatistics } from '../model/column-statistics.js';
import type { Runtime } from '../model/evaluator.js';
import { fitScaling } from '../model/scaling.js';
import type { Body, Head, ModelState, PathPoint } from '../model/state.js';
import { stateOf } from './base-model.js';
import { CALIBRATION_FOLDS, calibrate } from './calibration.js';
import type { Model } from './models.js';
import type { CommonOptions, Resolved } from './options.js';
import { batchOfPlan, type Plan } from './plan.js';
import { FitClock, type Progress } from './progress.js';
import { type Account, buildReport, withCalibrationFits, withWarnings } from './report.js';
import { type NodeRuntime, nodeRuntime } from './runtime.js';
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

/** What a method is given. All of it is valid, and private to this fit. */
export interface Training {
  readonly X: Matrix;
  readonly plan: Plan;
  readonly scaling?: Scaling;
  /** Of the unscaled X; computed at most once. */
  statistics(): Task<ColumnStatistics>;
  readonly warmStart?: WarmStart;
  readonly backend: Backend;
  readonly threads?: number;
  readonly deadline?: number;
  /** Whether only a `passingEvaluator` will read the body, which then need not own its centres. */
  readonly isPassing?: boolean;
  /** Takes the fraction and the iterations of the whole fit, as often as the method likes. */
  readonly onProgress: (fraction: number, iterations: number) => void;
}

export interface Trained extends Account {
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

/** A fit that has been called. */
export interface OpenFit {
  readonly clock: FitClock;
  readonly runtime: NodeRuntime;
}

/** What a fit knows once it has checked its rows. */
export interface FitInput<H extends Head> extends Pick<Training, 'X' | 'statistics' | 'warmStart'> {
  readonly plan: Plan<H>;
  readonly schema: Schema;
  readonly trainingRows: number;
  /** The plan for other sample weights, which it takes over. A stream has none. */
  readonly replan?: (weights: Float64Array) => Task<Plan<H>>;
  /** The rows on which the finished model is tried, if any are at hand by then. */
  readonly rowsToTry?: () => Task<TrainingRows | undefined>;
}

export function openFit(options: Resolved<CommonOptions>, onProgress: FitOptions['onProgress']): OpenFit {
  const clock = new FitClock();
  clock.listener = onProgress;
  return { clock, runtime: nodeRuntime(options.backend, options.threads) };
}

/** Takes the input now, and returns the rest of the fit as the arguments of `runSync` or `runAsync`. */
export function beginFit<H extends Head, M>(
  recipe: Recipe<H, M>,
  input: { readonly X: unknown; readonly y?: unknown },
  fitOptions: unknown,
): [Task<M>, AbortSignal | undefined] {
  const { estimator, options } = recipe;
  const given = parseOptions(`${estimator}.fit`, fitOptions, fitRules);
  const fit = openFit(options, given.onProgress);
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
    return yield* finishFit({ ...recipe, train }, fit, { ...planned(X, schema, plan), warmStart, replan, rowsToTry });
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
  { clock, runtime }: OpenFit,
  { rowsToTry, ...input }: FitInput<H>,
): Task<M> {
  const deadline = clock.deadline(recipe.options.timeLimitSeconds);
  const state = yield* trainState(recipe, input, { ...runtime, deadline, onProgress: clock.update.bind(clock) }, clock);
  const rows = rowsToTry && (yield* rowsToTry());
  const warnings = rows ? yield* usefulnessWarnings(state, rows, runtime) : [];
  const report = withWarnings(state.report, warnings, clock.seconds);
  clock.finish(report.iterations);
  // The listener may have aborted the fit.
  yield;
  return recipe.wrap({ ...state, report }, runtime);
}

/** Where and for how long a method may work, and whom it tells. */
export type Means = Pick<Training, 'backend' | 'threads' | 'deadline' | 'isPassing' | 'onProgress'>;

export type Method = Pick<Recipe<Head, unknown>, 'estimator' | 'options' | 'train'>;

export function wantsProbability(options: object): boolean {
  return 'probability' in options && options.probability === true;
}

/** The whole of a fit but for its trial and its wrapping, which a fold does without. */
export function* trainState<H extends Head>(
  method: Method,
  input: FitInput<H>,
  means: Means,
  clock: FitClock,
): Task<ModelState<H>> {
  const { X, schema, replan } = input;
  if (!replan || !wantsProbability(method.options)) return yield* trainOnce(method, input, means, clock);
  const part = (fit: number): Means => ({
    ...means,
    onProgress: (fraction, iterations) =>
      means.onProgress((fit + fraction) / (CALIBRATION_FOLDS + 1), fit === 0 ? iterations : 0),
  });
  const state = yield* trainOnce(method, input, part(0), clock);
  const { calibration, unfinished } = yield* calibrate(
    { ...input, ...means },
    method.options.seed,
    function* (weights, fold) {
      return yield* trainOnce(method, planned(X, schema, yield* replan(weights)), part(fold + 1), clock);
    },
  );
  const report = withCalibrationFits(state.report, unfinished, clock.seconds);
  return { ...state, head: { ...state.head, link: 'logistic', calibration }, report };
}

/** Scales, lets the method train, and reports. */
function* trainOnce<H extends Head>(
  { estimator, options, train }: Method,
  { schema, trainingRows, replan: _, ...input }: FitInput<H>,
  means: Means,
  clock: FitClock,
): Task<ModelState<H>> {
  const { plan, statistics } = input;
  const scaling = options.scale === 'none' ? undefined : fitScaling(options.scale, yield* statistics());
  const trained = yield* train({ ...input, scaling, ...means });
  const account = { ...trained, warnings: [...plan.warnings, ...trained.warnings] };
  const report = buildReport(account, means.backend, options, clock.seconds);
  const { body, path } = trained;
  return { head: plan.head, body, estimator, options, schema, report, trainingRows, ...(path && { path }) };
}

/** The input of a fit to all of `X`, or with some weights zeroed to a part of it. */
export function planned<H extends Head>(X: Matrix, schema: Schema, plan: Plan<H>): FitInput<H> {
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

function once<T>(compute: () => Task<T>): () => Task<T> {
  let result: T | undefined;
  return function* () {
    result ??= yield* compute();
    return result;
  };
}
