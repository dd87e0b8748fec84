/** What the classical solvers promise besides the optimum: limits, errors, and the same bits in any circumstances. */

import { describe, expect, it } from 'vitest';
import { beginJob } from '../../../../src/backend/budget.js';
import { selectBackend } from '../../../../src/backend/select.js';
import { runSync } from '../../../../src/core/task.js';
import { backendInfo, configure } from '../../../../src/index.js';
import {
  makeWeights,
  mapValues,
  pickRows,
  randomStream,
  range,
  spreadColumns,
  sum,
  toDense,
} from '../../../support/data.js';
import { subject, TIGHT } from '../../../support/estimators.js';
import {
  expectClose,
  expectRejects,
  expectRelative,
  expectSameAnswers,
  expectSameBits,
  expectThrows,
  expectUsable,
} from '../../../support/expect.js';
import { kernelMatrix } from '../../../support/kernels.js';
import { expectSolved, PROBLEMS, problemsOf, routes } from '../../../support/solvers.js';

const svc = subject('SVC', 'native');
const { fitAsync, data } = svc;

/** For each solver, an SVC that it can fit. */
const HOME = {
  smo: {},
  svmlight: {},
  chunking: {},
  isda: {},
  mdm: { loss: 'squared-hinge' },
  'frank-wolfe': { loss: 'squared-hinge', intercept: 'penalized' },
};
const CLASSIC = Object.keys(HOME);
const train = data({ classes: 2 });
const overlapping = data({ classes: 2, noise: 3 });
const long = data({ rows: 30_000, columns: 30, classes: 2, noise: 20 });
const longJob = { X: toDense(long.X), y: long.y };

async function withMemory(memoryMB, work) {
  const before = backendInfo().memoryMB;
  configure({ memoryMB });
  return work().finally(() => configure({ memoryMB: before }));
}

describe.each(routes(CLASSIC))('%s', (_, route) => {
  const options = { ...HOME[route.solver], ...route };

  it('stops at maxIterations with a feasible model', async () => {
    const model = await fitAsync(train, { ...options, ...TIGHT, maxIterations: 3 });
    expect(model.report).toMatchObject({ stopReason: 'max-iterations', iterations: 3 });
    expectUsable(model, train.X);
    if (!options.intercept) expect(sum(model.coefficients)).toBeCloseTo(0, 12);
  });

  it('stops at the time limit', async () => {
    const model = await fitAsync(longJob, { ...options, ...TIGHT, timeLimitSeconds: 0.1 });
    expect(model.report.stopReason).toBe('time-limit');
    expectUsable(model, long.X.slice(0, 3));
  });

  it('needs few steps from its own solution', async () => {
    const cold = await fitAsync(train, { ...options, ...TIGHT });
    const warm = await fitAsync(train, { ...options, ...TIGHT }, { warmStart: cold });
    expect(warm.report.iterations).toBeLessThan(cold.report.iterations / 4);
    expectSameAnswers(warm, cold, train.X);
  });

  it('refuses a hard margin on overlapping classes, and on one row with two labels', async () => {
    const hard = { ...options, C: Infinity };
    await expectRejects(fitAsync(overlapping, { ...hard, kernel: 'linear' }), 'NOT_SEPARABLE', /\bC\b/);
    await expectRejects(fitAsync({ X: [...train.X, train.X[0]], y: [...train.y, 1] }, hard), 'NOT_SEPARABLE');
  });

  it('names an indefinite kernel that leaves no optimum', async () => {
    const sigmoid = { ...options, kernel: 'sigmoid', gamma: 1, coef0: -1, loss: 'squared-hinge', C: 100 };
    await expectRejects(fitAsync(overlapping, sigmoid), 'NOT_POSITIVE_DEFINITE', /kernel/);
  });

  it('notices when the tolerance is below rounding error', async () => {
    const { report } = await fitAsync(train, { ...options, tolerance: 1e-300, maxIterations: 2_000_000 });
    expect(report.stopReason).toBe(report.kktViolation <= 1e-300 ? 'converged' : 'stalled');
    expect(report.kktViolation).toBeLessThan(1e-9);
  });

  it('converges on repeated and contradictory rows, and on a zero kernel', async () => {
    const repeated = { X: [...train.X, ...train.X], y: [...train.y, ...train.y.map((y, i) => (i % 3 ? y : 1 - y))] };
    expectSolved(await fitAsync(repeated, options), repeated);
    const zeros = { X: mapValues(train.X, () => 0), y: train.y.with(0, 1) };
    expectSolved(await fitAsync(zeros, { ...options, kernel: 'linear' }), zeros);
  });
});

