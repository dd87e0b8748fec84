/** The matrix F, as stored rows A plus an offset that all rows share: `F = A + 1 offset'`. Sparse rows stay sparse. */

import { inChunks } from '../core/chunks.js';
import type { Task } from '../core/task.js';
import { addMultiple } from '../data/arrays.js';
import { isSparse, type Matrix, rowCost, rowStart } from '../data/matrix.js';
import { dot } from './cholesky.js';
import type { KernelData, Scaling } from './kernels.js';
import { createRowKernel } from './row-kernel.js';

export interface StoredFeatures {
  readonly stored: Matrix;
  /** It has one more entry than `stored` has columns: the intercept's constant. */
  readonly offset: Float64Array;
}

export function* storeFeatures(features: Features): Task<StoredFeatures> {
  const { rows, centers, scaling } = features;
  const offset = new Float64Array(featureCount(features)).fill(features.interceptScaling, -1);
  if (centers) return { stored: yield* kernelValues(features, centers), offset };
  return { stored: scaling ? yield* scaleRows(rows, scaling, offset) : rows, offset };
}

function* kernelValues({ rows, kernel, scaling }: Features, centers: Matrix): Task<Matrix> {
  const rowKernel = yield* createRowKernel({ rows: centers, kernel, scaling });
  const data = new Float64Array(rows.rows * centers.rows);
  yield* inChunks(rows.rows, centers.rows * rowKernel.cost, (from, to) => {
    for (let row = from; row < to; row++) {
      rowKernel.setQuery(rows, row);
      for (let center = 0; center < centers.rows; center++) data[row * centers.rows + center] = rowKernel.value(center);
    }
  });
  return { rows: rows.rows, columns: centers.rows, data };
}

/** A column that every row stores is shifted in place. The shifts of the others go into `offset`. */
function* scaleRows(rows: Matrix, { shift, factor }: Scaling, offset: Float64Array): Task<Matrix> {
  const columnOf = (k: number): number => (isSparse(rows) ? rows.indices[k] : k % rows.columns);
  const counts = new Int32Array(rows.columns);
  const data = new Float64Array(rows.data.length);
  yield* inChunks(data.length, 2, (from, to) => {
    for (let k = from; k < to; k++) counts[columnOf(k)]++;
  });
  yield* inChunks(data.length, 4, (from, to) => {
    for (let k = from; k < to; k++) {
      const j = columnOf(k);
      data[k] = (rows.data[k] - (counts[j] === rows.rows ? shift[j] : 0)) * factor[j];
    }
  });
  for (let j = 0; j < rows.columns; j++) if (counts[j] < rows.rows) offset[j] = -shift[j] * factor[j];
  return { ...rows, data };
}

/** The rows of F that one problem uses, named by their place in it. */
export class Design {
  readonly offset: Float64Array;
  /** The rough number of operations that a visit to a row takes. */
  readonly cost: number;
  private readonly stored: Matrix;
  private readonly indices: Int32Array | undefined;

  constructor(
    { stored, offset }: StoredFeatures,
    private readonly dataRows: Int32Array,
  ) {
    this.stored = stored;
    this.offset = offset;
    this.indices = isSparse(stored) ? stored.indices : undefined;
    this.cost = 4 * rowCost(stored);
  }

  get rows(): number {
    return this.dataRows.length;
  }

  get columns(): number {
    return this.offset.length;
  }

  forEachStored(i: number, visit: (column: number, value: number) => void): void {
    const { stored, indices } = this;
    const start = rowStart(stored, this.dataRows[i]);
    const end = rowStart(stored, this.dataRows[i] + 1);
    for (let k = start; k < end; k++) visit(indices ? indices[k] : k - start, stored.data[k]);
  }

  /** `A[i] vector` */
  storedDot(i: number, vector: Float64Array): number {
    let total = 0;
    this.forEachStored(i, (column, value) => {
      total += value * vector[column];
    });
    return total;
  }

  /** `sums += factor * A[i]` */
  addStored(sums: Float64Array, factor: number, i: number): void {
    this.forEachStored(i, (column, value) => {
      sums[column] += factor * value;
    });
  }

  /** `F[i]` */
  row(i: number): Float64Array {
    const row = this.offset.slice();
    this.addStored(row, 1, i);
    return row;
  }

  /** `|F[i]|^2` for each row. */
  squares(): Task<Float64Array> {
    const shared = dot(this.offset, this.offset);
    return this.perRow((i) => {
      let total = shared;
      this.forEachStored(i, (column, value) => {
        total += value * (value + 2 * this.offset[column]);
      });
      return Math.max(total, 0);
    });
  }

  /** `F weights` */
  multiply(weights: Float64Array): Task<Float64Array> {
    const shared = dot(this.offset, weights);
    return this.perRow((i) => this.storedDot(i, weights) + shared);
  }

  /** `F' coefficients` */
  *combine(coefficients: Float64Array): Task<Float64Array> {
    const sums = new Float64Array(this.columns);
    let total = 0;
    yield* inChunks(this.rows, this.cost, (from, to) => {
      for (let i = from; i < to; i++) {
        if (coefficients[i] !== 0) this.addStored(sums, coefficients[i], i);
        total += coefficients[i];
      }
    });
    addMultiple(sums, total, this.offset);
    return sums;
  }

  *perRow(compute: (i: number) => number): Task<Float64Array> {
    const values = new Float64Array(this.rows);
    yield* inChunks(this.rows, this.cost, (from, to) => {
      for (let i = from; i < to; i++) values[i] = compute(i);
    });
    return values;
  }
}

/**
 * A matrix F with a row for each of `rows`, and a last column that holds `interceptScaling`, which may be zero.
 *
 * With `centers`, its other columns are the kernel values with each center; the kernel is never the precomputed one.
 * Without, they are the scaled columns of `rows`: the kernel is unused, and a scaling names every column.
 */
export interface Features extends KernelData {
  readonly centers?: Matrix;
  readonly interceptScaling: number;
}

/** The columns of F. */
export function featureCount({ rows, centers }: Features): number {
  return (centers ? centers.rows : rows.columns) + 1;
}
