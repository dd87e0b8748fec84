/** Predicts from weights, in time that follows the stored values of the rows. */

import type { Prediction } from '../backend/backend.js';
import type { KernelMachines, Predictor } from '../backend/problems/prediction.js';
import { inChunks } from '../core/chunks.js';
import type { Task } from '../core/task.js';
import { lowerBound, sequence } from '../data/arrays.js';
import { isSparse, type Matrix, rowCost, rowStart } from '../data/matrix.js';
import { LINEAR_KERNEL, type LinearMachines, weightMatrix } from './linear-body.js';

/** A backend's tiles hold each machine in a vector lane, which pays only with several machines and dense rows. */
const LEAST_TILED_MACHINES = 3;
const SEARCH_COST = 16;

export function linearPredictor(machines: LinearMachines, width: number, backend: Prediction): Predictor {
  let tiled: Predictor | undefined;
  return {
    decide(X, values, threads) {
      if (isSparse(X) || machines.intercepts.length < LEAST_TILED_MACHINES) return multiply(machines, width, X, values);
      tiled ??= backend.createPredictor(weightsAsCenters(machines, width));
      return tiled.decide(X, values, threads);
    },
    release: () => tiled?.release?.(),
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

/** Each machine has its weights as its one center. */
function weightsAsCenters({ columns, weights, intercepts }: LinearMachines, width: number): KernelMachines {
  const count = intercepts.length;
  const identity = { data: new Float64Array(count).fill(1), indices: sequence(count), indptr: sequence(count + 1) };
  return {
    rows: weightMatrix(weights, count, columns, width),
    kernel: LINEAR_KERNEL,
    coefficients: { rows: count, columns: count, ...identity },
    intercepts,
  };
}
