import type { Recipe } from '../data/datasets.js';
import type { Case, Suite } from '../harness/suite.js';

function problem(name: string, data: Recipe, estimator: string, options: Case['options']): Case {
  return { name, data, estimator, options, peer: [] };
}

const svmguide1 = { source: 'svmguide1', scaled: true };
const squaredHinge = { C: 1, gamma: 2, loss: 'squared-hinge' };

export const solvers: Suite = {
  name: 'solvers',
  title: 'The dual solvers',
  acrossSolvers: true,
  cases: [
    problem('hinge', svmguide1, 'SVC', { C: 2, gamma: 2 }),
    problem('large-c', svmguide1, 'SVC', { C: 2048, gamma: 2 }),
    problem('sparse-linear', { source: 'a1a' }, 'SVC', { C: 1, kernel: 'linear' }),
    problem('regression', { source: 'abalone', scaled: true }, 'SVR', { C: 10, gamma: 1, epsilon: 1 }),
    problem('hard-margin', { source: 'dna' }, 'SVC', { C: Infinity, gamma: 0.02 }),
    problem('squared-hinge', svmguide1, 'SVC', squaredHinge),
    problem('no-intercept', svmguide1, 'SVC', { ...squaredHinge, intercept: 'none' }),
  ],
};
