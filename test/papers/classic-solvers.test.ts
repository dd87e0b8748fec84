/**
 * The classical solvers on the public data of their papers. Objectives and intercepts are those of LIBSVM or of a dense
 * QP solver; error rates and counts are from the papers' tables.
 */
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { readDataset } from '../../src/index.js';
import { pickRows, randomStream, range, sum, toRows } from '../support/data.js';
import { subject } from '../support/estimators.js';
import { expectClose, expectRelative } from '../support/expect.js';
import { expansions, fitScaler } from '../support/kernels.js';
import { measureOptimality } from '../support/optimality.js';

const [svc, nuSvc, svr] = ['SVC', 'NuSVC', 'SVR'].map((name) => subject(name, 'native').fitAsync);
const mean = (values) => sum(values) / values.length;
const smo = (pairSelection) => ({ solver: 'smo', solverOptions: { pairSelection } });
const SELECTIONS = ['second-order', 'max-violation', 'modification-1', 'modification-2', 'platt'];

async function read(name, rows) {
  const { X, y } = await readDataset(join(process.env.WIDEMARGIN_DATA ?? '', `${name}.svm.gz`));
  return { X: toRows(X).slice(0, rows), y: Array.from(y).slice(0, rows) };
}

const standardise = (X) => fitScaler('standard', { X })(X);

async function standardised(name, rows) {
  const { X, y } = await read(name, rows);
  return { X: standardise(X), y: name === 'boston' ? standardise(y.map((target) => [target])).flat() : y };
}

function expectOptimum(model, { W, b, vectors }, tolerance) {
  expect(model.report.converged).toBe(true);
  expectRelative(-model.report.objective, W, tolerance);
  if (b !== undefined) expectClose(model.intercepts, [b], 1e-5);
  if (vectors !== undefined) expect(model.vectorCount).toBe(vectors);
}

/** The rows' values in a model with one machine, each with its coefficient and without the intercept. */
function supportValues(model, { X }) {
  const vectors = Array.from(model.supportIndices, (row) => X[row]);
  return expansions(model, vectors, vectors).flat();
}

const IONOSPHERE = { C: 10, gamma: 1 / 34 };
const HINGE = { W: 186.738274, b: -1.875594 };
// The papers' C for the squared hinge is twice ours.
const SQUARED = { ...IONOSPHERE, C: 5, loss: 'squared-hinge' };
const BOSTON = { C: 1, gamma: 1 / 13, epsilon: 0.1 };

