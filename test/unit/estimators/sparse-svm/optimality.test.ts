/** What each method promises of its model, recomputed from scratch. */

import { describe, expect, it } from 'vitest';
import { beginJob } from '../../../../src/backend/budget.js';
import { selectBackend } from '../../../../src/backend/select.js';
import { runSync } from '../../../../src/core/task.js';
import { weightedQuantile } from '../../../../src/estimators/sparse-svm/targets.js';
import { deserializeModel, SparseSVC, SparseSVR, SVC } from '../../../../src/index.js';
import { makeData, makeWeights, pickRows, randomStream, range, sum, toRows } from '../../../support/data.js';
import { BACKENDS } from '../../../support/estimators.js';
import { expectClose, expectRelative, expectSameAnswers } from '../../../support/expect.js';
import { eliminate, inner } from '../../../support/fixed-size.js';
import { kernelMatrix } from '../../../support/kernels.js';

const gamma = 0.3;
const RBF = { name: 'rbf', gamma };

function subsets(items, size) {
  if (size === 0) return [[]];
  return items.flatMap((item, k) => subsets(items.slice(k + 1), size - 1).map((rest) => [item, ...rest]));
}

describe.each(BACKENDS)('on %s', (backend) => {
  const fitted = (Estimator, { X, y, weights }, options) =>
    new Estimator({ gamma, backend, ...options }).fitSync(X, y, { sampleWeight: weights });

  describe('modified-frank-wolfe', () => {
    const train = { ...makeData('classification', { rows: 150 }), weights: makeWeights(150) };

    it.each(['none', 'penalized'])(
      'is the SVM of its vectors and errs on no other row, with intercept %s',
      (intercept) => {
        const model = fitted(SparseSVC, train, { intercept, tolerance: 1e-10 });
        const kept = [...model.supportIndices];
        const options = { C: 0.5, loss: 'squared-hinge', intercept, tolerance: 1e-10 };
        const exact = fitted(SVC, pickRows(train, kept), options);
        expectSameAnswers(model, exact, train.X, 1e-8);
        expectRelative(model.report.objective, exact.report.objective, 1e-9);
        const wrong = model.predict(train.X).flatMap((label, row) => (label === train.y[row] ? [] : [row]));
        expect(wrong.length).toBeGreaterThan(0);
        expect(kept).toEqual(expect.arrayContaining(wrong));
        expect(kept.length).toBeLessThan(fitted(SVC, train, options).vectorCount);
      },
    );

    it('starts from another row with another seed', () => {
      const [first, other] = [0, 1].map((seed) => fitted(SparseSVC, train, { seed }).supportIndices);
      expect(other).not.toEqual(first);
    });

    it('notices a tolerance below rounding error', () => {
      expect(fitted(SparseSVC, train, { tolerance: 1e-300 }).report.stopReason).toBe('stalled');
    });
  });

  it.each(range(12))('solves a linear programme to the best of all its vertices: %i', (seed) => {
    const random = randomStream(seed + 1);
    // Whole numbers make copies and ties.
    const entry = () => (seed % 2 ? Math.floor(4 * random()) - 1 : 3 * random() - 1);
    const Z = range(9).map(() => range(4).map(entry));
    const costs = Float64Array.from(Z, () => (seed % 2 ? 1 : 0.2 + 3 * random()));
    const objective = (a) => sum(a.map(Math.abs)) + sum(costs.map((cost, i) => cost * Math.max(0, 1 - inner(Z[i], a))));
    const planes = [...Z.map((row) => [row, 1]), ...range(4).map((j) => [range(4).map((k) => Number(j === k)), 0])];
    const vertices = subsets(planes, 4).map((chosen) =>
      eliminate(
        chosen.map(([normal]) => normal),
        chosen.map(([, offset]) => offset),
      ),
    );
    const program = { matrix: Float64Array.from(Z.flat()), costs, margins: costs.map(() => 1 + 1e-9 * random()) };
    const { coefficients, stopReason } = runSync(selectBackend(backend).solveHingeProgram(program, beginJob()));
    expect(stopReason).toBe('converged');
    expectRelative(objective([...coefficients]), Math.min(...vertices.map(objective).filter(Number.isFinite)), 1e-7);
  });

  describe.each([
    ['l0-qp', 0.5],
    ['l0-lp', 1],
  ])('%s', (method, price) => {
    it('ends where each term costs the same', () => {
      const train = makeData('classification');
      const model = fitted(SparseSVC, train, { method, C: 2, tolerance: 1e-7 });
      const hinge = model
        .decisionFunction(train.X)
        .map((value, row) => Math.max(0, 1 - (2 * train.y[row] - 1) * value));
      const terms = model.vectorCount + Number(model.intercepts[0] !== 0);
      expect(model.vectorCount).toBeGreaterThan(0);
      expectRelative(model.report.objective, price * terms + 2 * sum(hinge), 1e-6);
    });

    it('selects the features that matter with the linear kernel', () => {
      const { X } = makeData('regression', { rows: 200, columns: 20, density: 1 });
      const y = X.map((row) => row[3] - 2 * row[11] > 0.5);
      const model = fitted(SparseSVC, { X, y }, { method, kernel: 'linear' });
      expect(toRows(model.weights)[0].flatMap((weight, column) => (weight === 0 ? [] : [column]))).toEqual([3, 11]);
      expect(model.score(X, y)).toBeGreaterThan(0.97);
    });

    it('answers the heavier class, and warns, when everything is pruned', () => {
      const train = makeData('classification');
      const model = fitted(SparseSVC, train, { method, C: 1e-4, classWeight: { 1: 1.5 } });
      expect([model.vectorCount, model.report.warnings[0]]).toEqual([0, expect.stringMatching(/intercept/)]);
      expect(new Set(deserializeModel(model.serialize()).predict(train.X))).toEqual(new Set([1]));
    });
  });

  describe('l0-qp regression', () => {
    const random = randomStream(3);
    const X = range(100).map((row) => [row / 5 - 9.9]);
    const curve = X.map(([x]) => Math.sin(x) / x);
    const noisy = { X, y: curve.map((value) => value + 0.3 * (random() - 0.5)) };

    it('follows a noisy sinc with at most 10 vectors', () => {
      const model = fitted(SparseSVR, noisy, { method: 'l0-qp', gamma: 0.2 });
      expect(model.vectorCount).toBeLessThanOrEqual(10);
      expect(model.score(X, curve)).toBeGreaterThan(0.97);
    });

    it('answers the median, and warns, when everything is pruned', () => {
      const model = fitted(SparseSVR, { X: X.slice(0, 5), y: [9, 1, 30, 2, 4] }, { method: 'l0-qp', C: 1e-4 });
      expect([...model.predict([[0]])]).toEqual([4]);
      expect(model.report.warnings).toEqual([expect.stringMatching(/pruned/), expect.stringMatching(/Set C to/)]);
    });
  });

  describe('greedy', () => {
    const train = { ...makeData('regression', { rows: 160 }), weights: makeWeights(160) };
    const [C, epsilon, delta] = [4, 0.1, 0.35];
    const ofSize = (maxVectors) => fitted(SparseSVR, train, { C, epsilon, delta, maxVectors });
    const residualsOf = (model) => model.predict(train.X).map((value, row) => value - train.y[row]);

    it('is at the optimum over its vectors and intercept', () => {
      const model = ofSize(20);
      const slopes = residualsOf(model).map(
        (r, row) =>
          2 * C * train.weights[row] * Math.sign(r) * Math.min(Math.max(Math.abs(r) - epsilon, 0), delta - epsilon),
      );
      const vectors = toRows(model.supportVectors);
      const [among, against] = [kernelMatrix(RBF, vectors, vectors), kernelMatrix(RBF, vectors, train.X)];
      const gradient = range(20).map((k) => inner(among[k], model.coefficients) + inner(against[k], slopes));
      expectClose([...gradient, sum(slopes)], new Float64Array(21), 1e-6);
    });

    it('makes nested models of falling objective, whose errors are its path', () => {
      const { path, supportIndices } = ofSize(12);
      const models = range(12).map((size) => ofSize(size + 1));
      expect(path.map(({ vectors }) => vectors)).toEqual(range(13));
      for (const [k, model] of models.entries()) {
        expect([...supportIndices]).toEqual(expect.arrayContaining([...model.supportIndices]));
        expect(model.report.objective).toBeLessThan(models[k - 1]?.report.objective ?? Infinity);
        const squares = residualsOf(model).map((r, row) => train.weights[row] * r * r);
        expectRelative(path[k + 1].error, sum(squares) / sum(train.weights), 1e-9);
      }
    });

    it('draws the same candidates as the other backend, and others with another seed', () => {
      const chosen = (options) => fitted(SparseSVR, train, { maxVectors: 12, ...options }).supportIndices;
      expect(chosen()).toEqual(chosen({ backend: BACKENDS.find((other) => other !== backend) }));
      expect(chosen({ seed: 1 })).not.toEqual(chosen());
    });

    it('stops at the rank of the data, and says so', () => {
      const model = fitted(SparseSVR, train, { kernel: 'linear', maxVectors: 30 });
      expect(model).toMatchObject({
        vectorCount: 5,
        report: { converged: true, warnings: [expect.stringMatching(/rank 5/)] },
      });
    });

    it('gives a constant, and warns, if all targets are within the tube', () => {
      const model = fitted(SparseSVR, { X: train.X, y: train.y.map(() => 7) });
      expect([model.vectorCount, model.predict(train.X)[0], model.report.warnings.length]).toEqual([0, 7, 1]);
    });
  });

  it.each(['greedy', 'l0-qp'])('%s follows the units of the targets by default', (method) => {
    const train = makeData('regression', { rows: 60 });
    const stretched = { ...train, y: train.y.map((target) => 1e6 + 1000 * target) };
    const values = fitted(SparseSVR, stretched, { method }).predict(train.X);
    expectClose(
      values.map((value) => (value - 1e6) / 1000),
      fitted(SparseSVR, train, { method }).predict(train.X),
      1e-6,
    );
  });
});

