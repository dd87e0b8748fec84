/**
 * With the linear kernel and a free intercept, moving the origin changes no answer, but it can remove the rounding error
 * that has stalled a learner. The learner itself keeps no origin, since that would recall rows that it has forgotten.
 */

import { runSync } from '../core/task.js';
import { openContext } from '../fit/context.js';
import { columnStatistics } from '../inference/column-statistics.js';
import { dot } from '../math/cholesky.js';
import { RowWindow } from './row-window.js';
import { stackRows } from './rows.js';

/** The fit blocks, so it must be small. */
const MOST_ROWS = 2048;
/** Centering must divide the rows' mean squared length by about this much to be worth a fit. */
const LEAST_GAIN = 100;

/** A batch fit of the same rows about their mean, if that promises to be far more accurate. */
export function centeredCopy({ method, frame, runtime, rows, weightedCount }: RowWindow): RowWindow | undefined {
  if (frame.kernel.name !== 'linear' || frame.scaling || weightedCount > MOST_ROWS) return undefined;
  const held = [...rows.values()];
  const weights = Float64Array.from(held, ({ weight }) => Math.sign(weight));
  const { columns, mean, deviation } = runSync(columnStatistics(stackRows(held, frame), weights));
  if (!(dot(mean, mean) > LEAST_GAIN * dot(deviation, deviation))) return undefined;
  const copy = new RowWindow(
    method,
    { ...frame, scaling: { columns, shift: mean, factor: mean.map(() => 1) } },
    runtime,
  );
  runSync(copy.start(held, openContext({ ...method.options, backend: runtime.backend.name })));
  return copy;
}
