/** The two direct ways to invert `H = K + diag(1 / costs)`. Both take a row at a time, and stop at the deadline. */

import { inChunks } from '../../core/chunks.js';
import { notPositiveDefinite, numericOverflow } from '../../core/errors.js';
import { isLate } from '../../core/job.js';
import { Pacer } from '../../core/pacer.js';
import type { Task } from '../../core/task.js';
import { findNonFinite } from '../../data/arrays.js';
import { rowStart } from '../../data/matrix.js';
import * as sliced from '../../data/sliced.js';
import {
  addOuterProduct,
  cholesky,
  dot,
  factorRow,
  solveFactored,
  solveLower,
  type Triangle,
  zeroTriangle,
} from '../../math/cholesky.js';
import type { KernelData } from '../../math/kernels.js';
import { createRowKernel } from '../../math/row-kernel.js';
import { scaledColumns } from '../../math/scaled-columns.js';
import type { LeastSquaresSettings, LeastSquaresSystem } from '../problems/least-squares.js';

/** Of the system's leading `size` rows: all of them, unless time ran out. */
export interface Inverse {
  readonly size: number;
  /** `H^-1 v` */
  solve(vector: Float64Array): Task<Float64Array>;
  /** `K v` */
  timesKernel(vector: Float64Array): Task<Float64Array>;
  /** `[H^-1[i][i], K[i][i]]` */
  diagonals(i: number): Task<[number, number]>;
}

/** How far above the kernel's values to put a constant that is meant to outweigh them. */
const OFFSET_FACTOR = 100;

export function* choleskyInverse(
  data: KernelData,
  { rows, costs }: LeastSquaresSystem,
  settings: LeastSquaresSettings,
): Task<Inverse> {
  const kernel = yield* createRowKernel(data);
  const pacer = new Pacer();
  let largest = 0;

  function* kernelRow(i: number, count: number): Task<Float64Array> {
    const values = new Float64Array(count);
    kernel.setQuery(data.rows, rows[i]);
    for (let j = 0; j < count; j++) values[j] = kernel.value(rows[j]);
    if (findNonFinite(values) >= 0) throw numericOverflow('A kernel value');
    if (pacer.spend(count * kernel.cost)) yield;
    return values;
  }

  function* tryFactor(offset: number): Task<Triangle | undefined> {
    const factor: Triangle = [];
    for (let i = 0; i < rows.length && (i === 0 || !isLate(settings)); i++) {
      const row = yield* kernelRow(i, i + 1);
      largest = Math.max(largest, Math.abs(row[0]), Math.abs(row[i]));
      row[i] += 1 / costs[i];
      factor.push(row.map((value) => value + offset));
      if (!factorRow(factor, i)) return undefined;
      settings.onProgress((i / rows.length) ** 3, 0);
      if (pacer.spend((i * i) / 2)) yield;
    }
    return factor;
  }

  // With an intercept, H need be definite only on vectors that sum to zero, and they do not feel a constant added to K.
  const factor = (yield* tryFactor(0)) ?? (settings.hasIntercept && (yield* tryFactor(OFFSET_FACTOR * largest)));
  if (!factor) throw notPositiveDefinite('The kernel matrix plus I / C');
  const size = factor.length;
  return {
    size,
    solve: (vector) => solveFactored(factor, vector),
    *timesKernel(vector) {
      const product = new Float64Array(size);
      for (let i = 0; i < size; i++) product[i] = dot(yield* kernelRow(i, size), vector);
      return product;
    },
    *diagonals(i) {
      const column = yield* solveLower(factor, new Float64Array(size).fill(1, i, i + 1));
      yield;
      return [dot(column, column), (yield* kernelRow(i, i + 1))[i]];
    },
  };
}

/** For `K = Z Z'` and `C = diag(costs)`: `H^-1 = C - C Z (I + Z' C Z)^-1 Z' C`. */
export function* woodburyInverse(
  data: KernelData,
  { rows, costs }: LeastSquaresSystem,
  settings: LeastSquaresSettings,
): Task<Inverse> {
  const { slots, shift, factor } = yield* scaledColumns(data);
  const width = shift.length;
  const row = new Float64Array(width);

  /** Valid until the next call. */
  function features(i: number): Float64Array {
    const [start, end] = [rowStart(data.rows, rows[i]), rowStart(data.rows, rows[i] + 1)];
    row.fill(0);
    for (let k = start; k < end; k++) row[slots ? slots[k] : k - start] = data.rows.data[k];
    for (let j = 0; j < width; j++) row[j] = (row[j] - shift[j]) * factor[j];
    return row;
  }

  const matrix = zeroTriangle(width);
  const pacer = new Pacer();
  let size = 0;
  for (; size < rows.length && (size === 0 || !isLate(settings)); size++) {
    addOuterProduct(matrix, features(size), costs[size]);
    if (!pacer.spend(width * width + 32)) continue;
    settings.onProgress(size / rows.length, 0);
    yield;
  }
  for (let j = 0; j < width; j++) matrix[j][j] += 1;
  if (matrix.some((sums, j) => !Number.isFinite(sums[j]))) throw numericOverflow('A kernel value');
  yield* cholesky(matrix, "The matrix X'X + I / C");

  /** `Z' v` */
  function* combine(vector: Float64Array): Task<Float64Array> {
    const weights = new Float64Array(width);
    yield* inChunks(size, 4 * width + 16, (from, to) => {
      for (let i = from; i < to; i++) {
        const own = features(i);
        for (let j = 0; j < width; j++) weights[j] += vector[i] * own[j];
      }
    });
    return weights;
  }

  /** `Z w` */
  function* evaluate(weights: Float64Array): Task<Float64Array> {
    const values = new Float64Array(size);
    yield* inChunks(size, 4 * width + 16, (from, to) => {
      for (let i = from; i < to; i++) values[i] = dot(features(i), weights);
    });
    return values;
  }

  return {
    size,
    *solve(vector) {
      const weights = yield* solveFactored(
        matrix,
        yield* combine(yield* sliced.map(vector, (value, i) => costs[i] * value)),
      );
      return yield* sliced.map(yield* evaluate(weights), (fitted, i) => costs[i] * (vector[i] - fitted));
    },
    *timesKernel(vector) {
      return yield* evaluate(yield* combine(vector));
    },
    *diagonals(i) {
      const own = features(i).slice();
      const solved = yield* solveLower(matrix, own);
      if (pacer.spend(width * width + 32)) yield;
      return [costs[i] * (1 - costs[i] * dot(solved, solved)), dot(own, own)];
    },
  };
}
