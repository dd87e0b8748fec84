/** The backend's call for linear and Lagrangian machines. */
import type { Matrix } from '../../data/matrix.js';
import type { Task } from '../../core/task.js';
import type { JobSettings, KernelData, Outcome, Solved } from '../backend.js';

/**
 * A matrix F with a row for each of `rows`, and a last column that holds `interceptScaling`, which may be zero.
 *
 * With `centres`, its other columns are the kernel values with each centre; the kernel is never the precomputed one.
 * Without, they are the scaled columns of `rows`: the kernel is unused, and a scaling names every column.
 */
export interface Features extends KernelData {
  readonly centres?: Matrix;
  readonly interceptScaling: number;
}

/** Minimise `penalty(w) + sum_i costs[i] * loss(the distance of F[rows[i]] w from [lower[i], upper[i]])`. */
export interface PrimalProblem {
  readonly rows: Int32Array;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly costs: Float64Array;
  /** Any weights. They are used if they are better than zero. */
  readonly start?: Float64Array;
}

export interface PrimalObjective {
  /** `|w|^2 / 2`, or `|w|_1`, which needs the squared loss. */
  readonly penalty: 'l2' | 'l1';
  /** Whether the loss is the squared distance, or the distance itself. */
  readonly squaredLoss: boolean;
}

export interface PrimalMethod {
  /** All but `coordinate` need the L2 penalty and the squared loss. `newton-armijo` and `fixed-point` only classify. */
  readonly solver: 'newton' | 'newton-armijo' | 'fixed-point' | 'coordinate';
  /**
   * How those three solve their systems: by a factor over the columns or the rows, or by conjugate gradients. With the
   * L1 penalty, `tall` holds the Hessian.
   */
  readonly form: 'tall' | 'wide' | 'iterative';
}

export interface PrimalSettings extends JobSettings, PrimalObjective, PrimalMethod {
  readonly tolerance: number;
  /** For each problem. Absent, the solver's own cap. */
  readonly maxIterations?: number;
  readonly seed: number;
  /** A sentence on what to do if the job does not fit in the memory budget. */
  readonly memoryAdvice: string;
}

/** `objective` is the primal one. */
export interface PrimalSolution extends Outcome {
  /** One for each column of F. */
  readonly weights: Float64Array;
}

export interface PrimalBackend {
  solvePrimal(
    features: Features,
    problems: readonly PrimalProblem[],
    settings: PrimalSettings,
  ): Task<Solved<PrimalSolution>>;
}

/** The columns of F. */
export function featureCount({ rows, centres }: Features): number {
  return (centres ? centres.rows : rows.columns) + 1;
}

/** The values of F that a backend holds. */
export function storedValues({ rows, centres }: Features): number {
  return centres ? rows.rows * centres.rows : rows.data.length;
}

export function mostRows(problems: readonly PrimalProblem[]): number {
  return problems.reduce((most, { rows }) => Math.max(most, rows.length), 0);
}
