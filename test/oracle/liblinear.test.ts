/** The linear models against LIBLINEAR, by every solver. make_liblinear_fixture.py writes the expected values. */
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { LAYOUTS } from '../support/data.js';
import { BACKENDS, subject } from '../support/estimators.js';
import { expectClose, expectRelative } from '../support/expect.js';

const read = (name) => JSON.parse(readFileSync(new URL(`../fixtures/${name}.json`, import.meta.url), 'utf8'));
const { data } = read('libsvm');
const titled = read('liblinear').cases.map((each) => [`${each.target}: ${JSON.stringify(each.options)}`, each]);

const NEWTON = ['cholesky', 'cg'].map((innerSolver) => ({ solver: 'newton', solverOptions: { innerSolver } }));
const LAGRANGIAN = ['newton', 'newton-armijo', 'fixed-point'];

/** `[estimator, options]` of every way to solve a case. */
function routes({ estimator, options }) {
  const { loss, penalty, ...rest } = options;
  const smooth = loss.startsWith('squared') && penalty !== 'l1';
  const own = [{ solver: 'coordinate' }, ...(smooth ? NEWTON : [])].map((how) => [estimator, { ...options, ...how }]);
  const isLagrangian = smooth && estimator === 'LinearSVC' && !rest.intercept && !rest.interceptScaling;
  return [...own, ...(isLagrangian ? LAGRANGIAN.map((solver) => ['LagrangianSVC', { ...rest, solver }]) : [])];
}

describe.each(BACKENDS)('on %s', (backend) => {
  // The twin is slow, and reads both layouts through one function.
  const layouts = backend === 'js' ? [LAYOUTS.sparse] : [LAYOUTS.dense, LAYOUTS.sparse];

  it.each(titled)('%s', (_, expected) => {
    const train = { y: data.targets[expected.target], weights: expected.weighted ? data.weights : undefined };
    for (const [estimator, options] of routes(expected)) {
      for (const convert of layouts) {
        const model = subject(estimator, backend).fitSync(
          { ...train, X: convert(data.X) },
          { ...options, tolerance: 1e-9 },
        );
        expect(model.report).toMatchObject({ converged: true, backend });
        expectRelative(model.report.objective, expected.objective, 1e-7);
        expectClose(model.weights.data, expected.weights, 5e-7);
        expectClose(model.intercepts, expected.intercepts, 5e-7);
        if (options.penalty === 'l1')
          expect([...model.weights.data].map(Boolean)).toEqual(expected.weights.map(Boolean));
        else expect(model.report.dualityGap).toBeLessThan(1e-6);
      }
    }
  });
});
