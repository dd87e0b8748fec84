/** Shares a budget of vectors between the problems of a fit, and makes one path of their errors. */
import { inChunks } from '../../../data/chunks.js';
import type { Task } from '../../../data/task.js';
import type { PathPoint } from '../../../model/state.js';
import type { Chosen } from './choice.js';

/**
 * The problems take their vectors in turns, until the next new one would exceed the budget. One that another problem
 * has already taken is free. So a point of the path is the very model that its number of vectors as a budget gives.
 */
export function* shareOut(all: readonly Chosen[], budget: number): Task<{ sizes: number[]; path?: PathPoint[] }> {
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
  return { sizes, path };
}
