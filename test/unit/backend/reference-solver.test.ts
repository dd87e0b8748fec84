/** The parts of the general dual problem that no estimator reaches, on problems small enough to solve by hand. */

import { expect, it } from 'vitest';
import { beginJob } from '../../../src/backend/budget.js';
import { referenceBackend } from '../../../src/backend/reference/index.js';
import { runSync } from '../../../src/core/task.js';
import { makeFeasible } from '../../../src/estimators/dual/feasible-start.js';
import { expectClose } from '../../support/expect.js';

const vector = (...values) => Float64Array.from(values);
const data = {
  rows: { rows: 2, columns: 2, data: vector(2, 1, 1, 2) },
  kernel: { name: 'precomputed', gamma: 1, degree: 3, coef0: 0 },
};
const plain = {
  rows: Int32Array.of(0, 1),
  linear: vector(-5, -1),
  lower: vector(-10, -10),
  upper: vector(10, 10),
  epsilon: 0,
  kernelOffset: 0,
  equalities: 0,
  start: vector(0, 0),
};

function solve(changes, settings = {}) {
  const all = { ...beginJob(), tolerance: 1e-12, precision: 'auto', solver: 'smo', ...settings };
  return runSync(referenceBackend.solveDual(data, [{ ...plain, ...changes }], all))[0];
}

const UNBOUNDED = { lower: vector(-Infinity, -Infinity), upper: vector(Infinity, Infinity) };

it.each([
  ['no equality', {}, [3, -1], [], -7],
  ['a bound', { upper: vector(1, 10) }, [1, 0], [], -4],
  ['an epsilon term', { epsilon: 1 }, [2, 0], [], -4],
  ['a kernel offset', { kernelOffset: 1 }, [13 / 5, -7 / 5], [], -29 / 5],
  ['a diagonal shift', { diagonalShift: vector(1, 1), ...UNBOUNDED }, [7 / 4, -1 / 4], [], -17 / 4],
  ['a shift and an equality', { diagonalShift: vector(1, 1), equalities: 1 }, [1, -1], [3], -2],
  ['a start across the kink', { epsilon: 1, equalities: 1, start: vector(-4, 4) }, [1, -1], [3], -1],
])('solves a problem with %s', (_, changes, values, multipliers, objective) => {
  const solution = solve(changes);
  expect(solution.stopReason).toBe('converged');
  const found = [...solution.values, ...solution.multipliers, solution.objective, solution.dualityGap];
  expectClose(found, [...values, ...multipliers, objective, 0], 1e-10);
});

it('reports the primal minus the dual objective as the gap', () => {
  // One step gives v = (2.5, 0) and a dual of 6.25. The second row then errs by 1.5, at a cost of 10.
  expect(solve({}, { maxIterations: 1 })).toMatchObject({ stopReason: 'max-iterations', dualityGap: 6.25 + 15 - 6.25 });
});

it('returns its start, without measures, when there is no time for the gradient', () => {
  const solution = solve({ start: vector(1, 1) }, { deadline: 0 });
  expect(solution).toMatchObject({ stopReason: 'time-limit', values: vector(1, 1) });
  expect(solution.objective).toBeUndefined();
});

it.each([
  ['clips, then lets a free variable restore the sum', 1, [0, 0, 0, 0], [3, 0, -1, -0.5], [1, 0, -1, 0]],
  ['drops a value of the wrong sign', 1, [0, 0, 0, 0], [0.5, -1, -0.5, 0], [0.5, 0, -0.5, 0]],
  ['rescales to the sums of a nu form', 2, [1, 0.5, -1, -0.5], [4, 8, -6, -6], [0.5, 1, -0.75, -0.75]],
  ['fills zeros when nothing else can move', 2, [1, 0.5, -1, -0.5], [0, 2, 0, 0], [0.5, 1, -1, -0.5]],
])('a warm start %s', (_, equalities, start, earlier, expected) => {
  const problem = { lower: vector(0, 0, -1, -1), upper: vector(1, 1, 0, 0), equalities, start: vector(...start) };
  expectClose(runSync(makeFeasible(problem, vector(...earlier))), expected, 1e-15);
});
