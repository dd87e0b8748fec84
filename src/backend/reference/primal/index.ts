/** The twin of the primal solvers. Newton's method, with direct solves, stands in for the two Lagrangian ones. */

import { numericOverflow } from '../../../core/errors.js';
import { inTime } from '../../../core/job.js';
import type { Task } from '../../../core/task.js';
import { triangleBytes } from '../../../math/cholesky.js';
import { Design, type Features, featureCount, storeFeatures } from '../../../math/design.js';
import { reserving } from '../../memory.js';
import type { StopReason } from '../../problems/outcome.js';
import {
  mostRows,
  type PrimalProblem,
  type PrimalSettings,
  type PrimalSolution,
  storedValues,
} from '../../problems/primal.js';
import { inTurn } from '../batch.js';
import { solveByDualCoordinates, solveByPrimalCoordinates } from './coordinates.js';
import { solveByNewton } from './newton.js';
import { type PrimalDescent, PrimalRun } from './run.js';

/** Where conjugate gradients were asked for, a larger system than this goes to coordinate descent. */
const LARGEST_SUBSTITUTE_FACTOR = 500;
const BYTES_PER_VECTOR_ENTRY = 64;

export function solvePrimal(
  features: Features,
  problems: readonly PrimalProblem[],
  settings: PrimalSettings,
): Task<PrimalSolution[]> {
  const [rows, columns] = [mostRows(problems), featureCount(features)];
  const size = Math.min(rows, columns);
  const isNewton =
    settings.solver !== 'coordinate' && (settings.form !== 'iterative' || size <= LARGEST_SUBSTITUTE_FACTOR);
  const copies = (features.centers || features.scaling ? 1 : 0) + (settings.penalty === 'l1' ? 2 : 0);
  const bytes =
    BYTES_PER_VECTOR_ENTRY * (rows + columns) +
    8 * copies * storedValues(features) +
    (isNewton ? 2 * triangleBytes(size) : 0);
  return reserving(settings, bytes, settings.memoryAdvice, solveInTurn(features, problems, settings, isNewton));
}

function* solveInTurn(
  features: Features,
  problems: readonly PrimalProblem[],
  settings: PrimalSettings,
  isNewton: boolean,
): Task<PrimalSolution[]> {
  const columns = featureCount(features);
  const byCoordinates = settings.penalty === 'l1' ? solveByPrimalCoordinates : solveByDualCoordinates;
  const stored = yield* inTime(settings, storeFeatures(features));
  return yield* inTurn(
    problems,
    settings,
    ({ iterations }) => iterations,
    function* (problem, own): Task<PrimalSolution> {
      const run = stored && new PrimalRun(new Design(stored, problem.rows), problem, own);
      const solution = run
        ? yield* solve(run, isNewton ? solveByNewton : byCoordinates)
        : outOfTime(new Float64Array(columns), 0);
      return { ...solution, solver: isNewton ? 'newton' : 'coordinate' };
    },
  );
}

function outOfTime(weights: Float64Array, iterations: number): Omit<PrimalSolution, 'solver'> {
  return { weights, iterations, stopReason: 'time-limit', precision: 'double' };
}

function* solve(run: PrimalRun, method: PrimalDescent): Task<Omit<PrimalSolution, 'solver'>> {
  const { start } = run.problem;
  if (start && (yield* run.objective(start)) < (yield* run.objective(run.weights))) run.weights.set(start);
  const stopReason: StopReason | undefined = yield* inTime(run.settings, method(run));
  const { weights, iterations, kktViolation, dualityGap } = run;
  if (!stopReason) return outOfTime(weights, iterations);
  const objective = yield* run.objective(weights);
  if (!Number.isFinite(objective)) throw numericOverflow('The objective');
  return { weights, iterations, stopReason, objective, kktViolation, dualityGap, precision: 'double' };
}
