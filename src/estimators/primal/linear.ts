/** Trains machines on the columns themselves. */

import { inChunks } from '../../core/chunks.js';
import type { Task } from '../../core/task.js';
import { sequence } from '../../data/arrays.js';
import * as sliced from '../../data/sliced.js';
import type { CommonOptions, Resolved } from '../../fit/options.js';
import type { Trained, Training } from '../../fit/training.js';
import type { WarmStart } from '../../fit/warm-start.js';
import { LINEAR_KERNEL } from '../../inference/linear-body.js';
import type { KernelData } from '../../math/kernels.js';
import { scaledColumns } from '../../math/scaled-columns.js';
import { type PrimalSpec, trainPrimal } from './solve.js';

/** With this many stored values to a column, finding the empty ones costs more than carrying them. */
const VALUES_PER_COLUMN = 16;

export function* trainLinear(training: Training, options: Resolved<CommonOptions>, spec: PrimalSpec): Task<Trained> {
  const { plan, scaling, warmStart } = training;
  const { interceptScaling } = spec;
  const { columns, ...data } = yield* usedFeatures(training);
  const features = { ...data, interceptScaling };
  const weights = new Float64Array(plan.machineCount * columns.length);
  const intercepts = new Float64Array(plan.machineCount);
  function* keep(machine: number, found: Float64Array): Task<void> {
    yield* sliced.set(weights, found.subarray(0, -1), machine * columns.length);
    intercepts[machine] = found[columns.length];
  }
  const summary = yield* trainPrimal(training, options, spec, {
    sharesFeatures: true,
    *at(machine) {
      const start = yield* earlierWeights(warmStart, machine, columns, interceptScaling);
      return { features, subproblem: yield* plan.subproblem(machine), start, keep: (found) => keep(machine, found) };
    },
    *keepWarmStart(_, first) {
      for (let machine = first; machine < plan.machineCount; machine++) {
        const earlier = yield* earlierWeights(warmStart, machine, columns, interceptScaling && 1);
        if (earlier) yield* keep(machine, earlier);
        yield;
      }
    },
  });
  return { body: { kind: 'linear', columns, weights, intercepts, scaling }, ...summary };
}

/** Leaves out the columns that sparse data does not use. */
export function* usedFeatures({ X, scaling }: Training): Task<KernelData & { columns: Int32Array }> {
  const kernel = LINEAR_KERNEL;
  const isNarrow = X.columns * VALUES_PER_COLUMN <= X.data.length;
  if (isNarrow && !scaling) return { rows: X, kernel, columns: sequence(X.columns) };
  const { columns, slots, shift, factor } = yield* scaledColumns({ rows: X, kernel, scaling });
  const rows = slots ? { ...X, columns: columns.length, indices: slots } : X;
  return { rows, kernel, columns, scaling: scaling && { columns: sequence(columns.length), shift, factor } };
}

/** The matching machine's weight on each of `columns`, and then on the intercept's constant. */
export function* earlierWeights(
  warmStart: WarmStart | undefined,
  machine: number,
  columns: Int32Array,
  interceptScaling: number,
): Task<Float64Array | undefined> {
  const [body, earlier] = [warmStart?.state.body, warmStart?.machines[machine]];
  if (earlier === undefined || body?.kind !== 'linear') return undefined;
  const start = new Float64Array(columns.length + 1);
  let k = 0;
  yield* inChunks(columns.length, 8, (from, to) => {
    for (let slot = from; slot < to; slot++) {
      while (body.columns[k] < columns[slot]) k++;
      if (body.columns[k] === columns[slot]) start[slot] = body.weights[earlier * body.columns.length + k];
    }
  });
  return start.fill(interceptScaling && body.intercepts[earlier] / interceptScaling, -1);
}
