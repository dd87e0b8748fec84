/** At the optimum, the training rows outside a one-class model weigh at most nu (Schölkopf and others, 2001). */
import { describe, expect, it } from 'vitest';
import { loadLibsvmModel, OneClassSVM, saveLibsvmModel } from '../../../../src/index.js';
import { deserializeModel } from '../../../../src/portable.js';
import { makeWeights, randomStream, range, sum } from '../../../support/data.js';
import { accepts, SOLVERS } from '../../../support/solvers.js';
import { scratchFolder } from '../../io/scratch.js';

const { write } = scratchFolder();
const random = randomStream(3);
const X = range(400).map(() => range(4).map(() => Math.floor(2 * random()) / 3));
const weights = makeWeights(X.length);
const outside = (sides, each = X.map(() => 1)) => sum(each.filter((_, row) => sides[row] < 0)) / sum(each);

describe('a one-class model of repeated rows', () => {
  const native = SOLVERS.filter((solver) => accepts(solver, { name: 'OneClassSVM', options: {} }));

  it.each([
    ...native.map((solver) => ({ solver, backend: 'native' })),
    { backend: 'js' },
    { gapTolerance: 1e-3 },
    { tolerance: 1e-13 },
    { precision: 'single' },
  ])('keeps the rows on its boundary inside, with %j', (options) => {
    for (const nu of [0.002, 0.05, 0.3]) {
      const estimator = new OneClassSVM({ nu, ...options });
      expect(outside(estimator.fitSync(X).predict(X))).toBeLessThanOrEqual(nu);
      const weighted = estimator.fitSync(X, { sampleWeight: weights.map((weight) => 1e-6 * weight) });
      expect(outside(weighted.predict(X), weights)).toBeLessThanOrEqual(nu);
      expect([...weighted.predict([[9, 9, 9, 9]])]).toEqual([-1]);
    }
  });

  it('keeps them inside in its files, and in single precision', async () => {
    const model = new OneClassSVM({ nu: 0.05 }).fitSync(X);
    const path = write('');
    await saveLibsvmModel(path, model);
    expect(outside((await loadLibsvmModel(path)).predict(X))).toBeLessThanOrEqual(0.05);
    expect(outside(deserializeModel(model.serialize()).predict(X))).toBeLessThanOrEqual(0.05);
    expect(outside(model.predict(X, { precision: 'single' }))).toBeLessThanOrEqual(0.05);
  });
});
