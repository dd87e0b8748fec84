/** The alternation of Xu, Fang, Hong and Gao (2019), one unit and one row at a time. */

import { inChunks } from '../../core/chunks.js';
import { isLate, type Job } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import { isSparse, rowCost, rowStart } from '../../data/matrix.js';
import * as sliced from '../../data/sliced.js';
import { addOuterProduct, cholesky, dot, solveFactored, zeroTriangle } from '../../math/cholesky.js';
import { requireMemory } from '../memory.js';
import { UNIT_MEMORY_ADVICE, type UnitProblem, type Units } from '../problems/low-rank.js';
import type { Outcome } from '../problems/outcome.js';
import { Unit } from './unit-values.js';

/** The machine on its rows, after a linear step. */
interface Fitted {
  /** For each unit, its value at each row. */
  readonly values: Float64Array[];
  /** The dual coefficients: `C * weight * (target - f)`. */
  readonly beta: Float64Array;
  /** The derivative of the objective by each row's `f`. */
  readonly pull: Float64Array;
  readonly loss: number;
}

export function* fitUnits(problem: UnitProblem, units: Units, settings: Job): Task<Outcome> {
  const count = units.coefficients.length - 1;
  requireMemory(settings.budget, 8 * (count + 3) * problem.rows.length, UNIT_MEMORY_ADVICE);
  for (let epoch = 0; ; epoch++) {
    const fitted = yield* linearStep(problem, units);
    if (epoch === problem.epochs || isLate(settings)) {
      const stopReason = epoch === problem.epochs ? 'converged' : 'time-limit';
      return { stopReason, iterations: epoch, objective: fitted.loss, precision: 'double' };
    }
    for (let unit = 0; unit < count; unit++) yield* unitStep(problem, units, unit, fitted);
    settings.onProgress((epoch + 1) / problem.epochs, epoch + 1);
  }
}

function partsOf({ X }: UnitProblem, { centers, shapes }: Units, unit: number): Float64Array[] {
  return [centers, shapes].map((all) => all.subarray(unit * X.columns, (unit + 1) * X.columns));
}

function* linearStep(problem: UnitProblem, units: Units): Task<Fitted> {
  const { X, factor, rows, targets, weights, basis, objective, C } = problem;
  const { coefficients } = units;
  const count = coefficients.length - 1;
  const values: Float64Array[] = [];
  for (let j = 0; j < count; j++) {
    const [center, shape] = partsOf(problem, units, j);
    const unit = new Unit(basis, center, yield* sliced.map(shape, (value, i) => value * factor[i]));
    const own = new Float64Array(rows.length);
    yield* inChunks(rows.length, 4 * rowCost(X), (from, to) => {
      for (let n = from; n < to; n++) own[n] = unit.value(X, rows[n]);
    });
    values.push(own);
    yield;
  }
  const means = yield* solveRidge([...values, targets], weights, C, coefficients);
  const theta = coefficients.subarray(0, count);
  const [beta, pull] = [new Float64Array(rows.length), new Float64Array(rows.length)];
  let loss = dot(theta, theta) / 2;
  yield* inChunks(rows.length, 16 + 4 * count, (from, to) => {
    for (let n = from; n < to; n++) {
      let f = means[count];
      for (let j = 0; j < count; j++) f += theta[j] * (values[j][n] - means[j]);
      beta[n] = C * weights[n] * (targets[n] - f);
      loss += (beta[n] * (targets[n] - f)) / 2;
      const slope = objective === 'absolute' ? Math.sign(f) : objective === 'squared' ? 2 * f : targets[n];
      pull[n] = objective === 'loss' ? beta[n] : weights[n] * slope;
    }
  });
  return { values, beta, pull, loss };
}

/** Regresses the last column on the others, and returns the means of all. Units are nearly constant, so they are centered. */
function* solveRidge(
  columns: Float64Array[],
  weights: Float64Array,
  C: number,
  coefficients: Float64Array,
): Task<Float64Array> {
  const count = columns.length - 1;
  const total = yield* sliced.sum(weights);
  const means = new Float64Array(columns.length);
  for (const [j, column] of columns.entries()) {
    means[j] = (yield* sliced.reduce(column, (sum, value, n) => sum + weights[n] * value)) / total;
  }
  const gram = zeroTriangle(columns.length);
  const centered = new Float64Array(columns.length);
  yield* inChunks(weights.length, 16 + columns.length ** 2, (from, to) => {
    for (let n = from; n < to; n++) {
      for (let j = 0; j <= count; j++) centered[j] = columns[j][n] - means[j];
      addOuterProduct(gram, centered, weights[n]);
    }
  });
  const system = gram.slice(0, count);
  for (let j = 0; j < count; j++) system[j][j] += 1 / C;
  yield* cholesky(system, "The units' Gram matrix plus I / C");
  const theta = yield* solveFactored(system, gram[count]);
  coefficients.set([...theta, means[count] - dot(theta, means)]);
  return means;
}

function* unitStep(problem: UnitProblem, units: Units, unit: number, fitted: Fitted): Task<void> {
  const { X, factor, rows, basis, learningRate } = problem;
  const { beta, pull } = fitted;
  const [values, theta] = [fitted.values[unit], units.coefficients[unit]];
  const [center, shape] = partsOf(problem, units, unit);
  const pullOnUnit = yield* sliced.reduce(values, (sum, value, n) => sum + pull[n] * value);
  const indices = isSparse(X) ? X.indices : undefined;
  // By column: sums over the stored values of force times |x - c|, times sign(x - c), and alone.
  const [gaps, sides, stored] = [0, 1, 2].map(() => new Float64Array(X.columns));
  let total = 0;
  yield* inChunks(rows.length, 6 * rowCost(X), (from, to) => {
    for (let n = from; n < to; n++) {
      const force = (theta * pull[n] + pullOnUnit * beta[n]) * (basis === 'simplex' ? Math.sign(values[n]) : values[n]);
      total += force;
      for (let start = rowStart(X, rows[n]), end = rowStart(X, rows[n] + 1), k = start; k < end; k++) {
        const i = indices ? indices[k] : k - start;
        gaps[i] += force * Math.abs(X.data[k] - center[i]);
        sides[i] += force * Math.sign(X.data[k] - center[i]);
        stored[i] += force;
      }
    }
  });
  const byShape = yield* sliced.map(gaps, (gap, i) => -factor[i] * (gap + (total - stored[i]) * Math.abs(center[i])));
  const byCenter = yield* sliced.map(
    sides,
    (side, i) => shape[i] * (side - (total - stored[i]) * Math.sign(center[i])),
  );
  const [shapeStep, centerStep] = [byShape, byCenter].map((gradient) => {
    const norm = Math.sqrt(dot(gradient, gradient));
    return norm > 0 ? learningRate / norm : 0;
  });
  for (let i = 0; i < X.columns; i++) {
    center[i] += (centerStep * byCenter[i]) / factor[i];
    shape[i] = Math.max(0, shape[i] + shapeStep * byShape[i]);
  }
  yield;
}
