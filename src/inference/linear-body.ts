/** Machines that are stored as weights. */

import type { LinearMachines } from '../backend/problems/prediction.js';
import { inChunks } from '../core/chunks.js';
import type { Task } from '../core/task.js';
import { lowerBound, sequence } from '../data/arrays.js';
import type { Matrix } from '../data/matrix.js';
import * as sliced from '../data/sliced.js';
import type { Kernel } from '../math/kernels.js';
import type { KernelBody, LinearBody } from './state.js';

export const LINEAR_KERNEL: Kernel = Object.freeze({ name: 'linear', gamma: 1, degree: 3, coef0: 0 });

const SEARCH_COST = 32;

/** Machines x `width`, from machines x `columns`. It is sparse if `columns` leaves any out, and shares `data`. */
export function weightMatrix(data: Float64Array, machines: number, columns: Int32Array, width: number): Matrix {
  const dense = { rows: machines, columns: width, data };
  if (columns.length === width) return dense;
  const indices = new Int32Array(data.length);
  for (let machine = 0; machine < machines; machine++) indices.set(columns, machine * columns.length);
  return { ...dense, indices, indptr: sequence(machines + 1).map((machine) => machine * columns.length) };
}

/** The same machines with the scaler folded in. */
export function* unscaledMachines(body: LinearBody): Task<LinearMachines> {
  const { columns, scaling } = body;
  const weights = scaling ? yield* sliced.copy(body.weights) : body.weights;
  const intercepts = body.intercepts.slice();
  if (scaling) {
    yield* inChunks(scaling.columns.length, SEARCH_COST + 4 * intercepts.length, (from, to) => {
      for (let k = from; k < to; k++) {
        const slot = lowerBound(columns, scaling.columns[k]);
        if (columns[slot] !== scaling.columns[k]) continue;
        for (let machine = 0; machine < intercepts.length; machine++) {
          weights[machine * columns.length + slot] *= scaling.factor[k];
          intercepts[machine] -= weights[machine * columns.length + slot] * scaling.shift[k];
        }
      }
    });
  }
  return { columns, weights, intercepts };
}

/** What such a model shows where a kernel model has its support vectors. */
export function noVectors(width: number): Omit<KernelBody, 'kind' | 'intercepts'> {
  const [data, indices] = [new Float64Array(0), new Int32Array(0)];
  return {
    kernel: LINEAR_KERNEL,
    supportIndices: indices,
    rows: { rows: 0, columns: width, data },
    coefficients: { rows: 0, columns: 0, data, indices, indptr: new Int32Array(1) },
  };
}
