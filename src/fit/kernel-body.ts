/** What all kernel methods do before and after solving. */

import { inChunks } from '../core/chunks.js';
import type { Task } from '../core/task.js';
import { checkKernelMatrix } from '../data/check-matrix.js';
import { gatherRows } from '../data/matrix.js';
import * as sliced from '../data/sliced.js';
import { gammaForScale } from '../inference/scaling.js';
import type { KernelBody } from '../inference/state.js';
import type { KernelData } from '../math/kernels.js';
import type { MachineList } from './machine-list.js';
import type { KernelOptions, Resolved } from './options.js';
import type { Training } from './training.js';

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
  return gammaForScale(yield* statistics(), scaling, X.columns, kernel);
}

/** Stores each row that any machine uses once, in the order of `planRows`. */
export function* kernelBody(data: KernelData, planRows: Int32Array, machines: MachineList): Task<KernelBody> {
  const body = yield* bodyOverAllRows(data, planRows, machines);
  const { supportIndices } = body;
  yield;
  const rows =
    data.kernel.name === 'precomputed'
      ? { rows: supportIndices.length, columns: 0, data: new Float64Array(0) }
      : yield* gatherRows(data.rows, supportIndices);
  return { ...body, rows };
}

/** As `kernelBody`, but leaves the centers among the training rows where the fit and its backend allow that. */
export function* transientBody(training: Training, data: KernelData, machines: MachineList): Task<KernelBody> {
  const { isTransient, backend, plan } = training;
  // A linear machine is collapsed before it reaches a backend.
  if (!isTransient || !backend.picksCenters || data.kernel.name === 'linear')
    return yield* kernelBody(data, plan.rows, machines);
  const body = yield* bodyOverAllRows(data, plan.rows, machines);
  return { ...body, centerRows: body.supportIndices };
}

function* bodyOverAllRows(data: KernelData, planRows: Int32Array, machines: MachineList): Task<KernelBody> {
  const coefficients = yield* machines.matrix(data.rows.rows);
  const { indices } = coefficients;
  const positions = new Int32Array(data.rows.rows);
  yield* inChunks(indices.length, 4, (from, to) => mark(positions, indices, from, to));
  const marked = new Int32Array(planRows.length);
  const columns = yield* sliced.total(planRows.length, (before, from, to) =>
    numberMarked(positions, planRows.subarray(from, to), marked, before),
  );
  const supportIndices = yield* sliced.set(new Int32Array(columns), marked.subarray(0, columns));
  yield* sliced.gather(indices, positions, indices);
  return {
    kind: 'kernel',
    ...data,
    coefficients: { ...coefficients, columns },
    intercepts: machines.intercepts,
    supportIndices,
  };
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
