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

/** Machine `m` answers `sum_k weights[m][k] * x[columns[k]] + intercepts[m]`, on unscaled rows. `columns` ascends. */
export interface LinearMachines {
  readonly columns: Int32Array;
  readonly weights: Float64Array;
  readonly intercepts: Float64Array;
}

/** What to make of the values of one-vs-one machines: the position of each row's class, or rows x classes. */
export interface PairRule {
  readonly answer: 'winner' | 'probabilities';
  readonly classes: number;
  /** If present, machine `m`'s log-odds are `slopes[m] * value + offsets[m]`. */
  readonly slopes?: Float64Array;
  readonly offsets?: Float64Array;
  /** The order of the classes in the LIBSVM file that the model came from, if it did. */
  readonly libsvmOrder?: Int32Array;
}

export interface Predictor {
  /** `values` is rows x machines, row-major, and comes as zeros. Sparse `X` may have any width. A value may overflow. */
  decide(X: Matrix, values: Float64Array, threads: number | undefined, isUnchecked?: boolean): Task<void>;
  /**
   * Whether `decide` may be told `isUnchecked`, and given rows of which only the layout has been checked. It then gives
   * a value that is not finite to each row that is not as a `Matrix` promises.
   */
  readonly marksBadRows?: boolean;
  /** Applies the rule where the values are computed, so that no table of them is made. An overflow gives NaN. */
  answerPairs?(rule: PairRule, X: Matrix, answers: Float64Array, threads: number | undefined): Task<void>;
  /** Frees what it keeps now, and not at some later garbage collection. It must not be used afterwards. */
  release?(): void;
}
