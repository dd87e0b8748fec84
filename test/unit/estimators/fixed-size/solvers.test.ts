/** The optimum of fixed-size models, by both solvers, also where the matrices are nearly singular. */
import { afterEach, describe, expect, it } from 'vitest';
import { backendInfo, configure, deserializeModel, FixedSizeLSSVR } from '../../../../src/index.js';
import {
  makeData,
  makeWeights,
  mapValues,
  pickRows,
  range,
  sum,
  toDense,
  toRows,
  toSparse,
} from '../../../support/data.js';
import { BACKENDS, subject } from '../../../support/estimators.js';
import {
  expectClose,
  expectRejects,
  expectRelative,
  expectSameAnswers,
  expectSameBits,
  expectThrows,
  expectUsable,
} from '../../../support/expect.js';
import { fixedSizeOptimum, fullOptimum } from '../../../support/fixed-size.js';

const RBF = { name: 'rbf', gamma: 0.3 };
const { threads, memoryMB } = backendInfo();
afterEach(() => void configure({ threads, memoryMB }));

describe.each(BACKENDS)('on %s', (backend) => {
  const [classifier, regressor] = ['FixedSizeLSSVC', 'FixedSizeLSSVR'].map((name) => subject(name, backend));
  const train = { ...regressor.data({ rows: 150 }), weights: makeWeights(150) };
  // More rows than the sample, so that the preconditioner is not exact.
  const tall = (tested, shape) => ({
    ...tested.data({ rows: 9000, columns: 3, ...shape }),
    weights: makeWeights(9000),
  });

  describe.each(['direct', 'cg'])('by %s', (solver) => {
    it.each(['free', 'none'])('reaches the optimum over given centers, with intercept %s', async (intercept) => {
      const centers = regressor.data({ rows: 30, seed: 5 }).X;
      const expected = fixedSizeOptimum(train, centers, RBF, 7, intercept === 'free');
      const model = await regressor.fitAsync(train, { centers, C: 7, gamma: RBF.gamma, intercept, solver });
      expectClose(model.predict(train.X), expected.values, 1e-8);
      expectRelative(model.report.objective, expected.objective, 1e-10);
      expect(model.report).toMatchObject({ solver, converged: true });
      expect(toRows(model.supportVectors)).toEqual(centers);
      expect([...deserializeModel(model.serialize()).supportIndices]).toEqual(centers.map(() => -1));
      expect(model.intercepts[0] === 0).toBe(intercept === 'none');
    });

    it('keeps the digits of targets far from zero, and fits a constant', async () => {
      const near = await regressor.fitAsync(train, { centers: 30, solver });
      const far = await regressor.fitAsync({ ...train, y: train.y.map((y) => y + 1e8) }, { centers: 30, solver });
      expectClose(far.coefficients, near.coefficients, 1e-6);
      const flat = await regressor.fitAsync({ ...train, y: train.y.map(() => 4) }, { solver });
      expect([flat.vectorCount, flat.intercepts[0], flat.report.converged]).toEqual([0, 4, true]);
    });

    it('fits an intercept alone when the kernel is zero', async () => {
      const model = await regressor.fitAsync({ X: [[0], [0]], y: [1, 2] }, { kernel: 'linear', solver });
      expectClose(model.predict([[3]]), [1.5], 1e-12);
    });
  });

  it.each([
    ['regression', regressor, {}, {}],
    ['no intercept', regressor, {}, { intercept: 'none' }],
    ['one against the rest', classifier, { classes: 3 }, { classWeight: 'balanced' }],
    ['pairs', classifier, { classes: 3 }, { multiclass: 'ovo' }],
  ])('finds the direct solution by conjugate gradients: %s', async (_, tested, shape, more) => {
    const rows = tall(tested, shape);
    const options = { centers: 12, tolerance: 1e-9, ...more };
    const model = await tested.fitAsync(rows, { ...options, solver: 'cg' });
    const direct = await tested.fitAsync(rows, options);
    expect(model.report).toMatchObject({ converged: true, solver: 'cg' });
    expect(model.report.iterations).toBeGreaterThan(1);
    expect(model.report.iterations).toBeLessThan(10 * model.intercepts.length);
    expectSameAnswers(model, direct, rows.X.slice(0, 200), 1e-7);
    expectRelative(model.report.objective, direct.report.objective, 1e-10);
  });

  it('ends conjugate gradients at the cap, and by itself below rounding error', async () => {
    const options = { centers: 12, solver: 'cg', tolerance: 1e-300 };
    const capped = await regressor.fitAsync(tall(regressor), { ...options, maxIterations: 2 });
    expect(capped.report).toMatchObject({ stopReason: 'max-iterations', iterations: 2 });
    expect((await regressor.fitAsync(train, options)).report.stopReason).toBe('stalled');
  });

  it('warns when the linear kernel loses columns beside a huge one', async () => {
    const uneven = { ...train, X: train.X.map(([first, ...rest]) => [1e6 * (first + 5), ...rest]) };
    const warningsWith = async (scale) =>
      (await regressor.fitAsync(uneven, { kernel: 'linear', scale })).report.warnings;
    expect(await warningsWith('none')).toEqual([expect.stringContaining("scale: 'standard'")]);
    expect(await warningsWith('standard')).toEqual([]);
  });

  it('drops copies among the centers', async () => {
    const centers = train.X.slice(0, 20);
    const model = await regressor.fitAsync(train, { centers: [...centers, ...centers], gamma: RBF.gamma });
    expect(model.vectorCount).toBe(20);
    expectClose(model.predict(train.X), fixedSizeOptimum(train, centers, RBF, 2).values, 1e-8);
  });

  it('equals the full LS-SVM although a smooth kernel leaves few of the centers', async () => {
    const smooth = regressor.data({ rows: 200, columns: 3, density: 1 });
    const model = await regressor.fitAsync(smooth, { centers: 200, gamma: 0.02, C: 100 });
    expect(model.vectorCount).toBeLessThan(150);
    expectClose(model.predict(smooth.X), fullOptimum(smooth, { name: 'rbf', gamma: 0.02 }, 100), 1e-6);
  });

  it.each([1e8, 1e15, 1e100])('fits ever closer with a huge C of %d', async (C) => {
    const smooth = regressor.data({ rows: 150, columns: 3, density: 1 });
    const repeated = pickRows(smooth, [...range(150), ...range(50)]);
    const score = async (options) => (await regressor.fitAsync(repeated, options)).score(repeated.X, repeated.y);
    expect(await score({ C, gamma: 0.02 })).toBeGreaterThan(await score({ C: 1e6, gamma: 0.02 }));
    // More centers than rows: only the ridge keeps the matrix definite.
    const few = pickRows(smooth, range(10));
    const model = await regressor.fitAsync(few, { C, centers: smooth.X });
    expectClose(model.predict(few.X), few.y, 1e-5);
    expect(model.report.warnings).toEqual(C > 1e8 ? [expect.stringContaining('Lower C')] : []);
  });

  it('keeps the centers on which a sigmoid kernel is definite, or names the problem', async () => {
    const sigmoid = { kernel: 'sigmoid', gamma: 0.01, coef0: -1 };
    const model = await regressor.fitAsync(train, { ...sigmoid, C: 100 });
    expect(model.report.warnings).toEqual([expect.stringContaining('not positive definite')]);
    expect(model.score(train.X, train.y)).toBeGreaterThan(0.6);
    await expectRejects(regressor.fitAsync(train, { ...sigmoid, intercept: 'none' }), 'NOT_POSITIVE_DEFINITE');
  });

  it('names sums that overflow', async () => {
    await expectRejects(regressor.fitAsync({ ...train, y: train.y.map((y) => y * 1e200) }), 'NUMERIC_OVERFLOW');
  });

  it('takes a warm start, which changes nothing', async () => {
    const cold = await regressor.fitAsync(train, { centers: 20 });
    expectSameBits(await regressor.fitAsync(train, { centers: 20 }, { warmStart: cold }), cold, train.X);
  });

  describe('a long fit', () => {
    const { X, y } = makeData('classification', { rows: 40_000, columns: 8 });
    const sorted = pickRows(
      { X, y },
      range(y.length).sort((a, b) => y[a] - y[b]),
    );
    const job = { X: toDense(sorted.X), y: sorted.y };
    const centers = backend === 'js' ? 200 : 3000;

    it.each([
      { solver: 'direct' },
      { solver: 'cg', tolerance: 1e-14 },
      { centerSelection: 'renyi-entropy' },
      { centerSelection: 'pivoted-cholesky' },
    ])('stops at the time limit with a usable model, and on abort: %j', async (options) => {
      const model = await classifier.fitAsync(job, { centers, ...options, timeLimitSeconds: 0.01 });
      expect(model.report).toMatchObject({ converged: false, stopReason: 'time-limit' });
      expectUsable(model, X.slice(0, 500));
      expect(model.score(X.slice(0, 500), y.slice(0, 500))).toBeGreaterThan(0.65);
      const signal = AbortSignal.timeout(100);
      await expectRejects(classifier.fitAsync(job, { centers, ...options }, { signal }), 'ABORT_ERR');
    });
  });

  it('turns to conjugate gradients, or says so, when the sums of all classes exceed the budget', async () => {
    const many = classifier.data({ rows: 90, classes: 14 });
    const options = { multiclass: 'ovo', centers: 90 };
    configure({ memoryMB: 0.5 });
    await expectRejects(classifier.fitAsync(many, { ...options, solver: 'direct' }), 'MEMORY_BUDGET', "solver: 'cg'");
    if (backend === 'js') expect((await classifier.fitAsync(many, options)).report.solver).toBe('cg');
  });

  it('refuses centers of another width, and pads narrower sparse ones', async () => {
    await expectRejects(regressor.fitAsync(train, { centers: [[1, 2]] }), 'SHAPE_MISMATCH', 'centers');
    const narrow = train.X.slice(0, 9).map((row) => row.slice(0, 3));
    const padded = await regressor.fitAsync(train, { centers: narrow.map((row) => [...row, 0, 0]) });
    expectSameAnswers(await regressor.fitAsync(train, { centers: toSparse(narrow) }), padded, train.X, 1e-9);
  });

  it('scales given centers as it does the rows', async () => {
    const X = mapValues(train.X, (value, column) => value * 10 ** column);
    const [plain, stretched] = await Promise.all(
      [train.X, X].map((rows) =>
        regressor.fitAsync({ ...train, X: rows }, { centers: rows.slice(0, 20), scale: 'standard' }),
      ),
    );
    expect(sum(stretched.predict(X))).toBeCloseTo(sum(plain.predict(train.X)), 8);
  });
});

