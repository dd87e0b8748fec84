/** Support vector machines that keep a small share of the usual vectors. */
import type { Task } from '../../core/task.js';
import { Classifier, Regressor } from '../../fit/estimator.js';
import type { Trained, Training } from '../../fit/training.js';
import { trainModifiedFrankWolfe, trainReweighted } from './frank-wolfe.js';
import { trainGreedy } from './greedy.js';
import { trainL0Classifier, trainL0Regressor } from './l0.js';
import { parseSparseSVC, parseSparseSVR, type SparseSVCOptions, type SparseSVROptions } from './options.js';

/** These methods' models depend on their path, so an earlier model would change more than the time. */
function cold(training: Training): Training {
  return { ...training, warmStart: undefined };
}

/** Classification with few support vectors (Alaíz and Suykens, 2018; Huang and others, 2010). */
export class SparseSVC extends Classifier<ReturnType<typeof parseSparseSVC>> {
  constructor(options?: SparseSVCOptions) {
    super('SparseSVC', parseSparseSVC(options));
  }

  protected train(training: Training): Task<Trained> {
    const { options } = this;
    if (options.method === 'l0-qp' || options.method === 'l0-lp') return trainL0Classifier(cold(training), options);
    return (options.method === 'reweighted' ? trainReweighted : trainModifiedFrankWolfe)(cold(training), options);
  }
}

/** Regression with few support vectors (Bo, Wang and Jiao, 2007; Huang and others, 2010). */
export class SparseSVR extends Regressor<ReturnType<typeof parseSparseSVR>> {
  constructor(options?: SparseSVROptions) {
    super('SparseSVR', parseSparseSVR(options));
  }

  protected train(training: Training): Task<Trained> {
    const { options } = this;
    return options.method === 'greedy' ? trainGreedy(training, options) : trainL0Regressor(cold(training), options);
  }
}
