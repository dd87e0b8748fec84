/** Leave-one-out values from one fit, against a refit without each row. */
import { describe, expect, it } from 'vitest';
import { crossValidate } from '../../../../src/index.js';
import { makeWeights, pickRows, range, sum } from '../../../support/data.js';
import { BACKENDS, machineValues, subject } from '../../../support/estimators.js';
import { expectClose, expectRejects, expectRelative } from '../../../support/expect.js';

const ROWS = 30;

describe.each(BACKENDS)('on %s', (backend) => {
  describe.each(['free', 'none'])('with intercept %s', (intercept) => {
    it.each([
      ['LSSVR', { gamma: 0.3 }],
      ['LSSVR', { kernel: 'linear' }],
      ['LSSVC', { gamma: 0.3 }],
      ['LSSVC', { kernel: 'linear', multiclass: 'ovo' }],
      ['LSSVC', { gamma: 0.3, multiclass: 'output-code' }],
    ])('%s %j matches refits', async (name, own) => {
      const { create, fitSync, data } = subject(name, backend);
      const options = { ...own, intercept };
      const train = { ...data({ rows: ROWS }), weights: makeWeights(ROWS).with(4, 0) };
      const found = await create(options).leaveOneOut(train.X, train.y, { sampleWeight: train.weights });
      const refits = range(ROWS).map((row) => fitSync(pickRows(train, range(ROWS).toSpliced(row, 1)), options));
      const predictions = refits.map((model, row) => model.predict([train.X[row]])[0]);
      expectClose(found.predictions, predictions, 1e-9);
      if (options.multiclass !== 'output-code') {
        expectClose(
          found.values,
          refits.flatMap((model, row) => [...machineValues(model, [train.X[row]])]),
          1e-9,
        );
      }
      expect(found.model.decisionFunction(train.X)).toEqual(fitSync(train, options).decisionFunction(train.X));

      const mean = (term) =>
        sum(train.y.map((y, row) => train.weights[row] * term(y, predictions[row]))) / sum(train.weights);
      if (name === 'LSSVR')
        expectRelative(
          found.meanSquaredError,
          mean((y, answer) => (y - answer) ** 2),
          1e-9,
        );
      else
        expectRelative(
          found.score,
          mean((y, answer) => Number(y === answer)),
          1e-12,
        );
      expect('errorBound' in found).toBe(name === 'LSSVC' && intercept === 'none');
      const wrong = train.y.filter((y, row) => train.weights[row] > 0 && y !== predictions[row]).length;
      if ('errorBound' in found) expect(found.errorBound).toBeGreaterThanOrEqual(wrong);
    });
  });

  it.each([
    ['timestamps', (row) => 1.7e12 + row * 864e5],
    ['one huge value', (row) => (row === 3 ? 1e7 : Math.sin(row))],
  ])('matches refits with a column of %s, as cross-validation does', async (_, valueAt) => {
    const { create, data } = subject('LSSVR', backend);
    const { X: plain, y } = data({ rows: 15 });
    const X = plain.map((row, i) => [...row, valueAt(i)]);
    const estimator = create({ kernel: 'linear' });
    const refits = X.map((x, row) => estimator.fitSync(X.toSpliced(row, 1), y.toSpliced(row, 1)).predict([x])[0]);
    const results = [
      await estimator.leaveOneOut(X, y),
      await crossValidate(estimator, X, y, { folds: 'leave-one-out' }),
    ];
    for (const { predictions } of results) {
      for (const [row, expected] of refits.entries()) expectRelative(predictions[row], expected, 1e-7);
    }
  });

  it('never predicts a class for the only row that has it', async () => {
    const estimator = subject('LSSVC', backend).create({ gamma: 1, intercept: 'none' });
    const { predictions } = await estimator.leaveOneOut([[0], [0.1], [1], [1.1], [0.5]], [0, 0, 1, 1, 2]);
    expect(predictions[4]).not.toBe(2);
  });

  it('refuses what cannot give exact values', async () => {
    const { create, data } = subject('LSSVR', backend);
    const { X, y } = data();
    await expectRejects(create({ solver: 'cg' }).leaveOneOut(X, y), 'INVALID_OPTION', 'cholesky');
    await expectRejects(create({ timeLimitSeconds: 1 }).leaveOneOut(X, y), 'INVALID_OPTION', 'timeLimitSeconds');
    await expectRejects(create().leaveOneOut([[1]], [1]), 'INVALID_MATRIX', 'two');
  });
});
