/**
 * Alaíz and Suykens (2018), Huang and others (2010), and Bo, Wang and Jiao (2007) on their data sets. Optima come from
 * dense QP and LP solvers, and the other figures from NumPy versions of the methods and from LIBSVM.
 */
import { describe, expect, it } from 'vitest';
import { FixedSizeLSSVR, LinearSVC, LSSVR, SparseSVC, SparseSVR, SVC, SVR } from '../../src/index.js';
import { range, sum } from '../support/data.js';
import { BACKENDS } from '../support/estimators.js';
import { expectClose, expectRelative } from '../support/expect.js';
import { kernelMatrix } from '../support/kernels.js';
import { errorOf, expectL0MatchesSvc, fitted, load, mean, rmseOf, rowsWhere, tenFold } from '../support/sparse-svm.js';

/** With the targets mapped to [-1, 1]. `unit` is what 1 then stands for. */
async function loadRegression(source) {
  const { X, y } = await load(source);
  const [least, most] = [Math.min(...y), Math.max(...y)];
  const unit = (most - least) / 2;
  return { X, y: y.map((target) => (target - least) / unit - 1), unit };
}

describe.skipIf(!process.env.WIDEMARGIN_DATA)('public data sets (set WIDEMARGIN_DATA to run)', () => {
  describe('Frank-Wolfe', () => {
    const gamma = 0.125;
    const FULL = { gamma, C: 0.5, loss: 'squared-hinge', intercept: 'none' };

    it.each(BACKENDS)('admits 81 rows of ionosphere, on %s', async (backend) => {
      const train = await load('ionosphere');
      expect(fitted(SparseSVC, train, { gamma, backend, tolerance: 1e-8 }).vectorCount).toBe(81);
    });

    it.each([
      ['ionosphere', 72],
      ['breast-cancer', 55],
      ['sonar', 69],
      ['australian', 207],
      ['heart', 102],
      ['pima', 431],
    ])('keeps the accuracy on %s with about %i vectors', async (source, vectors) => {
      const data = await load(source);
      const sparse = tenFold(SparseSVC, data, { gamma });
      expect(sparse.error).toBeLessThanOrEqual(tenFold(SVC, data, FULL).error + 1.5);
      expectRelative(sparse.vectors, vectors, 0.15);
    });

    it('moves by under 2 points over four decades of C', async () => {
      const data = await load('ionosphere');
      const errors = [0.005, 0.5, 50].map((C) => tenFold(SparseSVC, data, { gamma, C }).error);
      expect(Math.max(...errors) - Math.min(...errors)).toBeLessThanOrEqual(2);
    });

    it('signs every training row correctly or admits it, where a narrow kernel underflows', async () => {
      const train = await load('ionosphere');
      expect(errorOf(fitted(SparseSVC, train, { gamma: 100 }), train)).toBe(0);
    });

    it.each(BACKENDS)('reweights 278 vectors to 152 with no loss of accuracy, on %s', async (backend) => {
      const train = await load('ionosphere');
      const full = fitted(SVC, train, { ...FULL, tolerance: 1e-8 });
      const model = fitted(SparseSVC, train, { gamma, backend, method: 'reweighted' });
      expect([full.vectorCount, model.vectorCount]).toEqual([278, 152]);
      expect(errorOf(model, train)).toBeLessThanOrEqual(errorOf(full, train));
    });
  });

  describe.each(BACKENDS)('L0 on ripley, on %s', (backend) => {
    async function onRipley(options) {
      const [train, test] = [await load('ripley', false), await load('ripley', false, 'test')];
      const model = fitted(SparseSVC, train, { gamma: 2, backend, ...options });
      return { train, model, error: errorOf(model, test) };
    }

    it('solves the first quadratic round, which is a linear SVM on kernel values', async () => {
      const { train, model } = await onRipley({ method: 'l0-qp', p: 2 });
      expectRelative(model.report.objective, 74.052557, 1e-6);
      const X = kernelMatrix({ name: 'rbf', gamma: 2 }, train.X, train.X);
      const linear = fitted(LinearSVC, { X, y: train.y }, { loss: 'hinge', tolerance: 1e-9, maxIterations: 1e6 });
      expectClose(model.decisionFunction(train.X), linear.decisionFunction(X), 1e-5);
    });

    it('solves the first linear round, which is the 1-norm SVM', async () => {
      const { model } = await onRipley({ method: 'l0-lp', p: 1 });
      expectRelative(model.report.objective, 88.687646, 1e-6);
    });

    it.each([
      [{ method: 'l0-qp' }, 4, 9.7],
      [{ method: 'l0-lp' }, 4, 9.7],
      [{ method: 'l0-qp', C: 100 }, 8, 9.9],
      [{ method: 'l0-qp', marginWeight: 1 }, 4, 8.6],
    ])('with %j keeps %i vectors and errs on %d%', async (options, vectors, expected) => {
      const { model, error } = await onRipley(options);
      expect(model).toMatchObject({ vectorCount: vectors, report: { converged: true } });
      expect(error).toBeCloseTo(expected, 6);
    });

    it('prunes everything at C = 0.01', async () => {
      const { model } = await onRipley({ method: 'l0-qp', C: 0.01 });
      expect([model.vectorCount, model.report.warnings[0]]).toEqual([0, expect.stringMatching(/Raise C/)]);
    });
  });

  it('L0 on ripley nears the 1-norm SVM in 50 quadratic rounds with p = 1', async () => {
    const train = await load('ripley', false);
    const model = fitted(SparseSVC, train, { gamma: 2, method: 'l0-qp', p: 1, maxIterations: 50, tolerance: 1e-9 });
    const hinge = model.decisionFunction(train.X).map((value, row) => Math.max(0, 1 - train.y[row] * value));
    expectRelative(sum([...model.coefficients, ...model.intercepts].map(Math.abs)) + sum(hinge), 88.768, 1e-4);
  });

  it('L0 matches SVC on thyroid with a tenth of its vectors', () => expectL0MatchesSvc('thyroid', 0.25));

  describe.each(BACKENDS)('greedy regression with every row of a fifth of boston, on %s', (backend) => {
    // The limits hold for any rows, so the slower backend takes half of them.
    const limitStep = backend === 'js' ? 10 : 5;

    async function onBoston(options, step = 5) {
      const train = rowsWhere(await loadRegression('boston'), (row) => row % step === 0);
      const model = fitted(SparseSVR, train, { gamma: 0.5, maxVectors: 102, intercept: 'none', backend, ...options });
      return { train, model, values: model.predict(train.X) };
    }

    it('reaches the optimum of the dual problem', async () => {
      const { model } = await onBoston({ C: 5, epsilon: 0.05, delta: 0.3 });
      expectRelative(model.report.objective / 5, 0.89844198, 1e-7);
    });

    it('is kernel ridge regression without a tube or a straight part', async () => {
      const { train, values } = await onBoston({ C: 50, epsilon: 0, delta: Infinity }, limitStep);
      expectClose(values, fitted(LSSVR, train, { gamma: 0.5, C: 100, intercept: 'none' }).predict(train.X), 1e-7);
    });

    it('is SVR as delta nears epsilon', async () => {
      const { train, values } = await onBoston({ C: 500, epsilon: 0.05, delta: 0.051 }, limitStep);
      const svr = fitted(SVR, train, { gamma: 0.5, C: 1, epsilon: 0.05, intercept: 'none', tolerance: 1e-8 });
      expectClose(values, svr.predict(train.X), 5e-3);
    });
  });

  it("comes within 2.5% of LIBSVM's error on abalone with 50 greedy vectors, and 6% with 18", async () => {
    const data = await loadRegression('abalone');
    const [train, test] = [
      rowsWhere(data, (row) => row % 4 === 0 && row < 4000),
      rowsWhere(data, (row) => row % 4 > 0),
    ];
    const rmse = (maxVectors) =>
      mean(
        range(5).map((seed) =>
          rmseOf(fitted(SparseSVR, train, { gamma: 0.5, epsilon: 0.1, delta: 0.3, maxVectors, seed }), test),
        ),
      );
    expect(data.unit * rmse(50)).toBeLessThanOrEqual(1.025 * 2.101);
    expect(data.unit * rmse(18)).toBeLessThanOrEqual(1.06 * 2.101);
  });

  it('beats random centers on boston by a tenth with 40 greedy vectors', async () => {
    const data = await loadRegression('boston');
    const [train, test] = [rowsWhere(data, (row) => row % 5 > 0), rowsWhere(data, (row) => row % 5 === 0)];
    const rmse = (Estimator, options) =>
      data.unit *
      mean(range(5).map((seed) => rmseOf(fitted(Estimator, train, { gamma: 0.25, seed, ...options }), test)));
    const greedy = rmse(SparseSVR, { maxVectors: 40 });
    expect(greedy).toBeLessThanOrEqual(3.1);
    expect(greedy).toBeLessThanOrEqual(0.9 * rmse(FixedSizeLSSVR, { centers: 40, C: 100 }));
  });
});
