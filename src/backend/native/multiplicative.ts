/** Multiplicative updates on the C++ core. */
import type { Outcome } from '../backend.js';
import type { JointProblem, MultiplicativeBackend } from '../problems/multiplicative.js';
import type { NativeJob, NativeLimits } from './addon.js';
import { runJob } from './job.js';

export interface MultiplicativeAddon {
  sweepMultiplicatively(problem: JointProblem, slacks: Float64Array, limits: NativeLimits): NativeJob<Outcome>;
}

export function nativeMultiplicative(addon: MultiplicativeAddon): MultiplicativeBackend {
  return {
    sweepMultiplicatively: (problem, slacks, settings) =>
      runJob(settings, (limits) => addon.sweepMultiplicatively(problem, slacks, limits)),
  };
}
