/** The public data sets as arrays of rows, and seeded splits of them. */
import { readDataset } from '../../src/index.js';
import { pickRows, randomStream, range, sum, toRows } from './data.js';
import { fitScaler } from './kernels.js';

export async function read(name) {
  const { X, y } = await readDataset(`${process.env.WIDEMARGIN_DATA}/${name}.svm.gz`);
  return { X: toRows(X), y: [...y] };
}

export const standardised = (X) => fitScaler('standard', { X })(X);
export const mean = (values) => sum(values) / values.length;

export function shuffled(count, seed) {
  const keys = range(count).map(randomStream(seed));
  return range(count).sort((a, b) => keys[a] - keys[b]);
}

/** A random `[train, test]` with this many training rows. */
export function splitAt(all, count, seed) {
  const order = shuffled(all.y.length, seed);
  return [order.slice(0, count), order.slice(count)].map((rows) => pickRows(all, rows));
}

export const percentWrong = (model, { X, y }) => 100 * (1 - model.score(X, y));

/** The mean and the worst test error in percent, and the mean size, over random splits. */
export function overSplits(all, trainingRows, splits, learn) {
  const runs = range(splits).map((seed) => {
    const [train, test] = splitAt(all, trainingRows, seed);
    const model = learn(train, seed);
    return { error: percentWrong(model, test), vectors: model.vectorCount };
  });
  const errors = runs.map(({ error }) => error);
  return { error: mean(errors), worst: Math.max(...errors), vectors: mean(runs.map(({ vectors }) => vectors)) };
}
