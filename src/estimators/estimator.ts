/** What an estimator inherits from its task. A concrete one adds its name, its option rules and `train`. */

import { type Label, readLabels } from '../data/labels.js';
import type { MatrixInput } from '../data/matrix.js';
import * as sliced from '../data/sliced.js';
import { readTargets } from '../data/targets.js';
import { runAsync, runSync, type Task } from '../data/task.js';
import type { Head } from '../model/state.js';
import { type ClassOptions, classPlan } from './class-plan.js';
import { beginFit, type FitOptions, type Recipe, type Trained, type Training } from './fit.js';
import { ClassifierModel, OneClassModel, RegressorModel } from './models.js';
import { type CommonOptions, checkCombinations, type Resolved } from './options.js';
import { type Plan, singleMachinePlan } from './plan.js';

abstract class Estimator<Options extends Resolved<CommonOptions>> {
  readonly #name: string;
  /** Frozen, with the defaults filled in. */
  readonly options: Options;

  protected constructor(name: string, options: Options) {
    checkCombinations(options);
    this.#name = name;
    this.options = options;
    Object.freeze(this);
  }

  protected abstract train(training: Training): Task<Trained>;

  /** For an estimator whose model has more to it than its task gives. */
  protected amend<H extends Head>(plan: Plan<H>): Plan<H> {
    return plan;
  }

  *#amended<H extends Head>(planning: Task<Plan<H>>): Task<Plan<H>> {
    return this.amend(yield* planning);
  }

  protected begin<H extends Head, M>(
    input: { X: unknown; y?: unknown },
    fitOptions: unknown,
    parts: Pick<Recipe<H, M>, 'plan' | 'wrap'>,
  ) {
    const train = this.train.bind(this);
    const plan = (y: unknown, weights: Float64Array) => this.#amended(parts.plan(y, weights));
    return beginFit({ estimator: this.#name, options: this.options, train, ...parts, plan }, input, fitOptions);
  }
}

export abstract class Classifier<Options extends Resolved<CommonOptions & ClassOptions>> extends Estimator<Options> {
  /** Copies its input, then trains without blocking the event loop. Bad input rejects the promise. */
  async fit<L extends Label>(X: MatrixInput, y: ArrayLike<L>, options?: FitOptions): Promise<ClassifierModel<L>> {
    return runAsync(...this.#begin(X, y, options));
  }

  /** As `fit`, but blocks. */
  fitSync<L extends Label>(X: MatrixInput, y: ArrayLike<L>, options?: FitOptions): ClassifierModel<L> {
    return runSync(...this.#begin(X, y, options));
  }

  #begin<L extends Label>(X: unknown, y: ArrayLike<L>, options: unknown) {
    const classOptions = this.options;
    return this.begin({ X, y }, options, {
      *plan(labels, weights) {
        return yield* classPlan(yield* readLabels(labels, weights.length), weights, classOptions);
      },
      wrap: (state, runtime) => new ClassifierModel<L>(state, runtime),
    });
  }
}

export abstract class Regressor<Options extends Resolved<CommonOptions>> extends Estimator<Options> {
  /** Copies its input, then trains without blocking the event loop. Bad input rejects the promise. */
  async fit(X: MatrixInput, y: ArrayLike<number>, options?: FitOptions): Promise<RegressorModel> {
    return runAsync(...this.#begin(X, y, options));
  }

  /** As `fit`, but blocks. */
  fitSync(X: MatrixInput, y: ArrayLike<number>, options?: FitOptions): RegressorModel {
    return runSync(...this.#begin(X, y, options));
  }

  #begin(X: unknown, y: unknown, options: unknown) {
    return this.begin({ X, y }, options, {
      *plan(targets, weights) {
        return yield* singleMachinePlan({ task: 'regression' }, yield* readTargets(targets, weights.length), weights);
      },
      wrap: (state, runtime) => new RegressorModel(state, runtime),
    });
  }
}

export abstract class NoveltyDetector<Options extends Resolved<CommonOptions>> extends Estimator<Options> {
  /** Copies its input, then trains without blocking the event loop. Bad input rejects the promise. */
  async fit(X: MatrixInput, options?: FitOptions): Promise<OneClassModel> {
    return runAsync(...this.#begin(X, options));
  }

  /** As `fit`, but blocks. */
  fitSync(X: MatrixInput, options?: FitOptions): OneClassModel {
    return runSync(...this.#begin(X, options));
  }

  #begin(X: unknown, options: unknown) {
    return this.begin({ X }, options, {
      *plan(_, weights) {
        const ones = yield* sliced.fill(new Float64Array(weights.length), 1);
        return yield* singleMachinePlan({ task: 'one-class' }, ones, weights);
      },
      wrap: (state, runtime) => new OneClassModel(state, runtime),
    });
  }
}
