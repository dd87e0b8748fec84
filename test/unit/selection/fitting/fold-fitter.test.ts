/** Whatever folds and candidates share, each must answer as a plain loop over `fit` does. */

import { afterEach, describe, expect, it, vi } from 'vitest';
import { selectBackend } from '../../../../src/backend/select.js';
import { WidemarginError } from '../../../../src/core/errors.js';
import { done, runAsync, runSync } from '../../../../src/core/task.js';
import { withOptions } from '../../../../src/fit/estimator.js';
import {
  configure,
  FixedSizeLSSVC,
  FixedSizeLSSVR,
  LSSVC,
  LSSVR,
  NuSVC,
  SVC,
  SVR,
  search,
} from '../../../../src/index.js';
import { runChains } from '../../../../src/selection/fitting/chains.js';
import { FoldFitter } from '../../../../src/selection/fitting/fold-fitter.js';
import { takeInput } from '../../../../src/selection/input.js';
import { LAYOUTS, makeData, makeWeights, range, sum, toSparse } from '../../../support/data.js';
import { BACKENDS, SAME_OPTIMUM, subjects, TIGHT } from '../../../support/estimators.js';
import { expectClose, expectRejects } from '../../../support/expect.js';
import { kernelMatrix } from '../../../support/kernels.js';
import { fitting, refitted, runFolds } from './run.js';

const native = selectBackend('native');
afterEach(() => vi.restoreAllMocks());

describe.each(subjects([], ['native']))('%s', (_, { task, create, data, can }) => {
  const full = { ...data({ rows: 60 }), weights: makeWeights(60) };
  const set = task === 'one-class' ? { ...full, y: undefined } : full;

  it('can be rebuilt from its own options', () => {
    expect(withOptions(create(), {}).options).toEqual(create().options);
  });

  it.each(can('dual') ? ['sir', 'mir', 'ato', 'none'] : ['sir'])(
    'fits scaled folds with seeding %s',
    async (seeding) => {
      const estimator = create({ ...TIGHT, scale: 'standard' });
      const [{ values, predictions }] = await runFolds([estimator], set, 4, seeding);
      expectClose(values, refitted(estimator, set, 4), SAME_OPTIMUM);
      expectClose(predictions, refitted(estimator, set, 4, 'predict'), SAME_OPTIMUM);
    },
  );
});

it.each(['dense', 'dense single', 'sparse', 'sparse single'])(
  'gives held-out %s rows the bits that a model of the fold gives them',
  async (layout) => {
    const { X, y } = makeData('classification', { rows: 90, classes: 3 });
    const estimator = new SVC({ backend: 'native', gamma: 0.3, multiclass: 'ovr' });
    const [{ values }] = await runFolds([estimator], { X: LAYOUTS[layout](X), y }, 4, 'none');
    const expected = range(4).flatMap((fold) => {
      const model = estimator.fitSync(LAYOUTS[layout](X), y, { sampleWeight: y.map((_, i) => Number(i % 4 !== fold)) });
      return [...model.decisionFunction(LAYOUTS[layout](X.filter((_, i) => i % 4 === fold)))];
    });
    expect([...values]).toEqual(expected);
  },
);

describe.each(BACKENDS)('along C on %s', (backend) => {
  const shape = { rows: backend === 'js' ? 60 : 330, classes: 3 };
  it.each([
    ['SVC', {}],
    ['SVC', { loss: 'squared-hinge' }],
    ['SVC', { intercept: 'none', multiclass: 'ovr', classWeight: 'balanced' }],
    ['SVC', { solver: 'active-set' }],
    ['SVR', { scale: 'standard' }],
    ['NuSVR', {}],
    ['QuantileSVR', { quantiles: [0.237, 0.743] }],
    ['KernelLogistic', {}],
  ])('gives %s with %o the values of cold fits', async (name, options) => {
    const [, { create, data }] = subjects([], [backend]).find(([, each]) => each.name === name);
    const set = { ...data(shape), weights: makeWeights(shape.rows) };
    const estimators = [3, 0.1, 0.4, 10].map((C) => create({ ...TIGHT, ...options, C }));
    const [seeded, cold] = [await runFolds(estimators, set, 3), await runFolds(estimators, set, 3, 'none')];
    for (const k of range(4)) expectClose(seeded[k].values, cold[k].values, SAME_OPTIMUM);
  });
});

