import { describe, expect, it } from 'vitest';
import { deserializeModel } from '../../../../../src/index.js';
import { makeWeights, mapValues, range, sum, toSparse } from '../../../../support/data.js';
import { BACKENDS, subject, TIGHT } from '../../../../support/estimators.js';
import {
  expectClose,
  expectRejects,
  expectRelative,
  expectSameAnswers,
  expectSameBits,
  expectThrows,
  expectUsable,
} from '../../../../support/expect.js';
import { kernelMatrix } from '../../../../support/kernels.js';
import { INTERCEPTS, primalObjective } from './primal.js';

const quantiles = [0.23, 0.31, 0.47];
const levelOf = (values, level) => values.filter((_, at) => at % quantiles.length === level);
const worstCrossing = (model, X) =>
  Math.max(...model.predict(X).map((f, at, all) => (at % quantiles.length === 0 ? -Infinity : all[at - 1] - f)));

describe.each(BACKENDS)('QuantileSVR on %s', (backend) => {
  const { fitSync, fitAsync, data } = subject('QuantileSVR', backend);
  const train = { ...data({ rows: 50, columns: 2, density: 1, noise: 2 }), weights: makeWeights(50) };
  const points = data({ rows: 25, columns: 2, density: 1, noise: 2, seed: 3 }).X;
  const options = { ...TIGHT, quantiles, gamma: 3 };

  it('fits each level as it would alone, and scores by the pinball loss', () => {
    const model = fitSync(train, options);
    const scores = quantiles.map((tau, level) => {
      const alone = fitSync(train, { ...options, quantiles: [tau] });
      expectClose(levelOf(model.predict(points), level), alone.predict(points), 1e-6);
      const loss = (f) =>
        sum(train.y.map((y, i) => train.weights[i] * Math.max(tau * (y - f(i)), (tau - 1) * (y - f(i)))));
      const fitted = alone.predict(train.X);
      return 1 - loss((i) => fitted[i]) / Math.min(...train.y.map((constant) => loss(() => constant)));
    });
    expect(model.score(train.X, train.y, { sampleWeight: train.weights })).toBeCloseTo(sum(scores) / 3, 6);
    expect(deserializeModel(model.serialize()).quantiles).toEqual(quantiles);
    expect(fitSync(train, { ...options, quantiles: [0.31] }, { warmStart: model }).report.iterations).toBe(0);
  });

  // A feasible model whose primal objective equals the dual one is optimal.
  describe.each(INTERCEPTS)('with %j', (intercept) => {
    it.each([
      ['the training rows', true, train.X],
      ['given points', points, points],
    ])('keeps the order at %s, at the least cost', (_, nonCrossing, where) => {
      const separate = fitSync(train, { ...options, ...intercept });
      const model = fitSync(train, { ...options, ...intercept, nonCrossing });
      expect(model.report.converged).toBe(true);
      expect(worstCrossing(separate, where)).toBeGreaterThan(1e-4);
      expect(worstCrossing(model, where)).toBeLessThan(2e-8);
      for (const each of [separate, model]) expectRelative(-each.report.objective, primalObjective(each, train), 1e-6);
      expect(model.supportIndices.includes(-1)).toBe(nonCrossing !== true);
      expectSameBits(deserializeModel(model.serialize(), { backend }), model, where);
      if (intercept.intercept !== 'free') return;
      const { coefficients, vectorCount } = model;
      for (const m of range(3))
        expect(sum(coefficients.subarray(m * vectorCount, (m + 1) * vectorCount))).toBeCloseTo(0, 7);
    });
  });

  it('keeps the order alike for sparse, scaled, precomputed and warm fits', () => {
    const ordered = { ...options, nonCrossing: points, scale: 'standard' };
    const model = fitSync(train, ordered);
    expect(worstCrossing(model, points)).toBeLessThan(2e-8);
    expectSameAnswers(fitSync({ ...train, X: toSparse(train.X) }, ordered), model, points);
    expectSameAnswers(
      fitSync(train, { ...ordered, nonCrossing: toSparse(points) }, { warmStart: model }),
      model,
      points,
    );
    const K = kernelMatrix({ name: 'rbf', gamma: options.gamma }, train.X, train.X);
    expectClose(
      fitSync({ ...train, X: K }, { ...options, kernel: 'precomputed', nonCrossing: true }).predict(K),
      fitSync(train, { ...options, nonCrossing: true }).predict(train.X),
      1e-5,
    );
  });

  it.each([1e-5, 1e3])('finds free intercepts for targets far from zero, at C = %d', (C) => {
    const far = { ...train, y: train.y.map((y) => 1e4 + 100 * y) };
    const model = fitSync(far, { quantiles, gamma: 3, C, nonCrossing: mapValues(points, (x) => 2 * x) });
    expect(model.report.converged).toBe(true);
    expectRelative(-model.report.objective, primalObjective(model, far), 1e-3);
  });

  it('stops a non-crossing fit early with a usable model', async () => {
    const capped = fitSync(train, { ...options, nonCrossing: true, maxIterations: 3 });
    expect(capped.report).toMatchObject({ stopReason: 'max-iterations', iterations: 9 });
    const large = data({ rows: 20_000, noise: 20 });
    const late = await fitAsync(large, { ...options, nonCrossing: true, timeLimitSeconds: 0.1 });
    expect(late.report.stopReason).toBe('time-limit');
    expectUsable(capped, points);
    expectUsable(late, large.X.slice(0, 3));
  });

  it('names an indefinite kernel that leaves the order no optimum', () => {
    const sigmoid = { kernel: 'sigmoid', gamma: 1, coef0: -1, C: 10, intercept: 'none' };
    return expectRejects(fitAsync(train, { ...sigmoid, quantiles, nonCrossing: true }), 'NOT_POSITIVE_DEFINITE');
  });

  it('refuses points of another width', () =>
    expectRejects(fitAsync(train, { quantiles, nonCrossing: [[1, 2, 3]] }), 'SHAPE_MISMATCH', 'nonCrossing'));
});

describe('non-crossing quantiles in blocks', () => {
  const { fitSync, data } = subject('QuantileSVR', 'native');

  it.each([4, 100])('are optimal, and the same on any threads, with %i columns', (columns) => {
    const train = data({ rows: 300, columns, density: 1, noise: 2 });
    const options = { quantiles, nonCrossing: true, tolerance: 1e-6, solverOptions: { workingSetSize: 64 } };
    const model = fitSync(train, options);
    expect(worstCrossing(model, train.X)).toBeLessThan(2e-6);
    expectRelative(-model.report.objective, primalObjective(model, train), 1e-5);
    expectSameBits(fitSync(train, { ...options, threads: 1 }), model, train.X);
    const single = fitSync(train, { ...options, tolerance: 1e-3, precision: 'single' });
    expectRelative(single.report.objective, model.report.objective, 1e-3);
  });
});

it.each([
  ...[0.5, [], [0], [1], [0.6, 0.4], [0.5, 0.5], ['0.5'], [Number.NaN], null].map((value) => ({ quantiles: value })),
  ...['yes', [], [[Number.NaN]], null].map((value) => ({ nonCrossing: value })),
  { nonCrossing: [[1]], kernel: 'precomputed' },
  { solver: 'lagrangian' },
])('QuantileSVR refuses %j', (options) => {
  expectThrows(() => subject('QuantileSVR', 'js').create(options), 'INVALID_OPTION', Object.keys(options)[0]);
});