it.each(['direct', 'cg'])('gives the same bits on any threads with several hundred centers, by %s', async (solver) => {
  const { fitAsync, data } = subject('FixedSizeLSSVC', 'native');
  const train = data({ rows: 9000, columns: 8 });
  const options = { centers: 500, solver, centerSelection: 'pivoted-cholesky' };
  configure({ threads: 3 });
  expectSameBits(
    await fitAsync(train, options),
    await fitAsync(train, { ...options, threads: 1 }),
    train.X.slice(0, 50),
  );
});

it.each([
  [{ centers: 0 }, 'centers'],
  [{ centers: 2.5 }, 'centers'],
  [{ centers: [] }, 'centers'],
  [{ centers: [[1, Number.NaN]] }, 'centers has NaN at row 0, column 1'],
  [{ centers: [[1]], centerSelection: 'farthest-point' }, 'centerSelection'],
  [{ centers: [[1]], kernel: 'precomputed' }, 'centers'],
  [{ centerSelection: 'renyi-entropy', kernel: 'precomputed' }, 'centerSelection'],
  [{ precision: 'single' }, 'precision'],
  [{ C: Infinity }, 'C'],
])('refuses %j', (options, mention) => {
  expectThrows(() => new FixedSizeLSSVR(options), 'INVALID_OPTION', mention);
});
