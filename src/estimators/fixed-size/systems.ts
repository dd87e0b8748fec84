/** The least-squares problems of a fit. Machines that learn from the same rows form one system, and share its matrix. */

import type { TargetRows } from '../../backend/problems/centers.js';
import type { Outcome } from '../../backend/problems/outcome.js';
import { done, type Task } from '../../core/task.js';
import * as sliced from '../../data/sliced.js';
import type { Batch, Plan } from '../../fit/plan.js';
import { pickFrom } from '../../fit/row-source.js';
import { columnStatistics } from '../../inference/column-statistics.js';
import { isPairwise, type Sides } from '../../inference/multiclass.js';
import type { Head } from '../../inference/state.js';
import type { FixedSizeSettings } from './options.js';

export interface System {
  /** The number of its machines. */
  readonly outputs: number;
  /** What was taken from the targets, and so belongs to the intercept. */
  readonly targetShift: number;
  /** Its rows among those of a batch, if it has any. */
  rowsIn(batch: Batch): Task<TargetRows | undefined>;
}

/** One machine: the weights of the basis functions, and then the intercept. */
export interface Solution {
  readonly weights: Float64Array;
  readonly outcome: Outcome;
  /** Whether the penalty had to be raised to the rounding error of the normal equations. */
  readonly wasRidgeRaised: boolean;
}

/** The number of classes if each pair of them has a system of its own, and otherwise 0. */
export function pairedClassCount(head: Head): number {
  return head.task === 'classification' && isPairwise(head.multiclass) && head.classes.length > 2
    ? head.classes.length
    : 0;
}

export function pairSystem([negative, positive]: Sides): System {
  return {
    outputs: 1,
    targetShift: 0,
    *rowsIn(batch) {
      const { targets } = batch;
      const positions = yield* sliced.where(targets.length, (k) => targets[k] === negative || targets[k] === positive);
      if (positions.length === 0) return undefined;
      const own = yield* pickFrom(batch, positions);
      return {
        ...own,
        targets: yield* sliced.map(own.targets, (target) => (target === positive ? 1 : -1)),
        outputs: 1,
      };
    },
  };
}

/** The one system of a fit whose machines all learn from every row. */
export function* sharedSystem(
  plan: Plan,
  sample: Batch,
  { intercept }: Pick<FixedSizeSettings, 'intercept'>,
): Task<System> {
  const outputs = plan.machineCount;
  if (plan.byClass) {
    const firsts = plan.byClass.starts.slice(0, -1);
    const codebook = new Float64Array(firsts.length * outputs);
    for (let machine = 0; machine < outputs; machine++) {
      const { targets } = yield* plan.subproblem(machine);
      for (const [position, first] of firsts.entries()) codebook[position * outputs + machine] = targets[first];
      yield;
    }
    return { outputs, targetShift: 0, rowsIn: (batch) => done({ ...batch, codebook, outputs }) };
  }
  // Targets far from zero would leave the sums few digits for their differences.
  const column = { rows: sample.rows.length, columns: 1, data: sample.targets };
  const targetShift = intercept === 'free' ? (yield* columnStatistics(column, sample.weights)).mean[0] : 0;
  return shiftedSystem(targetShift);
}

/** The system of a regressor. */
export function shiftedSystem(targetShift: number): System {
  const outputs = 1;
  return {
    outputs,
    targetShift,
    *rowsIn(batch) {
      return { ...batch, targets: yield* sliced.map(batch.targets, (target) => target - targetShift), outputs };
    },
  };
}
