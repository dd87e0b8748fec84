/** Numbers the columns that a matrix uses, so that per-column arrays follow its non-zeros and not its width. */

import { inChunks } from '../core/chunks.js';
import type { Task } from '../core/task.js';
import { lowerBound, sequence } from './arrays.js';
import { isSparse, type Matrix } from './matrix.js';
import * as sliced from './sliced.js';

export interface UsedColumns {
  /** Ascending. A column's position here is its slot. */
  readonly columns: Int32Array;
  /** The slot of each stored value of a sparse matrix. A dense matrix has none: its slots are its columns. */
  readonly slots?: Int32Array;
}

const DIGIT_BITS = 11;
const DIGIT_MASK = 2 ** DIGIT_BITS - 1;
const SEARCH_COST = 32;

/** The `extra` columns, all within the matrix's width, get a slot even if they hold no value. */
export function* usedColumns(matrix: Matrix, extra: Int32Array = new Int32Array(0)): Task<UsedColumns> {
  if (!isSparse(matrix)) return { columns: sequence(matrix.columns) };
  const { indices } = matrix;
  const tableIsSmall = matrix.columns <= indices.length + extra.length;
  return yield* tableIsSmall ? numberByTable(indices, extra, matrix.columns) : numberBySorting(indices, extra);
}

function* numberByTable(indices: Int32Array, extra: Int32Array, width: number): Task<UsedColumns> {
  const table = new Int32Array(width);
  for (const list of [indices, extra]) {
    yield* inChunks(list.length, 1, (from, to) => {
      for (let k = from; k < to; k++) table[list[k]] = 1;
    });
  }
  const columns = new Int32Array(width);
  let count = 0;
  yield* inChunks(width, 1, (from, to) => {
    for (let column = from; column < to; column++) {
      if (table[column] === 0) continue;
      table[column] = count;
      columns[count++] = column;
    }
  });
  if (count === width) return { columns, slots: indices };
  const slots = new Int32Array(indices.length);
  yield* inChunks(slots.length, 1, (from, to) => {
    for (let k = from; k < to; k++) slots[k] = table[indices[k]];
  });
  return { columns: columns.slice(0, count), slots };
}

function* numberBySorting(indices: Int32Array, extra: Int32Array): Task<UsedColumns> {
  let sorted = new Int32Array(indices.length + extra.length);
  let spare = new Int32Array(sorted.length);
  yield* sliced.set(sorted, indices);
  yield* sliced.set(sorted, extra, indices.length);
  for (let shift = 0; shift < 31; shift += DIGIT_BITS) {
    yield* sortByDigit(sorted, spare, shift);
    [sorted, spare] = [spare, sorted];
  }
  let count = 0;
  yield* inChunks(sorted.length, 1, (from, to) => {
    for (let k = from; k < to; k++) {
      if (count === 0 || sorted[k] !== sorted[count - 1]) sorted[count++] = sorted[k];
    }
  });
  const columns = sorted.slice(0, count);
  const slots = spare.subarray(0, indices.length);
  yield* inChunks(slots.length, SEARCH_COST, (from, to) => {
    for (let k = from; k < to; k++) slots[k] = lowerBound(columns, indices[k]);
  });
  return { columns, slots };
}

/** One pass of a radix sort, which unlike the built-in sort can yield. */
function* sortByDigit(source: Int32Array, target: Int32Array, shift: number): Task<void> {
  const starts = new Int32Array(DIGIT_MASK + 2);
  yield* inChunks(source.length, 1, (from, to) => {
    for (let k = from; k < to; k++) starts[((source[k] >> shift) & DIGIT_MASK) + 1]++;
  });
  for (let digit = 0; digit <= DIGIT_MASK; digit++) starts[digit + 1] += starts[digit];
  yield* inChunks(source.length, 2, (from, to) => {
    for (let k = from; k < to; k++) target[starts[(source[k] >> shift) & DIGIT_MASK]++] = source[k];
  });
}
