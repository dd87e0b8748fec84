import { atLoosestTolerance, liblinear } from '../harness/peer-setups.js';
import type { Case, Suite } from '../harness/suite.js';

const C = 1;
/** The loosest power of ten that passes the check of the objective on all four sets. */
const OUR_TOLERANCE = 1e-2;

function squaredHinge(source: string): Case {
  return {
    name: source,
    data: { source },
    estimator: 'LinearSVC',
    options: { C, tolerance: OUR_TOLERANCE },
    peer: liblinear(C).map(atLoosestTolerance),
    primal: { C },
  };
}

export const linear: Suite = {
  name: 'linear',
  title: 'Linear SVMs',
  cases: ['a9a', 'w8a', 'ijcnn1', 'reuters'].map(squaredHinge),
};
