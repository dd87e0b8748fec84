/** What linear models and their solvers promise beyond the shared contract. */
import { afterEach, describe, expect, it } from 'vitest';
import { backendInfo, configure, deserializeModel, LinearSVC, LinearSVR } from '../../../../src/index.js';
import { serializeState } from '../../../../src/io/model-file/bytes.js';
import { stateOf } from '../../../../src/models/base-model.js';
import {
  makeData,
  makeWeights,
  mapValues,
  pickRows,
  range,
  spreadColumns,
  sum,
  toDense,
  toRows,
  toSparse,
} from '../../../support/data.js';
import { BACKENDS, subject, TIGHT } from '../../../support/estimators.js';
import {
  expectClose,
  expectRejects,
  expectSameAnswers,
  expectSameBits,
  expectThrows,
  expectUsable,
} from '../../../support/expect.js';
import { fitScaler } from '../../../support/kernels.js';

const CHOLESKY = { solverOptions: { innerSolver: 'cholesky' } };
const CG = { solverOptions: { innerSolver: 'cg' } };
const COORDINATE = { solver: 'coordinate' };
const METHODS = [CHOLESKY, CG, COORDINATE, { loss: 'hinge' }, { penalty: 'l1' }];

const { threads, memoryMB } = backendInfo();
afterEach(() => void configure({ threads, memoryMB }));

