/** LIBSVM's five estimators. */

import { WidemarginError } from '../../core/errors.js';
import { nonNegativeNumber, numberRule, oneOf, positiveNumber, withDefault } from '../../core/options.js';
import type { Task } from '../../core/task.js';
import { type ClassOptions, classRules } from '../../fit/class-plan.js';
import { Classifier, NoveltyDetector, Regressor } from '../../fit/estimator.js';
import { aboveZero, type Resolved } from '../../fit/options.js';
import { type Abilities, DUAL_ABILITIES } from '../../fit/spec.js';
import type { Trained, Training } from '../../fit/training.js';
import { requireFeasibleNu } from './feasible-nu.js';
import {
  epsilonRegression,
  type Formulation,
  hingeClassification,
  nuClassification,
  nuRegression,
  oneClass,
  squaredLoss,
} from './formulations.js';
import { equalitiesOf, type InterceptOptions, interceptRules, withIntercept } from './intercept.js';
import { type DualOptions, parseDualOptions, type ResolvedDual } from './options.js';
import { type SmallPairs, smallPairs } from './small-pairs.js';
import { trainDual } from './train.js';
import type { Traits } from './traits.js';

interface SVCProblem extends ClassOptions, InterceptOptions {
  /** The cost of a margin error. `Infinity` asks for a hard margin. Default 1. */
  readonly C?: number;
  /** Default `hinge`. */
  readonly loss?: 'hinge' | 'squared-hinge';
}
export type SVCOptions = DualOptions<SVCProblem>;

interface NuSVCProblem extends ClassOptions {
  /** At least the share of margin errors, and at most the share of support vectors; in (0, 1]. Default 0.5. */
  readonly nu?: number;
}
export type NuSVCOptions = DualOptions<NuSVCProblem>;

interface SVRProblem extends InterceptOptions {
  /** The cost of an error beyond `epsilon`. `Infinity` allows none. Default 1. */
  readonly C?: number;
  /** Errors up to this size cost nothing. Default 0.1. */
  readonly epsilon?: number;
  /** Default `epsilon-insensitive`. */
  readonly loss?: 'epsilon-insensitive' | 'squared-epsilon-insensitive';
}
export type SVROptions = DualOptions<SVRProblem>;

interface NuSVRProblem {
  /** The cost of an error outside the tube. Default 1. */
  readonly C?: number;
  /** At least the share of rows outside the tube, and at most the share of support vectors; in (0, 1]. Default 0.5. */
  readonly nu?: number;
}
export type NuSVROptions = DualOptions<NuSVRProblem>;

interface OneClassSVMProblem {
  /** At least the share of training rows called outliers, and at most the share of support vectors. Default 0.5. */
  readonly nu?: number;
}
export type OneClassSVMOptions = DualOptions<OneClassSVMProblem>;

export const nuRule = withDefault(
  numberRule('a number above 0 and at most 1', (value) => value > 0 && value <= 1),
  0.5,
);
const classifierRules = classRules('ovo');
const PLAIN = { equalities: 1, loss: 'linear', hardMargin: false, nu: false } as const;

const svcRules = {
  C: withDefault(aboveZero, 1),
  loss: withDefault(oneOf('hinge', 'squared-hinge'), 'hinge'),
  ...interceptRules,
  ...classifierRules,
};

/** A hard margin has no loss to square. */
function svcTraits(options: Resolved<SVCProblem>): Traits {
  const hardMargin = options.C === Infinity;
  const loss = options.loss === 'hinge' || hardMargin ? 'linear' : 'squared';
  return { ...PLAIN, task: 'classification', equalities: equalitiesOf(options), loss, hardMargin };
}

function svcFormulation(options: Resolved<SVCProblem>): Formulation {
  const hinge = hingeClassification(options.C);
  return withIntercept(svcTraits(options).loss === 'squared' ? squaredLoss(hinge) : hinge, options);
}

function svcPairs(training: Training, options: ResolvedDual<SVCProblem>): SmallPairs | undefined {
  return options.C < Infinity ? smallPairs(training, options, svcFormulation(options)) : undefined;
}

const svrRules = {
  C: withDefault(aboveZero, 1),
  epsilon: withDefault(nonNegativeNumber, 0.1),
  loss: withDefault(oneOf('epsilon-insensitive', 'squared-epsilon-insensitive'), 'epsilon-insensitive'),
  ...interceptRules,
};

function svrTraits(options: Resolved<SVRProblem>): Traits {
  const hardMargin = options.C === Infinity;
  const loss = options.loss === 'epsilon-insensitive' || hardMargin ? 'linear' : 'squared';
  return { ...PLAIN, task: 'regression', equalities: equalitiesOf(options), loss, hardMargin };
}

