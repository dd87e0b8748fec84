/** Least-squares machines that keep few vectors. */
import type { Task } from '../../core/task.js';
import { type ClassOptions, classRules } from '../../fit/class-plan.js';
import { Classifier, Regressor } from '../../fit/estimator.js';
import type { Resolved } from '../../fit/options.js';
import type { Trained, Training } from '../../fit/training.js';
import { parseSparse, type SparseLeastSquaresOptions, type SparseSettings } from './options.js';
import { trainSparse } from './train.js';

export interface SparseLSSVCOptions extends SparseLeastSquaresOptions, ClassOptions {}
export interface SparseLSSVROptions extends SparseLeastSquaresOptions {}

/** Sparse least-squares classification: regression on targets of -1 and +1, with vectors that all classes share. */
export class SparseLSSVC extends Classifier<SparseSettings & Resolved<ClassOptions>> {
  constructor(options?: SparseLSSVCOptions) {
    super('SparseLSSVC', parseSparse<Resolved<ClassOptions>>('SparseLSSVC', options, classRules('ovr')));
  }

  protected train(training: Training): Task<Trained> {
    return trainSparse(training, this.options);
  }
}

/** Sparse least-squares regression. */
export class SparseLSSVR extends Regressor<SparseSettings> {
  constructor(options?: SparseLSSVROptions) {
    super('SparseLSSVR', parseSparse('SparseLSSVR', options, {}));
  }

  protected train(training: Training): Task<Trained> {
    return trainSparse(training, this.options);
  }
}
