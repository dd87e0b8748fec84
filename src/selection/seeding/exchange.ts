/** What changes from one fold to the next: some rows leave the training set, some enter, and the others stay. */
import type { Backend } from '../../backend/backend.js';
import type { DualProblem } from '../../backend/problems/dual.js';
import { inChunks } from '../../core/chunks.js';
import type { Task } from '../../core/task.js';
import { sequence } from '../../data/arrays.js';
import { gatherRows } from '../../data/matrix.js';
import * as sliced from '../../data/sliced.js';
import { askOnce } from '../../inference/evaluator.js';
import type { KernelData } from '../../math/kernels.js';

/** One machine's last solve. */
export interface Solved {
  readonly problem: DualProblem;
  readonly values: Float64Array;
  readonly multipliers: Float64Array;
}

export interface Exchange {
  readonly before: Solved;
  readonly problem: DualProblem;
  /** The new problem's variables: those that stay have their old values, and the others zero. Seeds write to it. */
  readonly values: Float64Array;
  /** Variables of the old problem, without those that were zero. */
  readonly leaving: Int32Array;
  /** Variables of the new problem. */
  readonly entering: Int32Array;
  /** Kernel values of two lists of data rows: `rows` x `columns`, row-major. */
  kernel(rows: Int32Array, columns: Int32Array): Task<Float64Array>;
  readonly data: KernelData;
}

export interface Arithmetic {
  readonly backend: Backend;
  readonly threads?: number;
}

export function* exchangeOf(before: Solved, problem: DualProblem, data: KernelData, by: Arithmetic): Task<Exchange> {
  const [earlier, size] = [before.problem.rows, data.rows.rows];
  const [byRow, wasThere, isThere] = [new Float64Array(size), new Uint8Array(size), new Uint8Array(size)];
  yield* inChunks(earlier.length, 8, (from, to) => {
    for (let i = from; i < to; i++) {
      byRow[earlier[i]] += before.values[i];
      wasThere[earlier[i]] = 1;
    }
  });
  const { rows } = problem;
  const values = new Float64Array(rows.length);
  yield* inChunks(rows.length, 8, (from, to) => {
    for (let i = from; i < to; i++) {
      isThere[rows[i]] = 1;
      if (admits(problem, i, byRow[rows[i]])) values[i] = byRow[rows[i]];
    }
  });
  return {
    before,
    problem,
    values,
    data,
    leaving: yield* sliced.where(earlier.length, (i) => !isThere[earlier[i]] && before.values[i] !== 0),
    entering: yield* sliced.where(rows.length, (i) => !wasThere[rows[i]]),
    kernel: (first, second) => kernelBlock(data, first, second, by),
  };
}

/** Whether a variable may have this value's sign. */
export function admits({ lower, upper }: DualProblem, i: number, value: number): boolean {
  return (value > 0 ? upper[i] : lower[i]) !== 0;
}

/** A model with one machine for each center answers with the kernel values, on either backend. */
function* kernelBlock(data: KernelData, rows: Int32Array, columns: Int32Array, by: Arithmetic): Task<Float64Array> {
  const count = columns.length;
  if (count === 0) return new Float64Array(0);
  const ones = new Float64Array(count).fill(1);
  const body = {
    ...data,
    kind: 'kernel' as const,
    rows: yield* gatherRows(data.rows, columns),
    supportIndices: columns,
    coefficients: { rows: count, columns: count, data: ones, indices: sequence(count), indptr: sequence(count + 1) },
    intercepts: new Float64Array(count),
  };
  const gathered = yield* gatherRows(data.rows, rows);
  return yield* askOnce(body, data.rows.columns, by, (evaluator) => evaluator.values(gathered));
}

const MOST_SPREADS = 32;

/** Clips the entering values, and spreads over them what the equality lacks, as far as their bounds allow. */
export function* repairEntering({ problem, values, entering }: Exchange): Task<void> {
  const { lower, upper, equalities, start } = problem;
  const move = (members: Int32Array, amount: number): Task<void> =>
    inChunks(members.length, 8, (from, to) => {
      for (const i of members.subarray(from, to))
        values[i] = Math.min(Math.max(values[i] + amount, lower[i]), upper[i]);
    });
  yield* move(entering, 0);
  if (equalities !== 1) return;
  const target = yield* sliced.sum(start);
  const negligible = 1e-12 * (yield* sliced.reduce(values, (most, value) => Math.max(most, Math.abs(value))));
  for (let spread = 0; spread < MOST_SPREADS; spread++) {
    const lack = target - (yield* sliced.sum(values));
    const bounds = lack > 0 ? upper : lower;
    const places = yield* sliced.where(entering.length, (k) => values[entering[k]] !== bounds[entering[k]]);
    if (Math.abs(lack) <= negligible || places.length === 0) return;
    yield* move(yield* sliced.gather(places, entering, places), lack / places.length);
  }
}
