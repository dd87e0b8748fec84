/** Figures from dense QP solvers, for Yang and others (2004) and for chapter 11 of Steinwart and Christmann (2008). */
import { describe, expect, it } from 'vitest';
import { loadSplit } from '../../bench/data/datasets.js';
import { KernelLogistic, QuantileSVR, SVC, SVR } from '../../src/index.js';
import { range, toRows } from '../support/data.js';
import { BACKENDS } from '../support/estimators.js';
import { expectRelative } from '../support/expect.js';
import { primalObjective } from '../unit/estimators/dual/losses/primal.js';

async function load(source, scaled = true) {
  const { X, y } = (await loadSplit({ source, scaled })).train;
  return { X: toRows(X), y: [...y] };
}

/** Time is mapped to [0, 1]. */
async function loadMcycle() {
  const { X, y } = await load('mcycle');
  return { X: X.map(([time]) => [(time + 1) / 2]), y };
}

const HEART = { gamma: 1 / 13, C: 1, tolerance: 1e-8 };
const MCYCLE = { gamma: 50, C: 100, tolerance: 1e-7, intercept: 'none' };

function expectObjective(estimator, data, objective) {
  const model = estimator.fitSync(data.X, data.y);
  expect(model.report.converged).toBe(true);
  expectRelative(-model.report.objective, objective, 1e-6);
  expectRelative(primalObjective(model, data), objective, 1e-6);
  return model;
}

describe.skipIf(!process.env.WIDEMARGIN_DATA)('public data sets (set WIDEMARGIN_DATA to run)', () => {
  // The paper's C is twice ours.
  describe('the extended Lagrangian SVM', () => {
    const elsvm = (options) =>
      new SVC({ loss: 'squared-hinge', intercept: 'penalized', solver: 'lagrangian', ...options });

    it.each([
      [{ kernel: 'linear', C: 0.5 }, -44.6562537, undefined],
      [{ gamma: 0.125, C: 2 }, -70.8904648, 167],
      [{ gamma: 0.125, C: 2, intercept: 'none' }, -92.1076163, 206],
    ])('reaches the optimum on ionosphere with %j', async (options, objective, vectors) => {
      const { X, y } = await load('ionosphere');
      for (const workingSetSize of [2, 10, 50, 200, 351]) {
        const model = elsvm({ ...options, solverOptions: { workingSetSize } }).fitSync(X, y);
        expect(model.report.kktViolation).toBeLessThanOrEqual(1e-3);
        expectRelative(model.report.objective, objective, 1e-5);
      }
      if (vectors) expect(elsvm({ ...options, tolerance: 1e-7 }).fitSync(X, y).vectorCount).toBe(vectors);
    });

    it.each([
      ['pima', 69.92],
      ['bupa', 68.99],
      ['ionosphere', 78.35],
    ])("has Table 1's accuracy on unscaled %s", async (source, percent) => {
      const { X, y } = await load(source, false);
      const model = elsvm({ kernel: 'linear', C: 0.5 / y.length }).fitSync(X, y);
      expect(model.report.converged).toBe(true);
      expect(Math.abs(100 * model.score(X, y) - percent)).toBeLessThan(0.3);
    });

    it('has the accuracy of the quadratic kernel on ionosphere', async () => {
      const { X, y } = await load('ionosphere');
      const options = { kernel: 'poly', degree: 2, gamma: 1, coef0: 1, intercept: 'none', C: 0.5 / y.length };
      expect(Math.abs(100 * elsvm(options).fitSync(X, y).score(X, y) - 95.25)).toBeLessThan(1);
    });
  });

  describe.each(BACKENDS)('the losses on %s', (backend) => {
    // Cristianini and Shawe-Taylor (2000), whose C is twice ours.
    it('squared hinge on ionosphere', async () => {
      const options = { loss: 'squared-hinge', C: 5, gamma: 1 / 34, scale: 'standard', tolerance: 1e-8, backend };
      const { X, y } = await load('ionosphere', false);
      const model = new SVC(options).fitSync(X, y);
      expectRelative(model.report.objective, -120.178504, 1e-6);
      expectRelative(model.intercepts[0], -1.387356, 1e-6);
      expect(model.vectorCount).toBe(126);
    });

    it('hinge on heart', async () => {
      const heart = await load('heart');
      expectObjective(new SVC({ ...HEART, backend, intercept: 'none' }), heart, 101.1336);
      expectObjective(new SVC({ ...HEART, backend }), heart, 100.87729);
    });

    it('logistic on heart', async () => {
      expectObjective(new KernelLogistic({ ...HEART, backend, intercept: 'none' }), await load('heart'), 116.30267);
    });

    it.each([
      [0.1, 55645.641],
      [0.5, 116051.29],
      [0.9, 48935.934],
    ])('pinball on mcycle at %d', async (tau, objective) => {
      const { X, y } = await loadMcycle();
      const options = { ...MCYCLE, backend, quantiles: [tau] };
      expectObjective(new QuantileSVR(options), { X, y }, objective);
      const f = new QuantileSVR({ ...options, intercept: 'free' }).fitSync(X, y).predict(X);
      expect(y.filter((target, row) => target < f[row] - 1e-4).length).toBeLessThanOrEqual(tau * y.length);
      expect(y.filter((target, row) => target <= f[row] + 1e-4).length).toBeGreaterThanOrEqual(tau * y.length);
    });

    it('non-crossing quantiles on mcycle', async () => {
      const mcycle = await loadMcycle();
      const points = range(30).map((k) => [k / 29]);
      const options = { ...MCYCLE, backend, quantiles: [0.1, 0.3, 0.5, 0.7, 0.9] };
      const crossings = (model) => model.predict(points).filter((f, at, all) => at % 5 > 0 && all[at - 1] - f > 1e-6);
      expect(crossings(new QuantileSVR(options).fitSync(mcycle.X, mcycle.y))).toHaveLength(5);
      const ordered = expectObjective(new QuantileSVR({ ...options, nonCrossing: points }), mcycle, 425440.748);
      expect(crossings(ordered)).toHaveLength(0);
    });

    it('epsilon-insensitive on mcycle', async () => {
      expectObjective(new SVR({ ...MCYCLE, backend, epsilon: 5 }), await loadMcycle(), 165358.395);
    });
  });
});
