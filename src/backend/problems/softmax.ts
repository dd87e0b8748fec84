/** The problem of logistic regression. */

import type { Job } from '../../core/job.js';

/**
 * With `v[i][k] = F[rows[i]] w[k]`, minimise `|w|^2 / 2 + sum_i costs[i] * (ln sum_k exp v[i][k] - v[i][labels[i]])`.
 * The last weight of each class is its intercept, which the penalty leaves out. Of two classes, the first has no
 * machine: its values are zero.
 */
export interface SoftmaxProblem {
  readonly rows: Int32Array;
  readonly labels: Int32Array;
  readonly classCount: number;
  readonly costs: Float64Array;
  /** Machines x the columns of F. They are overwritten with the solution. */
  readonly weights: Float64Array;
  /** Whether `weights` brings a start, which is used if it is better than zero. Otherwise they are zero. */
  readonly isWarm: boolean;
}

export interface SoftmaxSettings extends Job {
  /** A problem is solved once a Newton step changes no value by more than this. */
  readonly tolerance: number;
  /** For each problem. Absent, the solver's own cap. */
  readonly maxIterations?: number;
}

export const SOFTMAX_MEMORY_ADVICE = "Fewer rows need less, and with many classes so does multiclass: 'ovr'.";