describe.each(BACKENDS)('with every coefficient at its bound on %s', (backend) => {
  it.each(['auto', 'smo', 'svmlight', 'active-set'])(
    '%s puts the intercept in the middle of its range',
    async (solver) => {
      const set = {
        ...makeData('classification', { rows: 30 }),
        weights: makeWeights(30).map((weight) => 0.37 * weight),
      };
      const grid = [0.001, 0.003, 0.01].map(
        (C) => new SVC({ backend, solver, C, gamma: 0.3, classWeight: 'balanced' }),
      );
      const K = kernelMatrix({ name: 'rbf', gamma: 0.3 }, set.X, set.X);
      const expected = range(5).flatMap((fold) => {
        const train = range(30).filter((i) => i % 5 !== fold);
        const totalOf = (rows) => sum(rows.map((i) => set.weights[i]));
        const sides = [0, 1].map((label) => train.filter((i) => set.y[i] === label));
        const meanKernel = (row, side) => sum(side.map((i) => set.weights[i] * K[row][i])) / totalOf(side);
        const value = (row) => 0.005 * totalOf(train) * (meanKernel(row, sides[1]) - meanKernel(row, sides[0]));
        const intercept = -(Math.min(...sides[0].map(value)) + Math.max(...sides[1].map(value))) / 2;
        return range(6).map((k) => value(fold + 5 * k) + intercept);
      });
      expectClose((await runFolds(grid, set, 5))[2].values, expected, 1e-6);
      for (const seeding of ['sir', 'mir', 'ato', 'none']) {
        expectClose((await runFolds([grid[2]], set, 5, seeding))[0].values, expected, 1e-6);
      }
    },
  );
});

