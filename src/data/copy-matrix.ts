/** The synchronous half of accepting a matrix: check its shape and take a private copy. `checkMatrix` does the rest. */

import { describe, WidemarginError } from '../core/errors.js';
import { isRecord } from '../core/options.js';
import { copyNumbers, isList, lowerBound, typedArrayName } from './arrays.js';
import {
  allocateLike,
  type DenseMatrix,
  type FloatArray,
  MAX_INDEX,
  type Matrix,
  type SparseMatrix,
} from './matrix.js';

export function invalidMatrix(message: string): WidemarginError {
  return new WidemarginError('INVALID_MATRIX', message);
}

export function invalidValue(row: number, column: number, value: unknown): WidemarginError {
  return invalidMatrix(
    `X has ${describe(value)} at row ${row}, column ${column}, but every value must be a finite number. ` +
      'Convert it, fill it in, or drop the row.',
  );
}

export function copyMatrix(input: unknown): Matrix {
  if (Array.isArray(input)) return flatten(input);
  const { rows, columns, data } = readFields(input);
  return withLayout({ rows, columns, data: copyValues(data) }, input as Record<string, unknown>);
}

/** Its arrays are the caller's, and must not be sorted. */
interface Borrowed extends SparseMatrix {
  isBorrowed?: boolean;
}

/** For a blocking call, during which nobody can change the input: typed arrays are used where they are. */
export function borrowMatrix(input: unknown): Matrix {
  if (!isRecord(input)) return copyMatrix(input);
  const fields = readFields(input);
  if (!isUnshared(fields.data)) return copyMatrix(input);
  const { indices, indptr } = input;
  if (indices === undefined && indptr === undefined) return fields;
  if (!canBorrow(indices) || !canBorrow(indptr)) return copyMatrix(input);
  const { rows, columns, data } = fields;
  const borrowed: Borrowed = { rows, columns, data, indices, indptr, isBorrowed: true };
  return borrowed;
}

/** Gives a borrowed matrix values and indices of its own. */
export function stopBorrowing(matrix: Borrowed): void {
  if (!matrix.isBorrowed) return;
  Object.assign(matrix, { data: copyValues(matrix.data), indices: new Int32Array(matrix.indices), isBorrowed: false });
}

function isUnshared({ buffer }: FloatArray | Int32Array): boolean {
  return buffer instanceof ArrayBuffer;
}

/** An empty array may be a detached one, which copying reports. */
function canBorrow(list: unknown): list is Int32Array {
  return typedArrayName(list) === 'Int32Array' && (list as Int32Array).length > 0 && isUnshared(list as Int32Array);
}

function copyValues(data: FloatArray): FloatArray {
  const copy = allocateLike(data, data.length);
  copy.set(data);
  return copy;
}

function flatten(input: unknown[]): DenseMatrix {
  const rows = input.length;
  const columns = rows === 0 ? 0 : rowAt(input, 0).length;
  const data = new Float64Array(rows * columns);
  for (let i = 0; i < rows; i++) {
    const row = rowAt(input, i);
    if (row.length !== columns) {
      throw invalidMatrix(
        `Row ${i} of X has ${row.length} values, but row 0 has ${columns}. Give every row the same length.`,
      );
    }
    const bad = copyNumbers(row, data, i * columns);
    if (bad >= 0) throw invalidValue(i, bad, row[bad]);
  }
  return { rows, columns, data };
}

function rowAt(input: unknown[], index: number): ArrayLike<unknown> {
  const row = input[index];
  if (isList(row)) return row;
  const advice = typeof row === 'number' ? ' Write one row as [[a, b]], and one feature as [[a], [b]].' : '';
  throw invalidMatrix(`Row ${index} of X must be an array of numbers, but got ${describe(row)}.${advice}`);
}

export function readFields(input: unknown): DenseMatrix {
  if (!isRecord(input) || input.data === undefined) {
    throw invalidMatrix(
      'X must be an array of rows, { rows, columns, data } or { rows, columns, data, indices, indptr }, ' +
        `but got ${describe(input)}.`,
    );
  }
  const [rows, columns] = [readSize(input.rows, 'rows'), readSize(input.columns, 'columns')];
  const type = typedArrayName(input.data);
  if (type !== 'Float32Array' && type !== 'Float64Array') {
    throw invalidMatrix(
      `X.data must be a Float32Array or a Float64Array, but got ${describe(input.data)}. ` +
        'Convert it with Float64Array.from.',
    );
  }
  return { rows, columns, data: requireAttached(input.data as FloatArray, 'data') };
}

export function requireAttached<T extends FloatArray | Int32Array>(array: T, name: string): T {
  try {
    // Node.js 20 has no other way to tell a detached array from an empty one.
    if (array.length === 0) array.slice();
    return array;
  } catch {
    throw invalidMatrix(`X.${name} is detached, as transfer: true leaves it. Pass a copy if X is needed again.`);
  }
}

function isIndex(value: unknown): value is number {
  return typeof value === 'number' && value >= 0 && value <= MAX_INDEX && Number.isInteger(value);
}

function readSize(value: unknown, name: string): number {
  if (isIndex(value)) return value;
  throw invalidMatrix(`X.${name} must be an integer from 0 to ${MAX_INDEX}, but got ${describe(value)}.`);
}

export function hasSparseFields(input: Record<string, unknown>): boolean {
  return input.indices !== undefined || input.indptr !== undefined;
}

function withLayout(fields: DenseMatrix, input: Record<string, unknown>): Matrix {
  if (!hasSparseFields(input)) return fields;
  const indptr = copyIndices(input.indptr, 'indptr', () => '');
  const indices = copyIndices(input.indices, 'indices', (k) => `, in row ${lowerBound(indptr, k + 1) - 1},`);
  // A spread here would take longer than predicting one row does.
  return { rows: fields.rows, columns: fields.columns, data: fields.data, indices, indptr };
}

function copyIndices(input: unknown, name: string, placeOf: (position: number) => string): Int32Array {
  if (!isList(input)) {
    throw invalidMatrix(`X.${name} of a sparse matrix must be an array of integers, but got ${describe(input)}.`);
  }
  if (typedArrayName(input) === 'Int32Array') return new Int32Array(requireAttached(input as Int32Array, name));
  const copy = new Int32Array(input.length);
  for (let k = 0; k < copy.length; k++) {
    const value = input[k];
    if (!isIndex(value)) {
      throw invalidMatrix(
        `X.${name}[${k}]${placeOf(k)} must be an integer from 0 to ${MAX_INDEX}, but got ${describe(value)}.`,
      );
    }
    copy[k] = value;
  }
  return copy;
}
