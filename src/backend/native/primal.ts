/** Linear and Lagrangian machines on the C++ core. */
import type { Outcome } from '../backend.js';
import { type Features, featureCount, type PrimalBackend, type PrimalProblem, type PrimalSettings } from '../problems/primal.js';
import type { NativeJob, NativeLimits } from './addon.js';
import { runJob } from './job.js';

export interface PrimalAddon {
  /** `weights` is problems x features, and all zeros. */
  solvePrimal(
    features: Features,
    problems: readonly PrimalProblem[],
    settings: PrimalSettings,
    weights: Float64Array,
    limits: NativeLimits,
  ): NativeJob<Outcome[]>;
}

export function nativePrimal(addon: PrimalAddon): PrimalBackend {
  return {
    *solvePrimal(features, problems, settings) {
      const size = featureCount(features);
      const weights = new Float64Array(problems.length * size);
      const { result, threads } = yield* runJob(settings, (limits) =>
        addon.solvePrimal(features, problems, settings, weights, limits),
      );
      const solutions = result.map((outcome, k) => ({
        ...outcome,
        weights: weights.subarray(k * size, (k + 1) * size),
      }));
      const iterative = settings.solver !== 'coordinate' && settings.form === 'iterative';
      return { solutions, solver: iterative ? `${settings.solver}-cg` : settings.solver, threads };
    },
  };
}
