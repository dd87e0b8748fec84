/** The pure-TypeScript twin of the native backend: double precision, one thread, and written to be checked by eye. */
import type { Task } from '../../core/task.js';
import type { Backend, DualProblem, DualSettings, DualSolution, DualSolved, KernelData } from '../backend.js';
import { endingTinyProblems } from '../hand-over.js';
import { solveAutomatically } from './dual-auto.js';
import { referenceFixedSize } from './fixed-size.js';
import { createRowKernel } from '../../math/row-kernel.js';
import { KernelRows, requireRoomFor } from './kernel-rows.js';
import { referenceLeastSquares } from './least-squares.js';
import { solveLogistic } from './logistic.js';
import { fitUnits } from './low-rank.js';
import { sweepMultiplicatively } from './multiplicative.js';
import { referenceOnline } from './online.js';
import { createPredictor } from './predictor.js';
import { solvePrimal } from './primal/index.js';
import { solveByActiveSet } from './simplex.js';
import { solveBySmo } from './smo.js';
import { solveGreedy } from './sparse-svm/greedy.js';
import { solveHingeProgram } from './sparse-svm/hinge-simplex.js';
import { solveByModifiedFrankWolfe } from './sparse-svm/modified-frank-wolfe.js';
import { referenceSubsets } from './subsets/index.js';
import { createUnitPredictor } from './unit-values.js';

/** SMO stands in for every solver that is not here. Its solutions say so. */
const DUAL_TWINS: Partial<Record<string, typeof solveBySmo>> = {
  auto: solveAutomatically,
  logistic: solveLogistic,
  smo: solveBySmo,
  'active-set': solveByActiveSet,
  'simple-svm': solveByActiveSet,
  'modified-frank-wolfe': solveByModifiedFrankWolfe,
};

export const referenceBackend: Backend = {
  name: 'js',
  simd: 'none',
  solveDual: endingTinyProblems(solveDual),
  ...referenceFixedSize,
  ...referenceOnline,
  ...referenceSubsets,
  ...referenceLeastSquares(solveDual),
  fitUnits,
  sweepMultiplicatively,
  solvePrimal,
  solveGreedy,
  solveHingeProgram,
  createPredictor,
  createUnitPredictor,
};

function* solveDual(data: KernelData, problems: readonly DualProblem[], settings: DualSettings): Task<DualSolved> {
  requireRoomFor(problems);
  const kernel = yield* createRowKernel(data);
  // The sigmoid kernel is seldom positive definite, which pivots need.
  const staysWithSmo = settings.solver === 'auto' && data.kernel.name === 'sigmoid';
  const solve = (staysWithSmo ? undefined : DUAL_TWINS[settings.solver]) ?? solveBySmo;
  const solutions: DualSolution[] = [];
  let earlierIterations = 0;
  const onProgress = (fraction: number, iterations: number): void =>
    settings.onProgress?.((solutions.length + fraction) / problems.length, earlierIterations + iterations);
  for (const problem of problems) {
    const rows = new KernelRows(data.rows, kernel, problem);
    try {
      const solution = yield* solve(problem, rows, { ...settings, onProgress });
      solutions.push(solution);
      earlierIterations += solution.iterations;
    } finally {
      rows.close();
    }
    yield;
  }
  return { solutions, threads: 1 };
}
