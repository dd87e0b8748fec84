/** The two matrix layouts, and the few operations that every layer needs on them. */

import { inChunks } from '../core/chunks.js';
import { runSync, type Task } from '../core/task.js';
import * as sliced from './sliced.js';

export type FloatArray = Float32Array | Float64Array;

/** Row-major: row `i`, column `j` is `data[i * columns + j]`. */
export interface DenseMatrix {
  readonly rows: number;
  readonly columns: number;
  readonly data: FloatArray;
}

/** SciPy's CSR: row `i` has the value `data[k]` in column `indices[k]`, for `indptr[i] <= k < indptr[i + 1]`. */
export interface SparseMatrix extends DenseMatrix {
  readonly indices: Int32Array;
  readonly indptr: Int32Array;
}

/** A matrix as this library returns it. Its values are finite, and its sparse rows ascend by column. */
export type Matrix = DenseMatrix | SparseMatrix;

/** A matrix as this library accepts it. */
export type MatrixInput =
  | readonly ArrayLike<number>[]
  | DenseMatrix
  | (DenseMatrix & { readonly indices: ArrayLike<number>; readonly indptr: ArrayLike<number> });

/** The most rows, columns or stored sparse values that 32-bit indices can address. */
export const MAX_INDEX = 2 ** 31 - 1;

const SUBARRAY_COST = 32;

export function isSparse(matrix: Matrix): matrix is SparseMatrix {
  return 'indptr' in matrix;
}

export function byteLength(matrix: Matrix): number {
  return matrix.data.byteLength + (isSparse(matrix) ? matrix.indices.byteLength + matrix.indptr.byteLength : 0);
}

/** Where a row begins in `data`. It ends where the next begins. */
export function rowStart(matrix: Matrix, row: number): number {
  return isSparse(matrix) ? matrix.indptr[row] : row * matrix.columns;
}

export function allocateLike(data: FloatArray, length: number): FloatArray {
  return data.BYTES_PER_ELEMENT === 4 ? new Float32Array(length) : new Float64Array(length);
}

/** A copy of the given rows, in the same layout and precision. */
export function selectRows(matrix: Matrix, rows: ArrayLike<number>): Matrix {
  return runSync(gatherRows(matrix, rows));
}

/** `selectRows` as a task. */
export function* gatherRows(matrix: Matrix, rows: ArrayLike<number>): Task<Matrix> {
  const starts = new Float64Array(rows.length + 1);
  yield* inChunks(rows.length, 16, (from, to) => placeRows(matrix, rows, starts, from, to));
  const stored = starts[rows.length];
  const gather = <T extends Stored>(source: T, target: T) => gatherStored({ matrix, rows, starts, source, target });
  const data = yield* gather(matrix.data, allocateLike(matrix.data, stored));
  const dense = { rows: rows.length, columns: matrix.columns, data };
  if (!isSparse(matrix)) return dense;
  const indptr = yield* sliced.set(new Int32Array(starts.length), starts);
  return { ...dense, indices: yield* gather(matrix.indices, new Int32Array(stored)), indptr };
}

type Stored = FloatArray | Int32Array;

/** The values or the indices of some rows, on their way to the given starts. */
interface Gathering<T extends Stored> {
  readonly matrix: Matrix;
  readonly rows: ArrayLike<number>;
  readonly starts: Float64Array;
  readonly source: T;
  readonly target: T;
}

function placeRows(matrix: Matrix, rows: ArrayLike<number>, starts: Float64Array, from: number, to: number): void {
  for (let i = from; i < to; i++) starts[i + 1] = starts[i] + rowStart(matrix, rows[i] + 1) - rowStart(matrix, rows[i]);
}

function* gatherStored<T extends Stored>(gathering: Gathering<T>): Task<T> {
  const { rows, target } = gathering;
  yield* inChunks(rows.length, SUBARRAY_COST + target.length / rows.length, (from, to) =>
    copyRows(gathering, from, to),
  );
  return target;
}

function copyRows({ matrix, rows, starts, source, target }: Gathering<Stored>, from: number, to: number): void {
  for (let i = from; i < to; i++) {
    target.set(source.subarray(rowStart(matrix, rows[i]), rowStart(matrix, rows[i] + 1)), starts[i]);
  }
}

/** The rough number of operations that one pass over an average row takes. */
export function rowCost(matrix: Matrix): number {
  return 4 + matrix.data.length / Math.max(matrix.rows, 1);
}

/** Rows `from` up to `to`, sharing the matrix's values. */
export function viewRows(matrix: Matrix, from: number, to: number): Matrix {
  const [start, end] = [rowStart(matrix, from), rowStart(matrix, to)];
  const dense = { rows: to - from, columns: matrix.columns, data: matrix.data.subarray(start, end) };
  if (!isSparse(matrix)) return dense;
  const indptr = matrix.indptr.subarray(from, to + 1).map((offset) => offset - start);
  return { ...dense, indices: matrix.indices.subarray(start, end), indptr };
}
