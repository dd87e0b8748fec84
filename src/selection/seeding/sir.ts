/**
 * Single instance replacement (Wen and others, 2017): each coefficient that leaves goes to the nearest entering row that
 * can take its sign and has none yet.
 */

import { inChunks } from '../../core/chunks.js';
import type { Task } from '../../core/task.js';
import { gather } from '../../data/arrays.js';
import { isRadial } from '../../math/kernels.js';
import { createRowKernel } from '../../math/row-kernel.js';
import { admits, type Exchange, repairEntering } from './exchange.js';

/** A large fold is dealt into groups that are matched apart, so that seeding costs far less than the fit. */
const ROWS_PER_GROUP = 128;

export function* replaceSingly(exchange: Exchange): Task<void> {
  const groups = Math.ceil(exchange.entering.length / ROWS_PER_GROUP);
  const selfValues = yield* selfValuesOf(exchange);
  for (let group = 0; group < groups; group++) {
    const dealt = (all: Int32Array): Int32Array =>
      Int32Array.from({ length: Math.ceil((all.length - group) / groups) }, (_, k) => all[group + k * groups]);
    yield* matchGroup(exchange, dealt(exchange.leaving), dealt(exchange.entering), selfValues);
  }
  yield* repairEntering(exchange);
}

function* matchGroup(exchange: Exchange, all: Int32Array, entering: Int32Array, selfValues: Float64Array): Task<void> {
  const { before, problem, values } = exchange;
  const leaving = all.subarray(0, 2 * entering.length);
  const kernel = yield* exchange.kernel(
    leaving.map((i) => before.problem.rows[i]),
    entering.map((i) => problem.rows[i]),
  );
  for (const [p, value] of gather(before.values, leaving).entries()) {
    let [nearest, closeness] = [-1, -Infinity];
    for (let q = 0; q < entering.length; q++) {
      const i = entering[q];
      const own = kernel[p * entering.length + q] - selfValues[i] / 2;
      if (own > closeness && values[i] === 0 && admits(problem, i, value)) [nearest, closeness] = [i, own];
    }
    if (nearest >= 0) values[nearest] = value;
  }
  yield;
}

/** The largest kernel value marks the nearest row only if all rows have the same length in the feature space. */
function* selfValuesOf({ data, problem, entering }: Exchange): Task<Float64Array> {
  const selfValues = new Float64Array(problem.rows.length);
  if (isRadial(data.kernel.name)) return selfValues;
  const kernel = yield* createRowKernel(data);
  yield* inChunks(entering.length, 2 * kernel.cost, (from, to) => {
    for (const i of entering.subarray(from, to)) {
      kernel.setQuery(data.rows, problem.rows[i]);
      selfValues[i] = kernel.value(problem.rows[i]);
    }
  });
  return selfValues;
}
