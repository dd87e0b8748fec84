/** Experiments on the public data sets, for the sparse SVMs. */
import { expect } from 'vitest';
import { loadSplit } from '../../bench/data/datasets.js';
import { SparseSVC, SVC } from '../../src/index.js';
import { pickRows, range, sum, toRows } from './data.js';
import { fitScaler } from './kernels.js';

export async function load(source, scaled = true, part = 'train') {
  const { X, y } = (await loadSplit({ source, scaled }))[part];
  return { X: toRows(X), y: [...y] };
}

export const mean = (values) => sum(values) / values.length;
export const rowsWhere = (data, keep) => pickRows(data, range(data.y.length).filter(keep));
export const fitted = (Estimator, { X, y }, options) => new Estimator({ backend: 'native', ...options }).fitSync(X, y);
export const errorOf = (model, { X, y }) => 100 * (1 - model.score(X, y));
export const rmseOf = (model, { X, y }) => Math.sqrt(mean(model.predict(X).map((value, row) => (value - y[row]) ** 2)));

/** The error in percent and the mean number of vectors, with row i in fold i mod 10. */
export function tenFold(Estimator, data, options) {
  const folds = range(10).map((fold) => {
    const held = rowsWhere(data, (row) => row % 10 === fold);
    const model = fitted(
      Estimator,
      rowsWhere(data, (row) => row % 10 !== fold),
      options,
    );
    return { errors: errorOf(model, held) * held.y.length, vectors: model.vectorCount };
  });
  return {
    error: sum(folds.map(({ errors }) => errors)) / data.y.length,
    vectors: mean(folds.map(({ vectors }) => vectors)),
  };
}

/** The claim of Huang and others (2010), on at most 1000 standardised rows. */
export async function expectL0MatchesSvc(source, gamma) {
  const raw = rowsWhere(await load(source, false), (row) => row < 1000);
  const data = { X: fitScaler('standard', raw)(raw.X), y: raw.y.map((label) => label === raw.y[0]) };
  const [sparse, full] = [tenFold(SparseSVC, data, { method: 'l0-qp', gamma }), tenFold(SVC, data, { gamma })];
  expect(sparse.error).toBeLessThanOrEqual(full.error + 1.5);
  expect(sparse.vectors).toBeLessThanOrEqual(full.vectors / 10);
}
