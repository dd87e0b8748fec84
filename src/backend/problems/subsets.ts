/** The arithmetic that chooses a few of many candidate vectors, one at a time. Triangles come from `zeroTriangle`. */

import type { Triangle } from '../../math/cholesky.js';
import type { Selection } from './centers.js';

/** A column is spent once the chosen ones leave no more than this share of its diagonal entry. */
export const LEAST_PIVOT_SHARE = 1e-12;
/** Where the kernel matrix is the penalty, a candidate is spent once this share of its own kernel value is left. */
export const LEAST_KERNEL_SHARE = 1e-10;
/** A squared gradient is rounding error below this share of its diagonal entry times the targets' squares. */
export const LEAST_GRADIENT_SHARE = 1e-28;
/** Scores within this share of the highest are tied, and the first of them wins. */
const TIE_SHARE = 1e-9;

/** The first score that is the highest but for rounding, or -1 if none is above zero. */
export function firstHighest(scores: Float64Array): number {
  const highest = scores.reduce((most, score) => Math.max(score, most), 0);
  return highest === 0 ? -1 : scores.findIndex((score) => score >= highest * (1 - TIE_SHARE));
}

/**
 * The least-squares fits on every leading part of some columns: a constant, where the rule has one, and then the chosen
 * candidates. With `L` the leading rows of `factor` and `u` an output's leading projections, the weights are `L'^-1 u`.
 */
export interface NestedFits extends Pick<Selection, 'positions' | 'complete'> {
  readonly factor: Triangle;
  /** Columns x outputs, row-major. */
  readonly projections: Float64Array;
  /** For each number of candidates from 0: the weighted squared errors, summed over rows and outputs. */
  readonly errors: Float64Array;
}

/** Penalised least squares on at most `count` of `size` candidates and a constant, which has no penalty. */
export interface PursuitProblem {
  readonly size: number;
  readonly outputs: number;
  /** The weighted sums of the products of `[q(x), 1, targets]`. */
  readonly gram: Triangle;
  /** The part of `gram` that some rows make up. They are left out of the fits, and the errors are theirs. */
  readonly heldOut?: Triangle;
  /** The penalty is `ridge` times this, or if it is absent times the identity. */
  readonly kernel?: Triangle;
  readonly ridge: number;
  readonly count: number;
  /** Whether candidates come as they are listed, and not by the largest gradient. Spent ones are passed over. */
  readonly inOrder: boolean;
}

/** Each time the column of the kernel matrix that lowers the squared error most, up to `count`. */
export interface OrthogonalRule {
  readonly count: number;
  /** Added to every kernel value. */
  readonly kernelOffset: number;
  readonly constantFirst: boolean;
  /** A column is spent once the others leave no more than this share of its squares, or this mean square. */
  readonly leastSquareShare: number;
  readonly leastMeanSquare: number;
  /** It stops before a column that would make up less than this share of all that the candidates explain. */
  readonly leastGainShare: number;
}
