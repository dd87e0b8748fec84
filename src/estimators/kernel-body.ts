/** What all kernel methods do before and after solving. */

import type { KernelData, PassingMachines } from '../backend/backend.js';
import { checkKernelMatrix } from '../data/check-matrix.js';
import { inChunks } from '../core/chunks.js';
import { numericOverflow } from '../core/errors.js';
import { gatherRows, type SparseMatrix } from '../data/matrix.js';
import * as sliced from '../data/sliced.js';
import type { Task } from '../core/task.js';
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
  if (!Number.isFinite(intercept)) throw numericOverflow('A coefficient');
  const count = yield* new RowTotals(rows, values).scan();
  const machine = { rows: new Int32Array(count), coefficients: new Float64Array(count), intercept };
  yield* new RowTotals(rows, values, machine).scan();
  return machine;
}

/** Counts the rows that are kept, and writes them to `machine` if there is one. */
class RowTotals {
  private count = 0;
  private carried = 0;

  constructor(
    private readonly rows: Int32Array,
    private readonly values: Float64Array,
    private readonly machine?: Machine,
  ) {}

  *scan(): Task<number> {
    yield* inChunks(this.rows.length, 16, (from, to) => this.scanRange(from, to));
    return this.count;
  }

  private scanRange(from: number, to: number): void {
    const { rows, values, machine } = this;
    let total = this.carried;
    for (let i = from; i < to; i++) {
      total += values[i];
      if (total === 0 || (i + 1 < rows.length && rows[i + 1] === rows[i])) continue;
      if (!Number.isFinite(total)) throw numericOverflow('A coefficient');
      if (machine) {
        machine.rows[this.count] = rows[i];
        machine.coefficients[this.count] = total;
      }
      this.count++;
      total = 0;
    }
    this.carried = total;
  }
}

/** Stores each row that any machine uses once, in the order of `planRows`. */
export function* kernelBody(data: KernelData, planRows: Int32Array, machines: readonly Machine[]): Task<KernelBody> {
  const body = yield* bodyOverAllRows(data, planRows, machines);
  const { supportIndices } = body;
  yield;
  const rows =
    data.kernel.name === 'precomputed'
      ? { rows: supportIndices.length, columns: 0, data: new Float64Array(0) }
      : yield* gatherRows(data.rows, supportIndices);
  return { ...body, rows };
}

/** As `kernelBody`, but leaves the centres among the training rows where the fit and its backend allow that. */
export function* passingBody(
  training: Training,
  data: KernelData,
  machines: readonly Machine[],
): Task<KernelBody & PassingMachines> {
  const { isPassing, backend, plan } = training;
  // A linear machine is collapsed before it reaches a backend.
  if (!isPassing || !backend.decideOnce || data.kernel.name === 'linear')
    return yield* kernelBody(data, plan.rows, machines);
  const body = yield* bodyOverAllRows(data, plan.rows, machines);
  return { ...body, centreRows: body.supportIndices };
}

function* bodyOverAllRows(data: KernelData, planRows: Int32Array, machines: readonly Machine[]): Task<KernelBody> {
  const positions = new Int32Array(data.rows.rows);
  const indptr = startsOf(machines);
  yield* inEntries(indptr, (machine, from, to) => mark(positions, machines[machine].rows, from, to));
  const marked = new Int32Array(planRows.length);
  const count = yield* sliced.total(planRows.length, (before, from, to) =>
    numberMarked(positions, planRows.subarray(from, to), marked, before),
  );
  const supportIndices = yield* sliced.set(new Int32Array(count), marked.subarray(0, count));
  const coefficients = yield* coefficientMatrix(machines, count, positions);
  const intercepts = Float64Array.from(machines, ({ intercept }) => intercept);
  return { kind: 'kernel', ...data, coefficients, intercepts, supportIndices };
}

export type Terms = Omit<Machine, 'intercept'>;

function startsOf(machines: readonly Terms[]): Int32Array {
  const indptr = new Int32Array(machines.length + 1);
  for (let machine = 0; machine < machines.length; machine++) {
    indptr[machine + 1] = indptr[machine] + machines[machine].rows.length;
  }
  return indptr;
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

function mark(marks: Int32Array, rows: Int32Array, from: number, to: number): void {
  for (let k = from; k < to; k++) marks[rows[k]] = 1;
}

/** Lists the marked rows from `first` on, and replaces each one's mark by its place. Returns the next place. */
function numberMarked(marks: Int32Array, rows: Int32Array, list: Int32Array, first: number): number {
  let place = first;
  for (let k = 0; k < rows.length; k++) {
    if (marks[rows[k]] === 0) continue;
    marks[rows[k]] = place;
    list[place++] = rows[k];
  }
  return place;
}

/** Machines x centres. `positions` has each row's centre, which must ascend within a machine. Absent, rows are centres. */
export function* coefficientMatrix(
  machines: readonly Terms[],
  columns: number,
  positions?: Int32Array,
): Task<SparseMatrix> {
  const indptr = startsOf(machines);
  const data = new Float64Array(indptr[machines.length]);
  const matrix = { rows: machines.length, columns, data, indices: new Int32Array(data.length), indptr };
  yield* inEntries(indptr, (machine, from, to) =>
    copyTerms(matrix, indptr[machine], machines[machine], positions, from, to),
  );
  return matrix;
}

function copyTerms(
  { data, indices }: SparseMatrix,
  start: number,
  { rows, coefficients }: Terms,
  positions: Int32Array | undefined,
  from: number,
  to: number,
): void {
  for (let k = from; k < to; k++) {
    data[start + k] = coefficients[k];
    indices[start + k] = positions ? positions[rows[k]] : rows[k];
  }
}
