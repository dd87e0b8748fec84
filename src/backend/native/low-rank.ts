/** Low-rank machines on the C++ core. */
import { inChunks } from '../../core/chunks.js';
import { type Matrix, rowCost } from '../../data/matrix.js';
import type { Task } from '../../core/task.js';
import type { Outcome, Predictor } from '../backend.js';
import {
  type LowRankBackend,
  UNIT_MEMORY_ADVICE,
  type UnitMachines,
  type UnitProblem,
  type Units,
} from '../problems/low-rank.js';
import type { NativeJob, NativeLimits } from './addon.js';
import { runJob, withTypedErrors } from './job.js';

/** Centres and shapes are columns x units. A reach is a unit's distance from the origin. */
type PackedUnits = UnitMachines & { readonly reaches: Float64Array };

export interface LowRankAddon {
  fitUnits(problem: UnitProblem, units: Units, memoryAdvice: string, limits: NativeLimits): NativeJob<Outcome>;
  decideUnits(machines: PackedUnits, X: Matrix, values: Float64Array, limits: NativeLimits): NativeJob<void>;
  decideUnitsNow(machines: PackedUnits, X: Matrix, values: Float64Array): void;
}

/** Below this many pairs of a unit and a stored value, starting a thread costs more than it saves. */
const INLINE_PAIRS = 2e5;

export function nativeLowRank(addon: LowRankAddon): LowRankBackend {
  return {
    fitUnits: (problem, units, settings) =>
      runJob(settings, (limits) => addon.fitUnits(problem, units, UNIT_MEMORY_ADVICE, limits)),
    *createUnitPredictor(machines): Task<Predictor> {
      const packed = yield* pack(machines);
      return {
        *decide(X, settings) {
          const values = new Float64Array(X.rows * packed.intercepts.length);
          if (X.rows * rowCost(X) * packed.reaches.length <= INLINE_PAIRS)
            withTypedErrors(() => addon.decideUnitsNow(packed, X, values));
          else yield* runJob(settings, (limits) => addon.decideUnits(packed, X, values, limits));
          return values;
        },
      };
    },
  };
}

function* pack(machines: UnitMachines): Task<PackedUnits> {
  const [units, used] = [machines.coefficients.columns, machines.columns.length];
  const [centres, shapes, reaches] = [units * used, units * used, units].map((length) => new Float64Array(length));
  yield* inChunks(used, 16 * units + 1, (from, to) => {
    for (let slot = from; slot < to; slot++) {
      for (let unit = 0, k = slot * units; unit < units; unit++, k++) {
        centres[k] = machines.centres[unit * used + slot];
        shapes[k] = machines.shapes[unit * used + slot];
        reaches[unit] += shapes[k] * Math.abs(centres[k]);
      }
    }
  });
  return { ...machines, centres, shapes, reaches };
}