describe('seeding', () => {
  const set = makeData('classification', { rows: 600 });
  const costs = range(9).map((k) => 4 ** (k - 4));

  it('keeps every solve along C within its tolerance, by a gradient computed afresh', async () => {
    const solves = [];
    const real = native.solveDual;
    vi.spyOn(native, 'solveDual').mockImplementation(function* (data, problems, settings) {
      const solved = yield* real(data, problems, settings);
      solves.push({ problem: problems[0], values: solved[0].values });
      return solved;
    });
    await runFolds(
      costs.map((C) => new SVC({ C, gamma: 0.02 })),
      set,
      3,
    );
    expect(solves.filter(({ problem }) => problem.startProducts).length).toBeGreaterThan(12);
    const K = kernelMatrix({ name: 'rbf', gamma: 0.02 }, set.X, set.X);
    for (const { problem, values } of solves) {
      const { rows, linear, lower, upper } = problem;
      const gradient = linear.map((own, i) => values.reduce((total, v, j) => total + v * K[rows[i]][rows[j]], own));
      const mayFall = Math.max(...gradient.filter((_, i) => values[i] > lower[i]));
      expect(mayFall - Math.min(...gradient.filter((_, i) => values[i] < upper[i]))).toBeLessThan(2e-3);
    }
  });

  it.each(['finishes', 'fails'])('answers as cold fits do at large C, when the active-set method %s', async (fate) => {
    const estimators = [1e2, 1e3, 1e4].map((C) => new SVC({ ...TIGHT, C, gamma: 0.02 }));
    const small = makeData('classification', { rows: 300 });
    const cold = await runFolds(estimators, small, 3, 'none');
    const real = native.solveDual;
    const solve = vi.spyOn(native, 'solveDual').mockImplementation((data, problems, settings) => {
      if (fate === 'fails' && settings.solver === 'active-set') throw new WidemarginError('MEMORY_BUDGET', 'No room.');
      return real(data, problems, settings);
    });
    const seeded = await runFolds(estimators, small, 3);
    expect(solve.mock.calls.some(([, , { solver }]) => solver === 'active-set')).toBe(true);
    for (const k of range(3)) expectClose(seeded[k].values, cold[k].values, SAME_OPTIMUM);
  });

  it('gives the same bits on any threads, and when it blocks', async () => {
    const grid = (threads) =>
      [0.05, 0.5].flatMap((gamma) => costs.slice(2, 7).map((C) => new SVC({ C, gamma, threads })));
    const expected = await runFolds(grid(1), set, 3);
    expect(await runFolds(grid(undefined), set, 3)).toEqual(expected);
    const found = [];
    const onResult = (k, folds) => (found[k] = folds.flatMap(({ decisionValues }) => [...decisionValues]));
    runSync(fitting(grid(2), set, 3, { onResult }));
    expect(found).toEqual(expected.map(({ values }) => values));
  });

  it.each(['sir', 'mir', 'ato'])('%s works on a precomputed kernel', async (seeding) => {
    const { X, y } = makeData('classification', { rows: 60 });
    const gram = kernelMatrix({ name: 'rbf', gamma: 0.2 }, X, X);
    const [{ values }] = await runFolds([new SVC({ ...TIGHT, kernel: 'precomputed' })], { X: gram, y }, 5, seeding);
    expectClose(values, refitted(new SVC({ ...TIGHT, gamma: 0.2 }), { X, y }, 5), SAME_OPTIMUM);
  });

  it('leaves a capped fit to start as it would alone', async () => {
    const estimator = new SVC({ gamma: 0.2, maxIterations: 20, precision: 'double' });
    expectClose((await runFolds([estimator], set, 3))[0].values, refitted(estimator, set, 3), 1e-9);
  });

  it('leaves a problem that is not convex to start as it would alone', async () => {
    const small = makeData('classification', { rows: 90, noise: 3 });
    const estimator = new SVC({ ...TIGHT, kernel: 'poly', coef0: -1, C: 10 });
    expectClose((await runFolds([estimator], small, 5))[0].values, refitted(estimator, small, 5), SAME_OPTIMUM);
  });

  it('calibrates probabilities inside each fold', async () => {
    const small = makeData('classification', { rows: 60, classes: 3 });
    const estimators = [0.5, 2].map((C) => new SVC({ ...TIGHT, C, probability: true, scale: 'standard' }));
    const results = await runFolds(estimators, small, 3);
    expectClose(results[1].probabilities, refitted(estimators[1], small, 3, 'predictProba'), SAME_OPTIMUM);
  });
});

