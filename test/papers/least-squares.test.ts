/** Figures that dense NumPy solves give for the settings of Bo, Jiao and Wang (2007) and Rifkin, Yeo and Poggio (2003). */
import { describe, expect, it } from 'vitest';
import { loadSplit } from '../../bench/data/datasets.js';
import { selectRows } from '../../src/data/matrix.js';
import { LSSVC, LSSVR, readDataset } from '../../src/index.js';
import { range, sum, toRows } from '../support/data.js';
import { expectClose, expectRelative } from '../support/expect.js';
import { fitScaler, kernelMatrix } from '../support/kernels.js';

const read = (name, options = {}) => readDataset(`${process.env.WIDEMARGIN_DATA}/${name}.svm.gz`, options);

async function boston() {
  const { X, y } = (await loadSplit({ source: 'boston', scaled: true })).train;
  const [least, most] = [Math.min(...y), Math.max(...y)];
  return { X, y: y.map((target) => (2 * (target - least)) / (most - least) - 1), gamma: 0.5 };
}

async function ripley() {
  const { X, y } = await read('ripley');
  return { X, y: y.map((label) => (label > 0 ? 1 : -1)), gamma: 2 };
}

function bySmo({ X, y, gamma }, C, pairSelection) {
  return new LSSVR({ C, gamma, solver: 'smo', tolerance: 2e-3, solverOptions: { pairSelection } }).fitSync(X, y);
}

const stepRatio = (data, C) =>
  bySmo(data, C, 'max-violation').report.iterations / bySmo(data, C, 'functional-gain').report.iterations;

