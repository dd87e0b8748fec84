/** The backend that runs on the C++ core. */

import type { Backend, KernelMachines, Precision, Predictor, SimdLevel } from '../backend.js';
import { endingTinyProblems } from '../hand-over.js';
import type { Addon, PackedMachines } from './addon.js';
import { decideNow } from './decide-now.js';
import { nativeFixedSize } from './fixed-size.js';
import { runJob } from './job.js';
import { nativeLeastSquares } from './least-squares.js';
import { nativeLowRank } from './low-rank.js';
import { nativeMultiplicative } from './multiplicative.js';
import { nativeOnline } from './online.js';
import { nativePrimal } from './primal.js';
import { nativeSparseSvm } from './sparse-svm.js';
import { nativeSubsets } from './subsets.js';

/** About a third of a millisecond. Below it, starting a thread costs more than it saves. */
const INLINE_OPERATIONS = 4e6;
/** What a kernel value costs beside its features, in the same unit. */
const OPERATIONS_PER_VALUE = 20;
/** As in native/kernel/distances.h. */
const DISTANCE_ROW_UNIT = 16;

export function createNativeBackend(addon: Addon, simd: SimdLevel): Backend {
  return {
    name: 'native',
    simd,
    ...nativeLeastSquares(addon),
    ...nativeLowRank(addon),
    ...nativeMultiplicative(addon),
    solveDual: endingTinyProblems(function* (data, problems, settings) {
      const { result, threads } = yield* runJob(settings, (limits) =>
        addon.solveDual(data, problems, settings, limits),
      );
      return { solutions: result, threads };
    }),
    *measureDistances(data, rows, settings) {
      const size = data.rows.rows;
      const exponents = new Float32Array(size * Math.ceil(size / DISTANCE_ROW_UNIT) * DISTANCE_ROW_UNIT);
      yield* runJob(settings, (limits) => addon.measureDistances(data, rows, exponents, limits));
      return { exponents, gamma: data.kernel.gamma };
    },
    ...nativeFixedSize(addon),
    ...nativeOnline(addon),
    createPredictor: (machines, precision = 'double') => createPredictor(addon, machines, precision),
    *decideOnce(machines, X, settings) {
      const values = new Float64Array(X.rows * machines.intercepts.length);
      yield* runJob(settings, (limits) => addon.decideOnce(machines, X, values, limits));
      return values;
    },
    ...nativePrimal(addon),
    ...nativeSubsets(addon),
    ...nativeSparseSvm(addon),
  };
}

function createPredictor(addon: Addon, machines: KernelMachines, precision: Precision): Predictor {
  const { rows: centres, coefficients } = machines;
  const operationsPerRow = centres.data.length + OPERATIONS_PER_VALUE * centres.rows + coefficients.data.length;
  let packed: PackedMachines | undefined;
  return {
    *decide(X, settings) {
      packed ??= (yield* runJob({ threads: settings.threads }, (limits) =>
        addon.packMachines(machines, { precision }, limits),
      )).result;
      const handle = packed;
      const count = X.rows * machines.intercepts.length;
      if (X.rows * operationsPerRow + OPERATIONS_PER_VALUE * X.data.length <= INLINE_OPERATIONS) {
        return decideNow(addon, handle, X, count);
      }
      const values = new Float64Array(count);
      yield* runJob(settings, (limits) => addon.decide(handle, X, values, limits));
      return values;
    },
  };
}
