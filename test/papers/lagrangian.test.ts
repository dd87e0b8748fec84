/**
 * Fung and Mangasarian (2002) and Yang and others (2004) on their data sets. Optima come from a dense QP solver, and
 * accuracies from the papers. C is half their nu.
 */
import { describe, expect, it } from 'vitest';
import { loadSplit } from '../../bench/data/datasets.js';
import { LagrangianSVC, LinearSVC } from '../../src/index.js';
import { pickRows, range, sum, toRows } from '../support/data.js';
import { BACKENDS } from '../support/estimators.js';
import { expectClose, expectRelative } from '../support/expect.js';

const SOLVERS = ['newton', 'newton-armijo', 'fixed-point'];
const MEDIAN_HOUSE_VALUE = 21.2;

async function load(source, scaled = true) {
  const { X, y } = (await loadSplit({ source, scaled })).train;
  const cut = source === 'boston' ? MEDIAN_HOUSE_VALUE : Math.min(...y);
  return { X: toRows(X), y: Array.from(y, (target) => (target > cut ? 1 : -1)) };
}

const train = ({ X, y }, options) => new LagrangianSVC({ backend: 'native', ...options }).fitSync(X, y);

function multipliers(model, { X, y }) {
  return model.decisionFunction(X).map((value, row) => 2 * model.options.C * Math.max(0, 1 - y[row] * value));
}

/** In percent, with row i in fold i mod 10. */
function tenFoldAccuracy(data, options) {
  const part = (keep) => pickRows(data, range(data.y.length).filter(keep));
  const hits = range(10).map((fold) => {
    const held = part((row) => row % 10 === fold);
    return (
      train(
        part((row) => row % 10 !== fold),
        options,
      ).score(held.X, held.y) * held.y.length
    );
  });
  return (100 * sum(hits)) / data.y.length;
}

describe.skipIf(!process.env.WIDEMARGIN_DATA)('public data sets (set WIDEMARGIN_DATA to run)', () => {
  it.each([
    ['ionosphere', { C: 0.5 }, 44.6562537, 175],
    ['pima', { C: 0.5 }, 240.7475666, 682],
    ['ionosphere', { C: 2, kernel: 'rbf', gamma: 0.125 }, 63.9753551, 92],
  ])('reaches the optimum on %s with %j by every solver', async (source, options, objective, nonZeros) => {
    const data = await load(source);
    const exact = multipliers(train(data, { ...options, backend: 'js', tolerance: 1e-10 }), data);
    expect(exact.filter(Boolean)).toHaveLength(nonZeros);
    for (const solver of SOLVERS) {
      const model = train(data, { ...options, solver, tolerance: 1e-9 });
      expect(model.report.converged).toBe(true);
      expectClose([model.report.objective], [objective], 1e-7);
      expectClose(multipliers(model, data), exact, 1e-8);
    }
  });

  describe.each(BACKENDS)('on %s', (backend) => {
    it.each(['ionosphere', 'pima', 'boston', 'sonar'])('takes at most 7 Newton steps on %s', async (source) => {
      const { report } = train(await load(source), { C: 0.5, backend });
      expect(report.converged).toBe(true);
      expect(report.iterations).toBeLessThanOrEqual(7);
    });

    it.each([
      ['boston', false],
      ['sonar', true],
    ])('converges on %s at nu = 4096, where the published test or full steps fail', async (source, scaled) => {
      const data = await load(source, scaled);
      const [newton, armijo] = SOLVERS.slice(0, 2).map((solver) => train(data, { C: 2048, solver, backend }));
      expect([newton.report.converged, armijo.report.converged]).toEqual([true, true]);
      expectClose(newton.decisionFunction(data.X), armijo.decisionFunction(data.X), 1e-6);
    });
  });

  it.each([
    ['ionosphere', { C: 2 }, 89.8],
    ['pima', { C: 2 }, 77.0],
    ['bupa', { C: 2 }, 70.2],
    ['boston', { C: 2 }, 86.6],
    ['ionosphere', { C: 2, kernel: 'rbf', gamma: 0.125 }, 95.0],
    ['bupa', { C: 8, kernel: 'rbf', gamma: 0.25 }, 73.1],
  ])('has the published ten-fold accuracy on %s with %j', async (source, options, published) => {
    expectClose([tenFoldAccuracy(await load(source), options)], [published], 1.5);
  });

  it('has the published ten-fold accuracy with a tenth of the rows as centers', async () => {
    const data = await load('ionosphere');
    const draws = range(5).map((seed) =>
      tenFoldAccuracy(data, { C: 2, kernel: 'rbf', gamma: 0.125, centers: 35, seed }),
    );
    expectClose([sum(draws) / 5], [94.5], 1.5);
  });

  it.each([
    ['pima', 69.92],
    ['bupa', 68.99],
    ['ionosphere', 78.48],
  ])("has LSVM's published training accuracy on unscaled %s", async (source, published) => {
    const data = await load(source, false);
    const model = train(data, { C: 0.5 / data.y.length, solver: 'fixed-point' });
    expect(model.report.converged).toBe(true);
    expectClose([100 * model.score(data.X, data.y)], [published], 0.3);
  });

  // LIBLINEAR's primal solver, through scikit-learn, at tolerance 1e-8.
  it.each([
    ['a9a', 13742.3733055],
    ['w8a', 2212.6703311],
    ['ijcnn1', 11021.5843399],
    ['reuters', 249.3219855],
  ])("reaches LIBLINEAR's objective on %s at the default tolerance", async (source, objective) => {
    const { X, y } = (await loadSplit({ source })).train;
    expectRelative(new LinearSVC({ backend: 'native' }).fitSync(X, y).report.objective, objective, 1e-7);
  });
});
