import { inBothPrecisions } from '../harness/peer-setups.js';
import { type Case, type Suite, withSolver } from '../harness/suite.js';

const [C, gamma] = [10, 1];

function kernelRidge(firstRows: number): Case {
  return {
    name: `cadata-${firstRows}`,
    data: { source: 'cadata', scaled: true, targetUnit: 1e5, firstRows },
    estimator: 'LSSVR',
    options: { C, gamma, intercept: 'none' },
    peer: inBothPrecisions({
      name: 'KernelRidge',
      steps: [['kernel_ridge.KernelRidge', { kernel: 'rbf', alpha: 1 / C, gamma }]],
    }),
  };
}

export const leastSquares: Suite = {
  name: 'least-squares',
  title: 'Least-squares SVMs',
  // The matrix of the case that names `cholesky` must fit in the tight budget.
  cases: [kernelRidge(10_000), withSolver(kernelRidge(10_000), 'cg'), withSolver(kernelRidge(6000), 'cholesky')],
};
