/** Prediction on the C++ core. */

import { inChunks } from '../../core/chunks.js';
import { once, type Task } from '../../core/task.js';
import { type Matrix, rowCost } from '../../data/matrix.js';
import type { Prediction } from '../backend.js';
import { beginJob } from '../budget.js';
import { valueBytes } from '../memory.js';
import type { UnitMachines } from '../problems/low-rank.js';
import type { Precision } from '../problems/outcome.js';
import type { KernelMachines, Predictor } from '../problems/prediction.js';
import type { Addon, Decide, Handle, PackedUnits } from './addon.js';
import { decideNow } from './decide-now.js';
import { runJob } from './job.js';

/** About a third of a millisecond. Below it, starting a thread costs more than it saves. */
const INLINE_OPERATIONS = 4e6;
/** What a kernel value costs beside its features, and a unit's distance for each stored value, in the same unit. */
const OPERATIONS_PER_VALUE = 20;

export function nativePrediction(addon: Addon): Prediction {
  return {
    picksCenters: true,
    valueBytes,
    createPredictor: (machines, precision = 'double') => kernelPredictor(addon, machines, precision),
    *createUnitPredictor(machines) {
      const units = yield* packUnits(machines);
      return {
        decide(X, values, threads) {
          const operations = X.rows * rowCost(X) * units.reaches.length * OPERATIONS_PER_VALUE;
          return decide(addon.decideUnits, units, X, values, { operations, threads });
        },
      };
    },
  };
}

function kernelPredictor(addon: Addon, machines: KernelMachines, precision: Precision): Predictor {
  const { rows, coefficients } = machines;
  const operationsPerRow = coefficients.columns * (rowCost(rows) + OPERATIONS_PER_VALUE) + coefficients.data.length;
  let handle: Handle<'machines'> | undefined;
  let packingThreads: number | undefined;
  const pack = once(() =>
    runJob(beginJob({ threads: packingThreads }), '', (limits) => addon.packMachines(machines, precision, limits)),
  );
  return {
    *decide(X, values, threads) {
      packingThreads = threads;
      handle ??= yield* pack();
      const operations = X.rows * operationsPerRow + OPERATIONS_PER_VALUE * X.data.length;
      yield* decide(addon.decide, handle, X, values, { operations, threads });
    },
    release: () => handle && addon.releaseMachines(handle),
  };
}

function* decide<Machines>(
  call: Decide<Machines>,
  packed: Machines,
  X: Matrix,
  values: Float64Array,
  { operations, threads }: { operations: number; threads: number | undefined },
): Task<void> {
  if (operations <= INLINE_OPERATIONS) decideNow(call, packed, X, values);
  else yield* runJob(beginJob({ threads }), '', (limits) => call(packed, X, values, limits));
}

function* packUnits(machines: UnitMachines): Task<PackedUnits> {
  const [units, used] = [machines.coefficients.columns, machines.columns.length];
  const [centers, shapes, reaches] = [units * used, units * used, units].map((length) => new Float64Array(length));
  yield* inChunks(used, 16 * units + 1, (from, to) => {
    for (let slot = from; slot < to; slot++) {
      for (let unit = 0, k = slot * units; unit < units; unit++, k++) {
        centers[k] = machines.centers[unit * used + slot];
        shapes[k] = machines.shapes[unit * used + slot];
        reaches[unit] += shapes[k] * Math.abs(centers[k]);
      }
    }
  });
  return { ...machines, centers, shapes, reaches };
}
