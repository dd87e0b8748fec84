import { runAsync } from '../../src/data/task.js';
import { FoldFitter } from '../../src/selection/fold-fitter.js';
import { pickRows, range, sum, toDense } from '../support/data.js';

/** Row `i` is tested in fold `i % count`. */
export function dealtFolds(rows, count) {
  const rowsWhere = (holds) => Int32Array.from(range(rows).filter(holds));
  return {
    count,
    at: (fold) => ({ train: rowsWhere((i) => i % count !== fold), test: rowsWhere((i) => i % count === fold) }),
  };
}

export function fitterFor({ X, y, weights }, count, seeding = 'sir') {
  const matrix = Array.isArray(X) ? toDense(X) : X;
  const data = {
    X: matrix,
    y: y && Float64Array.from(y),
    weights: weights ? Float64Array.from(weights) : new Float64Array(matrix.rows).fill(1),
    schema: { width: matrix.columns },
    folds: dealtFolds(matrix.rows, count),
  };
  return new FoldFitter(data, seeding);
}

/** For each estimator: its error, or its held-out values fold after fold, and its iterations in each fold. */
export async function runFolds(estimators, data, count, seeding) {
  const results = [];
  const onResult = (position, folds) => {
    results[position] = Array.isArray(folds) ? summary(folds) : { error: folds };
  };
  await runAsync(fitterFor(data, count, seeding).fit(estimators, { onResult }));
  return results;
}

function summary(folds) {
  const steps = folds.map(({ iterations }) => iterations);
  const all = (name) => folds.flatMap((fold) => [...(fold[name] ?? [])]);
  return {
    values: all('decisionValues'),
    predictions: all('predictions'),
    probabilities: all('probabilities'),
    steps,
    iterations: sum(steps),
  };
}

/** The same from a plain loop, which copies each fold's rows. */
export function refitted(estimator, data, count, method = 'decisionFunction') {
  const folds = dealtFolds(data.X.length, count);
  return range(count).flatMap((fold) => {
    const { train, test } = folds.at(fold);
    const { X, y, weights } = pickRows(data, [...train]);
    const options = { sampleWeight: weights };
    const model = estimator.fitSync(X, ...(y ? [y, options] : [options]));
    return [...model[method](pickRows(data, [...test]).X)];
  });
}