function infeasibleTube(epsilon: number): WidemarginError {
  return new WidemarginError(
    'NOT_SEPARABLE',
    `C is Infinity, but this kernel cannot bring every row within epsilon = ${epsilon} of its target. ` +
      'Use a finite C or a larger epsilon; or scale the data, if it is far from the origin.',
  );
}

/** Support vector classification with the hinge loss or its square (Cortes and Vapnik, 1995). */
export class SVC extends Classifier<ResolvedDual<SVCProblem>> {
  constructor(options?: SVCOptions) {
    super('SVC', parseDualOptions<SVCProblem>('SVC', options, svcRules, svcTraits));
  }

  protected override abilities(): Abilities {
    return { ...DUAL_ABILITIES, calibratorFor: (training) => svcPairs(training, this.options)?.calibrate };
  }

  protected train(training: Training): Task<Trained> {
    const pairs = training.warmStart ? undefined : svcPairs(training, this.options);
    return pairs ? pairs.train() : trainDual(training, this.options, svcFormulation(this.options));
  }
}

/** Classification in which `nu` sets the share of support vectors (Schölkopf, Smola, Williamson and Bartlett, 2000). */
export class NuSVC extends Classifier<ResolvedDual<NuSVCProblem>> {
  constructor(options?: NuSVCOptions) {
    super(
      'NuSVC',
      parseDualOptions<NuSVCProblem>('NuSVC', options, { nu: nuRule, ...classifierRules }, () => ({
        ...PLAIN,
        task: 'classification',
        equalities: 2,
        nu: true,
      })),
    );
  }

  protected override abilities(): Abilities {
    return { ...DUAL_ABILITIES, checkPlan: (plan) => requireFeasibleNu(plan, this.options.nu) };
  }

  protected *train(training: Training): Task<Trained> {
    yield* requireFeasibleNu(training.plan, this.options.nu);
    return yield* trainDual(training, this.options, nuClassification(this.options.nu, this.options.tolerance));
  }
}

/** Support vector regression with the epsilon-insensitive loss or its square (Vapnik, 1995). */
export class SVR extends Regressor<ResolvedDual<SVRProblem>> {
  constructor(options?: SVROptions) {
    super('SVR', parseDualOptions<SVRProblem>('SVR', options, svrRules, svrTraits));
  }

  protected override abilities(): Abilities {
    return DUAL_ABILITIES;
  }

  protected *train(training: Training): Task<Trained> {
    const tube = epsilonRegression(this.options.C, this.options.epsilon);
    const formulation = svrTraits(this.options).loss === 'squared' ? squaredLoss(tube) : tube;
    try {
      return yield* trainDual(training, this.options, withIntercept(formulation, this.options));
    } catch (error) {
      const isInfeasible = error instanceof WidemarginError && error.code === 'NOT_SEPARABLE';
      throw isInfeasible ? infeasibleTube(this.options.epsilon) : error;
    }
  }
}

/** Regression that finds its own epsilon from `nu` (Schölkopf, Smola, Williamson and Bartlett, 2000). */
export class NuSVR extends Regressor<ResolvedDual<NuSVRProblem>> {
  constructor(options?: NuSVROptions) {
    super(
      'NuSVR',
      parseDualOptions<NuSVRProblem>('NuSVR', options, { C: withDefault(positiveNumber, 1), nu: nuRule }, () => ({
        ...PLAIN,
        task: 'regression',
        equalities: 2,
        nu: true,
      })),
    );
  }

  protected override abilities(): Abilities {
    return DUAL_ABILITIES;
  }

  protected train(training: Training): Task<Trained> {
    return trainDual(training, this.options, nuRegression(this.options.C, this.options.nu));
  }
}

/** Novelty detection: learns a region that holds most of the rows (Schölkopf and others, 2001). */
export class OneClassSVM extends NoveltyDetector<ResolvedDual<OneClassSVMProblem>> {
  constructor(options?: OneClassSVMOptions) {
    super(
      'OneClassSVM',
      parseDualOptions<OneClassSVMProblem>('OneClassSVM', options, { nu: nuRule }, () => ({
        ...PLAIN,
        task: 'one-class',
        nu: true,
      })),
    );
  }

  protected override abilities(): Abilities {
    return DUAL_ABILITIES;
  }

  protected train(training: Training): Task<Trained> {
    return trainDual(training, this.options, oneClass(this.options.nu, this.options));
  }
}
