/** Figures of Ma, Theiler and Perkins (2003), and from LIBSVM for them and for Gu and others (2015). */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { loadSplit } from '../../bench/data/datasets.js';
import { laggedRows, OnlineNuSVR, OnlineSVR } from '../../src/index.js';
import { pickRows, randomStream, range, sum, toRows } from '../support/data.js';
import { expectClose } from '../support/expect.js';
import { addAll, batchFit, expectEqualsBatch, expectExact, slice } from '../unit/online/support.js';

function toUnitRange(values) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  return values.map((value) => (2 * (value - least)) / (most - least) - 1);
}

async function load(source) {
  const { X, y } = (await loadSplit({ source, scaled: true })).train;
  return { X: toRows(X), y: toUnitRange([...y]) };
}

function loadSunspots() {
  const lines = readFileSync(join(process.env.WIDEMARGIN_DATA, 'sunspots.csv'), 'utf8').trim().split('\n').slice(1);
  const { X, y } = laggedRows(toUnitRange(lines.map((line) => Number(line.split(',')[1]))), { lags: 5 });
  return { X: toRows(X), y: [...y] };
}

function taught(learner, data) {
  addAll(learner, data);
  return learner;
}

const twice = (data) => ({ X: [...data.X, ...data.X], y: [...data.y, ...data.y] });
const stepsPerRow = (learner) => learner.model().report.iterations / learner.size;

describe.skipIf(!process.env.WIDEMARGIN_DATA)('public data sets (set WIDEMARGIN_DATA to run)', () => {
  describe('accurate on-line support vector regression', () => {
    const paper = (options = {}) => new OnlineSVR({ gamma: 1, C: 10, epsilon: 0.1, backend: 'native', ...options });

    it.each(['native', 'js'])('reaches the batch optimum on boston in few steps, on %s', async (backend) => {
      const data = await load('boston');
      const learner = taught(paper({ backend }), data);
      const model = learner.model();
      expectClose([model.report.objective, model.intercepts[0]], [-25.704945, -0.10127], 1e-5);
      expectEqualsBatch(learner, data);
      expect(stepsPerRow(learner)).toBeLessThan(5);
    });

    it.each([
      ['boston', 184, 0.023325],
      ['auto-mpg', 161, 0.022083],
    ])('has the share of support vectors and the leave-one-out error of %s', async (source, vectors, error) => {
      const data = await load(source);
      const learner = paper();
      await learner.start(data.X, data.y);
      expectClose([learner.model().vectorCount], [vectors], 1);
      const { predictions, meanSquaredError, ids } = await learner.leaveOneOut();
      expectClose([meanSquaredError], [error], 1e-5);
      for (const left of learner.model().supportIndices.filter((_, k) => k % 60 === 0)) {
        const refit = batchFit(learner, pickRows(data, ids.toSpliced(left, 1)));
        expectClose([predictions[left]], refit.predict([data.X[left]]), 1e-5);
      }
    });

    it('forecasts sunspots better than a model that is never updated', () => {
      const data = loadSunspots();
      const [learner, future] = [taught(paper(), slice(data, 0, 139)), slice(data, 139)];
      const fixed = learner.predict(future.X);
      const online = future.X.map((row, t) => {
        const [forecast] = learner.predict([row]);
        learner.add(row, future.y[t]);
        return forecast;
      });
      const meanSquaredError = (forecasts) => sum(future.y.map((y, t) => (y - forecasts[t]) ** 2)) / 145;
      expect(future.y).toHaveLength(145);
      expectClose([meanSquaredError(online), meanSquaredError(fixed)], [0.0263, 0.0369], 0.001);
      expect(stepsPerRow(learner)).toBeLessThan(5);
    });

    it('stays exact over 20 passes through sunspots with a window of 100', () => {
      const [data, learner] = [loadSunspots(), paper({ window: 100 })];
      for (let pass = 0; pass < 20; pass++) expectExact(taught(learner, data), slice(data, 184));
    });

    it.each([
      ['doubled rows', 'boston', {}, (data) => twice(slice(data, 0, 150))],
      ['no tube', 'boston', { epsilon: 0 }, (data) => slice(data, 0, 150)],
      ['a margin that is often empty', 'boston', { C: 0.001 }, (data) => data],
      ['the linear kernel', 'boston', { kernel: 'linear' }, (data) => data],
      ['an ill-conditioned margin', 'mcycle', { C: 1000, epsilon: 0.01 }, (data) => data],
    ])('stays exact with %s, and after half the rows have left', async (_, source, options, prepare) => {
      const data = prepare(await load(source));
      const learner = taught(paper(options), data);
      expectExact(learner, data);
      for (let id = 0; id < data.y.length; id += 2) learner.remove(id);
      expectExact(learner, pickRows(data, learner.ids));
      expect(learner.model().report.refits).toBe(0);
    });
  });

  describe('incremental nu support vector regression', () => {
    const paper = (options) => new OnlineNuSVR({ gamma: 1, C: 100, nu: 0.3, costMode: 'averaged', ...options });
    const KERNELS = [{ kernel: 'rbf' }, { kernel: 'linear' }, { kernel: 'poly', degree: 2, coef0: 1 }];

    it.each([
      [KERNELS[0], 0.095278, -0.206276, 200, 115],
      [KERNELS[1], 0.166501, -0.677733, 157, 143],
      [KERNELS[2], 0.098678, -0.707575, 192, 123],
    ])('finds the tube of boston with %o, in few steps', async (kernel, epsilon, intercept, vectors, atBound) => {
      const data = await load('boston');
      const learner = taught(paper(kernel), data);
      const { intercepts, vectorCount, coefficients } = learner.model();
      expectClose([learner.epsilon, intercepts[0]], [epsilon, intercept], 1e-5);
      expect([vectorCount, coefficients.filter((value) => Math.abs(value) === 100 / 506).length]).toEqual([
        vectors,
        atBound,
      ]);
      expectEqualsBatch(learner, data);
      expect(stepsPerRow(learner)).toBeLessThan(15);
    });

    it('finds the tube of boston at a fixed cost', async () => {
      const data = await load('boston');
      const learner = taught(paper({ costMode: 'fixed', C: 1 }), data);
      expectClose([learner.epsilon], [0.056757], 1e-5);
      expect(learner.model().vectorCount).toBe(280);
      expectEqualsBatch(learner, data);
    });

    it.each(KERNELS)('is exact after each row of small random subsets, with %o', async (kernel) => {
      const [boston, random] = [await load('boston'), randomStream(15)];
      for (let trial = 0; trial < 10; trial++) {
        const data = pickRows(
          boston,
          range(30).map(() => Math.floor(506 * random())),
        );
        const learner = paper(kernel);
        for (const row of range(30)) {
          learner.add(data.X[row], data.y[row]);
          expectExact(learner, slice(data, 0, row + 1));
          expect(learner.epsilon).toBeGreaterThanOrEqual(0);
        }
      }
    });

    it.each([
      ['doubled rows', {}, (data) => twice(slice(data, 0, 60))],
      ['no tube', { nu: 1 }, (data) => slice(data, 0, 100)],
      ['an empty margin', { nu: 0.02, C: 1 }, (data) => slice(data, 0, 100)],
    ])('equals the batch model with %s', async (_, options, prepare) => {
      const data = prepare(await load('boston'));
      expectEqualsBatch(taught(paper(options), data), data);
    });
  });
});