describe.each(BACKENDS)('on %s', (backend) => {
  const { fitSync, fitAsync, data } = subject('LinearSVC', backend);
  const train = data();
  const probe = data({ rows: 15, seed: 2 }).X;

  it('exposes copies of weights that rebuild each machine, and no vectors', () => {
    const model = fitSync(train, { scale: 'standard' });
    const weights = toRows(model.weights);
    const rebuilt = fitScaler(
      'standard',
      train,
    )(probe).flatMap((row) =>
      weights.map((own, machine) => sum(own.map((weight, j) => weight * row[j])) + model.intercepts[machine]),
    );
    model.weights.data.fill(3);
    expectClose(model.decisionFunction(probe), rebuilt, 1e-12);
    expect(toRows(model.weights)).toEqual(weights);
    expect(model).toMatchObject({ vectorCount: 0, kernel: { name: 'linear' }, supportVectors: { rows: 0 } });
    expect(subject('SVC', backend).fitSync(train).weights).toBeUndefined();
  });

  it.each(['none', 'standard'])('follows the used ones of two billion columns, with scale %s', (scale) => {
    const gap = 400_000_000;
    const wide = fitSync({ ...train, X: spreadColumns(train.X, gap) }, { ...TIGHT, scale });
    const expected = fitSync(train, { ...TIGHT, scale });
    expect([...wide.weights.indices]).toEqual(range(15).map((k) => (k % 5) * gap));
    expectClose(wide.weights.data, expected.weights.data, 1e-7);
    const restored = deserializeModel(wide.serialize(), { backend });
    expectClose(restored.decisionFunction(spreadColumns(probe, gap)), expected.decisionFunction(probe), 1e-7);
  });

  it('ignores columns beyond the model', () => {
    const model = fitSync(train, { scale: 'minmax' });
    expectClose(
      model.decisionFunction(toSparse(probe.map((row) => [...row, 0, 8]))),
      model.decisionFunction(probe),
      1e-12,
    );
  });

  it('agrees between solvers on wide sparse rows with an implicit shift', () => {
    const wide = data({ rows: 40, columns: 150, classes: 2, density: 0.1 });
    const expected = fitSync({ ...wide, X: fitScaler('standard', wide)(wide.X) }, TIGHT);
    for (const method of [CHOLESKY, CG, COORDINATE]) {
      const model = fitSync({ ...wide, X: toSparse(wide.X) }, { ...TIGHT, ...method, scale: 'standard' });
      expectClose(toRows(model.weights)[0], expected.weights.data, 1e-6);
    }
  });

  it('meets the conditions of the L1 penalty on wide sparse rows with an implicit shift', () => {
    const wide = data({ rows: 30, columns: 60, classes: 2, density: 0.2 });
    const model = fitSync({ ...wide, X: toSparse(wide.X) }, { ...TIGHT, C: 0.1, penalty: 'l1', scale: 'standard' });
    const rows = fitScaler('standard', wide)(wide.X).map((row) => [...row, 1]);
    const pulls = model
      .decisionFunction(wide.X)
      .map((value, i) => (wide.y[i] ? Math.max(1 - value, 0) : Math.min(-1 - value, 0)));
    for (const [j, weight] of [...toRows(model.weights)[0], model.intercepts[0]].entries()) {
      const pull = 0.2 * sum(rows.map((row, i) => pulls[i] * row[j]));
      expect(weight === 0 ? Math.abs(pull) - 1 : Math.abs(pull - Math.sign(weight))).toBeLessThan(1e-7);
    }
  });

  it('scales a sparse column whose mean dwarfs its spread', () => {
    const near = train.X.map((row, i) => [...row, (i % 7) / 4]);
    const far = toSparse(near.map((row) => row.with(5, row[5] + 2 ** 30)));
    const weightsOf = (X) => fitSync({ ...train, X }, { ...TIGHT, scale: 'standard' }).weights.data;
    expectClose(weightsOf(far), weightsOf(near), 1e-6);
  });

  it('learns at a tiny C, where every decision value is below the tolerance', () => {
    const binary = data({ classes: 2 });
    // The weights tend to 2 C times the sum of the signed rows.
    const expected = range(5).map((j) => 2 * sum(binary.X.map((row, i) => (2 * binary.y[i] - 1) * row[j])));
    expectClose(
      fitSync(binary, { C: 1e-12 }).weights.data.map((weight) => weight * 1e12),
      expected,
      1e-6,
    );
  });

  it('descends to the optimum of targets that are all below the tolerance', () => {
    const { X, y } = makeData('regression');
    const valuesOf = (unit, options) =>
      new LinearSVR({ backend, loss: 'squared-epsilon-insensitive', ...options })
        .fitSync(
          X,
          y.map((target) => unit * target),
        )
        .predict(X)
        .map((value) => value / unit);
    expectClose(valuesOf(1e-5, COORDINATE), valuesOf(1, TIGHT), 1e-2);
  });

  it('gives the same weights when the budget holds those of only a few machines at once', () => {
    const many = data({ rows: 60, classes: 30, columns: 8000, density: 0.1 });
    const fitMany = () => fitSync({ ...many, X: toSparse(many.X) }, { ...COORDINATE, maxIterations: 2 });
    const together = fitMany();
    configure({ memoryMB: 8 });
    expectSameBits(fitMany(), together, many.X.slice(0, 2));
  });

  it('solves repeated columns at a huge C', () => {
    const binary = data({ classes: 2, noise: 3 });
    const doubled = binary.X.map((row) => [...row, ...row]);
    const model = fitSync({ ...binary, X: doubled }, { C: 1e18 });
    expectClose(model.decisionFunction(doubled), fitSync(binary, { C: 1e9 }).decisionFunction(binary.X), 1e-3);
  });

  describe.each(METHODS)('with %j', (method) => {
    const binary = data({ classes: 2, noise: 2 });

    it('stops at maxIterations with a usable model', () => {
      const model = fitSync(binary, { ...TIGHT, ...method, maxIterations: 1 });
      expect(model.report).toMatchObject({ stopReason: 'max-iterations', iterations: 1 });
      expect(model.score(binary.X, binary.y)).toBeGreaterThan(0.5);
    });

    it('stops at a time limit that has passed', () => {
      const model = fitSync(binary, { ...method, timeLimitSeconds: 1e-9 });
      expect(model.report.stopReason).toBe('time-limit');
      expectUsable(model, binary.X);
    });

    it('notices when the tolerance is below rounding error', () => {
      const { report } = fitSync(binary, { ...method, C: 0.1, tolerance: 1e-300 });
      expect(report.stopReason).toBe(report.kktViolation <= 1e-300 ? 'converged' : 'stalled');
      expect(report.kktViolation).toBeLessThan(1e-9);
    });

    it('reaches the cold optimum from a warm start', () => {
      const options = { ...TIGHT, ...method, C: 0.2 };
      const cold = fitSync(binary, options);
      for (const warmStart of [cold, fitSync(pickRows(binary, range(60)), { scale: 'minmax' })]) {
        expectSameAnswers(fitSync(binary, options, { warmStart }), cold, probe, 1e-6);
      }
    });

    it('names an overflow', async () => {
      const X = mapValues(binary.X, (value) => value * 1e200);
      await expectRejects(fitAsync({ ...binary, X }, method), 'NUMERIC_OVERFLOW', /scal/i);
    });

    it('predicts the larger class when no row has a feature', () => {
      const X = { rows: 5, columns: 3, data: new Float64Array(0), indices: [], indptr: [0, 0, 0, 0, 0, 0] };
      const model = fitSync({ X, y: [1, 0, 1, 0, 1] }, method);
      expect(deserializeModel(model.serialize(), { backend }).predict(X)).toEqual([1, 1, 1, 1, 1]);
      expect(fitSync({ X, y: [1, 0, 1, 0, 1] }, { ...method, intercept: 'none' }).report.converged).toBe(true);
    });
  });

  it('refuses a factor beyond the budget, names the way out, and takes it by itself', async () => {
    const { X, y } = makeData('classification', { rows: 900, columns: 700, density: 0.01 });
    configure({ memoryMB: 2 });
    await expectRejects(fitAsync({ X: toSparse(X), y }, CHOLESKY), 'MEMORY_BUDGET', "innerSolver: 'cg'");
    expect((await fitAsync({ X: toSparse(X), y })).report.converged).toBe(true);
  });
});

