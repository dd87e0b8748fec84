/** Holds a file's batches compactly until its shape is known, and then joins them into one matrix. */
import { WidemarginError } from '../core/errors.js';
import type { Task } from '../core/task.js';
import {
  allocateLike,
  type DenseMatrix,
  type FloatArray,
  isSparse,
  MAX_INDEX,
  type Matrix,
  rowStart,
  type SparseMatrix,
} from '../data/matrix.js';

interface Part {
  readonly X: Matrix;
  readonly y: Float64Array;
}

export class RowStack {
  rows = 0;
  /** One more than the highest index of any batch. */
  columns = 0;
  private nonZeros = 0;
  private readonly parts: Part[] = [];

  push({ X, y }: Part): void {
    this.rows += X.rows;
    this.columns = Math.max(this.columns, X.columns);
    const nonZeros = countNonZeros(X.data);
    this.nonZeros += nonZeros;
    const sparse = isSmallerSparse(X.rows, X.columns, nonZeros, X.data);
    if (sparse && nonZeros === X.data.length) {
      this.parts.push({ X, y });
      return;
    }
    const compact = allocate(X.rows, X.columns, X.data, sparse ? nonZeros : undefined);
    copyRows(X, compact, 0, 0);
    this.parts.push({ X: compact, y });
  }

  prefersSparse(columns: number): boolean {
    return isSmallerSparse(this.rows, columns, this.nonZeros, this.finest());
  }

  /** Empties the stack as it goes. Index `indexBase` becomes column 0. Another `copy` must keep the count of non-zeros. */
  *join(columns: number, indexBase: number, sparse: boolean, copy = copyRows): Task<{ X: Matrix; y: Float64Array }> {
    const X = allocate(this.rows, columns, this.finest(), sparse ? this.nonZeros : undefined);
    const y = new Float64Array(this.rows);
    let row = 0;
    for (let part = this.parts.shift(); part; part = this.parts.shift()) {
      copy(part.X, X, row, indexBase);
      y.set(part.y, row);
      row += part.y.length;
      yield;
    }
    return { X, y };
  }

  /** Values in the highest precision that any part has. */
  private finest(): FloatArray {
    return (this.parts.find(({ X }) => X.data.BYTES_PER_ELEMENT === 8) ?? this.parts[0]).X.data;
  }
}

function countNonZeros(data: FloatArray): number {
  if (!data.includes(0)) return data.length;
  let count = 0;
  for (let k = 0; k < data.length; k++) count += +(data[k] !== 0);
  return count;
}

function isSmallerSparse(rows: number, columns: number, nonZeros: number, like: FloatArray): boolean {
  const [valueBytes, indexBytes] = [like.BYTES_PER_ELEMENT, Int32Array.BYTES_PER_ELEMENT];
  return nonZeros * (valueBytes + indexBytes) + (rows + 1) * indexBytes < rows * columns * valueBytes;
}

/** A matrix of zeros in the precision of `like`: sparse with room for `nonZeros`, or dense without that count. */
function allocate(rows: number, columns: number, like: FloatArray, nonZeros: number | undefined): Matrix {
  const tooLarge = (advice: string, cause?: unknown): WidemarginError =>
    new WidemarginError('OUT_OF_MEMORY', `Cannot hold ${rows} rows of ${columns} columns. ${advice}`, { cause });
  if (Math.max(rows, columns, nonZeros ?? 0) > MAX_INDEX) {
    throw tooLarge(`A matrix has at most ${MAX_INDEX} rows, columns and sparse values.`);
  }
  try {
    const dense = { rows, columns, data: allocateLike(like, nonZeros ?? rows * columns) };
    if (nonZeros === undefined) return dense;
    return { ...dense, indices: new Int32Array(nonZeros), indptr: new Int32Array(rows + 1) };
  } catch (error) {
    throw tooLarge("Read it with layout 'auto' and precision 'single', or read fewer rows.", error);
  }
}

/** Copies the non-zeros of `source` to the rows of `target` from `firstRow` on, `shift` columns to the left. */
function copyRows(source: Matrix, target: Matrix, firstRow: number, shift: number): void {
  if (isSparse(target)) {
    if (isSparse(source) && !source.data.includes(0)) appendSparse(source, target, firstRow, shift);
    else copyToSparse(source, target, firstRow, shift);
  } else if (isSparse(source) || source.columns !== target.columns || shift !== 0) {
    copyToDense(source, target, firstRow, shift);
  } else target.data.set(source.data, firstRow * target.columns);
}

function appendSparse(
  { rows, data, indices, indptr }: SparseMatrix,
  target: SparseMatrix,
  firstRow: number,
  shift: number,
): void {
  const start = target.indptr[firstRow];
  const shifted = target.indices;
  target.data.set(data, start);
  for (let row = 1; row <= rows; row++) target.indptr[firstRow + row] = start + indptr[row];
  for (let k = 0, count = indices.length; k < count; k++) shifted[start + k] = indices[k] - shift;
}

function copyToDense(source: Matrix, target: DenseMatrix, firstRow: number, shift: number): void {
  const { data } = source;
  const indices = isSparse(source) ? source.indices : undefined;
  for (let row = 0; row < source.rows; row++) {
    const start = rowStart(source, row);
    const end = rowStart(source, row + 1);
    const origin = (firstRow + row) * target.columns - shift;
    for (let k = start; k < end; k++) {
      if (data[k] !== 0) target.data[origin + (indices ? indices[k] : k - start)] = data[k];
    }
  }
}

function copyToSparse(source: Matrix, target: SparseMatrix, firstRow: number, shift: number): void {
  const { data } = source;
  const indices = isSparse(source) ? source.indices : undefined;
  const { data: values, indices: columns, indptr } = target;
  let stored = indptr[firstRow];
  for (let row = 0; row < source.rows; row++) {
    const start = rowStart(source, row);
    const end = rowStart(source, row + 1);
    for (let k = start; k < end; k++) {
      // A zero is written and then overwritten, which is faster than a branch that cannot be predicted.
      columns[stored] = (indices ? indices[k] : k - start) - shift;
      values[stored] = data[k];
      stored += +(data[k] !== 0);
    }
    indptr[firstRow + row + 1] = stored;
  }
}
