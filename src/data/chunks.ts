import type { Matrix } from './matrix.js';
import type { Task } from './task.js';

/** About a millisecond of simple arithmetic. */
export const OPERATIONS_PER_YIELD = 2 ** 18;

/** Covers `0..count` with calls of `work`, and yields between them. `cost` is the rough number of operations an item takes. */
export function* inChunks(count: number, cost: number, work: (from: number, to: number) => void): Task<void> {
  const step = Math.ceil(OPERATIONS_PER_YIELD / Math.max(cost, 1));
  for (let from = 0; from < count; from += step) {
    if (from > 0) yield;
    work(from, Math.min(from + step, count));
  }
}

/** The rough number of operations that one pass over an average row takes. */
export function rowCost(matrix: Matrix): number {
  return 4 + matrix.data.length / Math.max(matrix.rows, 1);
}
