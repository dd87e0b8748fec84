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
