/** The way into a job that copies nothing: the caller's buffers are moved, as they are to a worker thread. */

import { describe, type WidemarginError } from '../core/errors.js';
import { typedArrayName } from './arrays.js';
import { checkLengths } from './check-matrix.js';
import { hasSparseFields, invalidMatrix, readFields, requireAttached } from './copy-matrix.js';
import { isSparse, type Matrix } from './matrix.js';

/** X with the caller's own arrays. It refuses what could not be moved, and changes nothing. */
export function transferableMatrix(input: unknown): Matrix {
  if (Array.isArray(input)) {
    throw refusal('X is an array of rows', 'Give it as { rows, columns, data } with a typed array');
  }
  const dense = readFields(input);
  const fields = input as Record<string, unknown>;
  const X = hasSparseFields(fields)
    ? { ...dense, indices: readIndices(fields, 'indices'), indptr: readIndices(fields, 'indptr') }
    : dense;
  for (const [name, { buffer }] of arraysOf(X)) {
    if (buffer[Symbol.toStringTag] !== 'ArrayBuffer') throw refusal(`X.${name} is in a SharedArrayBuffer`, OWN_BUFFER);
    if (wouldBeCopied(buffer as ArrayBuffer)) throw untransferable(`X.${name}`);
  }
  checkLengths(X);
  return X;
}

/** Detaches all the buffers of X, or none. Any of `others` that views one of them comes back as a view of the moved one. */
export function transferMatrix<Others extends unknown[]>(X: Matrix, ...others: Others): [Matrix, ...Others] {
  const buffers = new Set(arraysOf(X).map(([, { buffer }]) => buffer as ArrayBuffer));
  const views = others.map((other) =>
    ArrayBuffer.isView(other) && buffers.has(other.buffer as ArrayBuffer) ? other : 0,
  );
  try {
    const moved = structuredClone({ X: withoutOverlap(X), views }, { transfer: [...buffers] });
    return [moved.X, ...(others.map((other, k) => moved.views[k] || other) as Others)];
  } catch (error) {
    throw error instanceof RangeError ? error : untransferable('An array of X');
  }
}

const OWN_BUFFER = 'Give it an ArrayBuffer of its own';

function refusal(obstacle: string, remedy: string): WidemarginError {
  return invalidMatrix(`${obstacle}, which cannot be transferred. ${remedy}, or leave out transfer: true.`);
}

function untransferable(what: string): WidemarginError {
  return refusal(`${what} is in memory such as the pool of Buffer or that of WebAssembly`, OWN_BUFFER);
}

function readIndices(input: Record<string, unknown>, name: 'indices' | 'indptr'): Int32Array {
  const list = input[name];
  if (typedArrayName(list) !== 'Int32Array') throw refusal(`X.${name} is ${describe(list)}`, 'Give an Int32Array');
  return requireAttached(list as Int32Array, name);
}

function arraysOf(X: Matrix): [name: string, array: ArrayBufferView][] {
  return Object.entries(isSparse(X) ? { data: X.data, indices: X.indices, indptr: X.indptr } : { data: X.data });
}

/** Node.js 20 silently copies a buffer that it cannot move. Naming it twice tells: that is an error for any other. */
function wouldBeCopied(buffer: ArrayBuffer): boolean {
  try {
    structuredClone(0, { transfer: [buffer, buffer] });
    return true;
  } catch {
    return false;
  }
}

/** Rows are sorted in place, which must not change another of the arrays. */
function withoutOverlap(X: Matrix): Matrix {
  if (!isSparse(X)) return X;
  const overlap = (a: ArrayBufferView, b: ArrayBufferView): boolean =>
    a.buffer === b.buffer && a.byteOffset < b.byteOffset + b.byteLength && b.byteOffset < a.byteOffset + a.byteLength;
  const indices = overlap(X.indices, X.data) ? X.indices.slice() : X.indices;
  const indptr = overlap(X.indptr, X.data) || overlap(X.indptr, indices) ? X.indptr.slice() : X.indptr;
  return { ...X, indices, indptr };
}