describe.skipIf(!process.env.WIDEMARGIN_DATA)('public data sets (set WIDEMARGIN_DATA to run)', () => {
  describe.each([
    ['boston', boston, 31.236936, -0.071452],
    ['ripley', ripley, 434.899455, -0.306792],
  ])('%s', (_, load, dual, intercept) => {
    it('has the known optimum, by every solver', async () => {
      const { X, y, gamma } = await load();
      const fitBy = (solver) => new LSSVR({ C: 10, gamma, solver, tolerance: 1e-10 }).fitSync(X, y);
      const models = ['cholesky', 'cg', 'smo'].map(fitBy);
      for (const model of models) {
        expectClose([-model.report.objective, model.intercepts[0]], [dual, intercept], 1e-6);
        expectClose(model.coefficients, models[0].coefficients, 1e-8);
        expect(Math.abs(sum(model.coefficients))).toBeLessThan(1e-10);
      }
    });

    it.each([0.01, 1, 1000])("is near it at the paper's tolerance with both pair rules, at C = %d", async (C) => {
      const data = await load();
      const exact = new LSSVR({ C, gamma: data.gamma }).fitSync(data.X, data.y);
      for (const rule of ['functional-gain', 'max-violation']) {
        const model = bySmo(data, C, rule);
        expectClose(model.predict(data.X), exact.predict(data.X), 2e-3);
        expectRelative(model.report.objective, exact.report.objective, 2e-4);
      }
    });
  });

  it('saves steps by functional gain at a large C, and none at a small one', async () => {
    const { X, y } = await read('a9a');
    const adult = { X: selectRows(X, range(4781)), y: y.slice(0, 4781), gamma: 0.05 };
    expectRelative(stepRatio(adult, 0.1), 1, 0.05);
    expect(stepRatio(adult, 100)).toBeGreaterThanOrEqual(2);
    expect(stepRatio(adult, 1000)).toBeGreaterThanOrEqual(2.5);
    expect(stepRatio(await boston(), 1000)).toBeGreaterThanOrEqual(6);
  });

  it('gains in each of 200 steps what the best partner promises, and at least what the violating pair would', async () => {
    const { X, y, gamma } = await boston();
    const C = 10;
    const K = kernelMatrix({ name: 'rbf', gamma }, toRows(X), toRows(X));
    const estimator = (maxIterations) => new LSSVR({ C, gamma, solver: 'smo', tolerance: 1e-12, maxIterations });
    let [F, objective] = [[...y], 0];
    for (let steps = 1; steps <= 200; steps++) {
      const gain = (i, j) => (F[j] - F[i]) ** 2 / (4 * (1 - K[i][j] + 1 / C));
      const [lowest, highest] = [Math.min(...F), Math.max(...F)].map((value) => F.indexOf(value));
      const first = -F[lowest] > F[highest] ? lowest : highest;
      const [promised, least] = [Math.max(...F.map((_, j) => gain(first, j))), gain(lowest, highest)];
      const { report, supportIndices, coefficients } = estimator(steps).fitSync(X, y);
      expectRelative(objective - report.objective, promised, 1e-9);
      expect(objective - report.objective).toBeGreaterThan(least * (1 - 1e-9));
      objective = report.objective;
      F = [...y];
      for (const [k, row] of supportIndices.entries()) {
        for (const m of F.keys()) F[m] -= coefficients[k] * (K[row][m] + (m === row ? 1 / C : 0));
      }
    }
  });

  // Cristianini and Shawe-Taylor (2000), section 7.6.
  it('matches the direct solve on standardised boston within 150 conjugate-gradient iterations', async () => {
    const { X, y: raw } = await read('boston');
    const column = Array.from(raw, (target) => [target]);
    const y = fitScaler('standard', { X: column })(column).flat();
    const options = { C: 10, gamma: 1 / 13, intercept: 'none', scale: 'standard', tolerance: 1e-8 };
    const direct = new LSSVR({ ...options, solver: 'cholesky' }).fitSync(X, y);
    const iterative = new LSSVR({ ...options, solver: 'cg', maxIterations: 150 }).fitSync(X, y);
    expect(iterative.report.converged).toBe(true);
    expectClose(iterative.coefficients, direct.coefficients, 1e-6);
  });

  it('classifies dna alike by Woodbury and by conjugate gradients', async () => {
    const { train, test } = await loadSplit({ source: 'dna' });
    const fitBy = (solver) =>
      new LSSVC({ kernel: 'linear', intercept: 'none', solver, tolerance: 1e-9 }).fitSync(train.X, train.y);
    const [direct, iterative] = ['woodbury', 'cg'].map(fitBy);
    expectClose(iterative.decisionFunction(test.X), direct.decisionFunction(test.X), 1e-8);
    expectClose([1 - direct.score(test.X, test.y)], [0.0599], 0.001);
  });

  it.each([
    [0.01, 31, 167],
    [0.1, 29, 155],
    [1, 32, 84],
    [10, 36, 47],
  ])('counts and bounds the leave-one-out errors on ripley at ridge %d', async (ridge, errors, bound) => {
    const { X, y, gamma } = await ripley();
    const found = await new LSSVC({ C: 1 / ridge, gamma, intercept: 'none' }).leaveOneOut(X, y);
    expect([Math.round(250 * (1 - found.score)), found.errorBound]).toEqual([errors, bound]);
    if (ridge === 0.1) expectClose([found.meanSquaredError, found.traceEstimate], [0.371671, 0.38598], 1e-6);
  });

  it('is as accurate as an SVM on satimage', async () => {
    const { train, test } = await loadSplit({ source: 'satimage' });
    const model = await new LSSVC({ C: 10, gamma: 0.1, intercept: 'none', scale: 'standard' }).fit(train.X, train.y);
    expectClose([1 - model.score(test.X, test.y)], [0.083], 0.002);
    const scores = model.decisionFunction(test.X).filter((_, at) => at % 6 === model.classes.indexOf(4));
    const [own, rest] = [true, false].map((wanted) => scores.filter((_, row) => (test.y[row] === 4) === wanted));
    const area = sum(own.map((score) => rest.filter((other) => other < score).length)) / (own.length * rest.length);
    expectClose([area], [0.9647], 0.002);
  });
});
