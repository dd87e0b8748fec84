/** The sums of fixed-size models, one row at a time. */

import { inChunks } from '../../core/chunks.js';
import { isLate, type Job } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import type { Matrix } from '../../data/matrix.js';
import { cholesky, dot, solveLower, type Triangle, zeroTriangle } from '../../math/cholesky.js';
import { createRowKernel } from '../../math/row-kernel.js';
import { type RowSet, type TargetRows, targetOf } from '../problems/centers.js';

/** Even a call that is out of time sums this many rows. */
const FEWEST_ROWS = 64;

/** Returns a function that gives `[q(x), 1]` for a row. Its result lasts until its next call. */
export function* kernelValues({ data, rows }: RowSet): Task<(X: Matrix, row: number) => Task<Float64Array>> {
  const kernel = yield* createRowKernel(data);
  const values = new Float64Array(rows.length + 1).fill(1);
  return function* (X, row) {
    kernel.setQuery(X, row);
    yield* inChunks(rows.length, kernel.cost, (from, to) => {
      for (let center = from; center < to; center++) values[center] = kernel.value(rows[center]);
    });
    yield;
    return values;
  };
}

export function* kernelTriangle(centers: RowSet, kernelOffset: number): Task<Triangle> {
  const size = centers.rows.length;
  const valuesOf = yield* kernelValues(centers);
  const matrix = zeroTriangle(size);
  for (let i = 0; i < size; i++) {
    const values = yield* valuesOf(centers.data.rows, centers.rows[i]);
    for (let j = 0; j <= i; j++) matrix[i][j] = values[j] + kernelOffset;
  }
  return matrix;
}

export function* whitenCenters(centers: RowSet, kernelOffset: number): Task<Triangle> {
  const size = centers.rows.length;
  const factor = yield* kernelTriangle(centers, kernelOffset);
  yield* cholesky(factor, 'The kernel matrix of the centers');
  const inverse = zeroTriangle(size);
  for (let j = 0; j < size; j++) {
    const column = yield* solveLower(factor, new Float64Array(size).fill(1, j, j + 1));
    for (let i = j; i < size; i++) inverse[i][j] = column[i];
    yield;
  }
  return inverse;
}

export function* addFeatureGram(
  centers: RowSet,
  whitening: Triangle | undefined,
  batch: TargetRows,
  gram: Triangle,
  settings: Job,
): Task<number> {
  const size = centers.rows.length;
  const valuesOf = yield* kernelValues(centers);
  const p = new Float64Array(gram.length).fill(1);
  for (let k = 0; k < batch.rows.length; k++) {
    if (k >= FEWEST_ROWS && isLate(settings)) return k;
    const values = yield* valuesOf(batch.X, batch.rows[k]);
    for (let output = 0; output < batch.outputs; output++) p[size + 1 + output] = targetOf(batch, k, output);
    yield* inChunks(p.length, p.length, (from, to) => {
      for (let i = from; i < to; i++) {
        if (i < size) p[i] = whitening ? dot(whitening[i], values) : values[i];
        const [sums, weighted] = [gram[i], batch.weights[k] * p[i]];
        for (let j = 0; j <= i; j++) sums[j] += weighted * p[j];
      }
    });
    settings.onProgress(k / batch.rows.length, 0);
  }
  return batch.rows.length;
}

export function* addResidualSums(
  centers: RowSet,
  coefficients: Float64Array,
  batch: TargetRows,
  sums: Float64Array,
  settings: Job,
): Task<boolean> {
  const width = centers.rows.length + 1;
  const valuesOf = yield* kernelValues(centers);
  for (let k = 0; k < batch.rows.length; k++) {
    if (isLate(settings)) return false;
    const values = yield* valuesOf(batch.X, batch.rows[k]);
    for (let output = 0; output < batch.outputs; output++) {
      const error = dot(values, coefficients.subarray(output * width)) - targetOf(batch, k, output);
      const start = output * (width + 1);
      for (let j = 0; j < width; j++) sums[start + j] += batch.weights[k] * error * values[j];
      sums[start + width] += batch.weights[k] * error * error;
    }
    settings.onProgress(k / batch.rows.length, 0);
  }
  return true;
}
