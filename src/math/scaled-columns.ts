import { inChunks } from '../core/chunks.js';
import type { Task } from '../core/task.js';
import { lowerBound } from '../data/arrays.js';
import { type UsedColumns, usedColumns } from '../data/columns.js';
import type { KernelData } from './kernels.js';

/** Every column that holds a value or is scaled, with the shift and factor of each slot. */
export interface ScaledColumns extends UsedColumns {
  readonly shift: Float64Array;
  readonly factor: Float64Array;
}

const SEARCH_COST = 32;

/** The `listed` columns get a slot even if they hold no value. They must include those that are scaled. */
export function* scaledColumns({ rows, scaling }: KernelData, listed = scaling?.columns): Task<ScaledColumns> {
  const used = yield* usedColumns(rows, listed);
  const shift = new Float64Array(used.columns.length);
  const factor = new Float64Array(used.columns.length).fill(1);
  if (scaling) {
    yield* inChunks(scaling.columns.length, SEARCH_COST, (from, to) => {
      for (let k = from; k < to; k++) {
        const slot = lowerBound(used.columns, scaling.columns[k]);
        shift[slot] = scaling.shift[k];
        factor[slot] = scaling.factor[k];
      }
    });
  }
  return { ...used, shift, factor };
}
