/** Passes over arrays with an entry for each row, as tasks. Each gives the bits that one unbroken loop would. */

import { inChunks } from '../core/chunks.js';
import type { Task } from '../core/task.js';
import { findNonFinite } from './arrays.js';

type Numbers = Float64Array | Int32Array;

/** The first write to a page costs more than the arithmetic does. */
export const WRITE_COST = 4;
const CALLBACK_COST = 16;

export function* fill<T extends Numbers>(target: T, value: number, start = 0, end = target.length): Task<T> {
  yield* inChunks(end - start, WRITE_COST, (from, to) => target.fill(value, start + from, start + to));
  return target;
}

/** Copies `source` into `target` at `offset`. */
export function* set<T extends Numbers>(target: T, source: Numbers, offset = 0): Task<T> {
  yield* inChunks(source.length, WRITE_COST, (from, to) =>
    target.set(to - from === source.length ? source : source.subarray(from, to), offset + from),
  );
  return target;
}

export function copy(source: Float64Array): Task<Float64Array> {
  return set(new Float64Array(source.length), source);
}

export function* gather<T extends Numbers>(target: T, source: Numbers, positions: Int32Array): Task<T> {
  yield* inChunks(positions.length, 2 * WRITE_COST, (from, to) => gatherRange(target, source, positions, from, to));
  return target;
}

function gatherRange(target: Numbers, source: Numbers, positions: Int32Array, from: number, to: number): void {
  for (let i = from; i < to; i++) target[i] = source[positions[i]];
}

export function* scaled(values: Float64Array, factor: number): Task<Float64Array> {
  const products = new Float64Array(values.length);
  yield* inChunks(values.length, WRITE_COST, (from, to) => scaleRange(products, values, factor, from, to));
  return products;
}

function scaleRange(products: Float64Array, values: Float64Array, factor: number, from: number, to: number): void {
  for (let i = from; i < to; i++) products[i] = values[i] * factor;
}

/** `add` takes the total so far, and returns it with a range of `0..count` added. */
export function* total(count: number, add: (before: number, from: number, to: number) => number): Task<number> {
  let running = 0;
  yield* inChunks(count, WRITE_COST, (from, to) => {
    running = add(running, from, to);
  });
  return running;
}

export function sum(values: Float64Array): Task<number> {
  return total(values.length, (before, from, to) => addRange(before, values, from, to));
}

function addRange(before: number, values: Float64Array, from: number, to: number): number {
  let running = before;
  for (let i = from; i < to; i++) running += values[i];
  return running;
}

export function* includes(values: Float64Array, value: number): Task<boolean> {
  let found = false;
  yield* inChunks(values.length, 1, (from, to) => {
    found ||= values.subarray(from, to).includes(value);
  });
  return found;
}

export function* allFinite(values: Float64Array): Task<boolean> {
  let finite = true;
  yield* inChunks(values.length, 1, (from, to) => {
    finite &&= findNonFinite(values, from, to) < 0;
  });
  return finite;
}

export function* map(values: Numbers, change: (value: number, i: number) => number): Task<Float64Array> {
  const changed = new Float64Array(values.length);
  yield* inChunks(values.length, CALLBACK_COST, (from, to) => {
    for (let i = from; i < to; i++) changed[i] = change(values[i], i);
  });
  return changed;
}

export function* reduce(
  values: Numbers,
  join: (total: number, value: number, i: number) => number,
  first = 0,
): Task<number> {
  let joined = first;
  yield* inChunks(values.length, CALLBACK_COST, (from, to) => {
    for (let i = from; i < to; i++) joined = join(joined, values[i], i);
  });
  return joined;
}

export function* some(values: Numbers, holds: (value: number, i: number) => boolean): Task<boolean> {
  let found = false;
  yield* inChunks(values.length, CALLBACK_COST, (from, to) => {
    for (let i = from; i < to && !found; i++) found = holds(values[i], i);
  });
  return found;
}

/** The numbers below `count` for which `holds` is true. */
export function* where(count: number, holds: (i: number) => boolean): Task<Int32Array> {
  const found = new Int32Array(count);
  let size = 0;
  yield* inChunks(count, CALLBACK_COST, (from, to) => {
    for (let i = from; i < to; i++) if (holds(i)) found[size++] = i;
  });
  return found.subarray(0, size);
}

const SORTED_AT_ONCE = 4096;

/** The places by falling value, with ties in order. A merge sort, because the built-in one cannot yield. */
export function* descendingOrder(values: Float64Array, from = 0, to = values.length): Task<Int32Array> {
  yield;
  const order = new Int32Array(to - from);
  if (order.length <= SORTED_AT_ONCE) return order.map((_, k) => from + k).sort((a, b) => values[b] - values[a]);
  const middle = (from + to) >>> 1;
  const [left, right] = [yield* descendingOrder(values, from, middle), yield* descendingOrder(values, middle, to)];
  let [i, j] = [0, 0];
  yield* inChunks(order.length, 16, (first, end) => {
    for (let k = first; k < end; k++) {
      order[k] =
        j === right.length || (i < left.length && values[left[i]] >= values[right[j]]) ? left[i++] : right[j++];
    }
  });
  return order;
}

export function largest(values: Float64Array): Task<number> {
  return reduce(values, (most, value) => Math.max(most, Math.abs(value)));
}