describe.each(CLASSIC)('%s', (solver) => {
  const options = { ...HOME[solver], solver };

  it('stops on abort', async () => {
    const signal = AbortSignal.timeout(100);
    await expectRejects(fitAsync(longJob, { ...options, ...TIGHT }, { signal }), 'ABORT_ERR');
  });

  it('refuses a start that cannot be made to fit these rows', async () => {
    const warmStart = await fitAsync(train);
    await expectRejects(fitAsync(pickRows(train, range(30)), options, { warmStart }), 'INVALID_WARM_START');
  });

  it('repairs a start whose vectors of one class have all been dropped', async () => {
    const warmStart = await fitAsync(pickRows(train, range(20)), options);
    const weighted = { ...train, weights: train.y.map((label, row) => (row < 20 && label === 1 ? 0 : 1)) };
    expectSolved(await fitAsync(weighted, options, { warmStart }), weighted);
  });

  it('gives the same bits for any cache', async () => {
    const { X, y } = data({ rows: 3000, columns: 40, classes: 2 });
    const run = (threads) => fitAsync({ X, y }, { ...options, threads, maxIterations: 300 });
    const [alone, probe] = [await run(1), X.slice(0, 20)];
    expectSameBits(await withMemory(solver === 'chunking' ? 24 : 5, () => run(2)), alone, probe);
  });

  it('refuses a job beyond the memory budget, with a way out', async () => {
    await withMemory(2, () => expectRejects(fitAsync(longJob, options), 'MEMORY_BUDGET'));
  });

  it('fits several classes, from very wide sparse rows and from a precomputed kernel', async () => {
    const { X, y } = data();
    const tight = { ...options, ...TIGHT, gamma: 0.3 };
    const { objective } = (await subject('SVC', 'js').fitAsync({ X, y }, tight)).report;
    expectRelative((await fitAsync({ X: spreadColumns(X, 1e8), y }, tight)).report.objective, objective, 1e-9);
    const K = kernelMatrix({ name: 'rbf', gamma: 0.3 }, X, X);
    expectRelative(
      (await fitAsync({ X: K, y }, { ...tight, kernel: 'precomputed' })).report.objective,
      objective,
      1e-9,
    );
  });

  it('names an overflowing kernel', async () => {
    const huge = { ...train, X: mapValues(train.X, (value) => value * 1e40) };
    await expectRejects(fitAsync(huge, { ...options, kernel: 'poly', gamma: 1, degree: 9 }), 'NUMERIC_OVERFLOW');
  });
});

it.each(routes(['smo', 'svmlight', 'chunking', 'isda']))(
  '%s finds a stationary point of an indefinite kernel within bounds',
  async (_, route) => {
    expectSolved(await fitAsync(train, { ...route, kernel: 'sigmoid', gamma: 1, coef0: -1 }), train);
  },
);

// Only a step this large is shared between threads. The other solvers get their columns as smo does.
it.each(['smo', 'svmlight', 'chunking'])('%s gives the same bits for any thread count', async (solver) => {
  const [rows, columns] = [4200, 1000];
  const X = { rows, columns, data: new Float32Array(rows * columns).map(randomStream(1)) };
  const run = (threads) =>
    fitAsync({ X, y: range(rows).map((row) => row % 2) }, { solver, threads, maxIterations: 20 });
  expectSameBits(await run(2), await run(1), [range(columns).map(() => 0.5)]);
});

describe('the choice of solver', () => {
  it('is open to every problem that the method can solve', () => {
    const labels = (solver) => problemsOf(solver).map(({ label }) => label);
    for (const solver of ['smo', 'svmlight', 'chunking']) expect(labels(solver)).toHaveLength(PROBLEMS.length);
    expect(PROBLEMS.map(({ label }) => label).filter((label) => !labels('isda').includes(label))).toEqual([
      'NuSVC',
      'NuSVR',
    ]);
    expect(labels('mdm')).toEqual([
      'SVC loss squared-hinge intercept free',
      'SVC C Infinity intercept free',
      'NuSVC',
      'OneClassSVM',
    ]);
    expect(labels('frank-wolfe')).toHaveLength(4);
  });

  it('is refused with the solvers that can', () => {
    expectThrows(() => svc.create({ solver: 'mdm' }), 'INVALID_OPTION', /squared-hinge/, /'smo'/);
  });

  it.each([
    ['smo', { pairSelection: 'first' }],
    ['smo', { workingSetSize: 4 }],
    ['isda', { relaxation: 2 }],
    ['chunking', { additions: 0 }],
    ['mdm', { shrinking: true }],
  ])('refuses %s with %o', (solver, solverOptions) => {
    const create = () => svc.create({ ...HOME[solver], solver, solverOptions });
    expectThrows(create, 'INVALID_OPTION', Object.keys(solverOptions)[0]);
  });
});

it('shuffles the visits of isda by the seed', async () => {
  const run = (seed) => fitAsync(train, { solver: 'isda', solverOptions: { order: 'shuffled' }, seed });
  expectSameBits(await run(1), await run(1), train.X);
  expect((await run(1)).coefficients).not.toEqual((await run(2)).coefficients);
});

it('solves for weighted margins by frank-wolfe', () => {
  const kernel = { name: 'rbf', gamma: 0.3, degree: 3, coef0: 0 };
  const signs = train.y.map((label) => 2 * label - 1);
  const margins = makeWeights(signs.length).map((weight) => weight / 2.25);
  const each = (value) => Float64Array.from(signs, value);
  const problem = {
    rows: Int32Array.from(signs.keys()),
    linear: each((sign, i) => -sign * margins[i]),
    lower: each((sign) => (sign > 0 ? 0 : -Infinity)),
    upper: each((sign) => (sign > 0 ? Infinity : 0)),
    diagonalShift: each(() => 1),
    start: each(() => 0),
    epsilon: 0,
    kernelOffset: 0,
    equalities: 0,
  };
  const settings = {
    ...beginJob(),
    solver: 'frank-wolfe',
    solverOptions: {},
    seed: 0,
    tolerance: 1e-10,
    precision: 'auto',
  };
  const solutions = runSync(selectBackend('native').solveDual({ rows: toDense(train.X), kernel }, [problem], settings));
  const { values } = solutions[0];
  // At the optimum, each weight is its row's shortfall from the margin demanded of it.
  const shortfalls = kernelMatrix(kernel, train.X, train.X).map((row, i) =>
    Math.max(0, margins[i] - signs[i] * sum(row.map((value, j) => value * values[j]))),
  );
  expectClose(
    values.map((value, i) => value * signs[i]),
    shortfalls,
    1e-9,
  );
});
