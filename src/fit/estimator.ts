/** What an estimator inherits from its task. A concrete one adds its name, its option rules and `train`. */

import type { Budget } from '../core/job.js';
import { runAsync, runSync, type Task } from '../core/task.js';
import { type Label, readLabels } from '../data/labels.js';
import type { MatrixInput } from '../data/matrix.js';
import * as sliced from '../data/sliced.js';
import { readTargets } from '../data/targets.js';
import type { Multiclass } from '../inference/multiclass.js';
import type { ClassifierHead, Head } from '../inference/state.js';
import { ClassifierModel, type Model, OneClassModel, RegressorModel } from '../models/models.js';
import { type ClassOptions, classPlan } from './class-plan.js';
import { beginFit, type FitOptions, withoutExecutor } from './fit.js';
import { type CommonOptions, checkCombinations, type Resolved } from './options.js';
import { type Plan, singleMachinePlan } from './plan.js';
import type { Abilities, EstimatorSpec } from './spec.js';
import type { Trained, Training } from './training.js';

/** What differs between the tasks. */
type Parts<H extends Head, M> = Pick<EstimatorSpec<H, M>, 'plan' | 'wrap'>;

/** Kept outside the class, so that model selection can fit an estimator in its own way and users cannot. */
const specs = new WeakMap<object, () => EstimatorSpec<Head, unknown>>();

/** A softmax has a machine for each class and predicts the largest, so it is planned as `ovr` is. */
type ClassifierOptions = Resolved<CommonOptions & Omit<ClassOptions, 'multiclass'>> & {
  readonly multiclass: Multiclass | 'softmax';
};

export type AnyEstimator =
  Classifier<ClassifierOptions> | Regressor<Resolved<CommonOptions>> | NoveltyDetector<Resolved<CommonOptions>>;

export function isEstimator(value: unknown): value is AnyEstimator {
  return specs.has(value as object);
}

export function specOf(estimator: AnyEstimator): EstimatorSpec<Head, unknown> {
  return (specs.get(estimator) as () => EstimatorSpec<Head, unknown>)();
}

export function abilitiesOf(estimator: AnyEstimator): Abilities {
  return specOf(estimator).abilities ?? {};
}

/** `fit` for an estimator of any task. A one-class estimator has no use for `y`. */
export function fitAny(
  estimator: AnyEstimator,
  { X, y }: { X: unknown; y: unknown },
  options: FitOptions,
  budget?: Budget,
): Promise<Model> {
  const input = estimator instanceof NoveltyDetector ? { X } : { X, y };
  return runAsync(...beginFit(specOf(estimator), input, options, budget)) as Promise<Model>;
}

/** An estimator of the same kind. It throws what that kind's constructor throws. */
export function withOptions<E extends AnyEstimator>(estimator: E, overrides: Readonly<Record<string, unknown>>): E {
  const options: Record<string, unknown> = { ...estimator.options };
  // The options that were filled in for one solver mean nothing to another.
  if ('solver' in overrides && overrides.solver !== options.solver) delete options.solverOptions;
  return new (estimator.constructor as new (options: object) => E)({ ...options, ...overrides });
}

abstract class Estimator<Options extends Resolved<CommonOptions>, H extends Head> {
  readonly #name: string;
  /** Frozen, with the defaults filled in. */
  readonly options: Options;

  protected constructor(name: string, options: Options) {
    checkCombinations(options);
    this.#name = name;
    this.options = options;
    specs.set(this, () => this.#spec(this.parts()));
    Object.freeze(this);
  }

  protected abstract train(training: Training): Task<Trained>;

  protected abstract parts(): Parts<H, unknown>;

  protected abilities(): Abilities {
    return {};
  }

  /** For an estimator whose model has more to it than its task gives. */
  protected amend<Own extends Head>(plan: Plan<Own>): Plan<Own> {
    return plan;
  }

  *#amended(planning: Task<Plan<H>>): Task<Plan<H>> {
    return this.amend(yield* planning);
  }

  #spec<M>(parts: Parts<H, M>): EstimatorSpec<H, M> {
    const train = this.train.bind(this);
    const plan = (y: unknown, weights: Float64Array) => this.#amended(parts.plan(y, weights));
    return { estimator: this.#name, options: this.options, train, ...parts, plan, abilities: this.abilities() };
  }

  protected begin<M>(input: { X: unknown; y?: unknown }, fitOptions: unknown, parts: Parts<H, M>) {
    return beginFit(this.#spec(parts), input, fitOptions);
  }
}

export abstract class Classifier<Options extends ClassifierOptions> extends Estimator<Options, ClassifierHead> {
  /** Copies its input, then trains without blocking the event loop. Bad input rejects the promise. */
  async fit<L extends Label>(X: MatrixInput, y: ArrayLike<L>, options?: FitOptions): Promise<ClassifierModel<L>> {
    return runAsync(...this.begin({ X, y }, options, this.parts<L>()));
  }

  /** As `fit`, but blocks. */
  fitSync<L extends Label>(X: MatrixInput, y: ArrayLike<L>, options?: FitOptions): ClassifierModel<L> {
    return runSync(...this.begin({ X, y }, withoutExecutor(options), this.parts<L>()));
  }

  protected parts<L extends Label>(): Parts<ClassifierHead, ClassifierModel<L>> {
    const { classWeight, multiclass }: ClassifierOptions = this.options;
    const classOptions = { classWeight, multiclass: multiclass === 'softmax' ? 'ovr' : multiclass };
    return {
      *plan(labels, weights) {
        return yield* classPlan(yield* readLabels(labels, weights.length), weights, classOptions);
      },
      wrap: (state, runtime) => new ClassifierModel<L>(state, runtime),
    };
  }
}

export abstract class Regressor<Options extends Resolved<CommonOptions>> extends Estimator<Options, Head> {
  /** Copies its input, then trains without blocking the event loop. Bad input rejects the promise. */
  async fit(X: MatrixInput, y: ArrayLike<number>, options?: FitOptions): Promise<RegressorModel> {
    return runAsync(...this.begin({ X, y }, options, this.parts()));
  }

  /** As `fit`, but blocks. */
  fitSync(X: MatrixInput, y: ArrayLike<number>, options?: FitOptions): RegressorModel {
    return runSync(...this.begin({ X, y }, withoutExecutor(options), this.parts()));
  }

  protected parts(): Parts<Head, RegressorModel> {
    return {
      *plan(targets, weights) {
        return yield* singleMachinePlan({ task: 'regression' }, yield* readTargets(targets, weights.length), weights);
      },
      wrap: (state, runtime) => new RegressorModel(state, runtime),
    };
  }
}

export abstract class NoveltyDetector<Options extends Resolved<CommonOptions>> extends Estimator<Options, Head> {
  /** Copies its input, then trains without blocking the event loop. Bad input rejects the promise. */
  async fit(X: MatrixInput, options?: FitOptions): Promise<OneClassModel> {
    return runAsync(...this.begin({ X }, options, this.parts()));
  }

  /** As `fit`, but blocks. */
  fitSync(X: MatrixInput, options?: FitOptions): OneClassModel {
    return runSync(...this.begin({ X }, withoutExecutor(options), this.parts()));
  }

  protected parts(): Parts<Head, OneClassModel> {
    return {
      *plan(_, weights) {
        const ones = yield* sliced.fill(new Float64Array(weights.length), 1);
        return yield* singleMachinePlan({ task: 'one-class' }, ones, weights);
      },
      wrap: (state, runtime) => new OneClassModel(state, runtime),
    };
  }
}