describe.skipIf(!process.env.WIDEMARGIN_DATA)('public data sets (set WIDEMARGIN_DATA to run)', () => {
  describe.each(SELECTIONS)('SMO regression by %s (Shevade et al., 2000)', (selection) => {
    const options = { ...smo(selection), gamma: 0.2, epsilon: 0.56 };

    it.each([
      [1, { W: 28.901617, b: 0.151316, vectors: 86 }],
      [10, { W: 34.378388, b: 0.201638, vectors: 80 }],
    ])("finds LIBSVM's optimum on Boston at C = %d", async (C, optimum) => {
      const boston = await standardised('boston', 406);
      expectOptimum(await svr(boston, { ...options, C, tolerance: 2e-6 }), optimum, 1e-6);
      expectOptimum(await svr(boston, { ...options, C, tolerance: 0.02 }), { W: optimum.W }, 1e-3);
    });

    it.each([0.1, 1, 10, 100])('ends with thresholds that hold when recomputed, at C = %d', async (C) => {
      const boston = await standardised('boston', 406);
      const model = await svr(boston, { ...options, C, tolerance: 0.02 });
      expect(measureOptimality(model, boston).violation).toBeLessThanOrEqual(0.02);
    });
  });

  describe('implementation techniques (Cristianini and Shawe-Taylor, 2000)', () => {
    it.each([
      smo('platt'),
      { solver: 'chunking', solverOptions: { additions: 50 } },
      { solver: 'svmlight', solverOptions: { workingSetSize: 10 } },
      { solver: 'svmlight', solverOptions: { workingSetSize: 40 } },
    ])('reaches the optimum on Ionosphere by $solver $solverOptions', async (route) => {
      expectOptimum(await svc(await standardised('ionosphere'), { ...IONOSPHERE, ...route }), { W: HINGE.W }, 1e-5);
    });

    it.each([
      ['cyclic', 1e-6],
      ['shuffled', 1e-6],
      ['support-vectors-first', 1e-3],
    ])('ascends by coordinates on K + 1 in %s order', async (order, tolerance) => {
      const options = { ...IONOSPHERE, intercept: 'penalized', solver: 'isda', solverOptions: { order }, tolerance };
      expectOptimum(await svc(await standardised('ionosphere'), options), { W: 188.368886 }, 1e-6);
    });

    it('reports primal minus dual as the gap of a loose solution', async () => {
      const data = await standardised('ionosphere');
      const model = await svc(data, { ...IONOSPHERE, ...smo('platt'), maxIterations: 300 });
      const squaredNorm = sum(supportValues(model, data).map((value, k) => value * model.coefficients[k]));
      const losses = model.decisionFunction(data.X).map((value, row) => Math.max(0, 1 - data.y[row] * value));
      const { objective, dualityGap } = model.report;
      expect(dualityGap).toBeCloseTo(squaredNorm / 2 + IONOSPHERE.C * sum(losses) + objective, 8);
      expect(dualityGap).toBeGreaterThan(HINGE.W + objective);
    });

    it('matches LIBSVM on Boston by the maximal violating pair', async () => {
      const options = { ...BOSTON, ...smo('max-violation'), tolerance: 1e-6 };
      expectOptimum(await svr(await standardised('boston'), options), { W: 81.618868 }, 1e-7);
    });
  });

  describe('MDM and SMO (López Lázaro, 2008)', () => {
    it('agree with a dense QP on the squared hinge', async () => {
      const data = await standardised('ionosphere');
      const [byMdm, bySmo] = await Promise.all(
        [{ solver: 'mdm' }, smo('max-violation')].map((route) => svc(data, { ...SQUARED, ...route, tolerance: 2e-8 })),
      );
      for (const model of [byMdm, bySmo]) expectOptimum(model, { W: 120.178504, b: -1.387356, vectors: 126 }, 1e-7);
      expectClose(byMdm.coefficients, bySmo.coefficients, 1e-5);
      expectRelative(-2 / byMdm.report.objective, 0.01664191, 1e-6);
    });

    it('find the hinge optimum as the nearest points of reduced hulls', async () => {
      const data = await standardised('ionosphere');
      const model = await svc(data, { ...IONOSPHERE, ...smo('max-violation'), tolerance: 1e-9 });
      expectOptimum(model, HINGE, 1e-7);
      const mu = (2 * IONOSPHERE.C) / sum(model.coefficients.map(Math.abs));
      expect(mu).toBeCloseTo(0.06972, 6);
      const nu = 2 / (mu * data.y.length);
      const hulls = await nuSvc(data, { nu, gamma: IONOSPHERE.gamma, solver: 'mdm', tolerance: 1e-10 });
      expectClose(hulls.decisionFunction(data.X), model.decisionFunction(data.X), 1e-6);
    });

    // Each row: the set, its training rows, the method, C, 1 / gamma, then the error in %, the vectors and the steps.
    it.each([
      ['heart', 170, 'mdm', 0.41, 77.39, 15.8, 163, 365],
      ['heart', 170, '2-smo', 0.41, 77.39, 15.8, 163, 254],
      ['heart', 170, '1-smo', 3.16, 120, 15.9, 83, 150],
      ['pima', 468, 'mdm', 34.72, 620.2, 23.2, 407, 755],
      ['pima', 468, '2-smo', 34.72, 620.2, 23.2, 413, 1255],
      ['pima', 468, '1-smo', 1, 20, 23.5, 265, 360],
      ['thyroid', 140, 'mdm', 0.82, 1, 4.4, 87, 226],
      ['thyroid', 140, '2-smo', 0.82, 1, 4.4, 87, 159],
      ['thyroid', 140, '1-smo', 10, 3, 4.4, 25, 213],
      ['banana', 400, 'mdm', 2.6, 1.4, 10.4, 231, 979],
      ['banana', 400, '2-smo', 2.6, 1.4, 10.4, 231, 992],
    ])('reproduce the table on %s (%d rows) by %s', async (name, rows, method, C, width, error, vectors, steps) => {
      const data = await standardised(name);
      const problem = { gamma: 1 / width, ...(method === '1-smo' ? { C } : { C: C / 2, loss: 'squared-hinge' }) };
      const random = randomStream(1);
      const splits = [];
      for (const _ of range(100)) {
        const lots = data.y.map(random);
        const order = range(lots.length).sort((a, b) => lots[a] - lots[b]);
        const [train, test] = [order.slice(0, rows), order.slice(rows, rows + 500)].map((part) => pickRows(data, part));
        let model = await svc(train, { ...problem, ...smo('max-violation'), tolerance: 2e-3 });
        // The thesis stops MDM at a gap of 2e-5 between the hulls' own points, which our variables magnify by |W|.
        const tolerance = 2 * 2e-5 * -model.report.objective;
        if (method === 'mdm') model = await svc(train, { ...problem, solver: 'mdm', tolerance });
        splits.push([100 * (1 - model.score(test.X, test.y)), model.vectorCount, model.report.iterations]);
      }
      const found = range(3).map((column) => mean(splits.map((split) => split[column])));
      expectClose([found[0]], [error], 1.5);
      expectRelative(found[1], vectors, 0.05);
      expectRelative(found[2], steps, 0.2);
    });
  });

  describe('ISDA (Kecman, Huang and Vogt, 2005)', () => {
    /** `rho` is the constant added to the kernel. */
    const isda = (rho, tolerance = 1e-6) => ({
      solver: 'isda',
      tolerance,
      ...(rho > 0 ? { intercept: 'penalized', interceptScaling: Math.sqrt(rho) } : { intercept: 'none' }),
    });

    it.each([
      [0, { W: 222.371317, vectors: 141 }],
      [0.1, { W: 197.04651, b: -1.133623, vectors: 97 }],
      [1, { W: 188.368886, vectors: 82 }],
      [100, { b: -1.87412 }],
    ])('matches a box-constrained QP on Ionosphere at rho = %d', async (rho, optimum) => {
      const model = await svc(await standardised('ionosphere'), { ...IONOSPHERE, ...isda(rho) });
      if ('W' in optimum) expectOptimum(model, optimum, 1e-7);
      else expectClose(model.intercepts, [optimum.b], 1e-5);
    });

    it.each([
      [0, 81.646033],
      [0.1, 81.630368],
    ])('matches a box-constrained QP on Boston at rho = %d', async (rho, W) => {
      expectOptimum(await svr(await standardised('boston'), { ...BOSTON, ...isda(rho) }), { W }, 1e-7);
    });

    it("finds LIBSVM's intercept by secant steps", async () => {
      const route = { solver: 'isda', tolerance: 1e-6 };
      expectOptimum(await svc(await standardised('ionosphere'), { ...IONOSPHERE, ...route }), HINGE, 1e-7);
      expectOptimum(
        await svr(await standardised('boston'), { ...BOSTON, ...route }),
        { W: 81.618868, b: 0.06322 },
        1e-7,
      );
    });

    it('is as accurate as LIBSVM on Letter, and needs fewest steps with k = 10', async () => {
      const { X, y } = await read('letter', 3000);
      const rows = fitScaler('standard', { X: X.slice(0, 1000) })(X);
      const average = async (rho) => {
        const results = [];
        for (const letter of range(10)) {
          const labels = y.map((label) => label === letter + 1);
          const train = { X: rows.slice(0, 1000), y: labels.slice(0, 1000) };
          const model = await svc(train, { C: 10, gamma: 0.125, ...isda(rho, 0.01) });
          results.push([
            100 * (1 - model.score(rows.slice(1000), labels.slice(1000))),
            model.vectorCount,
            model.report.iterations,
          ]);
        }
        const [error, vectors, steps] = range(3).map((column) => mean(results.map((result) => result[column])));
        return { error, vectors, steps };
      };
      const [one, ten, none] = [await average(1), await average(0.1), await average(0)];
      expectClose([one.error, ten.error, none.error], [1.38, 1.38, 1.38], 0.2);
      expect(ten.vectors).toBeLessThan(0.85 * none.vectors);
      expect(ten.steps).toBeLessThan(Math.min(one.steps, none.steps));
    });
  });

  describe('pairwise Frank-Wolfe (Alaíz and Suykens, 2018)', () => {
    const options = { solver: 'frank-wolfe', loss: 'squared-hinge', intercept: 'none', C: 0.5, tolerance: 1e-9 };

    async function ionosphere() {
      const { X, y } = await read('ionosphere');
      const unit = fitScaler('minmax', { X })(X);
      // Column 1 is constant.
      return { X: unit.map((row) => row.map((value, column) => (column === 1 ? 0 : 2 * value - 1))), y };
    }

    it('matches a dense QP on the simplex', async () => {
      const model = await svc(await ionosphere(), { ...options, gamma: 0.125 });
      // The simplex's objective F is ours as -1 / (4 F).
      expectOptimum(model, { W: 1 / (4 * 0.0055382), vectors: 278 }, 1e-6);
    });

    it("zeroes the gradient of LIBLINEAR's primal with the linear kernel", async () => {
      const { X, y } = await ionosphere();
      const model = await svc({ X, y }, { ...options, kernel: 'linear' });
      const w = model.decisionFunction(X[0].map((_, j) => X[0].map((__, k) => Number(j === k))));
      const pulls = model.decisionFunction(X).map((value, i) => 2 * options.C * y[i] * Math.max(0, 1 - y[i] * value));
      expectClose(
        w,
        X[0].map((_, j) => sum(X.map((row, i) => pulls[i] * row[j]))),
        1e-6,
      );
    });
  });
});
