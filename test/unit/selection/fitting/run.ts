import { runAsync } from '../../../../src/core/task.js';
import { FoldFitter } from '../../../../src/selection/fitting/fold-fitter.js';
import { takeInput } from '../../../../src/selection/input.js';
import { pickRows, range, sum } from '../../../support/data.js';

/** Fits the estimators on `count` folds. Row `i` is tested in fold `i % count`. */
export function* fitting(estimators, { X, y, weights }, count, settings, seeding = 'sir') {
  const folds = range(X.rows ?? X.length).map((row) => row % count);
  const fitter = new FoldFitter(yield* takeInput(estimators[0], X, y, { folds, sampleWeight: weights }), seeding);
  try {
    yield* fitter.fit(estimators, settings);
  } finally {
    fitter.release();
  }
}

/** For each estimator: its error, or its held-out values fold after fold, and its iterations in each fold. */
export async function runFolds(estimators, data, count, seeding) {
  const results = [];
  const onResult = (position, folds) => {
    results[position] = Array.isArray(folds) ? summary(folds) : { error: folds };
  };
  await runAsync(fitting(estimators, data, count, { onResult }, seeding));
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
  const rows = range(data.X.length);
  return range(count).flatMap((fold) => {
    const [train, test] = [rows.filter((i) => i % count !== fold), rows.filter((i) => i % count === fold)];
    const { X, y, weights } = pickRows(data, train);
    const options = { sampleWeight: weights };
    const model = estimator.fitSync(X, ...(y ? [y, options] : [options]));
    return [...model[method](pickRows(data, test).X)];
  });
}
