/** The primal problem of linear and Lagrangian machines. */

import type { Job } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import { sum } from '../../data/arrays.js';
import * as sliced from '../../data/sliced.js';
import type { Design, Features } from '../../math/design.js';
import type { Outcome } from './outcome.js';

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
  /** All but `coordinate` need the L2 penalty, and the squared loss or `mayChangeOver`. The middle two only classify. */
  readonly solver: 'newton' | 'newton-armijo' | 'fixed-point' | 'coordinate';
  /**
   * How those three solve their systems: by a factor over the columns or the rows, or by conjugate gradients. With the
   * L1 penalty, `tall` holds the Hessian.
   */
  readonly form: 'tall' | 'wide' | 'iterative';
  /**
   * Whether the native `coordinate` and `newton` take over from each other when one crawls. With a plain loss, Newton's
   * method runs inside the method of multipliers. It needs the L2 penalty, and a form other than `wide`.
   */
  readonly mayChangeOver?: boolean;
}

export interface PrimalSettings extends Job, PrimalObjective, PrimalMethod {
  readonly tolerance: number;
  /** For each problem. Absent, the solver's own cap. */
  readonly maxIterations?: number;
  readonly seed: number;
  /** A sentence on what to do if the job does not fit in the memory budget. */
  readonly memoryAdvice: string;
}

/** `objective` is the primal one. */
export interface PrimalSolution extends Outcome {
  /** The solver that really ran. */
  readonly solver: string;
  /** One for each column of F. */
  readonly weights: Float64Array;
}

/** `design` holds the problem's rows of F. */
export function* primalObjective(
  design: Design,
  { lower, upper, costs }: PrimalProblem,
  { penalty, squaredLoss }: PrimalObjective,
  weights: Float64Array,
): Task<number> {
  const values = yield* design.multiply(weights);
  const distance = (i: number): number => Math.abs(values[i] - Math.min(Math.max(values[i], lower[i]), upper[i]));
  const losses = yield* design.perRow((i) => costs[i] * distance(i) ** (squaredLoss ? 2 : 1));
  return (yield* sliced.sum(losses)) + sum(weights.map(penalty === 'l1' ? Math.abs : (weight) => weight ** 2 / 2));
}

/** The values of F that a backend holds. */
export function storedValues({ rows, centers }: Features): number {
  return centers ? rows.rows * centers.rows : rows.data.length;
}

export function mostRows(problems: readonly PrimalProblem[]): number {
  return problems.reduce((most, { rows }) => Math.max(most, rows.length), 0);
}
