/** Random small problems, full of the coincidences that break solvers, checked against the optimality conditions. */
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { LAYOUTS, range, sum } from '../support/data.js';
import { subjects } from '../support/estimators.js';
import { expectUsable } from '../support/expect.js';
import { KERNEL_OPTIONS } from '../support/kernels.js';
import { expectOptimal, measureOptimality } from '../support/optimality.js';

const RUNS = { seed: 20_240_611, numRuns: 100 };

/** Eighths are exact in single precision, so every layout holds the same numbers. */
const eighths = fc.integer({ min: -24, max: 24 }).map((count) => count / 8);

/** Rows are drawn from a pool that holds the empty row, so they repeat, with equal and with contradictory targets. */
function dataSets(task) {
  const target = task === 'regression' ? eighths : fc.nat(2);
  const weight = fc.constantFrom(1, 1, 1, 0, 0.01, 0.5, 3);
  const pools = fc.integer({ min: 1, max: 6 }).chain((columns) => {
    const row = fc.array(fc.oneof(eighths, eighths, fc.constant(0)), { minLength: columns, maxLength: columns });
    return fc.array(row, { minLength: 1, maxLength: 40, size: 'max' }).map((rows) => [...rows, rows[0].map(() => 0)]);
  });
  const draws = fc.array(fc.tuple(fc.nat(1000), target, weight), { minLength: 2, maxLength: 50, size: 'max' });
  // The first two rows make sure of two classes that have weight.
  return fc.tuple(pools, draws).map(([pool, drawn]) => ({
    X: drawn.map(([pick]) => pool[pick % pool.length]),
    y: drawn.map(([, value], row) => (row < 2 ? row : value)),
    weights: drawn.map(([, , value], row) => (row < 2 ? 1 : value)),
  }));
}

function optionSets(defaults) {
  const own = {
    C: fc.constantFrom(1, 0.01, 30),
    nu: fc.constantFrom(0.5, 0.05, 0.9, 1),
    epsilon: fc.constantFrom(0.1, 0, 1),
    multiclass: fc.constantFrom('ovo', 'ovr'),
  };
  const chosen = fc.record({
    ...Object.fromEntries(Object.entries(own).filter(([name]) => name in defaults)),
    tolerance: fc.constantFrom(1e-3, 1e-6),
    solverOptions: fc.record({ workingSetSize: fc.constantFrom(undefined, 2, 4, 16), shrinking: fc.boolean() }),
  });
  return fc.tuple(fc.constantFrom(...KERNEL_OPTIONS), chosen).map(([kernel, rest]) => ({ ...kernel, ...rest }));
}

/** For a classifier, nu is drawn as a share of a value that every machine can reach. */
function withFeasibleNu(options, task, { y, weights }) {
  if (task !== 'classification' || !('nu' in options)) return options;
  const totals = range(3).map((label) => sum(weights.filter((_, row) => y[row] === label)));
  return { ...options, nu: (0.999 * options.nu * 2 * Math.min(...totals.filter(Boolean))) / sum(totals) };
}

describe.each(subjects(['dual']))('%s', (_, { name, task, create, fitSync }) => {
  const problems = [dataSets(task), optionSets(create().options), fc.constantFrom(...Object.keys(LAYOUTS))];

  /** NuSVC has no answer where the margin is zero, and says so. Such problems are drawn again. */
  function fitOrRedraw(data, options) {
    try {
      return fitSync(data, options);
    } catch (error) {
      fc.pre(!(name === 'NuSVC' && error.code === 'INFEASIBLE_NU' && /margin/.test(error.message)));
      throw error;
    }
  }

  function forAllFits(extraOptions, check) {
    const property = fc.property(...problems, extraOptions, (data, options, layout, extra) => {
      const input = { ...data, X: LAYOUTS[layout](data.X) };
      const model = fitOrRedraw(input, { ...withFeasibleNu(options, task, data), ...extra });
      expectUsable(model, data.X);
      check(model, data);
    });
    fc.assert(property, RUNS);
  }

  it('reaches an optimum, and reports its objective and violation truly', () => {
    forAllFits(fc.constant({}), (model, data) => {
      const { objective, objectiveUnit } = expectOptimal(model, data);
      expect(Math.abs(model.report.objective - objective)).toBeLessThanOrEqual(
        1e-5 * (objectiveUnit + Math.abs(objective)),
      );
      expect(model.report.kktViolation).toBeLessThanOrEqual(model.options.tolerance);
      expect(model.report.dualityGap).toBeGreaterThanOrEqual(-1e-9);
      expect([...model.supportIndices].filter((row) => data.weights[row] === 0)).toEqual([]);
    });
  });

  it('is feasible wherever it is stopped, and claims no more than it has reached', () => {
    forAllFits(fc.record({ maxIterations: fc.integer({ min: 1, max: 12 }) }), (model, data) => {
      expect(measureOptimality(model, data).feasible).toBe(true);
      if (model.report.converged) expectOptimal(model, data);
    });
  });
});
