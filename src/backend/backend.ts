/** What a backend does: arithmetic on plain descriptions. Formulations live in the estimators. */
import type { Matrix, SparseMatrix } from '../data/matrix.js';
import type { Task } from '../core/task.js';
import type { FixedSizeBackend } from './problems/centres.js';
import type { LeastSquaresBackend } from './problems/least-squares.js';
import type { LowRankBackend } from './problems/low-rank.js';
import type { MultiplicativeBackend } from './problems/multiplicative.js';
import type { OnlineBackend } from './problems/online.js';
import type { PrimalBackend } from './problems/primal.js';
import type { SparseSvmBackend } from './problems/sparse-svm.js';
import type { SubsetBackend } from './problems/subsets.js';

export type BackendName = 'native' | 'js';
export type SimdLevel = 'baseline' | 'avx2' | 'avx512' | 'neon' | 'none';
export type KernelName = 'rbf' | 'linear' | 'poly' | 'sigmoid' | 'laplacian' | 'precomputed';
export type Precision = 'single' | 'double';
export type StopReason = 'converged' | 'max-iterations' | 'time-limit' | 'stalled';

export interface Kernel {
  readonly name: KernelName;
  readonly gamma: number;
  readonly degree: number;
  readonly coef0: number;
}

/** Column `columns[k]` is read as `(x - shift[k]) * factor[k]`. `columns` ascends. Other columns are read as they are. */
export interface Scaling {
  readonly columns: Int32Array;
  readonly shift: Float64Array;
  readonly factor: Float64Array;
}

/** Unscaled rows and the kernel over them. With the precomputed kernel, `rows` is the square matrix of its values. */
export interface KernelData {
  readonly rows: Matrix;
  readonly kernel: Kernel;
  readonly scaling?: Scaling;
}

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

/** How one solve ended. */
export interface Outcome {
  readonly stopReason: StopReason;
  readonly iterations: number;
  /** The three measures are absent where the method has none, or a time limit left no time to compute them. */
  readonly objective?: number;
  readonly kktViolation?: number;
  readonly dualityGap?: number;
  /** The precision of the kernel values that the solve finished with. */
  readonly precision: Precision;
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

/** What a job may use, and whom it tells. */
export interface JobSettings {
  /** The most threads to use. Absent, the whole budget. */
  readonly threads?: number;
  /** The `performance.now()` after which a solver returns what it has. */
  readonly deadline?: number;
  /** Called often, and unthrottled. `fraction` is an estimate from 0 to 1 for this call alone, and may fall. */
  readonly onProgress?: (fraction: number, iterations: number) => void;
}

export interface DualSettings extends JobSettings {
  /**
   * One that accepts the problems, or `auto`. With `logistic`, the problems are those of the hinge loss, and
   * `C G(|v| / C)` takes the place of each linear term, where `G(p) = p ln p + (1 - p) ln(1 - p)` and `C` is the bound.
   * `modified-frank-wolfe` solves a squared hinge without equalities on rows that it picks, from the one in `start`.
   */
  readonly solver: string;
  /** That solver's own knobs: numbers, booleans and strings. */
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

export interface Solved<Solution> {
  /** One for each problem, in order. */
  readonly solutions: Solution[];
  /** The solver that really ran. */
  readonly solver: string;
  readonly threads: number;
}

/** Each solution names its own solver. */
export type DualSolved = Omit<Solved<DualSolution>, 'solver'>;

/** Machine `m` answers `sum_j coefficients[m][j] * k(rows[j], x) + intercepts[m]`. Never the precomputed kernel. */
export interface KernelMachines extends KernelData {
  /** Machines x centres, in double precision. */
  readonly coefficients: SparseMatrix;
  readonly intercepts: Float64Array;
}

export interface PassingMachines extends KernelMachines {
  /** If present, centre `j` is row `centreRows[j]` of `rows`. */
  readonly centreRows?: Int32Array;
}

export interface Predictor {
  /** Rows x machines, row-major. Sparse `X` may have any width. A value that overflows comes back as it is. */
  decide(X: Matrix, settings: JobSettings): Task<Float64Array>;
}

/**
 * Arguments are valid, and nobody changes their arrays before the task ends. Tasks throw NUMERIC_OVERFLOW,
 * NOT_SEPARABLE, MEMORY_BUDGET and OUT_OF_MEMORY.
 */
export interface Backend
  extends FixedSizeBackend,
    LeastSquaresBackend,
    LowRankBackend,
    MultiplicativeBackend,
    OnlineBackend,
    PrimalBackend,
    SubsetBackend,
    SparseSvmBackend {
  readonly name: BackendName;
  readonly simd: SimdLevel;
  solveDual(data: KernelData, problems: readonly DualProblem[], settings: DualSettings): Task<DualSolved>;
  /** They take four bytes for each pair of rows, and are most exact among `rows`. Absent, they would be of no use. */
  measureDistances?(data: KernelData, rows: Int32Array, settings: JobSettings): Task<Distances>;
  /** Single precision is a permission, which a backend may leave unused. */
  createPredictor(machines: KernelMachines, precision?: Precision): Predictor;
  /** What a predictor would answer, with nothing kept for a second call. Absent, a predictor keeps nothing costly. */
  decideOnce?(machines: PassingMachines, X: Matrix, settings: JobSettings): Task<Float64Array>;
}

export type PredictingBackend = Pick<Backend, 'createPredictor' | 'createUnitPredictor'>;
