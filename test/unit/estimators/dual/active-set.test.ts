/** Both active-set solvers, on both backends, on every shape of the dual problem. */
import { afterEach, describe, expect, it } from 'vitest';
import { configure, QuantileSVR, SVC } from '../../../../src/index.js';
import { makeData, makeWeights, mapValues, range, spreadColumns, toSparse } from '../../../support/data.js';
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
import { expectOptimal } from '../../../support/optimality.js';

const SOLVERS = ['active-set', 'simple-svm'];
const tolerance = 1e-8;
const budget = configure();
afterEach(() => void configure(budget));

const noisy = makeData('classification', { rows: 600, noise: 3 });

describe.each(SOLVERS.flatMap((solver) => BACKENDS.map((backend) => [solver, backend])))(
  '%s on %s',
  (solver, backend) => {
    const svc = subject('SVC', backend);
    const train = (data, options = {}, fitOptions = {}) =>
      svc.fitSync(data, { solver, tolerance, ...options }, fitOptions);
    // The native list holds a few hundred variables, so only a larger problem takes several.
    const rows = backend === 'native' ? 500 : 70;

    it.each(['SVC', 'NuSVC', 'SVR', 'NuSVR', 'OneClassSVM'])('meets the optimality conditions of %s', (name) => {
      const estimator = subject(name, backend);
      const data = { ...estimator.data({ rows, classes: 2, noise: 2 }), weights: makeWeights(rows) };
      const nu = name === 'NuSVC' ? { nu: 0.8 } : {};
      for (const kernel of ['rbf', 'linear', 'poly']) {
        const model = estimator.fitSync(data, { solver, tolerance, kernel, ...nu });
        expect(model.report).toMatchObject({ solver, precision: 'double' });
        expectOptimal(model, data);
      }
    });

    it.each([
      ['SVC', { loss: 'squared-hinge' }],
      ['SVC', { intercept: 'none' }],
      ['SVC', { intercept: 'penalized', interceptScaling: 3 }],
      ['SVC', { loss: 'squared-hinge', intercept: 'penalized' }],
      ['SVR', { loss: 'squared-epsilon-insensitive' }],
      ['SVR', { intercept: 'none' }],
      ['SVR', { epsilon: 0 }],
    ])('agrees with SMO on %s with %j', (name, problem) => {
      const estimator = subject(name, backend);
      const { X, y } = estimator.data({ rows, classes: 2, density: 0.25 });
      const data = { X: toSparse(X), y, weights: makeWeights(rows) };
      for (const kernel of ['rbf', 'linear']) {
        const options = { ...problem, kernel, scale: 'standard', tolerance };
        const model = estimator.fitSync(data, { ...options, solver });
        const other = subject(name, 'native').fitSync(data, { ...options, solver: 'block-smo' });
        expect(model.report.converged).toBe(true);
        expectRelative(model.report.objective, other.report.objective, 1e-9);
        expectSameAnswers(model, other, X);
      }
    });

    it('agrees with SMO on quantiles that may not cross', () => {
      const { X, y } = makeData('regression', { rows: 50 });
      const options = { quantiles: [0.3, 0.4, 0.8], nonCrossing: true, kernel: 'linear', tolerance };
      const model = new QuantileSVR({ ...options, solver, backend }).fitSync(X, y);
      const other = new QuantileSVR({ ...options, solver: 'block-smo' }).fitSync(X, y);
      expectRelative(model.report.objective, other.report.objective, 1e-8);
    });

    it('solves a linear problem on very wide sparse rows', () => {
      const { X, y } = makeData('classification', { rows: 70, columns: 1500, density: 0.01 });
      const wide = train({ X: spreadColumns(X, 1000), y }, { kernel: 'linear' });
      expectRelative(
        wide.report.objective,
        expectOptimal(train({ X, y }, { kernel: 'linear' }), { X, y }).objective,
        1e-9,
      );
    });

    it('ends on duplicated rows, contradictory rows and a zero kernel', () => {
      const { X, y } = makeData('classification', { rows: 60 });
      for (const kernel of ['linear', 'rbf']) {
        const objective = (data, C) => {
          const model = train(data, { kernel, C });
          expect(model.report.converged).toBe(true);
          return model.report.objective;
        };
        expectRelative(objective({ X: [...X, ...X], y: [...y, ...y] }, 2), objective({ X, y }, 4), 1e-9);
        // Nothing can be learnt, so every variable goes to C.
        expectRelative(objective({ X: [...X, ...X], y: [...y, ...y.map((label) => 1 - label)] }, 4), -4 * 120, 1e-9);
        expectRelative(objective({ X: mapValues(X, () => 0), y }, 1), -60, 1e-9);
      }
    });

    it('finds a hard margin, and refuses an inseparable one', () => {
      const line = { X: [[0], [1], [3], [4]], y: [0, 0, 1, 1] };
      expectClose(train(line, { kernel: 'linear', C: Infinity }).decisionFunction(line.X), [-2, -1, 1, 2], 1e-9);
      expectThrows(() => train(noisy, { kernel: 'linear', C: Infinity }), 'NOT_SEPARABLE', 'finite C');
      expectThrows(() => train({ X: [[1], [2], [1]], y: [0, 0, 1] }, { C: Infinity }), 'NOT_SEPARABLE');
    });

    it('refuses an indefinite kernel', () => {
      const X = [
        [1, 2],
        [2, 1],
      ];
      expectThrows(() => train({ X, y: [0, 1] }, { kernel: 'precomputed' }), 'NOT_POSITIVE_DEFINITE', 'block-smo');
      expectThrows(() => train(noisy, { kernel: 'sigmoid', gamma: 1 }), 'NOT_POSITIVE_DEFINITE');
    });

    it('stops at a cap, a time limit or a duality gap', () => {
      const capped = train(noisy, { maxIterations: 7 });
      expect(capped.report).toMatchObject({ stopReason: 'max-iterations', iterations: 7 });
      const late = train(noisy, { timeLimitSeconds: 1e-6 });
      expect(late.report.stopReason).toBe('time-limit');
      for (const model of [capped, late]) expectUsable(model, noisy.X);
      const { report } = train(svc.data({ rows, classes: 2 }), { gapTolerance: 1e-6 });
      expect(report.converged).toBe(true);
      expect(report.dualityGap).toBeLessThanOrEqual(1e-6 * -report.objective);
    });

    it('notices a tolerance below rounding error', () => {
      const model = train(svc.data({ rows, classes: 2 }), { kernel: 'linear', C: 1000, tolerance: 1e-20 });
      expect(model.report.stopReason).toBe('stalled');
      expect(model.report.kktViolation).toBeLessThan(1e-8);
    });

    it('aborts', async () => {
      const controller = new AbortController();
      const onProgress = ({ iterations }) => iterations > 0 && controller.abort();
      const data = makeData('classification', { rows: 20_000, noise: 50 });
      await expectRejects(
        svc.fitAsync(data, { solver, C: 1e3 }, { signal: controller.signal, onProgress }),
        'ABORT_ERR',
      );
    });

    it('names another solver when the basis outgrows the budget', () => {
      configure({ memoryMB: backend === 'native' ? 3 : 0.5 });
      expectThrows(() => train(noisy, { gamma: 10 }), 'MEMORY_BUDGET', 'block-smo');
    });
  },
);

