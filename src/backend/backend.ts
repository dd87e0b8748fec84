/** What a backend does: arithmetic on plain descriptions. Formulations live in the estimators. */

import type { Job } from '../core/job.js';
import type { Task } from '../core/task.js';
import type { Triangle } from '../math/cholesky.js';
import type { Features } from '../math/design.js';
import type { Kernel, KernelData } from '../math/kernels.js';
import type { RowSet, Selection, SelectionRule, TargetRows } from './problems/centers.js';
import type { Distances, DualProblem, DualSettings, DualSolution } from './problems/dual.js';
import type { LeastSquaresBatch, LeastSquaresSettings, LeastSquaresSolution } from './problems/least-squares.js';
import type { UnitMachines, UnitProblem, Units } from './problems/low-rank.js';
import type { JointProblem } from './problems/multiplicative.js';
import type { PointStore } from './problems/online.js';
import type { Outcome, Precision } from './problems/outcome.js';
import type { PairBatch, PairFolds, PairSigmoids, PairSolutions } from './problems/pairs.js';
import type { KernelMachines, LinearMachines, Predictor } from './problems/prediction.js';
import type { PrimalProblem, PrimalSettings, PrimalSolution } from './problems/primal.js';
import type { SoftmaxProblem, SoftmaxSettings } from './problems/softmax.js';
import type { GreedyProblem, GreedySolution, HingeProgram, HingeSolution } from './problems/sparse-svm.js';
import type { NestedFits, OrthogonalRule, PursuitProblem } from './problems/subsets.js';

export type BackendName = 'native' | 'js';
export type SimdLevel = 'baseline' | 'avx2' | 'avx512' | 'neon' | 'none';

/** The calls that take a batch give one solution for each of its problems, in order. */
export interface Solvers {
  solveDual(data: KernelData, problems: readonly DualProblem[], settings: DualSettings): Task<DualSolution[]>;
  /** A backend that would gain nothing by it leaves this out. */
  readonly pairs?: PairSolver;
  /** It also throws NOT_POSITIVE_DEFINITE. */
  solveLeastSquares(
    data: KernelData,
    batch: LeastSquaresBatch,
    settings: LeastSquaresSettings,
  ): Task<LeastSquaresSolution[]>;
  solvePrimal(features: Features, problems: readonly PrimalProblem[], settings: PrimalSettings): Task<PrimalSolution[]>;
  solveSoftmax(features: Features, problems: readonly SoftmaxProblem[], settings: SoftmaxSettings): Task<Outcome[]>;
  solveGreedy(data: KernelData, problem: GreedyProblem, job: Job): Task<GreedySolution>;
  /** It runs on one thread. */
  solveHingeProgram(program: HingeProgram, job: Job): Task<HingeSolution>;
  /** It has converged if it ran all its epochs. */
  fitUnits(problem: UnitProblem, units: Units, job: Job): Task<Outcome>;
  /** `slacks` is rows x classes, row-major, feasible and above zero. It is overwritten, and stays so. */
  sweepMultiplicatively(problem: JointProblem, slacks: Float64Array, job: Job): Task<Outcome>;
}

/** Solves the pairs of many small classes. A pair's bits do not depend on which others are in its batch. */
export interface PairSolver {
  solve(data: KernelData, batch: PairBatch, settings: DualSettings): Task<PairSolutions>;
  /** Solves each pair's folds, and fits a sigmoid to their values on the held rows, as src/fit/calibration.ts does. */
  calibrate(data: KernelData, batch: PairFolds, settings: DualSettings): Task<PairSigmoids>;
}

/**
 * Below, `q(x)` is the kernel values between `x` and the centers, and `L L'` is the centers' own kernel matrix. Every
 * triangle comes from `zeroTriangle`.
 */
export interface DenseAlgebra {
  /** The centers' own kernel matrix, plus `kernelOffset`. */
  kernelTriangle(centers: RowSet, kernelOffset: number, job: Job): Task<Triangle>;
  /** `L^-1`, for the kernel plus `kernelOffset`. The centers are pivots, in their order. */
  whitenCenters(centers: RowSet, kernelOffset: number, job: Job): Task<Triangle>;
  /** Overwrites a matrix with its Cholesky factor. If that cannot be done it returns false, and may spoil the matrix. */
  factorTriangle(matrix: Triangle, job: Job): Task<boolean>;
  /**
   * Adds `weight * p p'` to `gram` for each row, where `p = [whitening q(x), 1, targets]`. Returns how many of the
   * leading rows it added: all, or after the deadline at least one. With no whitening, `p` starts with `q(x)` itself.
   */
  addFeatureGram(
    centers: RowSet,
    whitening: Triangle | undefined,
    batch: TargetRows,
    gram: Triangle,
    job: Job,
  ): Task<number>;
  /**
   * For each output and row, with `e = [q(x), 1] . coefficients - target`, adds `weight * e * [q(x), 1, e]` to the
   * output's part of `sums`. Returns false, and may spoil the sums, if the deadline passed.
   */
  addResidualSums(
    centers: RowSet,
    coefficients: Float64Array,
    batch: TargetRows,
    sums: Float64Array,
    job: Job,
  ): Task<boolean>;
  /**
   * The distances between all rows of the data, which are most exact among the rows of the set. They take four bytes
   * for each pair. A backend that could make no use of them leaves this call out.
   */
  measureDistances?(set: RowSet, job: Job): Task<Distances>;
}

/** These choose a few of many rows. After the deadline, each returns what it has, once that is a few. */
export interface Selections {
  selectCenters(pool: RowSet, rule: SelectionRule, job: Job): Task<Selection>;
  pursue(problem: PursuitProblem, job: Job): Task<NestedFits>;
  /** The candidates are the rows of `batch`, in its order. Their whole kernel matrix is stored. */
  selectOrthogonally(candidates: RowSet, batch: TargetRows, rule: OrthogonalRule, job: Job): Task<NestedFits>;
  /** In order, each row of whose own kernel value those before it leave more than `threshold`, up to `count`. */
  selectIndependent(
    pool: RowSet,
    count: number,
    threshold: number,
    job: Job,
  ): Task<Pick<Selection, 'positions' | 'complete'>>;
}

export interface Prediction {
  /** Single precision is a permission, which a backend may leave unused. */
  createPredictor(machines: KernelMachines, precision?: Precision): Predictor;
  /** Absent where a plain loop over the weights is all that the backend could do. Its predictor marks bad rows in any X. */
  createLinearPredictor?(machines: LinearMachines, width: number): Predictor;
  createUnitPredictor(machines: UnitMachines): Task<Predictor>;
  /** What the machine values of all predictions that are under way may take. Absent where there is no budget. */
  valueBytes?(): number;
  /** Whether its predictors read `centerRows`. */
  readonly picksCenters?: boolean;
}

export interface Online {
  /** The kernel is not the precomputed one. */
  createPointStore(kernel: Kernel): PointStore;
}

/**
 * Arguments are valid, and nobody changes their arrays before the task ends. Tasks throw NUMERIC_OVERFLOW,
 * NOT_SEPARABLE, MEMORY_BUDGET and OUT_OF_MEMORY.
 */
export interface Backend extends Solvers, DenseAlgebra, Selections, Prediction, Online {
  readonly name: BackendName;
  readonly simd: SimdLevel;
}
