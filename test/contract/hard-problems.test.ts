/** Valid input that has no answer, or a hard one: every fit ends, and says how. */
import { describe, expect, it } from 'vitest';
import { deserializeModel } from '../../src/index.js';
import { mapValues, pickRows, range } from '../support/data.js';
import { BACKENDS, subject, subjects } from '../support/estimators.js';
import { expectRejects, expectThrows, expectUsable } from '../support/expect.js';
import { expectOptimal } from '../support/optimality.js';

describe.each(subjects(['kernel']))('%s', (_, { fitAsync, data }) => {
  const train = data({ rows: 40, classes: 2 });
  const times = (factor) => ({ ...train, X: mapValues(train.X, (value) => value * factor) });

  it('names an overflowing polynomial kernel, and advises scaling', async () => {
    await expectRejects(fitAsync(times(1e40), { kernel: 'poly', gamma: 1, degree: 9 }), 'NUMERIC_OVERFLOW', /scal/i);
  });

  it('names an overflow in prediction', async () => {
    const model = await fitAsync(train, { kernel: 'poly', gamma: 0.2, degree: 9, coef0: 1 });
    expectThrows(() => model.predict(times(1e60).X), 'NUMERIC_OVERFLOW');
  });
});

describe.each(subjects(['dual']))('%s', (_, { backend, fitAsync, data }) => {
  const train = data({ rows: 40, classes: 2 });

  /** A fit may give up, with advice. It may not claim an optimum that it has not reached. */
  function expectHonest(model, fitted) {
    expectUsable(model, fitted.X);
    if (model.report.converged) expectOptimal(model, fitted);
    else expect(model.report.warnings.length).toBeGreaterThan(0);
  }

  it('ends on a polynomial kernel over unscaled data', async () => {
    const unscaled = { ...train, X: mapValues(train.X, (value) => 1000 + 300 * value) };
    // The twin would take half a minute to reach its own cap.
    const maxIterations = backend === 'js' ? 20_000 : undefined;
    expectHonest(await fitAsync(unscaled, { kernel: 'poly', gamma: 1, degree: 3, maxIterations }), unscaled);
  });

  it('notices when the tolerance is below rounding error', async () => {
    const { report } = await fitAsync(train, { tolerance: 1e-300, maxIterations: 500_000 });
    expect(report.stopReason).toBe(report.kktViolation <= 1e-300 ? 'converged' : 'stalled');
    expect(report.kktViolation).toBeLessThan(1e-9);
  });

  it('ends on an indefinite kernel', async () => {
    expectHonest(await fitAsync(train, { kernel: 'sigmoid', gamma: 1, coef0: -1 }), train);
  });
});

describe.each(BACKENDS)('on %s', (backend) => {
  const [svc, nuSvc, svr, oneClass] = ['SVC', 'NuSVC', 'SVR', 'OneClassSVM'].map((name) => subject(name, backend));
  const overlapping = svc.data({ classes: 2, noise: 3 });

  it('finds the hard margin of separable data, and keeps an infinite C in the file', async () => {
    const X = [0, 1, 5, 7].map((x) => [x, 2]);
    const model = await svc.fitAsync({ X, y: [0, 0, 1, 1] }, { C: Infinity, kernel: 'linear', tolerance: 1e-9 });
    // The margin runs from x = 1 to x = 5, so f(x) = (x - 3) / 2.
    expect([...model.decisionFunction(X)]).toEqual([-1.5, -1, 1, 2].map((value) => expect.closeTo(value, 7)));
    expect(deserializeModel(model.serialize()).options.C).toBe(Infinity);
    expectOptimal(await svc.fitAsync(overlapping, { C: Infinity, gamma: 1 }), overlapping);
  });

  it('refuses a hard margin on overlapping classes', async () => {
    await expectRejects(svc.fitAsync(overlapping, { C: Infinity, kernel: 'linear' }), 'NOT_SEPARABLE', /\bC\b/);
  });

  it('refuses a hard margin on one row with two labels', async () => {
    const contradictory = { X: [...overlapping.X, overlapping.X[0]], y: [...overlapping.y, 1] };
    await expectRejects(svc.fitAsync(contradictory, { C: Infinity }), 'NOT_SEPARABLE');
  });

  it('names the largest feasible nu, which then works', async () => {
    const lopsided = { X: overlapping.X, y: range(80).map((row) => (row < 10 ? 1 : 0)) };
    await expectRejects(nuSvc.fitAsync(lopsided, { nu: 0.26 }), 'INFEASIBLE_NU', /0\.25\b/);
    expectUsable(await nuSvc.fitAsync(lopsided, { nu: 0.25 }), lopsided.X);
    const weights = overlapping.y.map((label) => (label === 1 ? 1 : 9));
    await expectRejects(nuSvc.fitAsync({ ...overlapping, weights }, { nu: 0.5 }), 'INFEASIBLE_NU', /0\.2\b/);
  });

  it.each([0.1, 0.3, 0.45, 0.5, 0.55, 0.5994])(
    'refuses a nu that leaves no margin, however the rounding falls: %d',
    async (nu) => {
      const X = [...range(5).map(() => [0, 0, 0]), [2.5, -1.5, -1.375]];
      const options = { nu, kernel: 'poly', gamma: 0.2, coef0: 1, multiclass: 'ovr' };
      await expectRejects(nuSvc.fitAsync({ X, y: [0, 1, 1, 2, 2, 0] }, options), 'INFEASIBLE_NU', /margin/);
    },
  );

  it('fits one class with nu = 1, and from a single row', async () => {
    expectUsable(await oneClass.fitAsync(overlapping, { nu: 1 }), overlapping.X);
    expectUsable(await oneClass.fitAsync(pickRows(overlapping, [0])), overlapping.X);
  });

  it('predicts a constant target from no vectors', async () => {
    const model = await svr.fitAsync({ X: overlapping.X, y: overlapping.y.map(() => 4) });
    expect(model.vectorCount).toBe(0);
    for (const each of [model, deserializeModel(model.serialize(), { backend })]) {
      expect(each.predict(overlapping.X)[0]).toBeCloseTo(4, 12);
    }
  });

  it('predicts the larger class when no row has a feature', async () => {
    const X = { rows: 5, columns: 3, data: new Float64Array(0), indices: [], indptr: [0, 0, 0, 0, 0, 0] };
    const model = await svc.fitAsync({ X, y: [1, 0, 1, 0, 1] }, { scale: 'standard' });
    expect(model.predict(X)).toEqual([1, 1, 1, 1, 1]);
  });
});