it.each([...SOLVERS, 'auto'])('%s gives the same bits for any thread count', (solver) => {
  configure({ threads: 3 });
  const { X, y } = makeData('classification', { rows: 2500, columns: 30, noise: 6 });
  const train = (threads) => new SVC({ solver, threads, kernel: 'linear', C: 100, tolerance }).fitSync(X, y);
  const model = train(1);
  expect(model.report.converged).toBe(true);
  expectSameBits(model, train(3), X.slice(0, 50));
});

it('reaches one optimum from either starting pair, with or without shrinking', () => {
  for (const solverOptions of [{ start: 'sampling' }, { start: 'alternating', shrinking: false }]) {
    expectOptimal(
      new SVC({ solver: 'simple-svm', solverOptions, tolerance, seed: 5 }).fitSync(noisy.X, noisy.y),
      noisy,
    );
  }
});

it('keeps a basis of thousands in a small budget with the low-rank factor', () => {
  const { X, y } = makeData('classification', { rows: 1500, noise: 5 });
  const options = { kernel: 'linear', loss: 'squared-hinge', tolerance, backend: 'native' };
  const expected = new SVC({ ...options, C: 0.1, solver: 'block-smo' }).fitSync(X, y);
  configure({ memoryMB: 4 });
  const model = new SVC({ ...options, C: 0.1, solver: 'simple-svm' }).fitSync(X, y);
  expect(model.vectorCount).toBeGreaterThan(1000);
  expectSameAnswers(model, expected, X);
});

describe("solver: 'auto'", () => {
  const svc = subject('SVC', 'native');
  const slow = { kernel: 'linear', C: 1e4, tolerance };

  it('stays with block SMO where that is quick, or single precision was asked for', () => {
    expect(svc.fitSync(noisy, { C: 1 }).report.solver).toBe('block-smo');
    expect(svc.fitSync(noisy, { ...slow, precision: 'single', maxIterations: 1e5 }).report.solver).toBe('block-smo');
  });

  it.each(['SVC', 'SVR', 'NuSVR'])('hands a slow %s over', (name) => {
    const estimator = subject(name, 'native');
    const data = estimator.data({ rows: 600, classes: 2, noise: 3 });
    const model = estimator.fitSync(data, slow);
    expect(model.report).toMatchObject({ solver: 'block-smo+active-set', precision: 'double' });
    expectOptimal(model, data);
  });

  it('keeps a squared loss with a large C from running away on the errors of single precision', () => {
    const data = { X: noisy.X.map(([x]) => [30 + x / 2]), y: noisy.y };
    const options = { ...slow, loss: 'squared-hinge', tolerance: 1e-4 };
    for (const C of [1e4, 1e5]) {
      const { report } = svc.fitSync(data, { ...options, C });
      expect(report.converged).toBe(true);
      expectRelative(
        report.objective,
        svc.fitSync(data, { ...options, C, solver: 'active-set' }).report.objective,
        1e-6,
      );
    }
  });

  it('goes back to SMO if the kernel proves indefinite', () => {
    const size = 200;
    const product = (i, j) => noisy.X[i].reduce((total, value, k) => total + value * noisy.X[j][k], 0);
    const X = range(size).map((i) => range(size).map((j) => product(i, j) - (i === j ? 0.01 : 0)));
    const model = svc.fitSync({ X, y: noisy.y.slice(0, size) }, { kernel: 'precomputed', C: 100, tolerance: 1e-6 });
    expect(model.report).toMatchObject({ solver: 'block-smo+active-set+block-smo', converged: true });
    expect(model.report.kktViolation).toBeLessThanOrEqual(1e-6);
  });
});
