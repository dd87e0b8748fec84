/** Single rows: from the caller's input, out of a matrix, and back into one. */

import { describe, WidemarginError } from '../core/errors.js';
import { isRecord } from '../core/options.js';
import { runSync } from '../core/task.js';
import { copyNumbers, findNonFinite, isList } from '../data/arrays.js';
import { checkMatrix } from '../data/check-matrix.js';
import { copyMatrix, invalidMatrix } from '../data/copy-matrix.js';
import { isSparse, type Matrix, rowStart } from '../data/matrix.js';
import type { Frame, RowValues } from './engine.js';

/** A checked copy of one row, as a matrix. */
export function readRow(input: unknown): Matrix {
  if (isList(input)) {
    const data = new Float64Array(input.length);
    const wrongType = copyNumbers(input, data);
    const bad = wrongType >= 0 ? wrongType : findNonFinite(data);
    if (bad < 0) return { rows: 1, columns: data.length, data };
    const advice = isList(input[bad]) ? 'For several rows use addMany.' : 'Convert it, fill it in, or drop the row.';
    throw invalidMatrix(
      `The row has ${describe(input[bad])} at column ${bad}, but every value must be a finite number. ${advice}`,
    );
  }
  if (!isRecord(input)) {
    throw invalidMatrix(`A row must be an array of numbers or a matrix of one row, but got ${describe(input)}.`);
  }
  const matrix = copyMatrix(input);
  if (matrix.rows !== 1) throw invalidMatrix(`add takes one row, but got ${matrix.rows}. For several use addMany.`);
  runSync(checkMatrix(matrix));
  return matrix;
}

export function checkWidth(X: Matrix, { schema: { width } }: Frame): void {
  if (isSparse(X) ? X.columns <= width : X.columns === width) return;
  throw new WidemarginError(
    'SHAPE_MISMATCH',
    `The learner's rows have ${width} columns, but got ${X.columns}. Give the same features every time.`,
  );
}

/** A copy of one row, in the frame's layout whatever that of X is. */
export function featuresOf(X: Matrix, row: number, frame: Frame): RowValues {
  const [start, end] = [rowStart(X, row), rowStart(X, row + 1)];
  const columns = isSparse(X) ? X.indices : undefined;
  if (!frame.sparse) {
    const values = new Float64Array(frame.schema.width);
    for (let k = start; k < end; k++) values[columns ? columns[k] : k - start] = X.data[k];
    return { values };
  }
  const stored: number[] = [];
  for (let k = start; k < end; k++) if (X.data[k] !== 0) stored.push(k);
  return {
    values: Float64Array.from(stored, (k) => X.data[k]),
    indices: Int32Array.from(stored, (k) => (columns ? columns[k] : k - start)),
  };
}

export function stackRows(rows: readonly RowValues[], frame: Frame): Matrix {
  const data = new Float64Array(rows.reduce((total, { values }) => total + values.length, 0));
  const indices = new Int32Array(frame.sparse ? data.length : 0);
  const indptr = new Int32Array(frame.sparse ? rows.length + 1 : 0);
  for (let i = 0, at = 0; i < rows.length; i++) {
    const row = rows[i];
    data.set(row.values, at);
    if (row.indices) {
      indices.set(row.indices, at);
      indptr[i + 1] = at + row.values.length;
    }
    at += row.values.length;
  }
  const dense = { rows: rows.length, columns: frame.schema.width, data };
  return frame.sparse ? { ...dense, indices, indptr } : dense;
}
