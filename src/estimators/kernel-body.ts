/** What all kernel methods do before and after solving. */

import type { KernelData } from '../backend/backend.js';
import { checkKernelMatrix } from '../data/check-matrix.js';
import { inChunks } from '../data/chunks.js';
import { numericOverflow } from '../data/errors.js';
import { gatherRows, type SparseMatrix } from '../data/matrix.js';
import * as sliced from '../data/sliced.js';
import type { Task } from '../data/task.js';
import { gammaForScale } from '../model/scaling.js';
import type { KernelBody } from '../model/state.js';
import type { Training } from './fit.js';
import type { KernelOptions, Resolved } from './options.js';

/** `sum_k coefficients[k] * kernel(rows[k], x) + intercept`. Its rows are a subsequence of the plan's. */
export interface Machine {
  readonly rows: Int32Array;
  readonly coefficients: Float64Array;
  readonly intercept: number;
}

export function* kernelData(training: Training, options: Resolved<KernelOptions>): Task<KernelData> {
  const { kernel: name, degree, coef0 } = options;
  if (name === 'precomputed') yield* checkKernelMatrix(training.X);
  const gamma = yield* resolveGamma(training, options);
  return { rows: training.X, kernel: { name, gamma, degree, coef0 }, scaling: training.scaling };
}

function* resolveGamma({ X, scaling, statistics }: Training, { kernel, gamma }: Resolved<KernelOptions>): Task<number> {
  if (typeof gamma === 'number') return gamma;
  if (gamma === 'auto') return 1 / X.columns;
  if (kernel === 'linear' || kernel === 'precomputed') return 1;
  return gammaForScale(yield* statistics(), scaling, X.columns);
}

/** Adds up the values of adjacent entries that share a row, and leaves out the rows that come to zero. */
export function* sparseMachine(rows: Int32Array, values: Float64Array, intercept: number): Task<Machine> {
  const endsRow = (i: number): boolean => i + 1 === rows.length || rows[i + 1] !== rows[i];
  /** Calls `keep` for each row that is kept, and counts them. */
  function* scan(keep?: (place: number, row: number, coefficient: number) => void): Task<number> {
    let [count, carried] = [0, 0];
    yield* inChunks(rows.length, 16, (from, to) => {
      let total = carried;
      for (let i = from; i < to; i++) {
        total += values[i];
        if (total === 0 || !endsRow(i)) continue;
        if (!Number.isFinite(total)) throw numericOverflow('A coefficient');
        keep?.(count, rows[i], total);
        count++;
        total = 0;
      }
      carried = total;
    });
    return count;
  }
  if (!Number.isFinite(intercept)) throw numericOverflow('A coefficient');
  const count = yield* scan();
  const machine = { rows: new Int32Array(count), coefficients: new Float64Array(count), intercept };
  yield* scan((place, row, coefficient) => {
    machine.rows[place] = row;
    machine.coefficients[place] = coefficient;
  });
  return machine;
}

/** Stores each row that any machine uses once, in the order of `planRows`. */
export function* kernelBody(data: KernelData, planRows: Int32Array, machines: readonly Machine[]): Task<KernelBody> {
  const positions = new Int32Array(data.rows.rows);
  const indptr = new Int32Array(machines.length + 1);
  for (let machine = 0; machine < machines.length; machine++) {
    indptr[machine + 1] = indptr[machine] + machines[machine].rows.length;
  }
  yield* inEntries(indptr, (machine, from, to) => {
    const { rows } = machines[machine];
    for (let k = from; k < to; k++) positions[rows[k]] = 1;
  });
  const supportIndices = yield* numberMarked(positions, planRows);
  const coefficients = yield* coefficientMatrix(machines, indptr, positions, supportIndices.length);
  yield;
  const rows =
    data.kernel.name === 'precomputed'
      ? { rows: supportIndices.length, columns: 0, data: new Float64Array(0) }
      : yield* gatherRows(data.rows, supportIndices);
  const intercepts = Float64Array.from(machines, ({ intercept }) => intercept);
  return { kind: 'kernel', ...data, rows, coefficients, intercepts, supportIndices };
}

/** Covers all machines' entries in chunks. `from` and `to` count from the machine's first entry. */
function inEntries(indptr: Int32Array, work: (machine: number, from: number, to: number) => void): Task<void> {
  let machine = 0;
  return inChunks(indptr[indptr.length - 1], 16, (from, to) => {
    for (let at = from; at < to; ) {
      while (indptr[machine + 1] <= at) machine++;
      const end = Math.min(to, indptr[machine + 1]);
      work(machine, at - indptr[machine], end - indptr[machine]);
      at = end;
    }
  });
}

/** Returns the marked rows in the given order, and replaces each one's mark by its position among them. */
function* numberMarked(marks: Int32Array, order: Int32Array): Task<Int32Array> {
  const marked = new Int32Array(order.length);
  let count = 0;
  yield* inChunks(order.length, 8, (from, to) => {
    for (let k = from; k < to; k++) {
      if (marks[order[k]] === 0) continue;
      marks[order[k]] = count;
      marked[count++] = order[k];
    }
  });
  return yield* sliced.set(new Int32Array(count), marked.subarray(0, count));
}

function* coefficientMatrix(
  machines: readonly Machine[],
  indptr: Int32Array,
  positions: Int32Array,
  columns: number,
): Task<SparseMatrix> {
  const data = new Float64Array(indptr[machines.length]);
  const indices = new Int32Array(data.length);
  yield* inEntries(indptr, (machine, from, to) => {
    const { rows, coefficients } = machines[machine];
    for (let k = from, start = indptr[machine]; k < to; k++) {
      data[start + k] = coefficients[k];
      indices[start + k] = positions[rows[k]];
    }
  });
  return { rows: machines.length, columns, data, indices, indptr };
}
