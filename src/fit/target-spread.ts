/** The size of a fit's targets, which every tolerance in the units of y is measured against. */

import type { Task } from '../core/task.js';
import * as sliced from '../data/sliced.js';
import type { Plan } from './plan.js';

/** Between these sizes a tolerance is absolute, as LIBSVM's is. */
const LEAST_ORDINARY = 1 / 4;
const MOST_ORDINARY = 1e6;
const USUAL_TOLERANCE = 1e-3;
const MOST_SAMPLED = 2048;
/** The share of the targets that count as typical. The others may be outliers. */
const TYPICAL_SHARE = 0.9;
/** Targets that are mostly equal still have a spread of this share of their range, and of this share of their size. */
const LEAST_OF_RANGE = 1e-4;
const LEAST_OF_SIZE = 1e-9;
/** Targets that differ by less than this share of their range count as equal. */
const ROUNDING_OF_RANGE = 1e-11;

/** The largest target less the least, which is 2 for a classifier. */
export function* targetSpread(plan: Plan): Task<number> {
  return plan.byClass ? 2 : yield* rangeOf((yield* plan.subproblem(0)).targets);
}

/** What to multiply `tolerance` by, for the units of the plan's targets. */
export function* toleranceUnit(plan: Plan, tolerance: number): Task<number> {
  return plan.byClass ? 1 : unitFor(tolerance, yield* targetUnit((yield* plan.subproblem(0)).targets));
}

/** A tolerance above the usual one may already allow for huge data, so a unit widens it only as far as the usual one. */
export function unitFor(tolerance: number, unit: number): number {
  return Math.min(unit, Math.max(1, (unit * USUAL_TOLERANCE) / tolerance));
}

/**
 * What to multiply a tolerance by, for quantities of about this size. An absolute tolerance would accept anything for
 * small ones, and be lost in the rounding error of huge ones.
 */
export function unitOfSize(size: number): number {
  if (!(size > 0 && size < Infinity)) return 1;
  return size < LEAST_ORDINARY ? size : Math.max(1, size / MOST_ORDINARY);
}

/** `unitOfSize` for regression targets. Their size is their distance from the median, which outliers do not change. */
export function* targetUnit(targets: Float64Array): Task<number> {
  const count = Math.min(targets.length, MOST_SAMPLED);
  const sample = Float64Array.from({ length: count }, (_, k) => targets[Math.floor((k * targets.length) / count)]);
  const median = sample.sort()[count >> 1];
  const typical = sample.map((target) => Math.abs(target - median)).sort()[Math.floor(TYPICAL_SHARE * (count - 1))];
  const range = yield* rangeOf(targets);
  if (!(range > 0)) return unitOfSize(Math.abs(median));
  const isMostlyEqual = typical < ROUNDING_OF_RANGE * range;
  const least = Math.max(isMostlyEqual ? LEAST_OF_RANGE * range : 0, LEAST_OF_SIZE * Math.abs(median));
  return Math.min(unitOfSize(Math.max(typical, Math.min(least, 1))), Math.max(range, least));
}

function* rangeOf(targets: Float64Array): Task<number> {
  const least = yield* sliced.reduce(targets, (a, b) => Math.min(a, b), Infinity);
  const most = yield* sliced.reduce(targets, (a, b) => Math.max(a, b), -Infinity);
  return most - least;
}
