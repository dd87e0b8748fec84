/** Low-rank machines on the C++ core. */
import type { Outcome } from '../backend.js';
import { type LowRankBackend, UNIT_MEMORY_ADVICE, type UnitProblem, type Units } from '../low-rank.js';
import type { NativeJob, NativeLimits } from './addon.js';
import { runJob } from './job.js';

export interface LowRankAddon {
  fitUnits(problem: UnitProblem, units: Units, memoryAdvice: string, limits: NativeLimits): NativeJob<Outcome>;
}

export function nativeLowRank(addon: LowRankAddon): LowRankBackend {
  return {
    fitUnits: (problem, units, settings) =>
      runJob(settings, (limits) => addon.fitUnits(problem, units, UNIT_MEMORY_ADVICE, limits)),
  };
}
