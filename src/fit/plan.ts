/** What a fit must learn, whatever the method: one machine for each subproblem. */

import type { Task } from '../core/task.js';
import type { Matrix } from '../data/matrix.js';
import * as sliced from '../data/sliced.js';
import { weightedRows } from '../data/targets.js';
import type { Head } from '../inference/state.js';

/** The rows that one machine learns from. The arrays run in parallel, and may be shared between subproblems. */
export interface Subproblem {
  /** A subsequence of the plan's rows. */
  readonly rows: Int32Array;
  /** -1 or +1 for a classifier, y for a regressor, and 1 for a one-class model. */
  readonly targets: Float64Array;
  /** Sample weight times class weight; all above zero. */
  readonly weights: Float64Array;
}

export interface Plan<H extends Head = Head> {
  readonly head: H;
  /** The rows that take part, by class and then by row. */
  readonly rows: Int32Array;
  /** For statistics of X: the sample weight of every row, or zero if it takes no part. */
  readonly sampleWeights: Float64Array;
  /** For a classifier: class `c` is `rows` from `starts[c]` up to `starts[c + 1]`, and `weights` runs beside `rows`. */
  readonly byClass?: { readonly starts: readonly number[]; readonly weights: Float64Array };
  readonly machineCount: number;
  /** Where each machine is a pair of classes: the negative and the positive class of one machine after another. */
  readonly pairSides?: () => Int32Array;
  /** The most rows that one machine learns from. If it is all of them, every machine does. */
  readonly mostRows: number;
  /** Built on demand, because all of them together can be far larger than the data. */
  subproblem(machine: number): Task<Subproblem>;
  /** Names a machine in a message, as in "classes 1 and 2". */
  nameOf(machine: number): string;
  readonly warnings: readonly string[];
}

export function* singleMachinePlan<H extends Head>(
  head: H,
  targets: Float64Array,
  weights: Float64Array,
): Task<Plan<H>> {
  const rows = yield* weightedRows(weights);
  const pick = (values: Float64Array) => sliced.gather(new Float64Array(rows.length), values, rows);
  return {
    head,
    rows,
    sampleWeights: weights,
    machineCount: 1,
    mostRows: rows.length,
    *subproblem() {
      return { rows, targets: yield* pick(targets), weights: yield* pick(weights) };
    },
    nameOf: () => 'the data',
    warnings: [],
  };
}

/** All rows that take part, in the plan's order. */
export function* batchOfPlan(X: Matrix, plan: Plan): Task<Batch> {
  if (!plan.byClass) return { X, ...(yield* plan.subproblem(0)) };
  const { starts, weights } = plan.byClass;
  const targets = new Float64Array(weights.length);
  for (let c = 1; c + 1 < starts.length; c++) yield* sliced.fill(targets, c, starts[c], starts[c + 1]);
  return { X, rows: plan.rows, weights, targets };
}

/** Some rows of `X`. The arrays run in parallel. */
export interface Batch {
  readonly X: Matrix;
  readonly rows: Int32Array;
  /** Sample weight times class weight; all above zero. */
  readonly weights: Float64Array;
  /** The target of a regressor, or the position of the row's class. */
  readonly targets: Float64Array;
}
