import type { Recipe } from '../datasets.js';
import type { Case, Suite } from '../suite.js';

const TOLERANCE = 1e-3;
const PEER_CACHE_MB = 4000;

/** An SVC, or with `epsilon` an SVR. */
function rbf(data: Recipe, problem: { C: number; gamma: number; epsilon?: number }): Case {
  const estimator = problem.epsilon === undefined ? 'SVC' : 'SVR';
  const options = { ...problem, tolerance: TOLERANCE };
  const peer = [[`svm.${estimator}`, { ...problem, tol: TOLERANCE, cache_size: PEER_CACHE_MB }]] as const;
  return { name: data.source, data, work: 'fit', estimator, options, peer, dual: options };
}

const ijcnn1 = rbf({ source: 'ijcnn1' }, { C: 32, gamma: 2 });

export const kernelSvm: Suite = {
  name: 'kernel-svm',
  title: 'Kernel SVMs',
  cases: [
    rbf({ source: 'a9a' }, { C: 1, gamma: 0.05 }),
    rbf({ source: 'w8a' }, { C: 10, gamma: 0.05 }),
    ijcnn1,
    rbf({ source: 'cod-rna' }, { C: 10, gamma: 0.125 }),
    rbf({ source: 'magic', scaled: true }, { C: 100, gamma: 0.5 }),
    rbf({ source: 'skin', scaled: true }, { C: 10, gamma: 4 }),
    rbf({ source: 'fashion-0-6' }, { C: 10, gamma: 0.01 }),
    rbf({ source: 'reuters' }, { C: 10, gamma: 1 }),
    rbf({ source: 'letter', scaled: true }, { C: 16, gamma: 4 }),
    rbf({ source: 'usps' }, { C: 10, gamma: 0.008 }),
    rbf({ source: 'cadata', scaled: true, targetUnit: 1e5 }, { C: 10, gamma: 1, epsilon: 0.1 }),
    { ...ijcnn1, name: 'ijcnn1-predict', work: 'predict', dual: undefined },
  ],
};
