/** Quantile regression. */

import { invalidOption, positiveNumber, type Rule, withDefault } from '../../core/options.js';
import type { Task } from '../../core/task.js';
import { isList } from '../../data/arrays.js';
import type { Matrix, MatrixInput } from '../../data/matrix.js';
import { Regressor } from '../../fit/estimator.js';
import { matrixRule, type Resolved } from '../../fit/options.js';
import type { Plan } from '../../fit/plan.js';
import { type Abilities, DUAL_ABILITIES } from '../../fit/spec.js';
import type { Trained, Training } from '../../fit/training.js';
import { areQuantiles, type Head } from '../../inference/state.js';
import { pinballRegression } from './formulations.js';
import { equalitiesOf, type InterceptOptions, interceptRules, withIntercept } from './intercept.js';
import { trainNonCrossing } from './non-crossing.js';
import { type DualOptions, parseDualOptions, type ResolvedDual } from './options.js';
import { trainDual } from './train.js';
import type { Traits } from './traits.js';

interface QuantileProblem<Points> extends InterceptOptions {
  /** Multiplies the summed pinball loss. Default 1. */
  readonly C?: number;
  /** The levels, ascending and strictly between 0 and 1. A model predicts one value for each. Default `[0.5]`. */
  readonly quantiles?: readonly number[];
  /** Keeps the levels in order at the training rows, or at the rows of this unscaled matrix. Default false. */
  readonly nonCrossing?: boolean | Points;
}
export type QuantileSVROptions = DualOptions<QuantileProblem<MatrixInput>>;
export type QuantileSettings = ResolvedDual<QuantileProblem<Matrix>>;

const quantilesRule: Rule<readonly number[]> = (value = [0.5], name) => {
  const levels = isList(value) ? Array.from(value) : undefined;
  if (!areQuantiles(levels)) throw invalidOption(name, 'a list of ascending numbers above 0 and below 1', value);
  return Object.freeze(levels);
};

const pointsRule = matrixRule('true, false, or a matrix with at least one row');
const nonCrossingRule: Rule<boolean | Matrix> = (value = false, name) =>
  typeof value === 'boolean' ? value : pointsRule(value, name);

const rules = {
  C: withDefault(positiveNumber, 1),
  quantiles: quantilesRule,
  nonCrossing: nonCrossingRule,
  ...interceptRules,
};

function traitsOf(options: Resolved<QuantileProblem<Matrix>>): Traits {
  const coupled = options.nonCrossing !== false && options.quantiles.length > 1;
  const equalities = equalitiesOf(options);
  return { task: 'regression', equalities, loss: 'linear', hardMargin: false, nu: false, coupled };
}

/** Regression of conditional quantiles with the pinball loss (Steinwart and Christmann, 2008, chapter 11). */
export class QuantileSVR extends Regressor<QuantileSettings> {
  constructor(options?: QuantileSVROptions) {
    super('QuantileSVR', parseDualOptions<QuantileProblem<Matrix>>('QuantileSVR', options, rules, traitsOf));
    const { kernel, nonCrossing } = this.options;
    if (kernel === 'precomputed' && typeof nonCrossing === 'object') {
      throw invalidOption('nonCrossing', 'true or false with the precomputed kernel', nonCrossing);
    }
  }

  protected override amend<H extends Head>(plan: Plan<H>): Plan<H> {
    const { quantiles } = this.options;
    const nameOf = (machine: number): string => `quantile ${quantiles[machine]}`;
    return { ...plan, head: { ...plan.head, quantiles }, machineCount: quantiles.length, nameOf };
  }

  protected override abilities(): Abilities {
    return DUAL_ABILITIES;
  }

  protected train(training: Training): Task<Trained> {
    const { options } = this;
    const separate = withIntercept(pinballRegression(options.C, options.quantiles), options);
    return (traitsOf(options).coupled ? trainNonCrossing : trainDual)(training, options, separate);
  }
}
