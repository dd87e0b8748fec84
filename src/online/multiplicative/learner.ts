/** The learner that trains all classes together by multiplicative updates. */

import {
  invalidOption,
  nonNegativeNumber,
  oneOf,
  optional,
  parseOptions,
  positiveInteger,
  positiveNumber,
  withDefault,
} from '../../core/options.js';
import type { Label } from '../../data/labels.js';
import type { ClassOptions } from '../../fit/class-plan.js';
import { classWeightRule } from '../../fit/class-weight.js';
import { ClassificationLearner } from '../learner.js';
import { type LearnerOptions, learnerRules } from '../options.js';
import { MultiplicativeEngine, type MultiplicativeSettings } from './engine.js';

export interface IncrementalMulticlassSVCOptions extends LearnerOptions, Pick<ClassOptions, 'classWeight'> {
  /** The cost of a margin error; with `decoupled`, the reward for a row's own score, which may be 0. Default 1. */
  readonly C?: number;
  /** `crammer-singer`, the default, is the multiclass SVM. `decoupled` is the paper's problem, one for each class. */
  readonly formulation?: 'crammer-singer' | 'decoupled';
  /** What `tolerance` bounds: the violation of the optimality conditions (`kkt`, the default), or a sweep's largest `move`. */
  readonly stopping?: 'kkt' | 'move';
  /** Default 0.01. */
  readonly tolerance?: number;
  /** The most sweeps for each update. Default 2000. */
  readonly maxIterations?: number;
}

function parseMultiplicative(given: unknown): MultiplicativeSettings {
  const options = parseOptions<MultiplicativeSettings>('IncrementalMulticlassSVC', given, {
    C: withDefault(nonNegativeNumber, 1),
    formulation: withDefault(oneOf('crammer-singer', 'decoupled'), 'crammer-singer'),
    stopping: withDefault(oneOf('kkt', 'move'), 'kkt'),
    classWeight: optional(classWeightRule),
    ...learnerRules,
    tolerance: withDefault(positiveNumber, 0.01),
    maxIterations: withDefault(positiveInteger, 2000),
  });
  const { C, formulation, kernel, coef0 } = options;
  if (formulation === 'crammer-singer') {
    if (C === 0) throw invalidOption('C', "above 0 with formulation: 'crammer-singer'", C);
    return options;
  }
  // Its constraints are hard, and only a kernel whose span holds a negative function is sure to meet them.
  const because = "with formulation: 'decoupled', which may otherwise have no minimum";
  if (kernel === 'linear') throw invalidOption('kernel', `another than 'linear' ${because}`, kernel);
  if (kernel === 'poly' && coef0 <= 0) throw invalidOption('coef0', `above 0 ${because}`, coef0);
  return options;
}

/** A multiclass machine that restarts from its last solution as rows come and go (Nikitidis, Nikolaidis and Pitas, 2012). */
export class IncrementalMulticlassSVC<L extends Label = Label> extends ClassificationLearner<
  MultiplicativeSettings,
  L
> {
  constructor(options?: IncrementalMulticlassSVCOptions) {
    const parsed = parseMultiplicative(options);
    super('IncrementalMulticlassSVC', parsed, (frame, runtime) => new MultiplicativeEngine(parsed, frame, runtime));
  }
}
