/** What all kernel methods do before and after solving. */
import type { KernelData } from '../backend/backend.js';
import { findNonFinite } from '../data/arrays.js';
import { checkKernelMatrix } from '../data/check-matrix.js';
import { inChunks } from '../data/chunks.js';
import { numericOverflow } from '../data/errors.js';
import { gatherRows, type SparseMatrix } from '../data/matrix.js';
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
export function sparseMachine(rows: Int32Array, values: Float64Array, intercept: number): Machine {
  const keptRows = new Int32Array(rows.length);
  const coefficients = new Float64Array(rows.length);
  let count = 0;
  for (let i = 0; i < rows.length; i++) {
    keptRows[count] = rows[i];
    coefficients[count] += values[i];
    if (coefficients[count] !== 0 && (i + 1 === rows.length || rows[i + 1] !== rows[i])) count++;
  }
  if (!Number.isFinite(intercept) || findNonFinite(coefficients, 0, count) >= 0) throw numericOverflow('A coefficient');
  return { rows: keptRows.slice(0, count), coefficients: coefficients.slice(0, count), intercept };
}

/** Stores each row that any machine uses once, in the order of `planRows`. */
export function* kernelBody(data: KernelData, planRows: Int32Array, machines: readonly Machine[]): Task<KernelBody> {
  const positions = new Int32Array(data.rows.rows);
  const entries = machines.reduce((total, { rows }) => total + rows.length, 0);
  yield* inChunks(machines.length, entries / machines.length, (from, to) => {
    for (let machine = from; machine < to; machine++) mark(positions, machines[machine].rows);
  });
  const supportIndices = numberMarked(positions, planRows);
  const coefficients = yield* coefficientMatrix(machines, entries, positions, supportIndices.length);
  yield;
  const rows =
    data.kernel.name === 'precomputed'
      ? { rows: supportIndices.length, columns: 0, data: new Float64Array(0) }
      : yield* gatherRows(data.rows, supportIndices);
  const intercepts = Float64Array.from(machines, ({ intercept }) => intercept);
  return { kind: 'kernel', ...data, rows, coefficients, intercepts, supportIndices };
}

function mark(marks: Int32Array, rows: Int32Array): void {
  for (let k = 0; k < rows.length; k++) marks[rows[k]] = 1;
}

/** Returns the marked rows in the given order, and replaces each one's mark by its position among them. */
function numberMarked(marks: Int32Array, order: Int32Array): Int32Array {
  const marked = new Int32Array(order.length);
  let count = 0;
  for (let k = 0; k < order.length; k++) {
    if (marks[order[k]] === 0) continue;
    marks[order[k]] = count;
    marked[count++] = order[k];
  }
  return marked.slice(0, count);
}

function* coefficientMatrix(
  machines: readonly Machine[],
  entries: number,
  positions: Int32Array,
  columns: number,
): Task<SparseMatrix> {
  const data = new Float64Array(entries);
  const indices = new Int32Array(entries);
  const indptr = new Int32Array(machines.length + 1);
  yield* inChunks(machines.length, 16 + entries / machines.length, (from, to) => {
    for (let machine = from; machine < to; machine++) {
      const { rows, coefficients } = machines[machine];
      const start = indptr[machine];
      data.set(coefficients, start);
      for (let k = 0; k < rows.length; k++) indices[start + k] = positions[rows[k]];
      indptr[machine + 1] = start + rows.length;
    }
  });
  return { rows: machines.length, columns, data, indices, indptr };
}
