/** A change of units changes no problem, so the fit in ordinary units, to a tight tolerance, is the right answer. */
import { describe, expect, it } from 'vitest';
import { NuSVC, NuSVR, OneClassSVM, QuantileSVR, SVC, SVR, search } from '../../../../src/index.js';
import { makeData, makeWeights, mapValues, range } from '../../../support/data.js';
import { BACKENDS, TIGHT } from '../../../support/estimators.js';
import { expectClose, expectThrows } from '../../../support/expect.js';

const curve = makeData('regression', { rows: 60, density: 1 });
const classes = makeData('classification', { rows: 60, density: 1 });
const weights = makeWeights(60);
const times = (values, factor) => Array.from(values, (value) => value * factor);
const tight = (estimator) => new estimator.constructor({ ...estimator.options, ...TIGHT });

function expectSameIn(unit, model, X, expected) {
  expect(model.report.stopReason).toBe('converged');
  expect(model.report.kktViolation).toBeLessThanOrEqual(model.options.tolerance);
  expectClose(times(model.decisionFunction(X), 1 / unit), expected, 0.01 * Math.max(...expected.map(Math.abs)));
}

describe.each(BACKENDS)('on %s', (backend) => {
  const crossing = { quantiles: [0.4, 0.5, 0.6], nonCrossing: true };

  it.each([
    ['SVR', (unit) => new SVR({ C: unit, epsilon: 0.1 * unit, backend })],
    ['squared SVR', (unit) => new SVR({ loss: 'squared-epsilon-insensitive', epsilon: 0.1 * unit, backend })],
    ['hard SVR', (unit) => new SVR({ C: Infinity, epsilon: 0.1 * unit, solver: 'active-set', backend })],
    ['NuSVR', (unit) => new NuSVR({ C: unit, backend })],
    ['QuantileSVR', (unit) => new QuantileSVR({ C: unit, intercept: 'none', backend })],
    ['non-crossing QuantileSVR', (unit) => new QuantileSVR({ C: unit, ...crossing, backend })],
  ])('%s follows the unit of its targets', (_, create) => {
    const { X, y } = curve;
    const expected = tight(create(1)).fitSync(X, y).decisionFunction(X);
    for (const unit of [1e-8, 1e-4, 1e14]) expectSameIn(unit, create(unit).fitSync(X, times(y, unit)), X, expected);
  });

  it('does not widen a tolerance that already allows for huge targets', () => {
    const [{ X, y }, unit] = [curve, 1e12];
    const model = new SVR({ C: unit, epsilon: 0.1 * unit, tolerance: 1e-3 * unit, backend }).fitSync(X, times(y, unit));
    expectSameIn(unit, model, X, new SVR({ ...TIGHT, backend }).fitSync(X, y).decisionFunction(X));
  });

  it('is not misled by a sentinel among tiny targets', () => {
    const [{ X }, y] = [curve, curve.y.with(0, -999e6)];
    const expected = new SVR({ ...TIGHT, backend }).fitSync(X, y.with(0, -10)).decisionFunction(X);
    expectSameIn(1e-6, new SVR({ C: 1e-6, epsilon: 1e-7, backend }).fitSync(X, times(y, 1e-6)), X, expected);
  });

  it('is not misled by one large target among small ones', () => {
    const [{ X }, y] = [curve, curve.y.with(0, 1e4)];
    const expected = new SVR({ ...TIGHT, backend }).fitSync(X, y).decisionFunction(X);
    expectSameIn(1e-4, new SVR({ C: 1e-4, epsilon: 1e-5, backend }).fitSync(X, times(y, 1e-4)), X, expected);
  });

  it.each([1e-6, 1e6, 1e14])('gives the same nu models for weights times %d', (unit) => {
    const { X, y } = classes;
    const [plain, scaled] = [{ sampleWeight: weights }, { sampleWeight: times(weights, unit) }];
    const novelty = new OneClassSVM({ nu: 0.2, backend });
    expectSameIn(unit, novelty.fitSync(X, scaled), X, tight(novelty).fitSync(X, plain).decisionFunction(X));
    const svc = new NuSVC({ backend });
    expectSameIn(1, svc.fitSync(X, y, scaled), X, tight(svc).fitSync(X, y, plain).decisionFunction(X));
  });

  it.each([1e-8, 1e-3, 1e8])('gives the same linear models for features times %d', (unit) => {
    const X = mapValues(classes.X, (value) => value + 2);
    const scaled = mapValues(X, (value) => value * unit);
    const linear = { kernel: 'linear', backend } as const;
    const novelty = new OneClassSVM(linear);
    expectSameIn(unit ** 2, novelty.fitSync(scaled), scaled, tight(novelty).fitSync(X).decisionFunction(X));
    const sides = X.map(([first]) => Number(first > 2));
    for (const svc of [new NuSVC(linear), new SVC({ ...linear, C: Infinity })]) {
      expectSameIn(1, svc.fitSync(scaled, sides), scaled, tight(svc).fitSync(X, sides).decisionFunction(X));
    }
  });

  describe('SVR with C: Infinity', () => {
    const X = range(5).map((i) => [i]);

    it.each(['auto', 'smo', 'active-set'] as const)('finds the flattest line in the tube, or none, by %s', (solver) => {
      const hard = new SVR({ C: Infinity, kernel: 'linear', epsilon: 0.5, solver, backend, ...TIGHT });
      // The line must pass below 0.5 at x = 0 and above 7.5 at x = 4.
      expectClose(hard.fitSync(X, [0, 2, 4, 6, 8]).predict(X), [0.5, 2.25, 4, 5.75, 7.5], 1e-6);
      expectThrows(() => hard.fitSync(X, [0, 2, 0, 2, 0]), 'NOT_SEPARABLE', 'epsilon = 0.5');
    });
  });
});

it('finds as good an SVR by the default search for targets of any size', async () => {
  const scores: number[] = [];
  for (const unit of [1, 1e-8, 1e12]) {
    scores.push((await search(new SVR(), curve.X, times(curve.y, unit), { refit: false, maxTrials: 20 })).best.score);
  }
  expectClose(scores, [scores[0], scores[0], scores[0]], 0.02);
});
