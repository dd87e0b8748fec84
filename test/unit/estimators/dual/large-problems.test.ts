/** The parts of block SMO that only large problems reach: samples, merged rows, shared classes and grown blocks. */
import { describe, expect, it, onTestFinished } from 'vitest';
import { configure, NuSVC, NuSVR, OneClassSVM, QuantileSVR, SVC, SVR } from '../../../../src/index.js';
import { makeData, makeWeights, pickRows, randomStream, range, sum, toDense, toSparse } from '../../../support/data.js';
import { expectOptimal, measureOptimality } from '../../../support/optimality.js';

function useBudget(budget) {
  const before = configure({});
  configure(budget);
  onTestFinished(() => void configure(before));
}

function train(Estimator, options, { X, y, weights }, fitOptions = {}) {
  const estimator = new Estimator({ backend: 'native', ...options });
  const all = { sampleWeight: weights, ...fitOptions };
  return Estimator === OneClassSVM ? estimator.fitSync(X, all) : estimator.fitSync(X, y, all);
}

function fitOnAnyThreads(Estimator, options, data) {
  useBudget({ threads: 4 });
  const [model, ...others] = [1, 2, 4].map((threads) => train(Estimator, { ...options, threads }, data));
  for (const other of others) {
    expect(other.coefficients).toEqual(model.coefficients);
    expect(other.intercepts).toEqual(model.intercepts);
  }
  return model;
}

/** Points of a square, whose exact targets keep the support vectors few and the check quick. */
function square(rows, target) {
  const random = randomStream(3);
  const X = range(rows).map(() => [2 * random() - 1, 2 * random() - 1]);
  return { X, y: X.map(target) };
}
const wave = ([a, b]) => Math.sin(2 * a) - b;
const side = (row) => (wave(row) > 0 ? 1 : -1);

describe('a cold start on samples', () => {
  const options = { C: 1000, gamma: 1 };

  it.each([9000, 33_000])('reaches the optimum of %i rows', (rows) => {
    const data = square(rows, side);
    expectOptimal(fitOnAnyThreads(SVC, options, data), data);
  });

  it.each([1, 2, 3])('finds a class that has only row %i', (rare) => {
    const data = square(9000, (_, row) => (row === rare ? 1 : -1));
    data.X[rare] = [1.2, 1.2];
    expectOptimal(train(SVC, options, data), data);
  });

  it('reaches the optimum of a regression', () => {
    const data = square(9000, wave);
    expectOptimal(fitOnAnyThreads(SVR, { C: 10, gamma: 1, epsilon: 0.05 }, data), data);
  });

  it.each([
    ['hinge', 'none'],
    ['squared-hinge', 'free'],
  ])('meets the margins of the %s loss with intercept %s', (loss, intercept) => {
    const data = square(9000, side);
    const model = fitOnAnyThreads(SVC, { ...options, loss, intercept }, data);
    const { coefficients } = model;
    const sizes = new Map(Array.from(model.supportIndices, (row, k) => [row, Math.abs(coefficients[k])]));
    const violations = Array.from(model.decisionFunction(data.X), (value: number, row) => {
      const size = sizes.get(row) ?? 0;
      const shortfall = 1 - data.y[row] * value - (loss === 'hinge' ? 0 : size / (2 * options.C));
      return Math.max(loss === 'hinge' && size >= options.C ? 0 : shortfall, size > 0 ? -shortfall : 0);
    });
    expect(Math.max(...violations)).toBeLessThanOrEqual(2 * model.options.tolerance);
  });

  it.each([
    [{ maxIterations: 20 }, 'max-iterations'],
    [{ timeLimitSeconds: 1e-6 }, 'time-limit'],
  ])('gives a feasible model when %o strikes', (limit, reason) => {
    const data = square(9000, side);
    const model = train(SVC, { ...options, ...limit }, data);
    expect(model.report.stopReason).toBe(reason);
    expect(measureOptimality(model, data).feasible).toBe(true);
  });
});

