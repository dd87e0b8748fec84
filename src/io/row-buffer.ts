/** Where a parser gathers sparse rows until there are enough for a batch. */
import { allocateLike, type FloatArray, type SparseMatrix } from '../data/matrix.js';

/** Consecutive rows of a file. */
export interface RowBatch {
  /**
   * Its columns are the file's own indices, and it is as wide as its own rows need: the index base and the width are
   * known only at the end of the file. Zeros that the file spells out are stored.
   */
  readonly X: SparseMatrix;
  readonly y: Float64Array;
}

export type Precision = 'double' | 'single';

/** Parsers write to the arrays directly, after `reserve`, so that their inner loops check no capacity. */
export class RowBuffer {
  values: FloatArray;
  indices = new Int32Array(0);
  labels = new Float64Array(0);
  /** Entries written, those of the unfinished row included. */
  stored = 0;
  /** Finished rows. */
  rows = 0;
  private indptr = new Int32Array(1);
  private columns = 0;

  constructor(precision: Precision) {
    this.values = precision === 'single' ? new Float32Array(0) : new Float64Array(0);
  }

  /** Makes room for this many more entries and as many more rows. */
  reserve(count: number): void {
    if (this.stored + count > this.values.length) {
      const length = 2 * (this.stored + count);
      this.values = copyInto(allocateLike(this.values, length), this.values.subarray(0, this.stored));
      this.indices = copyInto(new Int32Array(length), this.indices.subarray(0, this.stored));
    }
    if (this.rows + count >= this.labels.length) {
      const length = 2 * (this.rows + count + 1);
      this.labels = copyInto(new Float64Array(length), this.labels.subarray(0, this.rows + 1));
      this.indptr = copyInto(new Int32Array(length + 1), this.indptr.subarray(0, this.rows + 1));
    }
  }

  /** Puts the unfinished row's entries in order of index. Returns an index that occurs twice, if any does. */
  sortRow(): number | undefined {
    const start = this.indptr[this.rows];
    const indices = this.indices.slice(start, this.stored);
    const values = this.values.slice(start, this.stored);
    const order = Array.from(indices.keys()).sort((a, b) => indices[a] - indices[b]);
    for (let k = 0; k < order.length; k++) {
      if (k > 0 && indices[order[k]] === indices[order[k - 1]]) return indices[order[k]];
      this.indices[start + k] = indices[order[k]];
      this.values[start + k] = values[order[k]];
    }
    return undefined;
  }

  /** Ends a row whose entries are in order. */
  finishRow(): void {
    const isEmpty = this.stored === this.indptr[this.rows];
    if (!isEmpty) this.columns = Math.max(this.columns, this.indices[this.stored - 1] + 1);
    this.indptr[++this.rows] = this.stored;
  }

  /** Removes the finished rows. The unfinished one stays. */
  take(): RowBatch {
    const { rows, columns } = this;
    const end = this.indptr[rows];
    const indptr = this.indptr.slice(0, rows + 1);
    const X = { rows, columns, data: this.values.slice(0, end), indices: this.indices.slice(0, end), indptr };
    const y = this.labels.slice(0, rows);
    this.values.copyWithin(0, end, this.stored);
    this.indices.copyWithin(0, end, this.stored);
    this.labels[0] = this.labels[rows];
    this.stored -= end;
    this.rows = 0;
    this.columns = 0;
    return { X, y };
  }
}

function copyInto<T extends FloatArray | Int32Array>(target: T, source: ArrayLike<number>): T {
  target.set(source);
  return target;
}
