/** Predicts from weights, in time that follows the stored values of the rows. */

import type { Prediction } from '../backend/backend.js';
import type { LinearMachines, Predictor } from '../backend/problems/prediction.js';
import { inChunks } from '../core/chunks.js';
import type { Task } from '../core/task.js';
import { lowerBound } from '../data/arrays.js';
import { isSparse, type Matrix, rowCost, rowStart } from '../data/matrix.js';

/** From this many machines on, the core sums dense rows with fused multiply-adds, and so to other bits than `multiply`. */
const LEAST_FUSED_MACHINES = 3;
/** Up to this many products, a call of the core costs more than it saves. */
const MOST_PLAIN_PRODUCTS = 512;
const SEARCH_COST = 16;

/** A value's bits do not depend on how many rows are predicted together. */
export function linearPredictor(machines: LinearMachines, width: number, backend: Prediction): Predictor {
  const core = backend.createLinearPredictor?.(machines, width);
  const count = machines.intercepts.length;
  const suitsCore = (X: Matrix): boolean =>
    (X.data.length + X.rows) * count > MOST_PLAIN_PRODUCTS || (count >= LEAST_FUSED_MACHINES && !isSparse(X));
  return {
    decide: (X, values, threads, isUnchecked) =>
      core && (isUnchecked || suitsCore(X)) ? core.decide(X, values, threads) : multiply(machines, width, X, values),
    marksBadRows: core !== undefined,
    release: () => core?.release?.(),
  };
}

function* multiply(
  { columns, weights, intercepts }: LinearMachines,
  width: number,
  X: Matrix,
  values: Float64Array,
): Task<void> {
  const [count, used] = [intercepts.length, columns.length];
  const indices = isSparse(X) ? X.indices : undefined;
  const { data } = X;
  yield* inChunks(X.rows, rowCost(X) * (2 * count + (used === width ? 0 : SEARCH_COST)), (from, to) => {
    for (let row = from; row < to; row++) {
      const first = row * count;
      for (let start = rowStart(X, row), end = rowStart(X, row + 1), k = start; k < end; k++) {
        const column = indices ? indices[k] : k - start;
        const slot = used === width ? column : lowerBound(columns, column);
        if (slot >= used || columns[slot] !== column) continue;
        for (let machine = 0; machine < count; machine++) {
          values[first + machine] += weights[machine * used + slot] * data[k];
        }
      }
      for (let machine = 0; machine < count; machine++) values[first + machine] += intercepts[machine];
    }
  });
}
