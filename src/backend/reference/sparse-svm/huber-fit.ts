/**
 * The objective of a `GreedyProblem` on columns F in which its penalty is `ridge * |w|^2`, minimised by Newton's method
 * with an exact line search (Bo, Wang and Jiao, 2007). Each step builds its Hessian from scratch.
 */

import { inChunks } from '../../../core/chunks.js';
import { numericOverflow } from '../../../core/errors.js';
import { isLate } from '../../../core/job.js';
import type { Task } from '../../../core/task.js';
import * as sliced from '../../../data/sliced.js';
import {
  addOuterProduct,
  dot,
  solveFactored,
  type Triangle,
  tryCholesky,
  zeroTriangle,
} from '../../../math/cholesky.js';
import type { GreedyProblem } from '../../problems/sparse-svm.js';

const MOST_STEPS = 100;
/** A step that promises less than this share of the objective is not taken. */
const LEAST_GAIN = 1e-15;
/** The line search ends at this share of its first slope. */
const FLAT = 1e-10;
/** Any positive definite matrix gives a direction downhill, so a Hessian that is singular to rounding is damped. */
const DAMPINGS = [0, 1e-13, 1e-11, 1e-9, 1e-7, 1e-5];

export class HuberFit {
  /** The intercept's column of ones and its weight come first. */
  private readonly columns: Float64Array[] = [];
  private solution = new Float64Array(0);
  private readonly firstPenalised: number;

  /** `residuals` starts as the negated targets, and is kept current. */
  constructor(
    private readonly problem: GreedyProblem,
    readonly residuals: Float64Array,
  ) {
    this.firstPenalised = Number(problem.hasIntercept);
    if (problem.hasIntercept) this.addColumn(new Float64Array(residuals.length).fill(1));
  }

  get intercept(): number {
    return this.problem.hasIntercept ? this.solution[0] : 0;
  }

  get weights(): Float64Array {
    return this.solution.subarray(this.firstPenalised);
  }

  addColumn(column: Float64Array): void {
    this.columns.push(column);
    this.solution = Float64Array.of(...this.solution, 0);
  }

  /** The derivative of the objective by a row's fitted value. */
  slope(i: number, residual = this.residuals[i]): number {
    const { weights, epsilon, delta } = this.problem;
    return 2 * weights[i] * Math.sign(residual) * (Math.min(Math.max(Math.abs(residual), epsilon), delta) - epsilon);
  }

  *objective(): Task<number> {
    const { weights, epsilon, delta, ridge } = this.problem;
    const losses = yield* sliced.map(this.residuals, (residual, i) => {
      const size = Math.max(Math.abs(residual), epsilon);
      return weights[i] * (size < delta ? (size - epsilon) ** 2 : (delta - epsilon) * (2 * size - delta - epsilon));
    });
    return (yield* sliced.sum(losses)) + ridge * dot(this.weights, this.weights);
  }

  /** Returns false if the deadline or rounding error kept it from the optimum. */
  *refit(deadline: number | undefined): Task<boolean> {
    for (let step = 0; step < MOST_STEPS; step++) {
      const { downhill, hessian } = yield* this.derivatives();
      const direction = yield* solveDamped(hessian, downhill);
      const gain = dot(downhill, direction);
      if (!Number.isFinite(gain)) throw numericOverflow('A sum of kernel values');
      if (gain <= LEAST_GAIN * (yield* this.objective())) return true;
      if (step > 0 && isLate({ deadline })) return false;
      const rates = new Float64Array(this.residuals.length);
      yield* this.forEachRow(4 * direction.length, (i, row) => {
        rates[i] = dot(row, direction);
      });
      const distance = yield* this.lineMinimum(direction, rates, gain);
      this.solution = this.solution.map((value, k) => value + distance * direction[k]);
      yield* sliced.set(this.residuals, yield* sliced.map(this.residuals, (value, i) => value + distance * rates[i]));
    }
    return false;
  }

  private curvature(i: number, residual = this.residuals[i]): number {
    const { weights, epsilon, delta } = this.problem;
    return Math.abs(residual) >= epsilon && Math.abs(residual) < delta ? 2 * weights[i] : 0;
  }

  private forEachRow(cost: number, visit: (i: number, row: Float64Array) => void): Task<void> {
    const row = new Float64Array(this.columns.length);
    return inChunks(this.residuals.length, 16 + cost, (from, to) => {
      for (let i = from; i < to; i++) {
        for (let k = 0; k < row.length; k++) row[k] = this.columns[k][i];
        visit(i, row);
      }
    });
  }

  private *derivatives(): Task<{ downhill: Float64Array; hessian: Triangle }> {
    const { ridge } = this.problem;
    const size = this.columns.length;
    const downhill = this.solution.map((value, k) => (k < this.firstPenalised ? 0 : -2 * ridge * value));
    const hessian = zeroTriangle(size);
    yield* this.forEachRow(size * size, (i, row) => {
      const [slope, curvature] = [this.slope(i), this.curvature(i)];
      for (let k = 0; k < size; k++) downhill[k] -= slope * row[k];
      if (curvature > 0) addOuterProduct(hessian, row, curvature);
    });
    for (const [k, row] of hessian.entries()) {
      // With no row in the curved part, the intercept has no curvature of its own.
      if (k >= this.firstPenalised || row[k] === 0) row[k] += 2 * ridge;
    }
    return { downhill, hessian };
  }

  /** The slope along the line rises and is piecewise linear, so Newton's method, kept within a bracket, finds its zero. */
  private *lineMinimum(direction: Float64Array, rates: Float64Array, gain: number): Task<number> {
    const penalised = direction.subarray(this.firstPenalised);
    let [low, distance, high] = [0, 1, Infinity];
    for (let trial = 0; trial < MOST_STEPS; trial++) {
      let curvature = 2 * this.problem.ridge * dot(penalised, penalised);
      let slope = 2 * this.problem.ridge * dot(this.weights, penalised) + distance * curvature;
      yield* inChunks(rates.length, 32, (from, to) => {
        for (let i = from; i < to; i++) {
          const residual = this.residuals[i] + distance * rates[i];
          slope += this.slope(i, residual) * rates[i];
          curvature += this.curvature(i, residual) * rates[i] ** 2;
        }
      });
      if (Math.abs(slope) <= FLAT * gain) return distance;
      [low, high] = slope < 0 ? [distance, high] : [low, distance];
      const next = distance - slope / curvature;
      if (Math.abs(next - distance) <= FLAT * distance) return next;
      const fallback = high === Infinity ? 2 * distance : (low + high) / 2;
      distance = next > low && next < high ? next : fallback;
    }
    return low;
  }
}

function* solveDamped(matrix: Triangle, vector: Float64Array): Task<Float64Array> {
  const largest = matrix.reduce((most, row, k) => Math.max(most, row[k]), 0);
  for (const damping of DAMPINGS) {
    const factor = matrix.map((row, k) => row.with(k, row[k] + damping * largest));
    if (yield* tryCholesky(factor)) return yield* solveFactored(factor, vector);
  }
  throw numericOverflow('A sum of kernel values');
}
