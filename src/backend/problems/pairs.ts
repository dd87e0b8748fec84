/** The pairs of many small classes, in flat arrays. A problem object for each pair would cost more than its solve. */

import type { DualProblem } from './dual.js';
import type { Outcome } from './outcome.js';

/** Class `c` is `rows` from `starts[c]` up to `starts[c + 1]`, in ascending order, and is not empty. */
export interface Classes {
  readonly rows: Int32Array;
  readonly starts: Int32Array;
}

/**
 * A problem that starts at zero, with every class on the positive side and finite costs. A pair's problem has the
 * variables of its two classes, with those of the negative one mirrored.
 */
export type ClassProblem = DualProblem & Classes;

/** The kernel is positive definite and not precomputed. */
export interface PairBatch {
  readonly problem: ClassProblem;
  /** The negative and the positive class of each pair. */
  readonly sides: Int32Array;
}

/** The terms of machine `k` end at `ends[k]`. None is zero, and the arrays may have room to spare. */
export interface FlatMachines {
  readonly ends: Int32Array;
  readonly rows: Int32Array;
  readonly coefficients: Float64Array;
  readonly intercepts: Float64Array;
}

export interface PairSolutions extends FlatMachines {
  readonly outcomes: Outcome[];
  readonly solvers: string[];
}

/** The rows of each class that the folds hold out: equally many for each fold, fold after fold, in any order. */
export interface HeldRows extends Classes {
  /** What each row counts for in a sigmoid. */
  readonly weights: Float64Array;
}

export interface PairFolds extends PairBatch {
  /** Each has some of the rows of every class. */
  readonly folds: readonly ClassProblem[];
  readonly held: HeldRows;
}

export interface PairSigmoids {
  readonly slopes: Float64Array;
  readonly offsets: Float64Array;
  /** For each pair, that of its last fold that did not converge, if there is one. */
  readonly outcomes: Outcome[];
}
