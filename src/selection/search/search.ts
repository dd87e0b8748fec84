import { withMemoryErrors } from '../../core/allocation.js';
import { throwIfAborted, WidemarginError } from '../../core/errors.js';
import {
  callback,
  flag,
  isRecord,
  oneOf,
  optional,
  parseOptions,
  positiveInteger,
  type Rules,
  rule,
  withDefault,
} from '../../core/options.js';
import { runAsync, type Task } from '../../core/task.js';
import type { Label } from '../../data/labels.js';
import type { MatrixInput } from '../../data/matrix.js';
import { type AnyEstimator, fitAny, NoveltyDetector, withOptions } from '../../fit/estimator.js';
import { localExecutor, within } from '../../fit/executor.js';
import type { FitOptions } from '../../fit/fit.js';
import { aboveZero } from '../../fit/options.js';
import { FitClock, type Progress } from '../../fit/progress.js';
import type { Model } from '../../models/models.js';
import type { CrossValidation, ModelOf } from '../cross-validate.js';
import { type CrossValidateOptions, type Input, settingsRules, takeInput, type ValidationSettings } from '../input.js';
import { Validator } from '../validator.js';
import { withoutRepeats } from '../warnings.js';
import { defaultSpace } from './default-space.js';
import { edgeWarnings } from './edges.js';
import { chooseMethod, METHOD_NAMES, type MethodName, type MethodSettings } from './methods.js';
import { type Axis, axesOf, checkStart, type Point, type Range, type Space, spaceRule } from './space.js';
import { type SearchStopReason, type Trial, TrialLog } from './trials.js';

export interface SearchProgress<Options = Point> extends Progress {
  /** How many have ended. */
  readonly trials: number;
  readonly best?: { readonly options: Options; readonly score: number };
}

/** `Searched` are the options of the estimator that the space names. */
export interface SearchOptions<Searched = Point, L extends Label = Label, Refit extends boolean = boolean>
  extends Omit<CrossValidateOptions<L>, 'onProgress'> {
  /** For each option to search, a list of values or a range. Default: C, nu, gamma and epsilon, to suit the data. */
  readonly space?: { readonly [Name in keyof Searched]: ArrayLike<Searched[Name]> | Range };
  /** Default `grid`. */
  readonly method?: MethodName;
  /** Whether a grid is followed by one four times as fine around its winner. Default false. */
  readonly refine?: boolean;
  /** Where `nelder-mead` and `pattern` begin. Default: the middle of each range. */
  readonly start?: Readonly<Record<string, number>>;
  /** The most points to try. Default: 60 for `random`, and otherwise no limit. */
  readonly maxTrials?: number;
  /** After this long, once any trial has a score, the search ends with the best so far. The refit comes on top. */
  readonly timeLimitSeconds?: number;
  /** Whether to fit the best options to all the rows. Default true. */
  readonly refit?: Refit;
  /** Called about ten times a second, and once at the end. */
  readonly onProgress?: (progress: SearchProgress) => void;
}

export interface SearchResult<Searched = Point, M = Model | undefined, Validation = CrossValidation> {
  /** The first of the trials with the highest score. */
  readonly best: { readonly options: Searched; readonly score: number };
  /** In the order in which the method proposed them. */
  readonly trials: Trial<Searched>[];
  readonly model: M;
  /** Of the best trial, with its out-of-fold predictions. */
  readonly crossValidation: Validation;
  /** The one that was searched. */
  readonly space: Space;
  readonly stopReason: SearchStopReason;
  readonly seconds: number;
  /** Those of the best trial and of the refit, and of a winner on the edge of the space. Trials that lost add none. */
  readonly warnings: readonly string[];
}

interface OwnSettings extends Omit<MethodSettings, 'seed'>, Pick<SearchOptions, 'timeLimitSeconds' | 'onProgress'> {
  readonly space?: Space;
  readonly refit: boolean;
}

const ownRules: Rules<OwnSettings> = {
  space: optional(spaceRule),
  method: withDefault(oneOf(...METHOD_NAMES), 'grid'),
  refine: optional(flag),
  start: optional((value, name) => ({ ...rule<Point>('an object such as { C: 1 }', isRecord)(value, name) })),
  maxTrials: optional(positiveInteger),
  timeLimitSeconds: optional(aboveZero),
  refit: withDefault(flag, true),
  onProgress: optional(callback()),
};

/** The share of the progress that is kept for the refit. */
const REFIT_SHARE = 0.03;

type OptionOf<E extends AnyEstimator> = keyof E['options'];

/** Finds the options with the best cross-validated score, and fits them to all the rows. */
export async function search<
  E extends AnyEstimator,
  L extends Label = number,
  Name extends OptionOf<E> = OptionOf<E> & ('C' | 'nu' | 'gamma' | 'epsilon'),
  Refit extends boolean = true,
>(
  estimator: E,
  X: MatrixInput,
  y?: ArrayLike<L>,
  options?: SearchOptions<Pick<E['options'], Name>, L, Refit>,
): Promise<
  SearchResult<Pick<E['options'], Name>, Refit extends false ? undefined : ModelOf<E, L>, CrossValidation<E, L>>
> {
  return (await searchWithAxes(estimator, { X, y }, options)).result as never;
}

