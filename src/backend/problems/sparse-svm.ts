/** The problems of the sparse hinge and Huber machines. */
import type { Outcome } from './outcome.js';

/**
 * Choose at most `mostVectors` of the rows, P, one at a time, and minimise over `f = sum_P beta[j] k(rows[j], .) + b`
 *
 *     sum_i weights[i] * loss(f(rows[i]) - targets[i]) + ridge * beta'K[P][P] beta,
 *
 * where `loss(r)` is zero up to `|r| = epsilon`, `(|r| - epsilon)^2` up to `delta`, and straight from there on.
 */
export interface GreedyProblem {
  readonly rows: Int32Array;
  readonly targets: Float64Array;
  readonly weights: Float64Array;
  readonly epsilon: number;
  /** Above `epsilon`, and may be infinite. */
  readonly delta: number;
  readonly ridge: number;
  /** Without it, `b` is zero. */
  readonly hasIntercept: boolean;
  /** All positions in `rows`, shuffled. Candidates are taken from it in turn, round and round. */
  readonly order: Int32Array;
  /** From 1 to the number of rows. */
  readonly mostVectors: number;
}

/** An iteration adds one vector. It converges with fewer than it may have if no other row could improve it. */
export interface GreedySolution extends Outcome {
  readonly objective: number;
  /** In `rows`, in the order of choice. */
  readonly positions: Int32Array;
  readonly coefficients: Float64Array;
  readonly intercept: number;
  /** The weighted sum of squared errors at each size from zero. */
  readonly squaredErrors: Float64Array;
  /** Whether the chosen rows span all others. */
  readonly spansRows: boolean;
}

/** Minimise `sum_j |a[j]| + sum_i costs[i] * max(0, margins[i] - Z[i] a)`. */
export interface HingeProgram {
  /** Z, row-major. */
  readonly matrix: Float64Array;
  /** Above zero. They differ slightly and randomly, so that no vertex is degenerate and the simplex cannot cycle. */
  readonly margins: Float64Array;
  readonly costs: Float64Array;
}

export interface HingeSolution extends Outcome {
  /** The best vertex that was reached. */
  readonly coefficients: Float64Array;
}

export const GREEDY_MEMORY_ADVICE = 'A smaller maxVectors needs less.';
