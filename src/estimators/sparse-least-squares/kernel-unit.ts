import { inChunks } from '../../core/chunks.js';
import type { Task } from '../../core/task.js';
import { unitOfSize } from '../../fit/target-spread.js';
import { isRadial } from '../../math/kernels.js';
import { createRowKernel } from '../../math/row-kernel.js';
import type { Problem } from './problem.js';

const SAMPLED_ROWS = 256;

/** What to multiply an absolute floor on kernel values by, so that short rows are not all below it. At most 1. */
export function* kernelUnit({ data, batch: { rows } }: Problem): Task<number> {
  if (isRadial(data.kernel.name)) return 1;
  const kernel = yield* createRowKernel(data);
  let largest = 0;
  yield* inChunks(Math.min(rows.length, SAMPLED_ROWS), 4 * kernel.cost, (from, to) => {
    for (const row of rows.subarray(from, to)) {
      kernel.setQuery(data.rows, row);
      largest = Math.max(largest, Math.abs(kernel.value(row)));
    }
  });
  return Math.min(1, unitOfSize(largest));
}
