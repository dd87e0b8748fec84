/** The pure-TypeScript twin of the native backend: double precision, one thread, and written to be checked by eye. */
import type { Task } from '../../core/task.js';
import { tryCholesky } from '../../math/cholesky.js';
import type { KernelData } from '../../math/kernels.js';
import { createRowKernel } from '../../math/row-kernel.js';
import type { Backend } from '../backend.js';
import { endingTinyProblems } from '../hand-over.js';
import { valueBytes } from '../memory.js';
import type { DualProblem, DualSettings, DualSolution } from '../problems/dual.js';
import { inTurn } from './batch.js';
import { selectCenters } from './center-selection.js';
import { solveAutomatically } from './dual-auto.js';
import { addFeatureGram, addResidualSums, kernelTriangle, whitenCenters } from './fixed-size.js';
import { KernelRows, requireRoomFor } from './kernel-rows.js';
import { leastSquaresSolver } from './least-squares.js';
import { solveLogistic } from './logistic.js';
import { fitUnits } from './low-rank.js';
import { sweepMultiplicatively } from './multiplicative.js';
import { referenceOnline } from './online.js';
import { referencePrediction } from './predictor.js';
import { solvePrimal } from './primal/index.js';
import { solveByActiveSet } from './simplex.js';
import { solveBySmo } from './smo.js';
import { solveSoftmax } from './softmax.js';
import { solveGreedy } from './sparse-svm/greedy.js';
import { solveHingeProgram } from './sparse-svm/hinge-simplex.js';
import { solveByModifiedFrankWolfe } from './sparse-svm/modified-frank-wolfe.js';
import { selectIndependent } from './subsets/independent-rows.js';
import { selectOrthogonally } from './subsets/orthogonal-selection.js';
import { pursue } from './subsets/pursuit.js';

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
  solveLeastSquares: leastSquaresSolver(solveDual),
  solvePrimal,
  solveSoftmax,
  solveGreedy,
  solveHingeProgram,
  fitUnits,
  sweepMultiplicatively,
  kernelTriangle,
  whitenCenters,
  factorTriangle: tryCholesky,
  addFeatureGram,
  addResidualSums,
  selectCenters,
  pursue,
  selectOrthogonally,
  selectIndependent,
  ...referencePrediction,
  valueBytes,
  ...referenceOnline,
};

function* solveDual(data: KernelData, problems: readonly DualProblem[], settings: DualSettings): Task<DualSolution[]> {
  requireRoomFor(problems, settings.budget);
  const kernel = yield* createRowKernel(data);
  // The sigmoid kernel is seldom positive definite, which pivots need.
  const staysWithSmo = settings.solver === 'auto' && data.kernel.name === 'sigmoid';
  const solve = (staysWithSmo ? undefined : DUAL_TWINS[settings.solver]) ?? solveBySmo;
  return yield* inTurn(
    problems,
    settings,
    ({ iterations }) => iterations,
    function* (problem, own): Task<DualSolution> {
      const rows = new KernelRows(data.rows, kernel, problem, settings.budget);
      try {
        return yield* solve(problem, rows, own);
      } finally {
        rows.close();
      }
    },
  );
}
