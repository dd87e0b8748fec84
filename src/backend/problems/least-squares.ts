/** The linear systems of least-squares SVMs. */
import type { Job } from '../../core/job.js';
import type { Outcome } from './outcome.js';

export type LeastSquaresSolver = 'cholesky' | 'woodbury' | 'cg' | 'smo';
export type PairSelection = 'functional-gain' | 'max-violation';

/**
 * With `H = K + diag(1 / costs)`, each vector of targets `y` asks for the `a` with `H a + b = y` and `sum a = 0`, or
 * without an intercept for the one with `H a = y`.
 */
export interface LeastSquaresSystem {
  readonly rows: Int32Array;
  readonly costs: Float64Array;
  /** One vector for each machine, one after another. */
  readonly targets: Float64Array;
  /** Laid out as `targets`, and feasible. The direct solvers ignore it. */
  readonly start?: Float64Array;
}

export interface LeastSquaresBatch {
  readonly systems: readonly LeastSquaresSystem[];
  /** The rows that any system uses. */
  readonly usedRows: Int32Array;
}

export interface LeastSquaresSettings extends Job {
  /** `woodbury` factors a matrix of columns x columns, and comes with the linear kernel only. */
  readonly solver: LeastSquaresSolver;
  readonly hasIntercept: boolean;
  /** Bounds the spread of `y - H a` with an intercept, and its size without. */
  readonly tolerance: number;
  readonly maxIterations?: number;
  readonly pairSelection: PairSelection;
  /** The columns of the approximation of K that `cg` preconditions with. 0 for none. */
  readonly preconditionerRank: number;
  /** The working memory to claim. */
  readonly bytes: number;
  /** Only with a direct solver, and no deadline. */
  readonly wantsDiagonals: boolean;
}

export interface LeastSquaresSolution {
  /** The solver that really ran. */
  readonly solver: string;
  /** Laid out as the targets. A direct solver that runs out of time fits the leading rows, and leaves the others zero. */
  readonly coefficients: Float64Array;
  /** These two have an entry for each vector of targets. */
  readonly intercepts: Float64Array;
  readonly outcomes: readonly Outcome[];
  /** If diagonals were wanted: the derivative of `a[i]` by `y[i]`, and `K[i][i]`. */
  readonly sensitivities?: Float64Array;
  readonly kernelDiagonal?: Float64Array;
}