describe('the native solvers', () => {
  const { fitSync, data } = subject('LinearSVC', 'native');

  it('are chosen by the shape of the data', () => {
    const text = data({ rows: 1200, columns: 1500, classes: 2, density: 0.003 });
    const solverFor = (train, options) => fitSync({ ...train, X: toSparse(train.X) }, options).report.solver;
    expect(solverFor(data(), {})).toBe('newton');
    expect(solverFor(text, { C: 0.1 })).toBe('coordinate');
    expect(solverFor(text, { C: 100 })).toBe('newton-cg');
  });

  // Ten copies of each row at a tenth of C are the same problem, and the twin solves the small one by an active set.
  it.each([
    [LinearSVC, { loss: 'hinge' }],
    [LinearSVR, {}],
    [LinearSVR, { epsilon: 0.3 }],
  ])('reach the optimum of a plain loss on unscaled rows in few steps (%#)', (Estimator, options) => {
    const small = subject(Estimator.name, 'js').data({ rows: 120, columns: 5, classes: 2 });
    const X = mapValues(small.X, (value) => 30 * value + 50);
    const exact = new Estimator({ ...options, C: 10, tolerance: 1e-6, backend: 'js' }).fitSync(X, small.y);
    const large = pickRows(
      { X, y: small.y },
      range(1200).map((i) => i % 120),
    );
    const { report } = new Estimator({ ...options, tolerance: 1e-6 }).fitSync(large.X, large.y);
    expect(report).toMatchObject({ converged: true, solver: 'newton' });
    expect(report.iterations).toBeLessThan(200);
    expect(report.objective / exact.report.objective).toBeCloseTo(1, 5);
  });

  it('change over to coordinate descent where conjugate gradients crawl', () => {
    const { X, y } = data({ rows: 1200, columns: 3000, classes: 2, density: 0.004 });
    const text = { X: toSparse(X), y };
    const options = { scale: 'standard', C: 100 };
    const { report } = fitSync(text, options);
    expect(report).toMatchObject({ converged: true, solver: 'newton-cg, coordinate' });
    expect(report.objective / fitSync(text, { ...options, ...CHOLESKY }).report.objective).toBeCloseTo(1, 4);
  });

  it.each(METHODS)('give the same bits on any number of threads with %j', (method) => {
    configure({ threads: 4 });
    const { X, y } = data({ rows: 9000, columns: 40, density: 0.5 });
    for (const convert of [toDense, toSparse]) {
      const train = { X: convert(X), y, weights: makeWeights(9000) };
      const fitOn = (count) => fitSync(train, { ...method, scale: 'standard', maxIterations: 4, threads: count });
      expectSameBits(fitOn(3), fitOn(1), X.slice(0, 20));
    }
  });
});

it.each([
  [LinearSVC, { penalty: 'l1', loss: 'hinge' }, 'squared-hinge'],
  [LinearSVC, { penalty: 'l1', solver: 'newton' }, 'coordinate'],
  [LinearSVC, { loss: 'hinge', ...CG }, 'innerSolver'],
  [LinearSVC, { ...COORDINATE, ...CG }, 'innerSolver'],
  [LinearSVC, { intercept: 'none', interceptScaling: 2 }, 'interceptScaling'],
  [LinearSVC, { intercept: 'free' }, 'penalized'],
  [LinearSVC, { C: Infinity }, 'finite'],
  [LinearSVR, { solver: 'newton' }, 'coordinate'],
  [LinearSVR, { penalty: 'l1' }, 'penalty'],
])('refuses options that cannot be honoured: %# %j', (Estimator, options, mention) => {
  expectThrows(() => new Estimator(options), 'INVALID_OPTION', mention);
});

it.each([
  ['columns out of order', ({ columns }) => ({ columns: columns.toReversed() })],
  ['a column past the width', ({ columns }) => ({ columns: columns.with(-1, 5) })],
  ['too few weights', ({ weights }) => ({ weights: weights.slice(1) })],
  ['a weight that is no number', ({ weights }) => ({ weights: weights.with(0, Number.NaN) })],
  ['too few intercepts', ({ intercepts }) => ({ intercepts: intercepts.slice(1) })],
])('refuses a model file with %s', (_, damage) => {
  const { fitSync, data } = subject('LinearSVC', 'js');
  const state = stateOf(fitSync(data()));
  const bytes = serializeState({ ...state, body: { ...state.body, ...damage(state.body) } });
  expectThrows(() => deserializeModel(bytes), 'INVALID_MODEL_FILE');
});
