/**
 * A hard margin's feasible set is a cone, and its objective has no minimum when the classes overlap. Pair steps alone
 * would creep outwards for ever. Moving to the best point of the current ray after each step makes them a search for
 * the nearest points of the two convex hulls, whose distance `2 sqrt(v'Qv) / sum |v|` falls quickly to zero on overlap.
 */

import { inChunks } from '../../core/chunks.js';
import { WidemarginError } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import * as sliced from '../../data/sliced.js';
import type { DualProblem } from '../problems/dual.js';
import { type DualPoint, VISIT_COST } from './dual-point.js';

/** Hulls whose squared distance is this small beside the kernel's diagonal cannot be told from touching. */
const TOUCHING = 1e-12;
/** A negative curvature up to this share of the diagonal may be the rounding of a kernel given in single precision. */
const CURVATURE_NOISE = 1e-6;

export function* isHardMargin({ lower, upper, diagonalShift }: DualProblem): Task<boolean> {
  const isClosed = (bound: number): boolean => bound !== 0 && Number.isFinite(bound);
  return (
    diagonalShift === undefined && !(yield* sliced.some(lower, isClosed)) && !(yield* sliced.some(upper, isClosed))
  );
}

export function notSeparable(): WidemarginError {
  return new WidemarginError(
    'NOT_SEPARABLE',
    'C is Infinity, but this kernel cannot separate the classes by more than rounding error. ' +
      'Use a finite C; or scale the data, if it is far from the origin.',
  );
}

/** Scales the point to the minimum along its ray, or throws NOT_SEPARABLE. */
export function* rescaleAlongRay({ problem, values, gradient }: DualPoint, largestDiagonal: number): Task<void> {
  const { linear, epsilon } = problem;
  let curvature = 0;
  let descent = 0;
  let length = 0;
  yield* inChunks(values.length, VISIT_COST, (from, to) => {
    for (let i = from; i < to; i++) {
      curvature += values[i] * (gradient[i] - linear[i]);
      descent -= values[i] * linear[i] + epsilon * Math.abs(values[i]);
      length += Math.abs(values[i]);
    }
  });
  if (descent <= 0) return;
  if (curvature <= TOUCHING * largestDiagonal * length * length) throw notSeparable();
  const factor = descent / curvature;
  yield* inChunks(values.length, VISIT_COST, (from, to) => {
    for (let i = from; i < to; i++) {
      values[i] *= factor;
      gradient[i] = factor * (gradient[i] - linear[i]) + linear[i];
    }
  });
}

/** Without bounds, a negative curvature along the present ray leaves the objective no minimum. */
export function* requireConvexRay({ problem, values, gradient }: DualPoint, largestDiagonal: number): Task<void> {
  let curvature = 0;
  let length = 0;
  yield* inChunks(values.length, VISIT_COST, (from, to) => {
    for (let i = from; i < to; i++) {
      curvature += values[i] * (gradient[i] - problem.linear[i]);
      length += Math.abs(values[i]);
    }
  });
  if (!(curvature < -CURVATURE_NOISE * largestDiagonal * length * length)) return;
  throw new WidemarginError(
    'NOT_POSITIVE_DEFINITE',
    'The kernel is not positive definite on these rows, so a hard margin or a squared loss has no optimum. ' +
      "Use a positive definite kernel such as 'rbf', or a finite C with the default loss.",
  );
}
