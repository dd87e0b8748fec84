/** Multiplicative updates for a machine with one function for each class. */
import type { KernelData } from '../../math/kernels.js';

/**
 * Minimise `trace(A'K A) / 2 + sum of A[i][p] over p other than row i's class`, subject to `A <= U`, where `U[i][p]` is
 * `costs[i]` at the row's class and 0 elsewhere. The unknowns are the slacks `V = U - A`. The kernel is never
 * precomputed, and the minimum exists.
 */
export interface JointProblem {
  readonly data: KernelData;
  /** Each row's class, below `classCount`. */
  readonly labels: Int32Array;
  readonly classCount: number;
  readonly costs: Float64Array;
  /** For each row, the size against which the optimality conditions measure its slacks. If coupled, at most its cost. */
  readonly units: Float64Array;
  /** Whether each row of A must also sum to zero. Costs are then above zero. */
  readonly coupled: boolean;
  /** What `tolerance` bounds: the violation of the optimality conditions, or the largest move in a sweep. */
  readonly stopping: 'kkt' | 'move';
  readonly tolerance: number;
  readonly maxSweeps: number;
}
