/** Kernel logistic regression. */
import {
  integerBetween,
  nested,
  oneOf,
  optional,
  parseOptions,
  positiveNumber,
  type Rules,
  withDefault,
} from '../../core/options.js';
import type { Task } from '../../core/task.js';
import { type ClassOptions, classRules } from '../../fit/class-plan.js';
import { Classifier } from '../../fit/estimator.js';
import type { Resolved } from '../../fit/options.js';
import type { Plan } from '../../fit/plan.js';
import { type Abilities, DUAL_ABILITIES } from '../../fit/spec.js';
import type { Trained, Training } from '../../fit/training.js';
import type { Head } from '../../inference/state.js';
import { hingeClassification } from './formulations.js';
import { equalitiesOf, type InterceptOptions, interceptRules, withIntercept } from './intercept.js';
import { type SharedOptions, sharedRules } from './options.js';
import { trainDual } from './train.js';

export interface KernelLogisticOptions extends SharedOptions, ClassOptions, InterceptOptions {
  /** Multiplies the summed logistic loss. Default 1. */
  readonly C?: number;
  readonly solver?: 'auto' | 'coordinate';
  readonly solverOptions?: {
    /** The number of variables optimised together, from 2 to 4096. Default: chosen from the data. */
    readonly workingSetSize?: number;
  };
}

const rules: Rules<Resolved<KernelLogisticOptions>> = {
  C: withDefault(positiveNumber, 1),
  ...interceptRules,
  ...classRules('ovr'),
  ...sharedRules,
  solver: withDefault(oneOf('auto', 'coordinate'), 'auto'),
  solverOptions: nested({ workingSetSize: optional(integerBetween(2, 4096)) }),
};

/** Classification with the logistic loss, whose model has `predictProba` (Steinwart and Christmann, 2008). */
export class KernelLogistic extends Classifier<Resolved<KernelLogisticOptions>> {
  constructor(options?: KernelLogisticOptions) {
    super('KernelLogistic', parseOptions('KernelLogistic', options, rules));
    equalitiesOf(this.options);
  }

  protected override amend<H extends Head>(plan: Plan<H>): Plan<H> {
    return { ...plan, head: { ...plan.head, link: 'logistic' } };
  }

  protected override abilities(): Abilities {
    return DUAL_ABILITIES;
  }

  protected train(training: Training): Task<Trained> {
    const bounds = withIntercept(hingeClassification(this.options.C), this.options);
    return trainDual(training, { ...this.options, solver: 'logistic' }, bounds);
  }
}
