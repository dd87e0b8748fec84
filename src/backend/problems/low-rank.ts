/** The arithmetic of machines that are a few learnt basis functions, called units. */
import type { Matrix, SparseMatrix } from '../../data/matrix.js';

export const UNIT_BASES = ['robust-rbf', 'simplex'] as const;
/** What a unit makes of its distance `u`: `exp(-u)`, or `max(0, 1 - u)`. */
export type UnitBasis = (typeof UNIT_BASES)[number];

export const UNIT_OBJECTIVES = ['absolute', 'squared', 'target', 'loss'] as const;
export type UnitObjective = (typeof UNIT_OBJECTIVES)[number];

/**
 * Unit `j` is at distance `sum_i shapes[j][i] * factor[i] * |x[i] - centers[j][i]|` from a row `x`, and the machine is
 * `f(x) = sum_j theta[j] * unit_j(x) + b`. Each epoch minimises `|theta|^2 / 2 + C / 2 * sum weight * (target - f)^2`,
 * and then moves each center and each shape by `learningRate`, in scaled columns, along the objective's gradient.
 * One more minimisation follows the last epoch.
 */
export interface UnitProblem {
  readonly X: Matrix;
  /** The scaler's factor for each column of X. */
  readonly factor: Float64Array;
  /** These three run in parallel. */
  readonly rows: Int32Array;
  readonly targets: Float64Array;
  readonly weights: Float64Array;
  readonly basis: UnitBasis;
  readonly objective: UnitObjective;
  readonly C: number;
  readonly learningRate: number;
  readonly epochs: number;
}

/** A machine's parameters, which a fit overwrites. */
export interface Units {
  /** Units x columns, row-major and unscaled. */
  readonly centers: Float64Array;
  readonly shapes: Float64Array;
  /** `theta`, and then `b`. */
  readonly coefficients: Float64Array;
}

/** A machine is a sum of units. Unit `j` is a function of `sum_k shapes[j][k] * |x[columns[k]] - centers[j][k]|`. */
export interface UnitMachines {
  readonly basis: UnitBasis;
  /** Ascending. They include all that the training data used, and the others have no weight. */
  readonly columns: Int32Array;
  /** Both are units x `columns`, row-major, and apply to unscaled rows. */
  readonly centers: Float64Array;
  readonly shapes: Float64Array;
  /** Machines x units. */
  readonly coefficients: SparseMatrix;
  readonly intercepts: Float64Array;
}

export const UNIT_MEMORY_ADVICE = 'Fewer units or rows need less.';
