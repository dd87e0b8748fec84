/** Prediction in plain TypeScript. It uses no Node.js API, because the portable entry point stands on it. */
import { inChunks } from '../../core/chunks.js';
import { Pacer } from '../../core/pacer.js';
import type { Task } from '../../core/task.js';
import type { Matrix } from '../../data/matrix.js';
import { createRowKernel, type RowKernel } from '../../math/row-kernel.js';
import type { Prediction } from '../backend.js';
import type { KernelMachines, Predictor } from '../problems/prediction.js';
import { createUnitPredictor } from './unit-values.js';

export const referencePrediction: Prediction = { createPredictor, createUnitPredictor };

function createPredictor(machines: KernelMachines): Predictor {
  // A kernel holds its query, so predictions that overlap in time each need their own.
  let idle: RowKernel | undefined;
  return {
    *decide(X, values) {
      const kernel = idle ?? (yield* createRowKernel(machines));
      idle = undefined;
      yield* decide(machines, kernel, X, values);
      idle = kernel;
    },
  };
}

function* decide(
  { rows, coefficients, intercepts }: KernelMachines,
  kernel: RowKernel,
  X: Matrix,
  values: Float64Array,
): Task<void> {
  const { data, indices, indptr } = coefficients;
  const machines = intercepts.length;
  const similarities = new Float64Array(rows.rows);
  const pacer = new Pacer();
  const measure = (from: number, to: number): void => {
    for (let center = from; center < to; center++) similarities[center] = kernel.value(center);
  };
  for (let row = 0; row < X.rows; row++) {
    kernel.setQuery(X, row);
    yield* inChunks(rows.rows, kernel.cost, measure);
    for (let machine = 0; machine < machines; machine++) {
      let total = 0;
      for (let k = indptr[machine]; k < indptr[machine + 1]; k++) total += data[k] * similarities[indices[k]];
      values[row * machines + machine] = total + intercepts[machine];
    }
    if (pacer.spend((rows.rows + 4) * kernel.cost + data.length)) yield;
  }
}
