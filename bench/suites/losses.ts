import { liblinear, libsvm, onNystroem } from '../harness/peer-setups.js';
import { type Case, type Suite, withSolver } from '../harness/suite.js';

const svmguide1 = { source: 'svmguide1', scaled: true };
const [C, gamma] = [2, 2];

const squaredHinge: Case = {
  name: 'squared-hinge',
  data: svmguide1,
  estimator: 'SVC',
  options: { C, gamma, loss: 'squared-hinge', intercept: 'penalized' },
  peer: liblinear(C).flatMap((setup) => onNystroem(gamma, setup)),
};

export const losses: Suite = {
  name: 'losses',
  title: 'Other losses',
  cases: [
    squaredHinge,
    withSolver(squaredHinge, 'lagrangian'),
    {
      name: 'logistic',
      data: svmguide1,
      estimator: 'KernelLogistic',
      options: { C, gamma },
      peer: ['lbfgs', 'newton-cholesky', 'liblinear'].flatMap((solver) =>
        onNystroem(gamma, {
          name: `LogisticRegression by ${solver}`,
          steps: [['linear_model.LogisticRegression', { C, solver, max_iter: 1000 }]],
        }),
      ),
    },
    // The median's pinball loss is half the absolute error.
    {
      name: 'median',
      data: { source: 'cadata', scaled: true, targetUnit: 1e5, spacedRows: 10_000 },
      estimator: 'QuantileSVR',
      options: { C: 20, gamma: 1 },
      peer: [
        ...onNystroem(1, { name: 'LIBLINEAR', steps: [['svm.LinearSVR', { C: 10, tol: 0.1, random_state: 0 }]] }),
        libsvm('SVR', { C: 10, gamma: 1, epsilon: 0 }),
      ],
    },
  ],
};
