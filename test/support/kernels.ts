/** Kernels and scalers from their definitions. Nothing here comes from the library. */
import { range, sum } from './data.js';

function total(a, b, term) {
  let result = 0;
  for (let j = 0; j < a.length; j++) result += term(a[j], b[j]);
  return result;
}

const dot = (a, b) => total(a, b, (x, z) => x * z);

const FORMULAS = {
  linear: dot,
  rbf: (a, b, { gamma }) => Math.exp(-gamma * total(a, b, (x, z) => (x - z) ** 2)),
  laplacian: (a, b, { gamma }) => Math.exp(-gamma * total(a, b, (x, z) => Math.abs(x - z))),
  exponential: (a, b, { gamma }) => Math.exp(-gamma * Math.sqrt(total(a, b, (x, z) => (x - z) ** 2))),
  poly: (a, b, { gamma, coef0, degree }) => (gamma * dot(a, b) + coef0) ** degree,
  sigmoid: (a, b, { gamma, coef0 }) => Math.tanh(gamma * dot(a, b) + coef0),
};

/** Options for each kernel on data of unit scale. The sigmoid's keep it convex enough to have one optimum. */
export const KERNEL_OPTIONS = [
  { kernel: 'rbf', gamma: 0.3 },
  { kernel: 'linear' },
  { kernel: 'poly', gamma: 0.05, degree: 3, coef0: 1 },
  { kernel: 'sigmoid', gamma: 0.01, coef0: -0.5 },
  { kernel: 'laplacian', gamma: 0.2 },
  { kernel: 'exponential', gamma: 0.4 },
];

/** `kernel` is `{ name, gamma, degree, coef0 }`. */
export function kernelMatrix(kernel, A, B) {
  return A.map((a) => B.map((b) => FORMULAS[kernel.name](a, b, kernel)));
}

/** Rows x machines, as nested arrays: the kernel expansions of a model without scaling, less their intercepts. */
export function expansions(model, X, vectors) {
  const { coefficients, vectorCount, intercepts } = model;
  const machines = range(intercepts.length).map((m) => coefficients.subarray(m * vectorCount, (m + 1) * vectorCount));
  return kernelMatrix(model.kernel, X, vectors).map((values) => machines.map((machine) => dot(machine, values)));
}

export function weightedMoments(values, weights) {
  const mean = dot(values, weights) / sum(weights);
  return { mean, variance: total(values, weights, (value, weight) => weight * (value - mean) ** 2) / sum(weights) };
}

const SHIFT_AND_SPREAD = {
  standard: (values, weights) => {
    const { mean, variance } = weightedMoments(values, weights);
    return [mean, Math.sqrt(variance)];
  },
  minmax: (values) => [Math.min(...values), Math.max(...values) - Math.min(...values)],
  maxabs: (values) => [0, Math.max(...values.map(Math.abs))],
};

export const SCALERS = Object.keys(SHIFT_AND_SPREAD);

/** A function that scales rows as the training rows dictate. */
export function fitScaler(name, { X, weights = X.map(() => 1) }) {
  const columnOf = (column) => X.map((row) => row[column]);
  const fitted = X[0].map((_, column) => SHIFT_AND_SPREAD[name](columnOf(column), weights));
  return (rows) => rows.map((row) => row.map((value, j) => (value - fitted[j][0]) / (fitted[j][1] || 1)));
}
