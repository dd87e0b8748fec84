/** LIBSVM's five estimators. */
import { nonNegativeNumber, numberRule, parseOptions, positiveNumber, withDefault } from '../data/options.js';
import type { Task } from '../data/task.js';
import { type ClassOptions, classRules } from './class-plan.js';
import { requireFeasibleNu } from './dual/feasible-nu.js';
import {
  epsilonRegression,
  hingeClassification,
  nuClassification,
  nuRegression,
  oneClass,
} from './dual/formulations.js';
import { type DualOptions, dualRules, trainDual } from './dual/train.js';
import { Classifier, NoveltyDetector, Regressor } from './estimator.js';
import type { Trained, Training } from './fit.js';
import { aboveZero, type Resolved } from './options.js';

export interface SVCOptions extends DualOptions, ClassOptions {
  /** The cost of a margin error. `Infinity` asks for a hard margin. Default 1. */
  readonly C?: number;
}

export interface NuSVCOptions extends DualOptions, ClassOptions {
  /** At least the share of margin errors, and at most the share of support vectors; in (0, 1]. Default 0.5. */
  readonly nu?: number;
}

export interface SVROptions extends DualOptions {
  /** The cost of an error beyond `epsilon`. Default 1. */
  readonly C?: number;
  /** Errors up to this size cost nothing. Default 0.1. */
  readonly epsilon?: number;
}

export interface NuSVROptions extends DualOptions {
  /** The cost of an error outside the tube. Default 1. */
  readonly C?: number;
  /** At least the share of rows outside the tube, and at most the share of support vectors; in (0, 1]. Default 0.5. */
  readonly nu?: number;
}

export interface OneClassSVMOptions extends DualOptions {
  /** At least the share of training rows called outliers, and at most the share of support vectors. Default 0.5. */
  readonly nu?: number;
}

const C = withDefault(positiveNumber, 1);
const nu = withDefault(
  numberRule('a number above 0 and at most 1', (value) => value > 0 && value <= 1),
  0.5,
);
const classifierRules = { ...classRules('ovo'), ...dualRules };

/** Support vector classification with the hinge loss (Cortes and Vapnik, 1995). */
export class SVC extends Classifier<Resolved<SVCOptions>> {
  constructor(options?: SVCOptions) {
    super('SVC', parseOptions('SVC', options, { C: withDefault(aboveZero, 1), ...classifierRules }));
  }

  protected train(training: Training): Task<Trained> {
    return trainDual(training, this.options, hingeClassification(this.options.C));
  }
}

/** Classification in which `nu` sets the share of support vectors (Schölkopf, Smola, Williamson and Bartlett, 2000). */
export class NuSVC extends Classifier<Resolved<NuSVCOptions>> {
  constructor(options?: NuSVCOptions) {
    super('NuSVC', parseOptions('NuSVC', options, { nu, ...classifierRules }));
  }

  protected *train(training: Training): Task<Trained> {
    yield* requireFeasibleNu(training.plan, this.options.nu);
    return yield* trainDual(training, this.options, nuClassification(this.options.nu, this.options.tolerance));
  }
}

/** Support vector regression with the epsilon-insensitive loss (Vapnik, 1995). */
export class SVR extends Regressor<Resolved<SVROptions>> {
  constructor(options?: SVROptions) {
    super('SVR', parseOptions('SVR', options, { C, epsilon: withDefault(nonNegativeNumber, 0.1), ...dualRules }));
  }

  protected train(training: Training): Task<Trained> {
    return trainDual(training, this.options, epsilonRegression(this.options.C, this.options.epsilon));
  }
}

/** Regression that finds its own epsilon from `nu` (Schölkopf, Smola, Williamson and Bartlett, 2000). */
export class NuSVR extends Regressor<Resolved<NuSVROptions>> {
  constructor(options?: NuSVROptions) {
    super('NuSVR', parseOptions('NuSVR', options, { C, nu, ...dualRules }));
  }

  protected train(training: Training): Task<Trained> {
    return trainDual(training, this.options, nuRegression(this.options.C, this.options.nu));
  }
}

/** Novelty detection: learns a region that holds most of the rows (Schölkopf and others, 2001). */
export class OneClassSVM extends NoveltyDetector<Resolved<OneClassSVMOptions>> {
  constructor(options?: OneClassSVMOptions) {
    super('OneClassSVM', parseOptions('OneClassSVM', options, { nu, ...dualRules }));
  }

  protected train(training: Training): Task<Trained> {
    return trainDual(training, this.options, oneClass(this.options.nu));
  }
}
