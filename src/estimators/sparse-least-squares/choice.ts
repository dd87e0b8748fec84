/** What a method makes of a problem: vectors in order, and the machines on any leading part of them. */
import type { StopReason } from '../../backend/problems/outcome.js';
import type { NestedFits } from '../../backend/problems/subsets.js';
import type { Task } from '../../core/task.js';
import { sum } from '../../data/arrays.js';
import { solveUpper } from '../../math/cholesky.js';
import type { Problem } from './problem.js';
import { vectorLimit } from './sizes.js';

export interface Fit {
  /** For each output: the intercept, and then a coefficient for each vector. */
  readonly weights: Float64Array[];
  readonly objective: number;
}

export interface Chosen {
  /** Training rows. */
  readonly vectors: Int32Array;
  /** Of a greedy method: the mean squared error at each size from 0. It may go on beyond `vectors`. */
  readonly errors?: Float64Array;
  readonly stopReason: StopReason;
  readonly iterations: number;
  readonly warnings?: readonly string[];
  /** The machines on the first `size` vectors. Only a greedy method has them for fewer than all. */
  fitOf(size: number): Task<Fit>;
}

/** The most steps that a greedy method is to take. */
export function stepLimit({ options, source }: Problem): number {
  return Math.min(vectorLimit(options, source.count), options.maxIterations ?? Infinity);
}

/** For each output, the weights of the first `columns` columns. */
export function* leadingWeights(
  { factor, projections }: NestedFits,
  outputs: number,
  columns: number,
): Task<Float64Array[]> {
  const weights: Float64Array[] = [];
  for (let output = 0; output < outputs; output++) {
    const own = new Float64Array(columns).map((_, k) => projections[k * outputs + output]);
    weights.push(yield* solveUpper(factor.slice(0, columns), own));
    yield;
  }
  return weights;
}

/** `candidates` are the rows that the positions refer to, and `weight` is what the errors are summed over. */
export function fromNestedFits(problem: Problem, candidates: Int32Array, fits: NestedFits, weight: number): Chosen {
  const { C, maxIterations } = problem.options;
  const { outputs } = problem.batch;
  const vectors = fits.positions.map((position) => candidates[position]);
  const wasCapped =
    vectors.length === maxIterations && maxIterations < vectorLimit(problem.options, problem.source.count);
  return {
    vectors,
    errors: fits.errors.map((error) => error / weight),
    stopReason: !fits.complete ? 'time-limit' : wasCapped ? 'max-iterations' : 'converged',
    iterations: vectors.length,
    *fitOf(size) {
      // The constant has no penalty, so the first error is also the first objective. Each column then takes its square.
      const explained = sum(fits.projections.slice(outputs, (size + 1) * outputs).map((value) => value * value));
      const objective = (C / 2) * Math.max(fits.errors[0] - explained, 0);
      return { weights: yield* leadingWeights(fits, outputs, size + 1), objective };
    },
  };
}

/** Marks a choice for which some earlier step ran out of time. */
export function unlessCutShort(chosen: Chosen, ...complete: boolean[]): Chosen {
  return complete.every(Boolean) ? chosen : { ...chosen, stopReason: 'time-limit' };
}
