/** Incomplete Cholesky factorisation without pivoting (Abe, 2008). */

import { inChunks } from '../../../core/chunks.js';
import { numericOverflow } from '../../../core/errors.js';
import { isLate, type Job } from '../../../core/job.js';
import type { Task } from '../../../core/task.js';
import { dot, solveLower, type Triangle } from '../../../math/cholesky.js';
import { createRowKernel } from '../../../math/row-kernel.js';
import type { RowSet, Selection } from '../../problems/centers.js';

// These equal those of the native core.
const ROUNDING_SHARE = 1e-12;
const FEWEST_ROWS = 240;

export function* selectIndependent(
  { data, rows }: RowSet,
  count: number,
  threshold: number,
  settings: Job,
): Task<Pick<Selection, 'positions' | 'complete'>> {
  const kernel = yield* createRowKernel(data);
  const factor: Triangle = [];
  const kept: number[] = [];
  let complete = true;
  for (let position = 0; position < rows.length && kept.length < count; position++) {
    complete = position < FEWEST_ROWS || !isLate(settings);
    if (!complete) break;
    kernel.setQuery(data.rows, rows[position]);
    const own = kernel.value(rows[position]);
    if (!Number.isFinite(own)) throw numericOverflow('A kernel value');
    const values = new Float64Array(kept.length);
    yield* inChunks(kept.length, kernel.cost, (from, to) => {
      for (let k = from; k < to; k++) values[k] = kernel.value(rows[kept[k]]);
    });
    const explained = yield* solveLower(factor, values);
    const residual = own - dot(explained, explained);
    if (residual > Math.max(threshold, ROUNDING_SHARE * own)) {
      factor.push(Float64Array.from([...explained, Math.sqrt(residual)]));
      kept.push(position);
    }
    settings.onProgress(position / rows.length, 0);
    yield;
  }
  return { positions: Int32Array.from(kept), complete };
}
