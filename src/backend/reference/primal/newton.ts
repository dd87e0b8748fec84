/**
 * The finite Newton method for the squared loss (Fung and Mangasarian, 2002), with an exact line search on the primal
 * (Keerthi and DeCoste, 2005). Near any weights the loss is a ridge regression on the rows outside their intervals. Each
 * step heads for that regression's minimiser.
 */

import { inChunks } from '../../../core/chunks.js';
import type { Task } from '../../../core/task.js';
import { addMultiple } from '../../../data/arrays.js';
import * as sliced from '../../../data/sliced.js';
import { largest } from '../../../data/sliced.js';
import { addOuterProduct, dot, type Step, solveSafely, zeroTriangle } from '../../../math/cholesky.js';
import type { StopReason } from '../../problems/outcome.js';
import type { PrimalRun } from './run.js';

const DEFAULT_CAP = 1000;
const MOST_IDLE_STEPS = 4;
const ROUNDING_SHARE = 1e-15;
/** Of allocating a row. */
const ROW_COST = 128;
const BISECTIONS = 50;

export function* solveByNewton(run: PrimalRun): Task<StopReason> {
  const { design, problem, settings } = run;
  const longestRow = Math.sqrt(yield* largest(yield* design.squares()));
  let [leastObjective, leastNorm, idleSteps] = [Infinity, Infinity, 0];
  for (;;) {
    const values = yield* design.multiply(run.weights);
    const gradient = yield* design.combine(yield* sliced.map(values, (value, i) => run.lossSlope(i, value)));
    addMultiple(gradient, 1, run.weights);
    // The weights are within this of the optimum.
    const norm = Math.sqrt(dot(gradient, gradient));
    run.record(longestRow * norm);
    run.dualityGap = norm ** 2 / 2;
    if (norm <= settings.tolerance * Math.min(1 / longestRow, Math.sqrt(dot(run.weights, run.weights)))) {
      return 'converged';
    }
    const objective = yield* run.objective(run.weights);
    idleSteps = objective < leastObjective * (1 - ROUNDING_SHARE) || norm < leastNorm / 2 ? 0 : idleSteps + 1;
    [leastObjective, leastNorm] = [Math.min(leastObjective, objective), Math.min(leastNorm, norm)];
    if (idleSteps === MOST_IDLE_STEPS) return 'stalled';
    if (!run.beginIteration(DEFAULT_CAP)) return 'max-iterations';

    const targets = yield* sliced.map(values, (value, i) => run.nearest(i, value));
    const isActive = (i: number): boolean => targets[i] !== values[i] || problem.lower[i] === problem.upper[i];
    const active = yield* sliced.where(design.rows, isActive);
    const { step, exact } = yield* active.length < design.columns
      ? wideStep(run, active, targets)
      : tallStep(run, active, gradient);
    const changes = yield* design.multiply(step);
    const keepsRegression = !(yield* sliced.some(values, (value, i) => {
      const end = value + changes[i];
      return run.nearest(i, end) !== (isActive(i) ? targets[i] : end);
    }));
    addMultiple(run.weights, keepsRegression ? 1 : yield* bestLength(run, step, values, changes), step);
    // On unscaled data, rounding can keep the gradient from showing an optimum that a step confirms.
    const largestChange = exact && keepsRegression ? yield* largest(changes) : Infinity;
    if (largestChange <= settings.tolerance) {
      run.record(largestChange);
      return 'converged';
    }
  }
}

/** `(I + F'DF) step = -gradient` over the active rows, where `D = 2 costs`. */
function* tallStep({ design, problem }: PrimalRun, active: Int32Array, gradient: Float64Array): Task<Step> {
  const hessian = zeroTriangle(design.columns);
  for (const [j, row] of hessian.entries()) row[j] = 1;
  yield* inChunks(active.length, design.columns ** 2 + ROW_COST, (from, to) => {
    for (const i of active.subarray(from, to)) addOuterProduct(hessian, design.row(i), 2 * problem.costs[i]);
  });
  const { step, exact } = yield* solveSafely(hessian, gradient);
  return { step: step.map((value) => -value), exact };
}

/** `(1 / D + FF') z = targets` over the active rows, and the minimiser is `F'z`. */
function* wideStep({ design, problem, weights }: PrimalRun, active: Int32Array, targets: Float64Array): Task<Step> {
  const gram = zeroTriangle(active.length);
  yield* inChunks(active.length, design.columns + active.length * design.cost, (from, to) => {
    for (let k = from; k < to; k++) {
      const row = design.row(active[k]);
      const shared = dot(design.offset, row);
      for (let l = 0; l <= k; l++) gram[k][l] = design.storedDot(active[l], row) + shared;
      gram[k][k] += 1 / (2 * problem.costs[active[k]]);
    }
  });
  const { step: solution, exact } = yield* solveSafely(
    gram,
    Float64Array.from(active, (i) => targets[i]),
  );
  const multipliers = new Float64Array(design.rows);
  for (const [k, i] of active.entries()) multipliers[i] = solution[k];
  const step = yield* design.combine(multipliers);
  addMultiple(step, -1, weights);
  return { step, exact };
}

/** The root of the objective's derivative along the step, which rises. */
function* bestLength(run: PrimalRun, step: Float64Array, values: Float64Array, changes: Float64Array): Task<number> {
  const [first, curvature] = [dot(run.weights, step), dot(step, step)];
  function* falls(length: number): Task<boolean> {
    let slope = first + length * curvature;
    yield* inChunks(values.length, 8, (from, to) => {
      for (let i = from; i < to; i++) slope += run.lossSlope(i, values[i] + length * changes[i]) * changes[i];
    });
    yield;
    return slope < 0;
  }
  let [below, above] = [0, 1];
  while (yield* falls(above)) [below, above] = [above, 2 * above];
  for (let count = 0; count < BISECTIONS; count++) {
    const middle = (below + above) / 2;
    if (yield* falls(middle)) below = middle;
    else above = middle;
  }
  return above;
}
