/** Expands coded rows into the matrix's columns: one for a number, and one for each category of a text column. */
import { isSparse, type Matrix, rowStart } from '../../data/matrix.js';

export interface Expansion {
  /** For each code from 1, its place among the column's sorted categories. A numeric column has none. */
  readonly ranks?: Int32Array;
  /** Replaces NaN. */
  readonly fill?: number;
}

export class OneHot {
  readonly width: number;
  /** Whether coded rows are already what the matrix holds. */
  readonly isIdentity: boolean;
  private readonly firstColumns: Int32Array;
  private readonly ranks: (Int32Array | undefined)[];
  private readonly fills: Float64Array;

  constructor(features: readonly Expansion[]) {
    this.ranks = features.map(({ ranks }) => ranks);
    this.fills = new Float64Array(features.map(({ fill }) => fill ?? 0));
    this.isIdentity = features.every(({ ranks, fill }) => !ranks && fill === undefined);
    this.firstColumns = new Int32Array(features.length);
    let width = 0;
    for (let feature = 0; feature < features.length; feature++) {
      this.firstColumns[feature] = width;
      width += this.ranks[feature]?.length ?? 1;
    }
    this.width = width;
  }

  /** Writes to the rows of `target` from `firstRow` on. A sparse one needs room for each non-zero of `coded`. */
  expand(coded: Matrix, target: Matrix, firstRow: number): void {
    const { firstColumns, ranks, fills } = this;
    const features = isSparse(coded) ? coded.indices : undefined;
    const sparse = isSparse(target) ? target : undefined;
    let stored = sparse ? sparse.indptr[firstRow] : 0;
    for (let row = 0; row < coded.rows; row++) {
      const start = rowStart(coded, row);
      const end = rowStart(coded, row + 1);
      const origin = (firstRow + row) * target.columns;
      for (let k = start; k < end; k++) {
        let value = coded.data[k];
        if (value === 0) continue;
        const feature = features ? features[k] : k - start;
        const rankOf = ranks[feature];
        const column = firstColumns[feature] + (rankOf ? rankOf[value - 1] : 0);
        if (rankOf) value = 1;
        else if (Number.isNaN(value)) value = fills[feature];
        if (sparse) sparse.indices[stored] = column;
        target.data[sparse ? stored++ : origin + column] = value;
      }
      if (sparse) sparse.indptr[firstRow + row + 1] = stored;
    }
  }
}
