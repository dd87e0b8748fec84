/** Factors the normal equations whose sums are the Gram matrix of `[basis functions, 1, targets]`. */

import { inChunks } from '../../core/chunks.js';
import { notPositiveDefinite, numericOverflow } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import type { FitContext } from '../../fit/context.js';
import type { RowSource } from '../../fit/row-source.js';
import { dot, solveFactored, type Triangle, zeroTriangle } from '../../math/cholesky.js';
import type { Basis } from './centers.js';
import type { FixedSizeSettings } from './options.js';

/** What the solvers are given. */
export interface Problem {
  readonly basis: Basis;
  readonly source: RowSource;
  readonly options: FixedSizeSettings;
}

/**
 * A ridge below this share of a diagonal entry is lost in the rounding error of its sum, and so is raised to it. That
 * changes the matrix by no more than summing it did.
 */
const LEAST_RIDGE_SHARES = [1e-14, 1e-13, 1e-12];
/** The least ridge as a share of the largest entry, for basis functions that are nothing but rounding error on these rows. */
const LEAST_RIDGE_OF_LARGEST = 1e-20;
/** A raised ridge has shaped the solution if it makes up more than this share of its pivot. */
const NOTICEABLE_SHARE = 1e-6;

export class NormalEquations {
  private constructor(
    private readonly gram: Triangle,
    private readonly scale: number,
    private readonly factor: Triangle,
    private readonly options: FixedSizeSettings,
    readonly wasRidgeRaised: boolean,
  ) {}

  /** `scale` multiplies all the sums, so that those of a sample can stand for those of all rows. */
  static *factor(
    { basis, options }: Problem,
    gram: Triangle,
    scale: number,
    context: FitContext,
  ): Task<NormalEquations> {
    if (gram.some((row, i) => !Number.isFinite(scale * row[i]))) throw numericOverflow('A sum of squares');
    const size = basis.whitening.length;
    const matrix = zeroTriangle(size + 1);
    const diagonal = Float64Array.from(gram.slice(0, size), (row, i) => scale * row[i]);
    const least = Math.max(1 / options.C, LEAST_RIDGE_OF_LARGEST * diagonal.reduce((a, b) => Math.max(a, b), 0));
    for (const share of LEAST_RIDGE_SHARES) {
      const ridges = diagonal.map((entry) => Math.max(least, share * entry));
      yield* inChunks(size + 1, size, (from, to) => {
        for (let i = from; i < to; i++) {
          const [row, sums] = [matrix[i], gram[i]];
          for (let j = 0; j <= i; j++) row[j] = scale * sums[j];
          if (i < size) row[i] += ridges[i];
        }
      });
      // An intercept that is not wanted, or has no rows to learn from, gets an equation of its own.
      if (options.intercept === 'none' || matrix[size][size] === 0) matrix[size].fill(0).fill(1, size);
      else if (share > LEAST_RIDGE_SHARES[0]) matrix[size][size] *= 1 + share;
      if (yield* context.backend.factorTriangle(matrix, context)) {
        const wasRidgeRaised = ridges.some((ridge, i) => ridge - 1 / options.C > NOTICEABLE_SHARE * matrix[i][i] ** 2);
        return new NormalEquations(gram, scale, matrix, options, wasRidgeRaised);
      }
    }
    throw notPositiveDefinite('The matrix of the normal equations');
  }

  /** The weighted sum of an output's squared targets. */
  targetSquares(output: number): number {
    const at = this.factor.length + output;
    return this.scale * this.gram[at][at];
  }

  /** The inverse of the matrix times a vector. Without an intercept, the last entry comes out as zero. */
  *divide(vector: Float64Array): Task<Float64Array> {
    const quotient = yield* solveFactored(this.factor, vector);
    yield;
    return this.options.intercept === 'none' ? quotient.fill(0, -1) : quotient;
  }

  /** An output's optimum, and the objective there. */
  *solve(output: number): Task<{ weights: Float64Array; objective: number }> {
    const { length } = this.factor;
    const rightSide = this.gram[length + output].subarray(0, length).map((sum) => this.scale * sum);
    const weights = yield* this.divide(rightSide);
    const unexplained = Math.max(this.targetSquares(output) - dot(rightSide, weights), 0);
    return { weights, objective: (this.options.C / 2) * unexplained };
  }
}
