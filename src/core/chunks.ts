import type { Task } from './task.js';

/** About a millisecond of simple arithmetic. */
export const OPERATIONS_PER_YIELD = 2 ** 18;

/**
 * Covers `0..count` with calls of `work`, and yields between them. `cost` is the rough number of operations an item takes.
 *
 * A loop that every fit runs belongs in a named function which `work` calls. V8 drops a closure's compiled code at each
 * full garbage collection, and a search would compile it anew every few fits.
 */
export function* inChunks(count: number, cost: number, work: (from: number, to: number) => void): Task<void> {
  const step = Math.ceil(OPERATIONS_PER_YIELD / Math.max(cost, 1));
  for (let from = 0; from < count; from += step) {
    if (from > 0) yield;
    work(from, Math.min(from + step, count));
  }
}

export function* mapInChunks<T, R>(items: readonly T[], cost: number, convert: (item: T, k: number) => R): Task<R[]> {
  const results: R[] = [];
  yield* inChunks(items.length, cost, (from, to) => {
    for (let k = from; k < to; k++) results.push(convert(items[k], k));
  });
  return results;
}
