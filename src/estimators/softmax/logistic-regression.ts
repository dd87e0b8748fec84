/** Logistic regression on the columns themselves. */
import { oneOf, parseOptions, positiveNumber, type Rules, withDefault } from '../../core/options.js';
import type { Task } from '../../core/task.js';
import { type ClassOptions, classRules } from '../../fit/class-plan.js';
import { Classifier } from '../../fit/estimator.js';
import { type CommonOptions, commonRules, type Resolved } from '../../fit/options.js';
import type { Plan } from '../../fit/plan.js';
import type { Abilities } from '../../fit/spec.js';
import type { Trained, Training } from '../../fit/training.js';
import { MULTICLASS_NAMES, type Multiclass } from '../../inference/multiclass.js';
import type { Head } from '../../inference/state.js';
import { trainSoftmax } from './train.js';

export interface LogisticRegressionOptions extends CommonOptions, Pick<ClassOptions, 'classWeight'> {
  /** Multiplies the summed logistic loss. Default 1. */
  readonly C?: number;
  /** `free`, the default, is not penalised. */
  readonly intercept?: 'free' | 'none';
  /** `softmax`, the default, fits all classes in one problem. The other rules combine binary machines. */
  readonly multiclass?: 'softmax' | Multiclass;
  /** Changes nothing, because the model always has probabilities of its own. */
  readonly probability?: boolean;
  readonly solver?: 'auto' | 'newton';
}

const { classWeight, probability } = classRules('ovr');

const rules: Rules<Resolved<LogisticRegressionOptions>> = {
  C: withDefault(positiveNumber, 1),
  intercept: withDefault(oneOf('free', 'none'), 'free'),
  classWeight,
  multiclass: withDefault(oneOf('softmax', ...MULTICLASS_NAMES), 'softmax'),
  // A resolved `true` would ask the fit for a calibration.
  probability: (value, name) => probability(value, name) && false,
  ...commonRules,
  solver: withDefault(oneOf('auto', 'newton'), 'auto'),
};

/** Linear classification with the logistic or the softmax loss, whose model has `predictProba`. */
export class LogisticRegression extends Classifier<Resolved<LogisticRegressionOptions>> {
  constructor(options?: LogisticRegressionOptions) {
    super('LogisticRegression', parseOptions('LogisticRegression', options, rules));
  }

  protected override amend<H extends Head>(plan: Plan<H>): Plan<H> {
    const isJoint = this.options.multiclass === 'softmax' && plan.machineCount > 1;
    return { ...plan, head: { ...plan.head, link: isJoint ? 'softmax' : 'logistic' } };
  }

  protected override abilities(): Abilities {
    return { hasIndependentMachines: ['ovr', 'output-code'].includes(this.options.multiclass) };
  }

  protected train(training: Training): Task<Trained> {
    return trainSoftmax(training, this.options);
  }
}