describe('shared distances', () => {
  const wide = makeData('classification', { rows: 350, columns: 130, noise: 4 });
  const grid = (options) =>
    [0.001, 0.004].flatMap((gamma) => [1, 8].map((C) => new SVC({ C, gamma, tolerance: 1e-4, ...options })));
  const { memoryMB } = configure();
  afterEach(() => configure({ memoryMB }));

  it.each([
    [{}, 'dense', 1],
    [{ kernel: 'laplacian' }, 'sparse', 1],
    [{ scale: 'standard' }, 'dense', 3],
  ])('serve a grid with %o on %s rows', async (options, layout, measurings) => {
    const measure = vi.spyOn(native, 'measureDistances');
    const solve = vi.spyOn(native, 'solveDual');
    const results = await runFolds(grid(options), layout === 'sparse' ? { ...wide, X: toSparse(wide.X) } : wide, 3);
    expect(measure).toHaveBeenCalledTimes(measurings);
    expect(solve.mock.calls.filter(([, , { distances }]) => distances).length).toBe(12);
    for (const [k, exact] of grid({ ...options, ...TIGHT }).entries()) {
      expectClose(results[k].values, refitted(exact, wide, 3), 1e-3);
    }
  });

  it('hold the kernel values themselves, with no help from the precision guard', async () => {
    const real = native.solveDual;
    vi.spyOn(native, 'solveDual').mockImplementation((data, problems, settings) =>
      real(data, problems, settings.distances ? { ...settings, precision: 'single' } : settings),
    );
    const options = { gamma: 0.003, tolerance: 1e-4 };
    const target = { X: wide.X, y: wide.X.map((row) => Math.tanh(row[0])) };
    const [{ values }] = await runFolds([new SVR(options)], target, 5, 'none');
    expectClose(values, refitted(new SVR({ gamma: 0.003, ...TIGHT }), target, 5), 1e-3);
  });

  it.each(['auto', 'single'])(
    'lose nothing to an outlier that a fold leaves out, with precision %s',
    async (precision) => {
      const set = {
        ...wide,
        X: wide.X.with(
          7,
          wide.X[7].map((value) => 1e6 * value),
        ),
      };
      const estimator = new SVC({ gamma: 0.001, tolerance: 1e-4, precision });
      const [{ values }] = await runFolds([estimator], set, 5);
      expectClose(values.slice(140, 210), refitted(estimator, set, 5).slice(140, 210), 1e-3);
    },
  );

  it('are not given up for double precision along C', async () => {
    const solve = vi.spyOn(native, 'solveDual');
    await runFolds(
      [0.1, 0.2, 0.4, 0.8].map((C) => new SVC({ C, gamma: 0.001, tolerance: 1e-8 })),
      wide,
      3,
    );
    expect(solve.mock.calls.map(([, , { precision }]) => precision)).toEqual(new Array(12).fill('auto'));
  });

  it('stay within the budget between the rounds of concurrent searches', async () => {
    // Half of it holds the distances of two searches.
    configure({ memoryMB: 2.2 });
    const [real, scored, unfinished] = [native.measureDistances, [0, 0, 0, 0], []];
    const [maxTrials, folds] = [5, 4];
    vi.spyOn(native, 'measureDistances').mockImplementation((...call) => {
      unfinished.push(unfinished.length + 1 - scored.filter((count) => count === maxTrials * folds).length);
      return real(...call);
    });
    const options = { space: { C: { min: 0.01, max: 100 } }, method: 'pattern', maxTrials, folds, refit: false };
    await Promise.all(
      range(4).map((k) => search(new SVC(), wide.X, wide.y, { ...options, scoring: () => 0 * scored[k]++ })),
    );
    expect([unfinished.length, Math.max(...unfinished)]).toEqual([4, 2]);
  });

  it('are left out where the budget has no room for them', async () => {
    configure({ memoryMB: 1.8 });
    const measure = vi.spyOn(native, 'measureDistances');
    expect((await runFolds(grid({}), wide, 3)).map(({ error }) => error)).toEqual(new Array(4).fill(undefined));
    expect(measure).not.toHaveBeenCalled();
  });
});

describe.each(BACKENDS)('closed forms on %s', (backend) => {
  const classes = { ...makeData('classification', { rows: 45, classes: 3 }), weights: makeWeights(45).with(7, 0) };
  const curve = { ...makeData('regression', { rows: 45 }), weights: classes.weights };

  it.each([
    [LSSVC, classes, { multiclass: 'ovo' }],
    [LSSVR, curve, { intercept: 'none' }],
    [LSSVR, curve, { kernel: 'linear' }],
  ])('leaves one out from a single solve (%#)', async (Estimator, set, options) => {
    const estimator = new Estimator({ backend, gamma: 0.3, C: 5, ...options });
    const solve = vi.spyOn(selectBackend(backend), 'solveLeastSquares');
    const [{ values }] = await runFolds([estimator], set, 45);
    expect(solve).toHaveBeenCalledTimes(1);
    expectClose(values, refitted(estimator, set, 45), 1e-8);
  });

  it.each([
    [LSSVC, { multiclass: 'output-code' }, 45],
    [FixedSizeLSSVC, { centers: classes.X.slice(0, 12) }, 5],
  ])('gives no machine to a class that a fold holds out whole (%#)', async (Estimator, options, folds) => {
    const set = { X: classes.X, y: classes.y.with(3, 9) };
    const estimator = new Estimator({ backend, gamma: 0.3, ...options });
    expectClose((await runFolds([estimator], set, folds))[0].values, refitted(estimator, set, folds), 1e-8);
  });

  it('refits where each fold has a gamma of its own', async () => {
    const estimator = new LSSVR({ backend });
    expectClose((await runFolds([estimator], curve, 45))[0].values, refitted(estimator, curve, 45), 1e-8);
  });

  it.each([
    [FixedSizeLSSVC, classes],
    [FixedSizeLSSVR, curve],
  ])('subtracts folds, and answers as refits on the same centers do (%#)', async (Estimator, set) => {
    const options = { backend, gamma: 0.3, centers: 12 };
    const { supportVectors } = new Estimator(options).fitSync(set.X, set.y, { sampleWeight: set.weights });
    const sums = vi.spyOn(selectBackend(backend), 'addFeatureGram');
    const results = await runFolds(
      [10, 0.1, 1].map((C) => new Estimator({ ...options, C })),
      set,
      5,
    );
    expect(sums).toHaveBeenCalledTimes(6);
    for (const [k, C] of [10, 0.1, 1].entries()) {
      expectClose(results[k].values, refitted(new Estimator({ ...options, C, centers: supportVectors }), set, 5), 1e-8);
    }
  });
});

