/** Fitted machines, as a backend predicts from them. */

import type { Task } from '../../core/task.js';
import type { Matrix, SparseMatrix } from '../../data/matrix.js';
import type { KernelData } from '../../math/kernels.js';

/** Machine `m` answers `sum_j coefficients[m][j] * k(rows[j], x) + intercepts[m]`. Never the precomputed kernel. */
export interface KernelMachines extends KernelData {
  /** Machines x centers, in double precision. */
  readonly coefficients: SparseMatrix;
  readonly intercepts: Float64Array;
  /** If present, center `j` is row `centerRows[j]` of `rows`. Only for a backend that has `picksCenters`. */
  readonly centerRows?: Int32Array;
}

export interface Predictor {
  /** `values` is rows x machines, row-major, and comes as zeros. Sparse `X` may have any width. A value may overflow. */
  decide(X: Matrix, values: Float64Array, threads: number | undefined): Task<void>;
  /** Frees what it keeps now, and not at some later garbage collection. It must not be used afterwards. */
  release?(): void;
}
