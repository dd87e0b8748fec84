/** The least-squares classifier with a learnt low-rank kernel. */
import { UNIT_BASES, UNIT_OBJECTIVES, type UnitBasis, type UnitObjective } from '../../backend/problems/low-rank.js';
import { integerBetween, invalidOption, oneOf, parseOptions, positiveNumber, withDefault } from '../../core/options.js';
import type { Task } from '../../core/task.js';
import type { MatrixInput } from '../../data/matrix.js';
import { type ClassOptions, classRules } from '../../fit/class-plan.js';
import { Classifier } from '../../fit/estimator.js';
import { type CommonOptions, commonRules } from '../../fit/options.js';
import type { Trained, Training } from '../../fit/training.js';
import { centersRule } from '../fixed-size/options.js';
import { type LowRankSettings, trainLowRank } from './train.js';

export interface LowRankLSSVCOptions extends CommonOptions, ClassOptions {
  /** The cost of half a squared error. Default 50,000, because units start nearly constant. */
  readonly C?: number;
  /** How many units each machine has, or their starting centers, unscaled. Default 4. */
  readonly units?: number | MatrixInput;
  /** What a unit makes of its distance `u`: `robust-rbf`, the default, is `exp(-u)`, and `simplex` is `max(0, 1 - u)`. */
  readonly basis?: UnitBasis;
  /** Units move to lower the `loss`, the default, or as in the paper to raise the sum of `|f|`, `f^2` or `y f`. */
  readonly objective?: UnitObjective;
  /** The weight that every scaled column starts with in a unit's distance. Default 0.01. */
  readonly initialShape?: number;
  /** The length of each step of a center or a shape, in scaled columns. Default 0.001. */
  readonly learningRate?: number;
  /** How many steps the units take. Default 100. */
  readonly epochs?: number;
}

const MOST_UNITS = 256;

function parseLowRank(given: unknown): LowRankSettings {
  const options = parseOptions<LowRankSettings>('LowRankLSSVC', given, {
    C: withDefault(positiveNumber, 5e4),
    units: withDefault(centersRule, 4),
    basis: withDefault(oneOf(...UNIT_BASES), 'robust-rbf'),
    objective: withDefault(oneOf(...UNIT_OBJECTIVES), 'loss'),
    initialShape: withDefault(positiveNumber, 0.01),
    learningRate: withDefault(positiveNumber, 1e-3),
    epochs: withDefault(integerBetween(0, Number.MAX_SAFE_INTEGER), 100),
    ...classRules('ovr'),
    ...commonRules,
  });
  const { units, precision } = options;
  const count = typeof units === 'number' ? units : units.rows;
  if (count > MOST_UNITS) throw invalidOption('units', `at most ${MOST_UNITS} (FixedSizeLSSVC takes more)`, count);
  if (precision === 'single') {
    throw invalidOption('precision', "'auto' or 'double', because units differ in their late digits", precision);
  }
  return options;
}

/** A few basis functions, each with a learnt center and learnt widths (Xu, Fang, Hong and Gao, 2019). */
export class LowRankLSSVC extends Classifier<LowRankSettings> {
  constructor(options?: LowRankLSSVCOptions) {
    super('LowRankLSSVC', parseLowRank(options));
  }

  protected train(training: Training): Task<Trained> {
    return trainLowRank(training, this.options);
  }
}
