/** Rows grouped by a small integer, such as a class or a fold. */
import { inChunks } from '../../core/chunks.js';
import type { Task } from '../../core/task.js';

/** Each row's code, from 0 to `count - 1`. */
export interface Coding {
  readonly codes: Int32Array;
  readonly count: number;
}

/** Numbers the different values in the order in which `rows` meets them. Any other row gets -1. */
export function* codeByAppearance(values: ArrayLike<unknown>, rows: Int32Array): Task<Coding> {
  const known = new Map<unknown, number>();
  const codes = new Int32Array(values.length).fill(-1);
  yield* inChunks(rows.length, 32, (from, to) => {
    for (let k = from; k < to; k++) {
      const value = values[rows[k]];
      if (!known.has(value)) known.set(value, known.size);
      codes[rows[k]] = known.get(value) as number;
    }
  });
  return { codes, count: known.size };
}

export interface Buckets {
  readonly count: number;
  /** One bucket after the other. */
  readonly rows: Int32Array;
  at(code: number): Int32Array;
}

/** A stable counting sort of `rows`, which leaves out those whose code is negative. */
export function* bucketRows(rows: Int32Array, { codes, count }: Coding): Task<Buckets> {
  const starts = new Int32Array(count + 1);
  yield* inChunks(rows.length, 8, (from, to) => {
    for (let k = from; k < to; k++) if (codes[rows[k]] >= 0) starts[codes[rows[k]] + 1]++;
  });
  for (let code = 0; code < count; code++) starts[code + 1] += starts[code];
  const [next, sorted] = [starts.slice(), new Int32Array(starts[count])];
  yield* inChunks(rows.length, 12, (from, to) => {
    for (let k = from; k < to; k++) if (codes[rows[k]] >= 0) sorted[next[codes[rows[k]]]++] = rows[k];
  });
  return { count, rows: sorted, at: (code) => sorted.subarray(starts[code], starts[code + 1]) };
}

export function pick<T>(values: ArrayLike<T>, rows: Int32Array): T[] {
  const picked = new Array<T>(rows.length);
  for (let k = 0; k < rows.length; k++) picked[k] = values[rows[k]];
  return picked;
}
