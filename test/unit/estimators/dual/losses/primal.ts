/** Primal objectives from their definitions, for models of one target fitted without scaling. */
import { sum, toRows } from '../../../../support/data.js';
import { expansions } from '../../../../support/kernels.js';

const LOSSES = {
  hinge: (y, f) => Math.max(0, 1 - y * f),
  'squared-hinge': (y, f) => Math.max(0, 1 - y * f) ** 2,
  'epsilon-insensitive': (y, f, { epsilon }) => Math.max(0, Math.abs(y - f) - epsilon),
  'squared-epsilon-insensitive': (y, f, { epsilon }) => Math.max(0, Math.abs(y - f) - epsilon) ** 2,
  KernelLogistic: (y, f) => Math.max(0, -y * f) + Math.log1p(Math.exp(-Math.abs(f))),
  QuantileSVR: (y, f, { quantiles }, m) => Math.max(quantiles[m] * (y - f), (quantiles[m] - 1) * (y - f)),
};

/** Summed over the machines. */
export function primalObjective(model, { X, y, weights = X.map(() => 1) }) {
  const { options, coefficients, intercepts, vectorCount } = model;
  const vectors = toRows(model.supportVectors);
  const [atRows, atVectors] = [expansions(model, X, vectors), expansions(model, vectors, vectors)];
  const targets = model.classes ? y.map((label) => (label === model.classes[1] ? 1 : -1)) : y;
  const loss = LOSSES[options.loss ?? model.estimator];
  return sum(
    intercepts.map((b, m) => {
      const norm = sum(atVectors.map((values, k) => values[m] * coefficients[m * vectorCount + k]));
      const penalty = options.intercept === 'penalized' ? (b / options.interceptScaling) ** 2 : 0;
      const losses = targets.map((target, row) => weights[row] * loss(target, atRows[row][m] + b, options, m));
      return (norm + penalty) / 2 + options.C * sum(losses);
    }),
  );
}

export const INTERCEPTS = [
  { intercept: 'free' },
  { intercept: 'penalized', interceptScaling: 2 },
  { intercept: 'none' },
];