describe('the defaults', () => {
  it.each(['greedy', 'l0-qp'])('of %s are not set by one wild target', (method) => {
    const X = range(200).map((row) => [row / 40]);
    const curve = X.map(([x]) => Math.sin(x));
    for (const wild of [1e3, -1e9]) {
      const model = new SparseSVR({ method, gamma: 1 }).fitSync(X, curve.with(70, wild));
      expect(model.score(X, curve)).toBeGreaterThan(0.98);
    }
  });

  it('of greedy still fit targets that are nearly all zero', () => {
    const X = range(200).map((row) => [row]);
    const y = range(200).map((row) => (row === 70 ? 1e-3 : 0));
    expect(new SparseSVR({ gamma: 10, maxVectors: 200 }).fitSync(X, y).predict([[70]])[0]).toBeGreaterThan(9e-4);
  });

  it.each([
    ['modified-frank-wolfe', 'linear'],
    ['reweighted', 'poly'],
  ])('of %s let the boundary of the %s kernel leave the origin', (method, kernel) => {
    const [X, y] = [range(40).map((row) => [row / 10]), range(40).map((row) => row >= 20)];
    expect(new SparseSVC({ method, kernel, C: 50 }).fitSync(X, y).score(X, y)).toBeGreaterThan(0.9);
  });
});

it.each([0.01, 0.3, 0.5, 0.99])('finds the weighted quantile %d as a sort of the repeated targets does', (share) => {
  const random = randomStream(5);
  const targets = Float64Array.from(range(151), () => Math.floor(Math.tan(3.14 * random()) ** 3));
  const weights = targets.map((_, row) => 1 + (row % 3));
  const sorted = range(151)
    .flatMap((row) => range(weights[row]).map(() => targets[row]))
    .sort((a, b) => a - b);
  expect(runSync(weightedQuantile({ targets, weights }, share))).toBe(sorted[Math.ceil(share * sorted.length) - 1]);
});

it('names both machines when two are pruned', () => {
  const y = range(62).map((row) => Math.floor(row / 30));
  const X = y.map((label, row) => [(label === 2 ? 9 * (-1) ** row : 2 * label - 1) + row / 1000]);
  const { warnings } = new SparseSVC({ method: 'l0-lp', kernel: 'linear', C: 0.3 }).fitSync(X, y).report;
  expect(warnings).toEqual([expect.stringMatching(/classes 0 and 2 were pruned, as were those for classes 1 and 2,/)]);
});
