/** The twin of the primal solvers. Newton's method, with direct solves, stands in for the two Lagrangian ones. */

import { numericOverflow } from '../../../core/errors.js';
import type { Task } from '../../../core/task.js';
import type { Solved, StopReason } from '../../backend.js';
import { isLate } from '../../../core/job.js';
import {
  type Features,
  featureCount,
  mostRows,
  type PrimalProblem,
  type PrimalSettings,
  type PrimalSolution,
  storedValues,
} from '../../problems/primal.js';
import { reserving } from '../../memory.js';
import { triangleBytes } from '../../../math/cholesky.js';
import { requireWithinBudget } from '../memory.js';
import { solveByDualCoordinates, solveByPrimalCoordinates } from './coordinates.js';
import { Design, storeFeatures } from '../../../math/design.js';
import { solveByNewton } from './newton.js';
import { type Method, PrimalRun } from './run.js';

/** Where conjugate gradients were asked for, a larger system than this goes to coordinate descent. */
const LARGEST_SUBSTITUTE_FACTOR = 500;
const BYTES_PER_VECTOR_ENTRY = 64;

export function solvePrimal(
  features: Features,
  problems: readonly PrimalProblem[],
  settings: PrimalSettings,
): Task<Solved<PrimalSolution>> {
  const [rows, columns] = [mostRows(problems), featureCount(features)];
  const size = Math.min(rows, columns);
  const isNewton =
    settings.solver !== 'coordinate' && (settings.form !== 'iterative' || size <= LARGEST_SUBSTITUTE_FACTOR);
  const copies = (features.centres || features.scaling ? 1 : 0) + (settings.penalty === 'l1' ? 2 : 0);
  const bytes =
    BYTES_PER_VECTOR_ENTRY * (rows + columns) +
    8 * copies * storedValues(features) +
    (isNewton ? 2 * triangleBytes(size) : 0);
  requireWithinBudget(bytes, settings.memoryAdvice);
  return reserving(bytes, solveInTurn(features, problems, settings, isNewton));
}

function* solveInTurn(
  features: Features,
  problems: readonly PrimalProblem[],
  settings: PrimalSettings,
  isNewton: boolean,
): Task<Solved<PrimalSolution>> {
  const columns = featureCount(features);
  const byCoordinates = settings.penalty === 'l1' ? solveByPrimalCoordinates : solveByDualCoordinates;
  const stored = yield* until(settings.deadline, storeFeatures(features));
  const solutions: PrimalSolution[] = [];
  let earlierIterations = 0;
  const onProgress = (fraction: number, iterations: number): void =>
    settings.onProgress?.((solutions.length + fraction) / problems.length, earlierIterations + iterations);
  for (const problem of problems) {
    const run = stored && new PrimalRun(new Design(stored, problem.rows), problem, { ...settings, onProgress });
    solutions.push(
      run ? yield* solve(run, isNewton ? solveByNewton : byCoordinates) : outOfTime(new Float64Array(columns), 0),
    );
    earlierIterations += run?.iterations ?? 0;
    yield;
  }
  return { solutions, solver: isNewton ? 'newton' : 'coordinate', threads: 1 };
}

function outOfTime(weights: Float64Array, iterations: number): PrimalSolution {
  return { weights, iterations, stopReason: 'time-limit', precision: 'double' };
}

function* solve(run: PrimalRun, method: Method): Task<PrimalSolution> {
  const { start } = run.problem;
  if (start && (yield* run.objective(start)) < (yield* run.objective(run.weights))) run.weights.set(start);
  const stopReason: StopReason | undefined = yield* until(run.settings.deadline, method(run));
  const { weights, iterations, kktViolation, dualityGap } = run;
  if (!stopReason) return outOfTime(weights, iterations);
  const objective = yield* run.objective(weights);
  if (!Number.isFinite(objective)) throw numericOverflow('The objective');
  return { weights, iterations, stopReason, objective, kktViolation, dualityGap, precision: 'double' };
}

/** Runs a task, or gives it up at its first pause after the deadline. */
function* until<T>(deadline: number | undefined, task: Task<T>): Task<T | undefined> {
  while (!isLate({ deadline })) {
    const step = task.next();
    if (step.done) return step.value;
    yield step.value;
  }
  return undefined;
}