it('builds no training set for a closed form, whose cost would be the square of the rows', () => {
  const { X, y } = makeData('regression', { rows: 40 });
  const estimator = new LSSVR({ kernel: 'linear' });
  const input = runSync(takeInput(estimator, X, y, { folds: 'leave-one-out' }));
  const [at, onResult] = [vi.spyOn(input.folds, 'at'), vi.fn()];
  runSync(new FoldFitter(input, 'sir').fit([estimator], { onResult }));
  expect([onResult.mock.calls[0][1].length, at.mock.calls.length]).toEqual([40, 0]);
});

describe('a run of fits', () => {
  const set = makeData('classification', { rows: 900, noise: 3 });
  const slow = range(6).map((k) => new SVC({ C: 1e3 * 2 ** k, gamma: 0.1, solver: 'smo' }));

  it('goes on past a candidate that fails', async () => {
    const skewed = { X: set.X.slice(0, 90), y: range(90).map((i) => Number(i % 10 < 2)) };
    const results = await runFolds(
      [0.9, 0.3].map((nu) => new NuSVC({ nu })),
      skewed,
      3,
    );
    expect(results[0].error.code).toBe('INFEASIBLE_NU');
    expect(results[1].values.length).toBe(90);
  });

  it('gives each fit the whole of its own time limit', async () => {
    const real = native.solveDual;
    let [running, most] = [0, 0];
    vi.spyOn(native, 'solveDual').mockImplementation(function* (...call) {
      most = Math.max(most, ++running);
      const solved = yield* real(...call);
      running--;
      return solved;
    });
    await runFolds([new SVC({ timeLimitSeconds: 60 })], set, 3);
    expect(most).toBe(1);
  });

  it('lets go of a chain as soon as it has ended', () => {
    const events = [];
    function* chain(name) {
      yield (function* () {
        yield* done(events.push(`fit ${name}`));
      })();
      events.push(`end ${name}`);
    }
    runSync(runChains([['a', 'b'].map(chain)].values(), 1, () => false));
    expect(events).toEqual(['fit a', 'end a', 'fit b', 'end b']);
  });

  it('is aborted with several fits under way', async () => {
    const controller = new AbortController();
    const onResult = vi.fn();
    const task = fitting(slow, set, 5, { onResult, onProgress: () => controller.abort() });
    await expectRejects(runAsync(task, controller.signal), 'ABORT_ERR');
    expect(onResult).not.toHaveBeenCalled();
  });

  it('gives no result for fits that its deadline cuts short', async () => {
    const onResult = vi.fn();
    const hard = new SVC({ C: 1e9, gamma: 0.01, solver: 'smo' });
    await runAsync(fitting([hard], set, 5, { onResult, deadline: performance.now() + 50 }));
    expect(onResult).not.toHaveBeenCalled();
  });
});
