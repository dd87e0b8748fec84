/** The one dual problem that every kernel SVM is reduced to. */

import type { Job } from '../../core/job.js';
import type { Outcome, Precision } from './outcome.js';

/**
 * Minimise `v'Qv / 2 + linear'v + epsilon * sum |v|` over `lower <= v <= upper`, where
 * `Q[i][j] = k(rows[i], rows[j]) + kernelOffset`, plus `diagonalShift[i]` where `i = j`.
 *
 * One equality holds `sum v` at its value in `start`. Two hold the sums of the variables with `upper > 0` and of the
 * others; each variable then has one bound at zero, and `epsilon` is zero. Always `lower <= 0 <= upper` and
 * `lower < upper`. Infinite bounds without a diagonal shift make a hard margin.
 */
export interface DualProblem {
  /** The data row of each variable. Variables that share a row are adjacent. */
  readonly rows: Int32Array;
  readonly linear: Float64Array;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly epsilon: number;
  readonly kernelOffset: number;
  readonly diagonalShift?: Float64Array;
  readonly equalities: 0 | 1 | 2;
  /** A feasible point. */
  readonly start: Float64Array;
  /** For `block-smo` only. */
  readonly coupling?: Coupling;
  /** `Q start` and about its largest error, which a solver may use to save a pass. */
  readonly startProducts?: Float64Array;
  readonly startError?: number;
  /** Room for `Q v` at the solution. It has been filled if the solution has a `productError`. */
  readonly products?: Float64Array;
}

/**
 * Lets variables act on several functions: `Q[i][j]` is multiplied by `p[i]'p[j]`, where `p[i]` is +1 at the function
 * that variable `i` raises and -1 at the one that it lowers.
 */
export interface Coupling {
  readonly functions: number;
  readonly raises: Int32Array;
  /** -1 for none. */
  readonly lowers: Int32Array;
}

/** `kktViolation` is LIBSVM's: the gap of the maximal violating pair, or with no equality the largest violation. */
export interface DualSolution extends Outcome {
  /** The solver that really ran. */
  readonly solver: string;
  readonly values: Float64Array;
  /** One for each equality: the `b` with `(Qv + linear)[i] + epsilon * sign(v[i]) + b = 0` at its free variables. */
  readonly multipliers: Float64Array;
  readonly productError?: number;
}

/** What gives the single-precision values of a radial kernel between all rows, for any gamma. Only a backend reads it. */
export interface Distances {
  readonly exponents: Float32Array;
  readonly gamma: number;
}

export interface DualSettings extends Job {
  /**
   * One that accepts the problems, or `auto`. With `logistic`, the problems are those of the hinge loss, and
   * `C G(|v| / C)` takes the place of each linear term, where `G(p) = p ln p + (1 - p) ln(1 - p)` and `C` is the bound.
   * `modified-frank-wolfe` solves a squared hinge without equalities on rows that it picks, from the one in `start`.
   */
  readonly solver: string;
  /** That solver's own options: numbers, booleans and strings. */
  readonly solverOptions: object;
  readonly seed: number;
  readonly tolerance: number;
  /** If present, a solve ends when `dualityGap <= gapTolerance * |objective|`, and not by `tolerance`. */
  readonly gapTolerance?: number;
  /** For each problem. Absent, a cap that grows with the problem's size. */
  readonly maxIterations?: number;
  readonly precision: 'auto' | Precision;
  /** Of the same rows, kernel name and scaling. */
  readonly distances?: Distances;
}
