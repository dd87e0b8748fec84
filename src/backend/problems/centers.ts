/** What the calls over a fixed set of centers take and give. */
import type { Matrix } from '../../data/matrix.js';
import type { KernelData } from '../../math/kernels.js';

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

export function targetOf({ targets, codebook, outputs }: TargetRows, k: number, output: number): number {
  if (!targets) return 0;
  return codebook ? codebook[targets[k] * outputs + output] : targets[k];
}
