/** Shares a budget of vectors between the problems of a fit, and makes one path of their errors. */
import { inChunks } from '../../core/chunks.js';
import type { Task } from '../../core/task.js';
import type { PathPoint } from '../../inference/state.js';
import type { Chosen } from './choice.js';

export interface Shares {
  /** How many of its vectors each problem keeps. */
  readonly sizes: number[];
  readonly path?: PathPoint[];
  /** Of several greedy problems: their distinct vectors, in the order that they were taken. */
  readonly taken?: Int32Array;
}

/**
 * The problems take their vectors in turns, until the next new one would exceed the budget. One that another problem
 * has already taken is free. So a point of the path is the very model that its number of vectors as a budget gives.
 */
export function* shareOut(all: readonly Chosen[], budget: number): Task<Shares> {
  const curves = all.flatMap(({ errors }) => (errors ? [errors] : []));
  if (curves.length < all.length) return { sizes: all.map(({ vectors }) => vectors.length) };
  if (all.length === 1) {
    return { sizes: [all[0].vectors.length], path: Array.from(curves[0], (error, vectors) => ({ vectors, error })) };
  }
  const sizes = all.map(() => 0);
  const taken = new Set<number>();
  let total = curves.reduce((sum, errors) => sum + errors[0], 0);
  const path = [{ vectors: 0, error: total / all.length }];
  const longest = all.reduce((most, { vectors }) => Math.max(most, vectors.length), 0);
  let isSpent = false;
  yield* inChunks(longest * all.length, 64, (from, to) => {
    for (let turn = from; turn < to && !isSpent; turn++) {
      const [step, k] = [Math.floor(turn / all.length), turn % all.length];
      const row = all[k].vectors.at(step);
      if (row === undefined) continue;
      isSpent = taken.size === budget && !taken.has(row);
      if (isSpent) break;
      taken.add(row);
      sizes[k]++;
      total += curves[k][step + 1] - curves[k][step];
      path[taken.size] = { vectors: taken.size, error: Math.max(total, 0) / all.length };
    }
  });
  return { sizes, path, taken: Int32Array.from(taken) };
}

/** The shares of problems that keep all their vectors, and have them in the order of `taken`. */
export function* sharesInOrder(all: readonly Chosen[], taken: Int32Array): Task<Shares> {
  const changes = new Map<number, number>();
  let total = 0;
  for (const { vectors, errors = [0] } of all) {
    total += errors[0];
    for (const [k, row] of vectors.entries()) changes.set(row, (changes.get(row) ?? 0) + errors[k + 1] - errors[k]);
    yield;
  }
  const path = [{ vectors: 0, error: total / all.length }];
  for (const row of taken.filter((row) => changes.has(row))) {
    total += changes.get(row) ?? 0;
    path.push({ vectors: path.length, error: Math.max(total, 0) / all.length });
  }
  return { sizes: all.map(({ vectors }) => vectors.length), path };
}
