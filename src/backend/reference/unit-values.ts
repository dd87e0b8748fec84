/** The values of low-rank units, in time that follows a row's stored values. It uses no Node.js API. */
import { lowerBound } from '../../data/arrays.js';
import { isSparse, type Matrix, rowStart } from '../../data/matrix.js';
import type { UnitBasis } from '../low-rank.js';

/** One unit over unscaled rows. Entry `k` of its centre and shape belongs to `columns[k]`, or without them to `k`. */
export class Unit {
  /** Its distance from the origin. */
  private readonly reach: number = 0;

  constructor(
    private readonly basis: UnitBasis,
    private readonly centre: Float64Array,
    private readonly shape: Float64Array,
    private readonly columns?: Int32Array,
  ) {
    for (let k = 0; k < centre.length; k++) this.reach += shape[k] * Math.abs(centre[k]);
  }

  value(X: Matrix, row: number): number {
    const { centre, shape, columns } = this;
    const indices = isSparse(X) ? X.indices : undefined;
    // Summed in one order, `covered` is exactly `reach` for a row that stores every column.
    let distance = 0;
    let covered = 0;
    for (let start = rowStart(X, row), end = rowStart(X, row + 1), k = start; k < end; k++) {
      const column = indices ? indices[k] : k - start;
      const slot = columns ? lowerBound(columns, column) : column;
      if (slot >= centre.length || (columns && columns[slot] !== column) || shape[slot] === 0) continue;
      distance += shape[slot] * Math.abs(X.data[k] - centre[slot]);
      covered += shape[slot] * Math.abs(centre[slot]);
    }
    distance += this.reach - covered;
    return this.basis === 'simplex' ? Math.max(0, 1 - distance) : Math.exp(-distance);
  }
}
