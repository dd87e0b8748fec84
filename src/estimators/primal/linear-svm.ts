/** LIBLINEAR's support vector machines, whose models are weights. */
import { WidemarginError } from '../../core/errors.js';
import { nonNegativeNumber, oneOf, parseOptions, positiveNumber, withDefault } from '../../core/options.js';
import type { Task } from '../../core/task.js';
import type { Label } from '../../data/labels.js';
import { type ClassOptions, classRules } from '../../fit/class-plan.js';
import { Classifier, Regressor } from '../../fit/estimator.js';
import { commonRules, type Resolved } from '../../fit/options.js';
import { fitShards, type ShardFitOptions, type ShardMethod } from '../../fit/shards/fit-shards.js';
import type { Abilities } from '../../fit/spec.js';
import type { Trained, Training } from '../../fit/training.js';
import { isPairwise } from '../../inference/multiclass.js';
import type { ClassifierModel, RegressorModel } from '../../models/models.js';
import { trainLinear } from './linear.js';
import { type PrimalOptions, solverOptionsRule } from './options.js';
import { newtonOverShards } from './shard-newton.js';
import type { PrimalSpec } from './solve.js';

interface LinearOptions extends PrimalOptions {
  /** `penalized`, the default, makes the intercept the weight of a constant column. */
  readonly intercept?: 'penalized' | 'none';
  /** The value in that column. A larger one penalises the intercept less. Default 1. */
  readonly interceptScaling?: number;
  /** How the optimum is reached. `newton` needs a squared loss and the L2 penalty. Default `auto`. */
  readonly solver?: 'auto' | 'newton' | 'coordinate';
}

export interface LinearSVCOptions extends LinearOptions, ClassOptions {
  /** Default `squared-hinge`. */
  readonly loss?: 'squared-hinge' | 'hinge';
  /** `l1` sets many weights to zero, and needs the squared hinge. Default `l2`. */
  readonly penalty?: 'l2' | 'l1';
}

export interface LinearSVROptions extends LinearOptions {
  /** Default `epsilon-insensitive`. */
  readonly loss?: 'epsilon-insensitive' | 'squared-epsilon-insensitive';
  /** Errors up to this size cost nothing. Default 0. */
  readonly epsilon?: number;
}

const linearRules = {
  C: withDefault(positiveNumber, 1),
  intercept: withDefault(oneOf('penalized', 'none'), 'penalized'),
  interceptScaling: withDefault(positiveNumber, 1),
  ...commonRules,
  solver: withDefault(oneOf('auto', 'newton', 'coordinate'), 'auto'),
  solverOptions: solverOptionsRule,
};

/** Linear classification (Fan, Chang, Hsieh, Wang and Lin, 2008). */
export class LinearSVC extends Classifier<Resolved<LinearSVCOptions>> {
  constructor(options?: LinearSVCOptions) {
    const loss = withDefault(oneOf('squared-hinge', 'hinge'), 'squared-hinge');
    const penalty = withDefault(oneOf('l2', 'l1'), 'l2');
    super('LinearSVC', parseOptions('LinearSVC', options, { loss, penalty, ...classRules('ovr'), ...linearRules }));
    checkLinearOptions(this.options);
  }

  /** As `fit`, for rows in data files that are each read where they lie, one at a time. */
  async fitShards<L extends Label = Label>(
    paths: readonly string[],
    options?: ShardFitOptions,
  ): Promise<ClassifierModel<L>> {
    return fitShards(linearOverShards('LinearSVC', this.options), this.parts<L>().wrap, paths, options);
  }

  protected override abilities(): Abilities {
    // A fit chooses one solver for all its pairs of classes.
    const hasIndependentMachines = !isPairwise(this.options.multiclass);
    return { hasIndependentMachines, shardSummer: () => linearOverShards('LinearSVC', this.options) };
  }

  protected train(training: Training): Task<Trained> {
    return trainLinear(training, this.options, specOf(this.options));
  }
}

/** Linear regression with the epsilon-insensitive loss or its square (Ho and Lin, 2012). */
export class LinearSVR extends Regressor<Resolved<LinearSVROptions>> {
  constructor(options?: LinearSVROptions) {
    const loss = withDefault(oneOf('epsilon-insensitive', 'squared-epsilon-insensitive'), 'epsilon-insensitive');
    const epsilon = withDefault(nonNegativeNumber, 0);
    super('LinearSVR', parseOptions('LinearSVR', options, { loss, epsilon, ...linearRules }));
    checkLinearOptions(this.options);
  }

  /** As `fit`, for rows in data files that are each read where they lie, one at a time. */
  async fitShards(paths: readonly string[], options?: ShardFitOptions): Promise<RegressorModel> {
    return fitShards(linearOverShards('LinearSVR', this.options), this.parts().wrap, paths, options);
  }

  protected override abilities(): Abilities {
    return { shardSummer: () => linearOverShards('LinearSVR', this.options) };
  }

  protected train(training: Training): Task<Trained> {
    return trainLinear(training, this.options, specOf(this.options));
  }
}

type EitherOptions = Resolved<LinearOptions> & { loss: string; penalty?: 'l2' | 'l1'; epsilon?: number };

function specOf(options: EitherOptions): PrimalSpec {
  const { C, epsilon, penalty = 'l2', solver, solverOptions } = options;
  return {
    ...{ C, epsilon, penalty, solver },
    squaredLoss: options.loss.startsWith('squared'),
    interceptScaling: options.intercept === 'none' ? 0 : options.interceptScaling,
    innerSolver: solverOptions.innerSolver ?? 'auto',
  };
}

function linearOverShards(estimator: string, options: EitherOptions): ShardMethod {
  return newtonOverShards(estimator, options, specOf(options));
}

function checkLinearOptions(options: EitherOptions): void {
  const { penalty, squaredLoss, solver, innerSolver } = specOf(options);
  const refuse = (message: string): never => {
    throw new WidemarginError('INVALID_OPTION', message);
  };
  if (penalty === 'l1' && !squaredLoss) refuse("Option penalty: 'l1' needs loss: 'squared-hinge', but got 'hinge'.");
  if (options.intercept === 'none' && options.interceptScaling !== 1) {
    refuse("Option interceptScaling has no effect with intercept: 'none'. Leave one of them out.");
  }
  const obstacle = penalty === 'l1' ? "penalty: 'l1'" : squaredLoss ? undefined : `loss: '${options.loss}'`;
  if (obstacle && solver === 'newton') {
    refuse(`Option solver: 'newton' needs a smooth problem, but got ${obstacle}. Use solver: 'coordinate'.`);
  }
  if (innerSolver !== 'auto' && (obstacle || solver === 'coordinate')) {
    refuse(
      `Option solverOptions.innerSolver belongs to Newton's method, which ${obstacle ?? "solver: 'coordinate'"} rules out. Leave it out.`,
    );
  }
}
