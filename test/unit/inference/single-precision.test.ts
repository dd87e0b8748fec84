import { describe, expect, it } from 'vitest';
import { SVC, SVR } from '../../../src/index.js';
import { LAYOUTS, makeData, mapValues } from '../../support/data.js';
import { expectClose, expectRejects, expectThrows } from '../../support/expect.js';

const SINGLE = { precision: 'single' };

describe.each(['dense', 'sparse'])('single-precision prediction of %s rows', (layout) => {
  const fitted = (classes, options) => {
    const { X, y } = makeData('classification', { rows: 300, columns: 12, density: 0.3, classes });
    const rows = LAYOUTS[layout](X);
    return { rows, model: new SVC({ backend: 'native', ...options }).fitSync(rows, y) };
  };

  it.each([
    [2, 'rbf'],
    [7, 'rbf'],
    [3, 'poly'],
    [2, 'sigmoid'],
    [3, 'laplacian'],
  ])('is near double, and not the same, with %d classes and the %s kernel', (classes, kernel) => {
    const { rows, model } = fitted(classes, { kernel });
    const [single, double] = [SINGLE, undefined].map((options) => model.pairwiseDecisionFunction(rows, options));
    expectClose(single, double, 1e-4);
    expect(single).not.toEqual(double);
    expect(model.pairwiseDecisionFunction(rows, { precision: 'double' })).toEqual(double);
  });

  it('reaches every method', async () => {
    const { rows, model } = fitted(3, { probability: true });
    for (const method of ['decisionFunction', 'predictProba']) {
      expectClose(model[method](rows, SINGLE), model[method](rows), 1e-4);
      expect(model[method](rows, SINGLE)).not.toEqual(model[method](rows));
    }
    const regressor = new SVR({ backend: 'native' }).fitSync(rows, model.predict(rows));
    expect(await regressor.predictAsync(rows, SINGLE)).toEqual(regressor.predict(rows, SINGLE));
    expect(regressor.predict(rows, SINGLE)).not.toEqual(regressor.predict(rows));
  });
});

describe('double precision stays', () => {
  const { X, y } = makeData('regression', { rows: 60 });

  it.each([
    ['vectors are far apart', X.map((row, i) => row.map((value) => value + (i % 2) * 1e4)), y, {}],
    ['values are beyond single precision', mapValues(X, (value) => value * 1e8), y, { kernel: 'poly', C: 1e-50 }],
    ['coefficients are beyond it', X, y.map((value) => value * 1e45), { C: 1e45, tolerance: 1e42 }],
    ['the backend is js', X, y, { backend: 'js' }],
  ])('where %s', (_, rows, targets, options) => {
    const model = new SVR({ backend: 'native', gamma: 0.5, ...options }).fitSync(rows, targets);
    expect(model.vectorCount).toBeGreaterThan(0);
    expect(model.predict(rows, SINGLE)).toEqual(model.predict(rows));
  });
});

it('refuses another precision, and a misspelt option', async () => {
  const { X, y } = makeData('classification');
  const model = new SVC().fitSync(X, y);
  expectThrows(() => model.predict(X, { precision: 'half' }), 'INVALID_OPTION', 'precision', 'half');
  expectThrows(() => model.decisionFunction(X, { precison: 'single' }), 'INVALID_OPTION', 'decisionFunction');
  await expectRejects(model.predictAsync(X, { precision: 'auto' }), 'INVALID_OPTION', 'precision');
});
