/** Kernel values between one query row and the rows of a matrix, in double precision and straight from the definitions. */

import { inChunks } from '../core/chunks.js';
import type { Task } from '../core/task.js';
import { lowerBound } from '../data/arrays.js';
import { isSparse, type Matrix, rowCost, rowStart } from '../data/matrix.js';
import { isRadial, KERNELS, type Kernel, type KernelData } from './kernels.js';
import { type ScaledColumns, scaledColumns } from './scaled-columns.js';

export interface RowKernel {
  /** The rough number of operations that one value takes. */
  readonly cost: number;
  setQuery(X: Matrix, row: number): void;
  /** The kernel of the query and one of the data's rows. */
  value(row: number): number;
}

const TRANSCENDENTAL_COST = 16;

export function* createRowKernel(data: KernelData): Task<RowKernel> {
  if (data.kernel.name === 'precomputed') return new PrecomputedKernel(data.rows);
  const frame = yield* scaledColumns(data);
  return new FeatureKernel(data.rows, data.kernel, frame, yield* shiftsOfFullColumns(data.rows, frame));
}

/** The shift of each slot that every row stores, else zero. Only such a shift can dwarf its column's spread. */
function* shiftsOfFullColumns({ rows }: Matrix, { slots, shift }: ScaledColumns): Task<Float64Array> {
  if (!slots) return shift;
  const counts = new Int32Array(shift.length);
  yield* inChunks(slots.length, 1, (from, to) => {
    for (let k = from; k < to; k++) counts[slots[k]]++;
  });
  return shift.map((value, slot) => (counts[slot] === rows ? value : 0));
}

/** Matrices come in so many shapes that V8 would look up each field anew for every kernel value. */
function inUsualShape(matrix: Matrix): Matrix {
  const { rows, columns, data } = matrix;
  return isSparse(matrix)
    ? { rows, columns, data, indices: matrix.indices, indptr: matrix.indptr }
    : { rows, columns, data };
}

class PrecomputedKernel implements RowKernel {
  readonly cost = 1;
  private query: Matrix['data'];

  constructor(matrix: Matrix) {
    this.query = matrix.data;
  }

  setQuery(X: Matrix, row: number): void {
    this.query = X.data.subarray(rowStart(X, row), rowStart(X, row + 1));
  }

  value(row: number): number {
    return this.query[row];
  }
}

class FeatureKernel implements RowKernel {
  readonly cost: number;
  /** The query's unscaled value in each slot. */
  private readonly query: Float64Array;
  /** The slots in which the query is not zero, ascending. */
  private readonly querySlots: Int32Array;
  private querySize = 0;
  /** The query's share of any distance from the columns without a slot, where the data is zero and unscaled. */
  private distanceOutside = 0;
  /** The scaled query's dot product with an unscaled row `z` is `direction'(z - fullShift) - offset`. */
  private readonly direction: Float64Array;
  private offset = 0;
  private readonly activate: (measure: number, kernel: Kernel) => number;
  private readonly usesDistance: boolean;
  private readonly squares: boolean;
  private readonly shifts: boolean;
  private readonly rows: Matrix;

  constructor(
    rows: Matrix,
    private readonly kernel: Kernel,
    private readonly frame: ScaledColumns,
    private readonly fullShift: Float64Array,
  ) {
    this.rows = inUsualShape(rows);
    this.cost = 2 * rowCost(rows) + TRANSCENDENTAL_COST;
    this.query = new Float64Array(frame.columns.length);
    this.querySlots = new Int32Array(frame.columns.length);
    this.direction = new Float64Array(frame.columns.length);
    this.activate = KERNELS[kernel.name].value;
    this.squares = KERNELS[kernel.name].measure === 'squared-distance';
    this.usesDistance = isRadial(kernel.name);
    this.shifts = frame.shift.some((shift) => shift !== 0);
  }

  setQuery(X: Matrix, row: number): void {
    this.clearQuery();
    const { columns, slots } = this.frame;
    const indices = isSparse(X) ? X.indices : undefined;
    for (let start = rowStart(X, row), end = rowStart(X, row + 1), k = start; k < end; k++) {
      const value = X.data[k];
      if (value === 0) continue;
      const column = indices ? indices[k] : k - start;
      const slot = slots ? lowerBound(columns, column) : column;
      if (slot < columns.length && columns[slot] === column) {
        this.query[slot] = value;
        this.querySlots[this.querySize++] = slot;
      } else {
        this.distanceOutside += this.penalty(value);
      }
    }
    if (!this.usesDistance) this.setDirection();
  }

  value(row: number): number {
    if (!this.usesDistance) return this.activate(this.dot(row), this.kernel);
    const { slots } = this.frame;
    const distance = slots ? this.sparseDistance(row, slots) : this.denseDistance(row);
    return this.activate(distance + this.distanceOutside, this.kernel);
  }

  private clearQuery(): void {
    for (let k = 0; k < this.querySize; k++) {
      this.query[this.querySlots[k]] = 0;
      this.direction[this.querySlots[k]] = 0;
    }
    this.querySize = 0;
    this.distanceOutside = 0;
  }

  private setDirection(): void {
    const { shift, factor } = this.frame;
    // Without a shift, the scaled query is zero wherever the query is.
    const count = this.shifts ? shift.length : this.querySize;
    this.offset = 0;
    for (let k = 0; k < count; k++) {
      const slot = this.shifts ? k : this.querySlots[k];
      this.direction[slot] = (this.query[slot] - shift[slot]) * factor[slot] * factor[slot];
      this.offset += this.direction[slot] * (shift[slot] - this.fullShift[slot]);
    }
  }

  private dot(row: number): number {
    const { direction, rows, fullShift } = this;
    const { slots } = this.frame;
    const start = rowStart(rows, row);
    const end = rowStart(rows, row + 1);
    const { data } = rows;
    let total = 0;
    for (let k = start; k < end; k++) {
      const slot = slots ? slots[k] : k - start;
      total += direction[slot] * (data[k] - fullShift[slot]);
    }
    return total - this.offset;
  }

  private penalty(difference: number): number {
    return this.squares ? difference * difference : Math.abs(difference);
  }

  /** Shifts cancel in a difference, so distances need only the factors. */
  private denseDistance(row: number): number {
    const { query } = this;
    const { data, columns } = this.rows;
    const { factor } = this.frame;
    const start = row * columns;
    let total = 0;
    for (let slot = 0; slot < columns; slot++) total += this.penalty((query[slot] - data[start + slot]) * factor[slot]);
    return total;
  }

  private sparseDistance(row: number, slots: Int32Array): number {
    const { query, querySlots, querySize, rows } = this;
    const { factor } = this.frame;
    const { data } = rows;
    const end = rowStart(rows, row + 1);
    let total = 0;
    let next = 0;
    for (let k = rowStart(rows, row); k < end; k++) {
      const slot = slots[k];
      for (; next < querySize && querySlots[next] <= slot; next++) {
        const own = querySlots[next];
        if (own < slot) total += this.penalty(query[own] * factor[own]);
      }
      total += this.penalty((query[slot] - data[k]) * factor[slot]);
    }
    for (; next < querySize; next++) total += this.penalty(query[querySlots[next]] * factor[querySlots[next]]);
    return total;
  }
}
