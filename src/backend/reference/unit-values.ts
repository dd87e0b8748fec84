/** The values of low-rank units, in time that follows a row's stored values. It uses no Node.js API. */

import { inChunks } from '../../core/chunks.js';
import type { Task } from '../../core/task.js';
import { lowerBound } from '../../data/arrays.js';
import { isSparse, type Matrix, rowCost, rowStart } from '../../data/matrix.js';
import type { UnitBasis, UnitMachines } from '../problems/low-rank.js';
import type { Predictor } from '../problems/prediction.js';

const EXPONENTIAL_COST = 16;
const SEARCH_COST = 16;

/** One unit over unscaled rows. Entry `k` of its center and shape belongs to `columns[k]`, or without them to `k`. */
export class Unit {
  /** Its distance from the origin. */
  private readonly reach: number = 0;

  constructor(
    private readonly basis: UnitBasis,
    private readonly center: Float64Array,
    private readonly shape: Float64Array,
    private readonly columns?: Int32Array,
  ) {
    for (let k = 0; k < center.length; k++) this.reach += shape[k] * Math.abs(center[k]);
  }

  value(X: Matrix, row: number): number {
    const { center, shape, columns } = this;
    const indices = isSparse(X) ? X.indices : undefined;
    // Summed in one order, `covered` is exactly `reach` for a row that stores every column.
    let distance = 0;
    let covered = 0;
    for (let start = rowStart(X, row), end = rowStart(X, row + 1), k = start; k < end; k++) {
      const column = indices ? indices[k] : k - start;
      const slot = columns ? lowerBound(columns, column) : column;
      if (slot >= center.length || (columns && columns[slot] !== column) || shape[slot] === 0) continue;
      distance += shape[slot] * Math.abs(X.data[k] - center[slot]);
      covered += shape[slot] * Math.abs(center[slot]);
    }
    distance += this.reach - covered;
    return this.basis === 'simplex' ? Math.max(0, 1 - distance) : Math.exp(-distance);
  }
}

export function* createUnitPredictor(fitted: UnitMachines): Task<Predictor> {
  const { basis, columns, centers, shapes, coefficients, intercepts } = fitted;
  const { data, indices, indptr } = coefficients;
  const [machines, used] = [intercepts.length, columns.length];
  const isLeading = columns.at(-1) === used - 1;
  const units: Unit[] = [];
  yield* inChunks(coefficients.columns, 64 + used, (from, to) => {
    for (let unit = from; unit < to; unit++) {
      const [center, shape] = [centers, shapes].map((all) => all.subarray(unit * used, (unit + 1) * used));
      units.push(new Unit(basis, center, shape, isLeading ? undefined : columns));
    }
  });
  return {
    *decide(X, values) {
      const unitCost = EXPONENTIAL_COST + rowCost(X) * (isLeading ? 4 : SEARCH_COST);
      yield* inChunks(values.length, (unitCost * data.length) / machines, (from, to) => {
        for (let position = from; position < to; position++) {
          const machine = position % machines;
          const row = (position - machine) / machines;
          let total = 0;
          for (let k = indptr[machine]; k < indptr[machine + 1]; k++)
            total += data[k] * units[indices[k]].value(X, row);
          values[position] = total + intercepts[machine];
        }
      });
    },
  };
}