/** `search` for the command, which draws the axes, and keeps the options that were `fixed` out of the default space. */
export async function searchWithAxes(
  estimator: AnyEstimator,
  { X, y }: { readonly X: unknown; readonly y: unknown },
  options: unknown,
  fixed: readonly string[] = [],
): Promise<{ result: SearchResult; axes: readonly Axis[] }> {
  const clock = new FitClock();
  const settings = readSettings(estimator, options);
  const { signal, onProgress } = settings;
  if (estimator instanceof NoveltyDetector && y === undefined && typeof settings.scoring !== 'function') {
    throw new WidemarginError(
      'INVALID_TARGET',
      'A search of a one-class model needs y, with 1 for inliers and -1 for outliers, or a scoring function.',
    );
  }
  const givenAxes = settings.space && axesOf(settings.space, estimator);
  const checking = takeInput(estimator, X, y, settings);

  const run = (settings.executor ?? localExecutor).begin();

  function* explore(): Task<{ input: Input; axes: Axis[]; found: Omit<SearchResult, 'model' | 'seconds'> }> {
    const input = yield* checking;
    const space =
      settings.space ?? (yield* defaultSpace(estimator, { ...input, weights: input.trainingWeights }, fixed));
    const axes = givenAxes ?? axesOf(space, estimator);
    checkStart(settings.start ?? {}, axes);
    const method = chooseMethod(axes, settings);
    const validator = new Validator(input, settings, run);
    const { maxTrials = Infinity, timeLimitSeconds = Infinity } = settings;
    const log: TrialLog = new TrialLog(estimator, axes, validator, {
      maxTrials,
      deadline: clock.deadline(timeLimitSeconds),
      onProgress: (fraction) =>
        clock.update(
          (1 - REFIT_SHARE) * Math.min(1, Math.max(fraction, clock.seconds / timeLimitSeconds)),
          log.iterations,
        ),
    });
    const summary = ({ options, score }: SearchResult['best']) => ({ options: { ...options }, score });
    clock.listener =
      onProgress &&
      ((progress) => onProgress({ ...progress, trials: log.finished, best: log.best && summary(log.best.trial) }));

    const stopReason = yield* validator.during(log.run(method, settings.method === 'grid'));
    const { best, trials } = log;
    if (!best) throw everyTrialFailed(trials);
    const { options: _, ...scores } = best.trial;
    const ofBest = yield* validator.warnings(withOptions(estimator, best.trial.options), {
      scores,
      heldOut: best.heldOut,
    });
    const crossValidation = { ...scores, ...(yield* validator.outOfFold(best.heldOut)), warnings: ofBest };
    const endsAtOne = typeof settings.scoring === 'string' && !settings.scoring.startsWith('neg-');
    const edges = edgeWarnings({
      estimator,
      axes,
      trials,
      best: best.trial,
      endsAtOne,
      isDefaultSpace: !settings.space,
    });
    const warnings = [...ofBest, ...edges];
    clock.update(1 - REFIT_SHARE, log.iterations);
    return { input, axes, found: { best: summary(best.trial), trials, crossValidation, space, stopReason, warnings } };
  }

  try {
    const { input, axes, found } = await runAsync(withMemoryErrors(explore()), signal);
    // As part of the same run, the refit finds X where the trials have left it.
    const executor = settings.executor && within(run);
    const model = settings.refit
      ? await refit(withOptions(estimator, found.best.options), input, clock, { signal, executor })
      : undefined;
    await run.end();
    clock.finish(0);
    throwIfAborted(signal);
    const warnings = withoutRepeats([model?.report.warnings ?? [], found.warnings]);
    return { result: { ...found, model, warnings, seconds: clock.seconds }, axes };
  } finally {
    void run.end();
  }
}

export function readSettings(estimator: AnyEstimator, options: unknown): ValidationSettings & OwnSettings {
  const rules = { ...settingsRules('search', estimator), ...ownRules };
  const settings = parseOptions<ValidationSettings & OwnSettings>('search', options, rules);
  const { method, refine, start } = settings;
  const isLocal = method === 'nelder-mead' || method === 'pattern';
  const ignored = refine && method !== 'grid' ? 'refine' : start && !isLocal && 'start';
  if (ignored) {
    throw new WidemarginError(
      'INVALID_OPTION',
      `Option ${ignored} has no effect on the ${method} search. Leave it out.`,
    );
  }
  return settings;
}

function everyTrialFailed(trials: readonly Trial[]): WidemarginError {
  const { code, message } = trials[0].error as NonNullable<Trial['error']>;
  return new WidemarginError(code, `Every trial failed. The first: ${message}`);
}

function refit(
  best: AnyEstimator,
  { X, y, trainingWeights, schema, budget }: Input,
  clock: FitClock,
  { signal, executor }: Pick<FitOptions, 'signal' | 'executor'>,
): Promise<Model> {
  const onProgress = ({ fraction }: Progress): void => clock.update(1 - REFIT_SHARE * (1 - fraction), 0);
  // The search is done with its copy of X.
  const options = { sampleWeight: trainingWeights, schema, signal, executor, onProgress, transfer: !executor };
  return fitAny(best, { X, y }, options, budget);
}
