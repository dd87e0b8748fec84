/** Weighted statistics of the columns that a matrix uses. Rows of zero weight count for nothing. */

import { inChunks } from '../core/chunks.js';
import type { Task } from '../core/task.js';
import { usedColumns } from '../data/columns.js';
import { type Matrix, rowCost, rowStart } from '../data/matrix.js';
import * as sliced from '../data/sliced.js';

/** One entry for each of `columns`. Every other column is all zeros. */
export interface ColumnStatistics {
  readonly columns: Int32Array;
  readonly least: Float64Array;
  readonly most: Float64Array;
  readonly mean: Float64Array;
  /** The standard deviation of the population; exactly zero for a constant column. */
  readonly deviation: Float64Array;
}

export function* columnStatistics(X: Matrix, weights: Float64Array): Task<ColumnStatistics> {
  const { columns, slots } = yield* usedColumns(X);
  const sums = new ColumnSums(X, slots, weights, yield* sliced.sum(weights), columns.length);
  yield* inChunks(X.rows, 3 * rowCost(X), (from, to) => sums.addValues(from, to));
  yield* inChunks(columns.length, 8, (from, to) => sums.finishValues(from, to));
  yield* inChunks(X.rows, 2 * rowCost(X), (from, to) => sums.addDeviations(from, to));
  yield* inChunks(columns.length, 8, (from, to) => sums.finishDeviations(from, to));
  return { columns, least: sums.least, most: sums.most, mean: sums.mean, deviation: sums.deviation };
}

/** The statistics of two sets of rows together. `share` is the second one's part of their weight. */
export function* joinStatistics(a: ColumnStatistics, b: ColumnStatistics, share: number): Task<ColumnStatistics> {
  const columns = new Int32Array(a.columns.length + b.columns.length);
  const [least, most, mean, deviation] = Array.from({ length: 4 }, () => new Float64Array(columns.length));
  const [rootA, rootB] = [Math.sqrt(1 - share), Math.sqrt(share)];
  let [i, j, count] = [0, 0, 0];
  yield* inChunks(columns.length, 32, (_, to) => {
    for (; i + j < to; count++) {
      columns[count] = Math.min(a.columns[i] ?? Infinity, b.columns[j] ?? Infinity);
      const first = columnAt(a, a.columns[i] === columns[count] ? i++ : undefined);
      const second = columnAt(b, b.columns[j] === columns[count] ? j++ : undefined);
      const gap = second.mean - first.mean;
      least[count] = Math.min(first.least, second.least);
      most[count] = Math.max(first.most, second.most);
      mean[count] = first.mean + share * gap;
      deviation[count] = Math.hypot(rootA * first.deviation, rootB * second.deviation, rootA * rootB * gap);
    }
  });
  const used = (values: Float64Array): Float64Array => values.slice(0, count);
  return {
    columns: columns.slice(0, count),
    least: used(least),
    most: used(most),
    mean: used(mean),
    deviation: used(deviation),
  };
}

/** A column without a slot is all zeros. */
function columnAt({ least, most, mean, deviation }: ColumnStatistics, slot: number | undefined) {
  if (slot === undefined) return { least: 0, most: 0, mean: 0, deviation: 0 };
  return { least: least[slot], most: most[slot], mean: mean[slot], deviation: deviation[slot] };
}

/** Two passes, because a variance from raw squares cancels when the mean is large. */
class ColumnSums {
  readonly least: Float64Array;
  readonly most: Float64Array;
  readonly mean: Float64Array;
  readonly deviation: Float64Array;
  /** Deviations are summed in units of the column's range, so that their squares cannot overflow. */
  private readonly perRange: Float64Array;
  /** The share of the weight on rows that store a value in the column. It equals `totalShare` exactly if all do. */
  private readonly storedShare: Float64Array;
  private totalShare = 0;

  constructor(
    private readonly X: Matrix,
    private readonly slots: Int32Array | undefined,
    private readonly weights: Float64Array,
    private readonly totalWeight: number,
    count: number,
  ) {
    this.least = new Float64Array(count).fill(Infinity);
    this.most = new Float64Array(count).fill(-Infinity);
    this.mean = new Float64Array(count);
    this.deviation = new Float64Array(count);
    this.perRange = new Float64Array(count);
    this.storedShare = new Float64Array(count);
  }

  addValues(from: number, to: number): void {
    const { X, slots, least, most, mean, storedShare } = this;
    const { data } = X;
    for (let row = from; row < to; row++) {
      const share = this.weights[row] / this.totalWeight;
      if (share === 0) continue;
      this.totalShare += share;
      for (let start = rowStart(X, row), end = rowStart(X, row + 1), k = start; k < end; k++) {
        const slot = slots ? slots[k] : k - start;
        const value = data[k];
        if (value < least[slot]) least[slot] = value;
        if (value > most[slot]) most[slot] = value;
        mean[slot] += share * value;
        storedShare[slot] += share;
      }
    }
  }

  finishValues(from: number, to: number): void {
    const { least, most, mean, perRange } = this;
    for (let slot = from; slot < to; slot++) {
      if (this.storedShare[slot] < this.totalShare) {
        least[slot] = Math.min(least[slot], 0);
        most[slot] = Math.max(most[slot], 0);
      }
      mean[slot] = Math.min(Math.max(mean[slot], least[slot]), most[slot]);
      const inverse = 1 / (most[slot] - least[slot]);
      perRange[slot] = inverse === Infinity ? 0 : inverse;
    }
  }

  addDeviations(from: number, to: number): void {
    const { X, slots, mean, perRange, deviation } = this;
    const { data } = X;
    for (let row = from; row < to; row++) {
      const share = this.weights[row] / this.totalWeight;
      if (share === 0) continue;
      for (let start = rowStart(X, row), end = rowStart(X, row + 1), k = start; k < end; k++) {
        const slot = slots ? slots[k] : k - start;
        const difference = (data[k] - mean[slot]) * perRange[slot];
        deviation[slot] += share * difference * difference;
      }
    }
  }

  finishDeviations(from: number, to: number): void {
    const { least, most, mean, perRange, deviation } = this;
    for (let slot = from; slot < to; slot++) {
      const fromZeros = (this.totalShare - this.storedShare[slot]) * (mean[slot] * perRange[slot]) ** 2;
      deviation[slot] = Math.sqrt(deviation[slot] + fromZeros) * (most[slot] - least[slot]);
    }
  }
}
