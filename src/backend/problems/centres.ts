/**
 * The arithmetic of models with a fixed set of centres. Below, `q(x)` is the kernel values between `x` and the centres,
 * and `L L'` is the centres' own kernel matrix. Every triangle comes from `zeroTriangle`.
 */
import type { Matrix } from '../../data/matrix.js';
import type { Task } from '../../core/task.js';
import type { JobSettings, KernelData } from '../backend.js';
import type { Triangle } from '../../math/cholesky.js';

/** Some rows of a data set, in an order of their own. */
export interface RowSet {
  readonly data: KernelData;
  readonly rows: Int32Array;
}

/** How to choose at most `count` rows of a pool. Among rows that score the same but for rounding, the first wins. */
export type SelectionRule = { readonly count: number } & (
  | {
      /** Each time the row that those chosen explain worst, while over 1e-10 of any row's own kernel value is left. */
      readonly name: 'pivoted-cholesky';
      /** Added to every kernel value. */
      readonly kernelOffset: number;
    }
  | {
      /**
       * Each time the row whose span, with those chosen, holds the most of some functions' squared norm in the kernel's
       * feature space. A row must have over 1e-10 of its own kernel value left, and over 1e-5 of the largest such share.
       */
      readonly name: 'reduced-set';
      readonly kernelOffset: number;
      /** The pool's rows x functions, row-major. */
      readonly values: Float64Array;
    }
  | {
      /** The first row, and then each time the farthest in the kernel's feature space, until only copies are left. */
      readonly name: 'farthest-point';
    }
  | {
      /** The first `count` rows, after each exchange that lowers the sum of their kernel matrix. */
      readonly name: 'renyi-entropy';
      /** Pairs of places to try: one below `count`, and one not. */
      readonly exchanges: Int32Array;
    }
);

export interface Selection {
  /** Positions in the pool, in the order of choice. */
  readonly positions: Int32Array;
  /** Whether pivoting showed that the kernel is not positive semidefinite. */
  readonly indefinite: boolean;
  /** False if the deadline cut it short. */
  readonly complete: boolean;
}

/** One or more rows of `X`, with a weight and `outputs` targets each. */
export interface TargetRows {
  readonly X: Matrix;
  readonly rows: Int32Array;
  readonly weights: Float64Array;
  /** The one target itself, or with a codebook the number of its row that holds the targets. Absent, all are zero. */
  readonly targets?: Float64Array;
  /** Row-major, `outputs` wide. */
  readonly codebook?: Float64Array;
  readonly outputs: number;
}

/** A result, and the number of threads that made it. */
export type Threaded<Result> = Task<{ readonly result: Result; readonly threads: number }>;

export interface FixedSizeBackend {
  selectCentres(pool: RowSet, rule: SelectionRule, settings: JobSettings): Threaded<Selection>;
  /** `L^-1`, for the kernel plus `kernelOffset`. The centres are pivots, in their order. */
  whitenCentres(centres: RowSet, kernelOffset: number, settings: JobSettings): Threaded<Triangle>;
  /** Overwrites a matrix with its Cholesky factor. If that cannot be done it returns false, and may spoil the matrix. */
  factorTriangle(matrix: Triangle, settings: JobSettings): Threaded<boolean>;
  /**
   * Adds `weight * p p'` to `gram` for each row, where `p = [whitening q(x), 1, targets]`. Returns how many of the
   * leading rows it added: all, or after the deadline at least one. With no whitening, `p` starts with `q(x)` itself.
   */
  addFeatureGram(
    centres: RowSet,
    whitening: Triangle | undefined,
    batch: TargetRows,
    gram: Triangle,
    settings: JobSettings,
  ): Threaded<number>;
  /**
   * For each output and row, with `e = [q(x), 1] . coefficients - target`, adds `weight * e * [q(x), 1, e]` to the
   * output's part of `sums`. Returns false, and may spoil the sums, if the deadline passed.
   */
  addResidualSums(
    centres: RowSet,
    coefficients: Float64Array,
    batch: TargetRows,
    sums: Float64Array,
    settings: JobSettings,
  ): Threaded<boolean>;
}
