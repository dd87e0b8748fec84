/** The terms among which an L0 method chooses, as dense matrices with a row for each training row. */
import type { Backend } from '../../backend/backend.js';
import { inChunks } from '../../core/chunks.js';
import { numericOverflow } from '../../core/errors.js';
import type { Job } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import { sequence } from '../../data/arrays.js';
import { type DenseMatrix, gatherRows, isSparse, type Matrix, rowStart } from '../../data/matrix.js';
import * as sliced from '../../data/sliced.js';
import type { KernelData } from '../../math/kernels.js';
import { submatrix } from '../primal/kernel.js';

export interface Table extends DenseMatrix {
  readonly data: Float64Array;
}

/** The source of the constant term. */
export const CONSTANT = -1;

export interface Terms {
  readonly table: Table;
  /** For each column: the position of its training row, or its feature, or `CONSTANT`. */
  readonly sources: Int32Array;
  /** Each column's largest absolute value. */
  readonly sizes: Float64Array;
}

export function* tabulate(rows: number, columns: number, entry: (i: number, j: number) => number): Task<Table> {
  const data = new Float64Array(rows * columns);
  yield* inChunks(rows, 8 * columns, (from, to) => {
    for (let i = from; i < to; i++) for (let j = 0; j < columns; j++) data[i * columns + j] = entry(i, j);
  });
  return { rows, columns, data };
}

/** The kernel values of each row of `X` with each center: the answers of machines that have one center each. */
export function* kernelTable(backend: Backend, X: Matrix, centers: KernelData, settings: Job): Task<Table> {
  const count = centers.rows.rows;
  const ones = new Float64Array(count).fill(1);
  const coefficients = {
    rows: count,
    columns: count,
    data: ones,
    indices: sequence(count),
    indptr: sequence(count + 1),
  };
  const predictor = backend.createPredictor({ ...centers, coefficients, intercepts: new Float64Array(count) });
  const data = new Float64Array(X.rows * count);
  yield* predictor.decide(X, data, settings.threads);
  return { rows: X.rows, columns: count, data };
}

export function* kernelTerms(backend: Backend, data: KernelData, rows: Int32Array, settings: Job): Task<Terms> {
  if (data.kernel.name === 'precomputed') return yield* distinctTerms(yield* submatrix(data.rows, rows, rows));
  const own = yield* gatherRows(data.rows, rows);
  return yield* distinctTerms(yield* kernelTable(backend, own, { ...data, rows: own }, settings));
}

/** The scaled columns of some rows. A scaling must name every column. */
export function* featureTerms({ rows: X, scaling }: KernelData, rows: Int32Array): Task<Terms> {
  const data = new Float64Array(rows.length * X.columns);
  yield* inChunks(rows.length, 8 * X.columns, (from, to) => {
    for (let i = from; i < to; i++) {
      const values = data.subarray(i * X.columns, (i + 1) * X.columns);
      const [start, end] = [rowStart(X, rows[i]), rowStart(X, rows[i] + 1)];
      for (let k = start; k < end; k++) values[isSparse(X) ? X.indices[k] : k - start] = X.data[k];
      if (scaling) for (let j = 0; j < X.columns; j++) values[j] = (values[j] - scaling.shift[j]) * scaling.factor[j];
    }
  });
  return yield* distinctTerms({ rows: rows.length, columns: X.columns, data });
}

/**
 * The constant and the matrix's columns, without zero columns and copies. A quadratic penalty shares a coefficient
 * evenly between copies, so no round would ever prune one.
 */
function* distinctTerms({ rows, columns, data }: Matrix): Task<Terms> {
  const entry = (i: number, j: number): number => (j === CONSTANT ? 1 : data[i * columns + j]);
  const [sizes, digests] = [new Float64Array(columns), new Float64Array(columns)];
  let constantDigest = 0;
  yield* inChunks(rows, 8 * columns, (from, to) => {
    for (let i = from; i < to; i++) {
      const factor = Math.sin(i + 1);
      constantDigest += factor;
      for (let j = 0; j < columns; j++) {
        sizes[j] = Math.max(sizes[j], Math.abs(entry(i, j)));
        digests[j] += factor * entry(i, j);
      }
    }
  });
  if (!(yield* sliced.allFinite(digests))) throw numericOverflow('A kernel value');
  const kept = [CONSTANT];
  const byDigest = new Map([[constantDigest, CONSTANT]]);
  const everyRow = sequence(rows);
  for (let j = 0; j < columns; j++) {
    const twin = byDigest.get(digests[j]);
    if (twin === undefined) byDigest.set(digests[j], j);
    const isNew = twin === undefined || (yield* sliced.some(everyRow, (i) => entry(i, j) !== entry(i, twin)));
    if (isNew && sizes[j] > 0) kept.push(j);
    if (twin !== undefined) yield;
  }
  const sources = Int32Array.from(kept);
  return {
    table: yield* tabulate(rows, sources.length, (i, k) => entry(i, sources[k])),
    sources,
    sizes: Float64Array.from(sources, (j) => (j === CONSTANT ? 1 : sizes[j])),
  };
}

/** `table * vector` */
export function* multiply({ rows, columns, data }: Table, vector: Float64Array): Task<Float64Array> {
  const products = new Float64Array(rows);
  yield* inChunks(rows, 2 * columns, (from, to) => {
    for (let i = from; i < to; i++) for (let j = 0; j < columns; j++) products[i] += data[i * columns + j] * vector[j];
  });
  return products;
}

/** `table' * vector` */
export function* multiplyTransposed({ rows, columns, data }: Table, vector: Float64Array): Task<Float64Array> {
  const products = new Float64Array(columns);
  yield* inChunks(rows, 2 * columns, (from, to) => {
    for (let i = from; i < to; i++) for (let j = 0; j < columns; j++) products[j] += data[i * columns + j] * vector[i];
  });
  return products;
}
