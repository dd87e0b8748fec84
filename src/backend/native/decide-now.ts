/**
 * Small predictions, on the calling thread. The engine keeps a short array inside its heap, and must allocate to show it
 * to native code, which costs more than one row's arithmetic. So short arrays pass through some that already lie outside.
 */
import { isSparse, type Matrix } from '../../data/matrix.js';
import type { Decide } from './addon.js';
import { withTypedErrors } from './job.js';

const CAPACITY = 64;

const data = new Float64Array(CAPACITY);
const indices = new Int32Array(CAPACITY);
const indptr = new Int32Array(CAPACITY + 1);
const answers = new Float64Array(CAPACITY);

export function decideNow<Machines>(call: Decide<Machines>, machines: Machines, X: Matrix, values: Float64Array): void {
  const output = values.length <= CAPACITY ? answers : values;
  withTypedErrors(() => call(machines, staged(X), output));
  if (output === answers) for (let k = 0; k < values.length; k++) values[k] = answers[k];
}

/** The core reads only as far into the arrays as the shape says. */
function staged(X: Matrix): Matrix {
  const { rows, columns } = X;
  const isShort = X.data.length <= CAPACITY;
  if (rows > CAPACITY) return X;
  if (isShort) data.set(X.data);
  if (!isSparse(X)) return isShort ? { rows, columns, data } : X;
  indptr.set(X.indptr);
  if (!isShort) return { rows, columns, data: X.data, indices: X.indices, indptr };
  indices.set(X.indices);
  return { rows, columns, data, indices, indptr };
}
