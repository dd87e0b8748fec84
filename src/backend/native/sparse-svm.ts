/** Sparse hinge and Huber machines on the C++ core. */
import type { KernelData, Outcome } from '../backend.js';
import type { GreedyProblem, GreedySolution, HingeProgram, SparseSvmBackend } from '../problems/sparse-svm.js';
import type { NativeJob, NativeLimits } from './addon.js';
import { runJob } from './job.js';

export interface SparseSvmAddon {
  solveGreedy(data: KernelData, problem: GreedyProblem, limits: NativeLimits): NativeJob<GreedySolution>;
  /** `coefficients` is all zeros. */
  solveHingeProgram(program: HingeProgram, coefficients: Float64Array, limits: NativeLimits): NativeJob<Outcome>;
}

export function nativeSparseSvm(addon: SparseSvmAddon): SparseSvmBackend {
  return {
    solveGreedy: (data, problem, settings) => runJob(settings, (limits) => addon.solveGreedy(data, problem, limits)),
    *solveHingeProgram(program, settings) {
      const coefficients = new Float64Array(program.matrix.length / program.costs.length);
      const { result } = yield* runJob(settings, (limits) => addon.solveHingeProgram(program, coefficients, limits));
      return { ...result, coefficients };
    },
  };
}