describe('repeated rows', () => {
  const repeats = range(1200).map((row) => (7 * row) % 150);
  const repeated = (task) => ({ ...pickRows(makeData(task, { rows: 150 }), repeats), weights: makeWeights(1200) });
  const conflicting = repeated('classification');
  conflicting.y = conflicting.y.map((label, row, y) => (row % 11 === 0 ? y[(row + 1) % 1200] : label));

  it.each([
    ['SVC', SVC, { C: 3 }, conflicting],
    ['hard-margin SVC', SVC, { C: Infinity, gamma: 2 }, repeated('classification')],
    ['NuSVC', NuSVC, { nu: 0.5 }, conflicting],
    ['SVR', SVR, {}, repeated('regression')],
    ['NuSVR', NuSVR, {}, repeated('regression')],
    ['OneClassSVM', OneClassSVM, { nu: 0.2 }, repeated('regression')],
  ])('share out an optimum of %s', (_, Estimator, options, data) => {
    expectOptimal(fitOnAnyThreads(Estimator, options, data), data);
  });

  it('are merged in sparse and single-precision input', () => {
    const data = { ...conflicting, X: conflicting.X.map((row) => row.map(Math.fround)) };
    for (const X of [toSparse(data.X), toDense(data.X, Float32Array)]) {
      expectOptimal(train(SVC, {}, { ...data, X }), data);
    }
  });

  it('give the quantiles that the twin finds without merging', () => {
    const options = { quantiles: [0.2, 0.8], tolerance: 1e-6 };
    const data = repeated('regression');
    const { objective } = fitOnAnyThreads(QuantileSVR, options, data).report;
    expect(objective / train(QuantileSVR, { ...options, backend: 'js' }, data).report.objective).toBeCloseTo(1, 6);
  });

  it('go on from a warm start', () => {
    const warmStart = train(SVC, { gamma: 0.2 }, conflicting);
    expectOptimal(train(SVC, { gamma: 0.2, C: 5 }, conflicting, { warmStart }), conflicting);
  });
});

describe('class pairs that share kernel values', () => {
  const weights = range(480).map((row) => (row % 17 === 0 ? 0 : 1));
  const data = { ...makeData('classification', { rows: 480, columns: 96, classes: 3, density: 1, noise: 3 }), weights };

  it('reach their optima under a generous and a tight budget', () => {
    expectOptimal(fitOnAnyThreads(SVC, {}, data), data);
    useBudget({ memoryMB: 16 });
    expectOptimal(fitOnAnyThreads(SVC, {}, data), data);
  });

  it('reach their optima on sparse rows with rare columns', () => {
    const X = data.X.map((row, i) => [...row, ...range(240).map((column) => Number(column === i % 240))]);
    expectOptimal(fitOnAnyThreads(SVC, {}, { ...data, X: toSparse(X) }), { ...data, X });
  });
});

it('solves a problem with over a thousand free variables', () => {
  const data = makeData('classification', { rows: 1800, density: 1, noise: 2 });
  const model = fitOnAnyThreads(SVC, { C: 100, gamma: 1 }, data);
  expectOptimal(model, data);
  expect(sum(Array.from(model.coefficients, (value: number) => Number(Math.abs(value) < 100)))).toBeGreaterThan(1000);
});

describe('momentum, with many more free variables than a block holds', () => {
  const shape = { rows: 700, columns: 8, density: 1, noise: 3 };

  it.each([
    ['SVC', SVC, 'classification', { C: 30 }],
    ['NuSVC', NuSVC, 'classification', { nu: 0.3 }],
    ['SVR', SVR, 'regression', { C: 10 }],
    ['NuSVR', NuSVR, 'regression', { C: 10, nu: 0.6 }],
  ])('keeps the constraints of %s and reaches its optimum', (_, Estimator, task, options) => {
    const data = makeData(task, shape);
    const small = { solver: 'block-smo', solverOptions: { workingSetSize: 64 } };
    expectOptimal(fitOnAnyThreads(Estimator, { ...options, ...small }, data), data);
  });
});

describe('a row cache that starts during the fit', () => {
  it('gives the same bits however few rows it holds', () => {
    const { X, y } = makeData('classification', { rows: 4200, columns: 80, density: 1, noise: 20 });
    const options = { C: 10, solverOptions: { workingSetSize: 256 } };
    const roomy = train(SVC, options, { X, y });
    useBudget({ memoryMB: 40 });
    const tight = train(SVC, options, { X, y });
    expect(tight.report.stopReason).toBe('converged');
    expect(tight.coefficients).toEqual(roomy.coefficients);
  });
});
