/** Every least-squares solver against Gaussian elimination on the bordered system, and as a job in a server. */
import { afterEach, describe, expect, it } from 'vitest';
import { backendInfo, configure, deserializeModel, LSSVR } from '../../../../src/index.js';
import {
  LAYOUTS,
  makeData,
  makeWeights,
  mapValues,
  pickRows,
  range,
  spreadColumns,
  sum,
  toDense,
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
import { fitScaler, kernelMatrix } from '../../../support/kernels.js';

const TIGHT = { tolerance: 1e-9 };
const SOLVERS = ['cholesky', 'woodbury', 'cg', 'smo'];
const budget = configure();
afterEach(() => void configure(budget));

function eliminate(rows) {
  for (const k of rows.keys()) {
    const best = range(rows.length)
      .slice(k)
      .reduce((a, b) => (Math.abs(rows[b][k]) > Math.abs(rows[a][k]) ? b : a));
    [rows[k], rows[best]] = [rows[best], rows[k]];
    for (const [i, row] of rows.entries()) {
      const factor = row[k] / rows[k][k];
      if (i !== k) for (let j = k; j < row.length; j++) row[j] -= factor * rows[k][j];
    }
  }
  return rows.map((row, k) => row.at(-1) / row[k]);
}

/** The decision values and the dual objective at the optimum. */
function oracle(kernel, { X, y, weights }, { C, intercept }) {
  const K = kernelMatrix(kernel, X, X);
  const border = intercept === 'free' ? [1] : [];
  const rows = K.map((row, i) => [...row.with(i, row[i] + 1 / (C * weights[i])), ...border, y[i]]);
  const solution = eliminate([...rows, ...border.map(() => [...y.map(() => 1), 0, 0])]);
  return {
    values: K.map((row) => sum(row.map((value, j) => value * solution[j])) + (solution[y.length] ?? 0)),
    objective: -sum(y.map((target, i) => target * solution[i])) / 2,
  };
}

describe.each(BACKENDS)('on %s', (backend) => {
  const [svr, svc] = [subject('LSSVR', backend), subject('LSSVC', backend)];
  const isNative = backend === 'native';
  const small = svr.data();

  describe.each(['free', 'none'])('with intercept %s', (intercept) => {
    it.each([
      ['rbf', { rows: 210 }, 'dense', 'none'],
      ['linear', { rows: 90, columns: 30 }, 'dense single', 'minmax'],
      ['linear', { rows: 90, columns: 30, density: 0.2 }, 'sparse', 'standard'],
      ['linear', { rows: 40, columns: 600, density: 0.02 }, 'sparse single', 'none'],
    ])('finds the optimum with every solver: %s %j %s %s', async (name, shape, layout, scale) => {
      const made = svr.data(shape);
      const train = { ...made, X: mapValues(made.X, Math.fround), weights: makeWeights(shape.rows) };
      const scaled = scale === 'none' ? train.X : fitScaler(scale, train)(train.X);
      const expected = oracle({ name, gamma: 0.3 }, { ...train, X: scaled }, { C: 3, intercept });
      for (const solver of SOLVERS.filter((each) => name === 'linear' || each !== 'woodbury')) {
        const options = { ...TIGHT, C: 3, kernel: name, gamma: 0.3, intercept, scale, solver };
        const model = await svr.fitAsync({ ...train, X: LAYOUTS[layout](train.X) }, options);
        expect(model.report).toMatchObject({ converged: true, solver: solver === 'cg' && !isNative ? 'smo' : solver });
        expectClose(model.predict(train.X), expected.values, 1e-6);
        expectRelative(model.report.objective, expected.objective, 1e-8);
        expect(Math.abs(model.report.dualityGap)).toBeLessThan(1e-6);
      }
    });

    it.each(['ovr', 'ovo', 'output-code'])('agrees between solvers on the classes of %s', async (multiclass) => {
      const train = svc.data({ rows: isNative ? 700 : 70, classes: 5 });
      const fitBy = (solver) => svc.fitAsync(train, { ...TIGHT, intercept, multiclass, solver });
      const expected = await fitBy('cholesky');
      for (const solver of ['cg', 'smo']) expectSameAnswers(await fitBy(solver), expected, train.X, 1e-6);
    });

    it.each(['cholesky', 'cg', 'smo'])('fits one row, equal rows and a constant target by %s', async (solver) => {
      const options = { ...TIGHT, C: 1, intercept, solver };
      for (const count of [1, 4]) {
        const model = await svr.fitAsync({ X: range(count).map(() => [1, 2]), y: range(count).map(() => 5) }, options);
        expectClose(model.predict([[1, 2]]), [intercept === 'free' ? 5 : (5 * count) / (count + 1)], 1e-8);
      }
    });
  });

  describe.each(['cg', 'smo'])('%s', (solver) => {
    it('takes a precomputed kernel', async () => {
      const X = kernelMatrix({ name: 'rbf', gamma: 0.3 }, small.X, small.X);
      const model = await svr.fitAsync({ ...small, X }, { ...TIGHT, kernel: 'precomputed', solver });
      expectClose(model.predict(X), (await svr.fitAsync(small, { gamma: 0.3 })).predict(small.X), 1e-6);
    });

    it('stops at maxIterations', async () => {
      const model = await svr.fitAsync(small, { ...TIGHT, solver, maxIterations: 3 });
      expect(model.report).toMatchObject({ stopReason: 'max-iterations', iterations: 3 });
      expectUsable(model, small.X);
    });

    it('uses a warm start, also one of fewer rows', async () => {
      const [train, options] = [svc.data(), { ...TIGHT, solver, multiclass: 'output-code' }];
      const cold = await svc.fitAsync(train, options);
      const again = await svc.fitAsync(train, options, { warmStart: cold });
      expect(again.report.iterations).toBeLessThan(cold.report.iterations / 4);
      const warmStart = await svc.fitAsync(pickRows(train, range(50)), options);
      const weighted = { ...train, weights: makeWeights(80).with(3, 0) };
      expectSameAnswers(
        await svc.fitAsync(weighted, options, { warmStart }),
        await svc.fitAsync(weighted, options),
        train.X,
      );
    });
  });

  describe.each(['cholesky', 'cg', 'smo'])('a long fit by %s', (solver) => {
    const made = makeData('classification', { rows: 14_000, columns: 30, noise: 2 });
    const job = { X: toDense(made.X), y: made.y };
    const options = { ...TIGHT, C: 1e3, solver };

    it('gives a usable model at the time limit', async () => {
      const model = await svc.fitAsync(job, { ...options, timeLimitSeconds: 0.2 });
      expect(model.report).toMatchObject({ converged: false, stopReason: 'time-limit' });
      expectUsable(model, made.X.slice(0, 20));
      if (solver === 'cholesky') expect(new Set(Array.from(model.supportIndices, (row) => made.y[row])).size).toBe(2);
    });

    it('stops on abort', async () => {
      await expectRejects(svc.fitAsync(job, options, { signal: AbortSignal.timeout(100) }), 'ABORT_ERR');
    });
  });

  it.each(SOLVERS)('ends %s by itself at a tolerance below rounding error', async (solver) => {
    const { report } = await svr.fitAsync(small, { kernel: 'linear', solver, tolerance: 1e-300 });
    expect(report.stopReason).toBe('stalled');
    expect(report.kktViolation).toBeLessThan(1e-9);
  });

  it.each(['cholesky', 'cg', 'smo'])('names an indefinite kernel to the user of %s', async (solver) => {
    const options = { kernel: 'sigmoid', gamma: 2, coef0: -1, C: 100, solver };
    await expectRejects(svr.fitAsync(small, options), 'NOT_POSITIVE_DEFINITE', /\bC\b/);
  });

  it.each([...SOLVERS.map((solver) => ['linear', solver]), ['poly', 'cg']])(
    'predicts the mean when no row has a feature: %s by %s',
    async (kernel, solver) => {
      const X = { rows: 600, columns: 3, data: new Float64Array(0), indices: [], indptr: range(601).map(() => 0) };
      const model = await svr.fitAsync({ X, y: range(600).map((row) => row % 2) }, { ...TIGHT, kernel, solver });
      expectClose(model.predict([[0, 0, 0]]), [0.5], 1e-8);
    },
  );

  it('solves a sigmoid kernel that is definite only with the intercept', async () => {
    const kernel = { gamma: 0.01, coef0: -0.5 };
    const expected = oracle(
      { name: 'sigmoid', ...kernel },
      { ...small, weights: small.y.map(() => 1) },
      { C: 2, intercept: 'free' },
    );
    expectClose((await svr.fitAsync(small, { kernel: 'sigmoid', ...kernel })).predict(small.X), expected.values, 1e-6);
  });

  it('averages repeated rows at a large C, and names the singular matrix at a huge one', async () => {
    const train = { X: [[0], [0], [3]], y: [1, 2, 5] };
    expectClose((await svr.fitAsync(train, { C: 1e8 })).predict(train.X), [1.5, 1.5, 5], 1e-6);
    await expectRejects(svr.fitAsync(train, { C: 1e20 }), 'NOT_POSITIVE_DEFINITE');
    await expectRejects(svr.fitAsync(train, { C: 1e-320 }), 'NUMERIC_OVERFLOW', /\bC\b/);
  });

  describe.each(['dense', 'sparse'])('with %s columns far too large for coefficients', (layout) => {
    const enlarge = (X) => X.map(([first, ...rest]) => [1e6 * (first + 5), ...rest]);
    /** By the normal equations of the columns. */
    function ridgeValues({ X, y, weights }, probe, { C, intercept }) {
      const extend = (row) => (intercept === 'free' ? [...row, 1] : row);
      const F = X.map((row, i) => [...extend(row), y[i]]);
      const entry = (j, k) => sum(F.map((row, i) => weights[i] * row[j] * row[k]));
      const ridge = (j, k) => (j === k && j < X[0].length ? 1 / C : 0);
      const size = F[0].length - 1;
      const w = eliminate(range(size).map((j) => range(size + 1).map((k) => entry(j, k) + ridge(j, k))));
      return probe.map((row) => sum(extend(row).map((value, j) => value * w[j])));
    }

    it.each(['free', 'none'])('solves for the weights, with intercept %s', async (intercept) => {
      const train = { ...small, X: enlarge(small.X), weights: makeWeights(small.y.length) };
      const options = { kernel: 'linear', C: 1000, intercept };
      const model = await svr.fitAsync({ ...train, X: LAYOUTS[layout](train.X) }, options);
      expect(model.report).toMatchObject({ converged: true, solver: 'newton' });
      expect(model.report.objective).toBeLessThan(0);
      expectClose(deserializeModel(model.serialize()).predict(train.X), ridgeValues(train, train.X, options), 1e-6);
    });

    it.each(['ovr', 'ovo'])('solves for the weights of each %s machine, under a scaler', async (multiclass) => {
      const train = { ...svc.data({ classes: 3 }), weights: makeWeights(80) };
      const options = { kernel: 'linear', C: 1e15, intercept: 'free', scale: 'minmax', multiclass };
      const model = await svc.fitAsync({ ...train, X: LAYOUTS[layout](train.X) }, options);
      expect(model.report.converged).toBe(true);
      const isPair = multiclass === 'ovo';
      const own = pickRows(
        train,
        range(80).filter((row) => !isPair || train.y[row] > 0),
      );
      const values = isPair ? model.pairwiseDecisionFunction(train.X) : model.decisionFunction(train.X);
      const expected = ridgeValues({ ...own, y: own.y.map((label) => (label === 2 ? 1 : -1)) }, train.X, options);
      expectClose(
        values.filter((_, at) => at % 3 === 2),
        expected,
        1e-6,
      );
    });
  });

  it.each(['cg', 'smo'])('learns targets that are all below the tolerance by %s', async (solver) => {
    const model = await svr.fitAsync({ ...small, y: small.y.map((target) => 1e-5 * target) }, { solver });
    const values = model.predict(small.X).map((value) => 1e5 * value);
    expectClose(values, (await svr.fitAsync(small)).predict(small.X), 1e-2);
  });

  it('names another estimator when no solver fits the budget', async () => {
    const train = svc.data({ rows: 3000, classes: 50 });
    configure({ memoryMB: 12 });
    await expectRejects(svc.fitAsync(train), 'MEMORY_BUDGET', 'FixedSizeLSSVC');
    await expectRejects(svc.fitAsync(train, { kernel: 'linear' }), 'MEMORY_BUDGET', 'LinearSVC');
  });

  it('chooses a solver by shape and budget, and refuses a matrix that cannot fit', async () => {
    const solverOf = async (train, options) => (await svr.fitAsync(train, options)).report.solver;
    expect(await solverOf(small)).toBe('cholesky');
    expect(await solverOf({ ...small, X: spreadColumns(small.X, 4e8) }, { kernel: 'linear' })).toBe('woodbury');
    expect(await solverOf(svr.data({ rows: 20, columns: 50 }), { kernel: 'linear' })).toBe('cholesky');
    const large = svr.data({ rows: 1900 });
    configure({ memoryMB: 12, threads: 2 });
    expect(await solverOf(large, { maxIterations: 2 })).toBe(isNative ? 'cg' : 'smo');
    await expectRejects(svr.fitAsync(large, { solver: 'cholesky' }), 'MEMORY_BUDGET', "solver: 'cg'");
  });
});

it.each([
  [{ solver: 'cg' }, { rows: 1500, classes: 3 }],
  [
    { solver: 'smo', maxIterations: 300 },
    { rows: 2500, columns: 100, classes: 2 },
  ],
  [
    { solver: 'cg', kernel: 'linear', C: 0.01 },
    { rows: 3000, columns: 100, classes: 3 },
  ],
  [
    { solver: 'woodbury', kernel: 'linear' },
    { rows: 7000, columns: 30, classes: 3 },
  ],
  [
    { solver: 'woodbury', kernel: 'linear' },
    { rows: 1000, columns: 400, classes: 3 },
  ],
])('gives the same bits on any number of threads: %j %j', async (options, shape) => {
  configure({ threads: 3 });
  const { fitAsync, data } = subject('LSSVC', backendInfo().backend);
  const train = data(shape);
  const [alone, together] = [await fitAsync(train, { ...options, threads: 1 }), await fitAsync(train, options)];
  expect(together.report.threads).toBe(3);
  expectSameBits(together, alone, train.X.slice(0, 20));
});

it('tries conjugate gradients before a large factorisation, and factors if they are slow', async () => {
  const { fitAsync, data } = subject('LSSVR', 'native');
  const train = data({ rows: 6000, columns: 2, density: 1 });
  const quick = await fitAsync(train, { tolerance: 0.1 });
  const factored = await fitAsync(train, { maxIterations: 1 });
  expect([quick.report.solver, factored.report.solver]).toEqual(['cg', 'cholesky']);
  expectSameAnswers(quick, factored, train.X.slice(0, 200), 1e-6);
});

it('refuses options that the solver cannot honour', () => {
  expectThrows(() => new LSSVR({ solver: 'woodbury' }), 'INVALID_OPTION', 'linear');
  expectThrows(() => new LSSVR({ solverOptions: { pairSelection: 'max-violation' } }), 'INVALID_OPTION', 'smo');
  expectThrows(() => new LSSVR({ C: Infinity }), 'INVALID_OPTION', 'C');
  expectThrows(() => new LSSVR(JSON.parse('{"intercept":"penalized"}')), 'INVALID_OPTION', 'intercept');
});
