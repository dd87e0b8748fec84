/** The sizes that a dual problem's gradient is measured against, so that `tolerance` means the same in any units. */

import type { Task } from '../../core/task.js';
import { gatherRows } from '../../data/matrix.js';
import * as sliced from '../../data/sliced.js';
import type { Plan } from '../../fit/plan.js';
import { targetUnit, unitOfSize } from '../../fit/target-spread.js';
import type { KernelData } from '../../math/kernels.js';
import { createRowKernel } from '../../math/row-kernel.js';

export interface Units {
  /** What `tolerance` is multiplied by. */
  readonly gradient: number;
  /** About the size of the kernel's values, where the gradient's unit depends on it. */
  readonly kernel: number;
}

/** The gradient of a C-SVC is measured against its margin, which is 1. */
export const MARGIN_UNITS: Units = { gradient: 1, kernel: 1 };

const MOST_SAMPLED = 16;
/** Between these variances, a kernel counts as one of unit size. */
const LEAST_ORDINARY_VARIANCE = 1 / 64;
const MOST_ORDINARY_VARIANCE = 1e3;
/** A smaller variance than this share of the kernel's values is mostly their rounding error. */
const LEAST_VARIANCE_SHARE = 1e-9;
/** A smaller nu leaves the mean variable, and so perhaps the gradient, near the default tolerance. */
const LEAST_ORDINARY_NU = 0.05;

/** A regressor's gradient is a residual. */
export function* regressionUnits(plan: Plan): Task<Units> {
  return { gradient: yield* targetUnit((yield* plan.subproblem(0)).targets), kernel: 1 };
}

/** The gradient of NuSVC and OneClassSVM is a sum of weights times kernel values, and has no target to be near. */
export function* nuUnits(nu: number, plan: Plan, data: KernelData): Task<Units> {
  const { size, spread } = yield* kernelSizes(plan, data);
  const variable = (yield* meanWeight(plan)) * Math.min(1, nu / LEAST_ORDINARY_NU);
  // Huge values of another kernel come from a few long rows or a poor gamma, and hide differences that matter.
  const hasUnit = data.kernel.name === 'linear' || data.kernel.name === 'precomputed';
  return { gradient: unitOfSize(variable * (hasUnit ? spread : Math.min(1, spread))), kernel: size };
}

/** For a classifier, that of the class where it is least. */
function* meanWeight(plan: Plan): Task<number> {
  const { weights, starts } = plan.byClass ?? { ...(yield* plan.subproblem(0)), starts: [0, plan.rows.length] };
  let least = Infinity;
  for (let k = 1; k < starts.length; k++) {
    const own = weights.subarray(starts[k - 1], starts[k]);
    if (own.length > 0) least = Math.min(least, (yield* sliced.sum(own)) / own.length);
  }
  return least;
}

/**
 * From a sample of the rows: the mean `size` of the kernel's diagonal, and the `spread` of its values. That is 1 for
 * an ordinary kernel, and else follows the rows' variance in feature space.
 */
export function* kernelSizes({ rows }: Plan, data: KernelData): Task<{ size: number; spread: number }> {
  const count = Math.min(rows.length, MOST_SAMPLED);
  const sample = Int32Array.from({ length: count }, (_, k) => rows[Math.floor((k * rows.length) / count)]);
  const gathered = yield* gatherRows(data.rows, sample);
  const kernel = yield* createRowKernel({ ...data, rows: gathered });
  let [size, variance] = [0, 0];
  for (let i = 0; i < count; i++) {
    kernel.setQuery(gathered, i);
    const values = Array.from(sample, (row, j) => kernel.value(data.kernel.name === 'precomputed' ? row : j));
    size += Math.abs(values[i]) / count;
    for (const value of values) variance += (values[i] - value) / count ** 2;
    yield;
  }
  variance = Math.max(Math.abs(variance), LEAST_VARIANCE_SHARE * size) || 1;
  const spread = variance < LEAST_ORDINARY_VARIANCE ? variance : Math.max(1, variance / MOST_ORDINARY_VARIANCE);
  return { size, spread };
}
