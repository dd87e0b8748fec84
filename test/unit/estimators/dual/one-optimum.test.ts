/** Every solver in the table, on every problem that it accepts, reaches one optimum. */
import { describe, expect, it } from 'vitest';
import { QuantileSVR } from '../../../../src/index.js';
import { makeData, makeWeights, pickRows, range, toSparse } from '../../../support/data.js';
import { subject, TIGHT } from '../../../support/estimators.js';
import { expectRelative, expectSameAnswers } from '../../../support/expect.js';
import { accepts, expectSolved, problemsOf, routes } from '../../../support/solvers.js';

const ROWS = 70;
const KERNELS = { rbf: { gamma: 0.5 }, linear: { kernel: 'linear' } };
const references = new Map();

/** The data of a problem, and its optimum as the TypeScript twin finds it. */
function reference({ name, label, options }, kernel) {
  const key = `${label} ${kernel}`;
  if (!references.has(key)) {
    const twin = subject(name, 'js');
    const noise = kernel === 'linear' && options.C === Infinity ? 0.2 : 1;
    const { X, y } = twin.data({ rows: ROWS, classes: 2, noise, density: 1 });
    // Around the origin, a linear one-class machine has nothing to find.
    const rows = name === 'OneClassSVM' ? X.map((row) => row.with(0, row[0] + 3)) : X;
    const train = { X: rows, y, weights: makeWeights(ROWS) };
    const all = { ...options, ...KERNELS[kernel], ...TIGHT };
    references.set(key, { train, all, expected: twin.fitSync(train, all) });
  }
  return references.get(key);
}

describe.each(routes())('%s', (_, route) => {
  describe.each(problemsOf(route.solver))('$label', (problem) => {
    const { fitAsync } = subject(problem.name, 'native');

    it.each(Object.keys(KERNELS))('reaches the optimum with the %s kernel', async (kernel) => {
      const { train, all, expected } = reference(problem, kernel);
      const model = await fitAsync(train, { ...all, ...route });
      expectSolved(model, train);
      expectRelative(model.report.objective, expected.report.objective, 1e-6);
      expectSameAnswers(model, expected, train.X);
      if (route.solver !== 'auto') expect(model.report.solver).toBe(route.solver);
    });

    // The rest is the work of a solver's loop, which its variants share.
    if (route.solverOptions) return;

    it('reaches it on sparse rows, from a model of the first rows under other weights', async () => {
      const { train, all, expected } = reference(problem, 'rbf');
      const warmStart = await fitAsync({ ...pickRows(train, range(40)), weights: range(40).map(() => 3) }, all);
      const model = await fitAsync({ ...train, X: toSparse(train.X) }, { ...all, ...route }, { warmStart });
      expect(model.report.stopReason).toBe('converged');
      expectRelative(model.report.objective, expected.report.objective, 1e-6);
    });

    it('stops on the duality gap, which bounds its distance from the optimum', async () => {
      const { train, all, expected } = reference(problem, 'rbf');
      const { report } = await fitAsync(train, { ...all, ...route, gapTolerance: 1e-4 });
      expect(report.stopReason).toBe('converged');
      expect(report.dualityGap).toBeLessThanOrEqual(1e-4 * Math.abs(report.objective));
      // NuSVC divides its objective by a margin that is itself only near its optimum.
      if (problem.name !== 'NuSVC') expectRelative(report.objective, expected.report.objective, 1e-4);
    });
  });
});

describe.each([
  { intercept: 'free', nonCrossing: false },
  { intercept: 'penalized', nonCrossing: true },
])('QuantileSVR with %j', (problem) => {
  const { X, y } = makeData('regression', { rows: 40 });
  const options = { quantiles: [0.4, 0.5, 0.6], gamma: 0.5, ...problem, ...TIGHT };
  const able = routes().filter(([, { solver }]) => accepts(solver, { name: 'QuantileSVR', options }));

  it.each(able)('has one optimum, which %s reaches', async (_, route) => {
    const expected = new QuantileSVR({ ...options, backend: 'js' }).fitSync(X, y).report;
    const { report } = await new QuantileSVR({ ...options, ...route, backend: 'native' }).fit(X, y);
    expect(report.stopReason).toBe('converged');
    expectRelative(report.objective, expected.objective, 1e-6);
    if (route.solver !== 'auto') expect(report.solver).toBe(route.solver);
  });
});
