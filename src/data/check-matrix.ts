/** The checks that read every value of a matrix, and so run inside a task. */

import { inChunks } from '../core/chunks.js';
import { WidemarginError } from '../core/errors.js';
import type { Task } from '../core/task.js';
import { findNonFinite, lowerBound, sequence } from './arrays.js';
import { invalidMatrix, invalidValue, stopBorrowing } from './copy-matrix.js';
import { isSparse, type Matrix, rowCost, type SparseMatrix } from './matrix.js';

/** Makes a private copy, or what `borrowMatrix` gave, a valid `Matrix`, sorting its sparse rows in place, or throws. */
export function* checkMatrix(matrix: Matrix): Task<void> {
  const { rows, columns } = matrix;
  yield* checkLayout(matrix);
  if (isSparse(matrix)) yield* inChunks(rows, rowCost(matrix), (from, to) => checkSparseRows(matrix, from, to));
  const { data } = matrix;
  yield* inChunks(data.length, 1, (from, to) => {
    const bad = findNonFinite(data, from, to);
    if (bad < 0) return;
    if (isSparse(matrix)) throw invalidValue(lowerBound(matrix.indptr, bad + 1) - 1, matrix.indices[bad], data[bad]);
    throw invalidValue(Math.floor(bad / columns), bad % columns, data[bad]);
  });
}

/** The part of `checkMatrix` that reads no values or columns. After it, every row lies within the arrays. */
export function* checkLayout(matrix: Matrix): Task<void> {
  checkLengths(matrix);
  if (isSparse(matrix)) yield* inChunks(matrix.rows, 1, (from, to) => checkRowStarts(matrix.indptr, from, to));
}

/** The part of `checkMatrix` whose time does not grow with the matrix. */
export function checkLengths(matrix: Matrix): void {
  const { rows, columns, data } = matrix;
  if (isSparse(matrix)) {
    checkSparseLengths(matrix);
  } else if (data.length !== rows * columns) {
    throw invalidMatrix(`X.data has ${data.length} values, but ${rows} rows of ${columns} need ${rows * columns}.`);
  }
}

function checkSparseLengths({ rows, data, indices, indptr }: SparseMatrix): void {
  if (indices.length !== data.length) {
    throw invalidMatrix(`X.indices has ${indices.length} entries, but X.data has ${data.length}. They must match.`);
  }
  if (indptr.length !== rows + 1) {
    throw invalidMatrix(`X.indptr has ${indptr.length} entries, but ${rows} rows need ${rows + 1}.`);
  }
  if (indptr[0] !== 0 || indptr[rows] !== data.length) {
    throw invalidMatrix(
      `X.indptr must run from 0 to the ${data.length} stored values, but runs from ${indptr[0]} to ${indptr[rows]}.`,
    );
  }
}

function checkRowStarts(indptr: Int32Array, from: number, to: number): void {
  for (let row = from; row < to; row++) {
    if (indptr[row + 1] < indptr[row]) {
      throw invalidMatrix(`X.indptr must never fall, but row ${row} runs from ${indptr[row]} to ${indptr[row + 1]}.`);
    }
  }
}

function checkSparseRows(matrix: SparseMatrix, from: number, to: number): void {
  const next = (first: number): number => firstIrregular(matrix.indices, matrix.indptr, matrix.columns, first, to);
  for (let row = next(from); row < to; row = next(row + 1)) {
    checkColumns(matrix, row);
    stopBorrowing(matrix);
    sortRow(matrix, row);
  }
}

/** The first row whose columns do not ascend within the matrix's width, or `to`. */
function firstIrregular(indices: Int32Array, indptr: Int32Array, columns: number, from: number, to: number): number {
  for (let row = from; row < to; row++) {
    let previous = -1;
    for (let k = indptr[row], end = indptr[row + 1]; k < end; k++) {
      const column = indices[k];
      if (column <= previous) return row;
      previous = column;
    }
    if (previous >= columns) return row;
  }
  return to;
}

function checkColumns({ columns, indices, indptr }: SparseMatrix, row: number): void {
  for (let k = indptr[row]; k < indptr[row + 1]; k++) {
    if (indices[k] >= 0 && indices[k] < columns) continue;
    throw invalidMatrix(
      `Row ${row} of X has a value in column ${indices[k]}, but X has ${columns} columns. Columns count from 0.`,
    );
  }
}

function sortRow({ data, indices, indptr }: SparseMatrix, row: number): void {
  const [start, end] = [indptr[row], indptr[row + 1]];
  const [columns, values] = [indices.slice(start, end), data.slice(start, end)];
  const order = sequence(end - start).sort((a, b) => columns[a] - columns[b]);
  for (let k = 0; k < order.length; k++) {
    const column = columns[order[k]];
    if (k > 0 && column === indices[start + k - 1]) {
      throw invalidMatrix(`X has two values at row ${row}, column ${column}. Add them up, or keep one.`);
    }
    indices[start + k] = column;
    data[start + k] = values[order[k]];
  }
}

/** Allows for a kernel that was computed in single precision. */
const SYMMETRY_TOLERANCE = 1e-5;
/** Rows compared together, so that the mirrored reads share cache lines. */
const BAND_ROWS = 16;

export function requireDenseKernel(matrix: Matrix): void {
  if (isSparse(matrix)) throw invalidMatrix('The precomputed kernel needs a dense X, but got a sparse one.');
}

/** Checks that a matrix can be the kernel values between the training rows. */
export function* checkKernelMatrix(matrix: Matrix): Task<void> {
  requireDenseKernel(matrix);
  const { rows, columns } = matrix;
  if (rows !== columns) {
    throw new WidemarginError(
      'SHAPE_MISMATCH',
      `The precomputed kernel needs a square X of values between the training rows, but got ${rows} x ${columns}.`,
    );
  }
  for (let from = 0; from < rows; from += BAND_ROWS) {
    checkSymmetry(matrix, from, Math.min(from + BAND_ROWS, rows));
    yield;
  }
}

function checkSymmetry({ rows, data }: Matrix, from: number, to: number): void {
  for (let j = 0; j < to; j++) {
    for (let i = Math.max(from, j + 1); i < to; i++) {
      const value = data[i * rows + j];
      const mirrored = data[j * rows + i];
      if (value === mirrored) continue;
      const size = Math.abs(value) + Math.sqrt(Math.abs(data[i * rows + i] * data[j * rows + j]));
      if (Math.abs(value - mirrored) <= SYMMETRY_TOLERANCE * size) continue;
      throw invalidMatrix(
        `The precomputed kernel must be symmetric, but X has ${value} at row ${i}, column ${j} ` +
          `and ${mirrored} at row ${j}, column ${i}.`,
      );
    }
  }
}
