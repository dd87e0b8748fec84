/** The solvers of the C++ core. */

import { featureCount } from '../../math/design.js';
import { scaledColumns } from '../../math/scaled-columns.js';
import type { Solvers } from '../backend.js';
import { endingTinyProblems } from '../hand-over.js';
import type { DualSettings } from '../problems/dual.js';
import type { LeastSquaresSettings, LeastSquaresSystem } from '../problems/least-squares.js';
import { UNIT_MEMORY_ADVICE } from '../problems/low-rank.js';
import { SOFTMAX_MEMORY_ADVICE } from '../problems/softmax.js';
import { GREEDY_MEMORY_ADVICE } from '../problems/sparse-svm.js';
import type { Addon, LeastSquaresRoom } from './addon.js';
import { runJob } from './job.js';
import { nativePairSolver } from './pairs.js';

const BLOCK_SOLVERS = ['auto', 'block-smo', 'svmlight', 'lagrangian', 'logistic'];

function dualAdvice({ solver }: DualSettings): string {
  if (BLOCK_SOLVERS.includes(solver)) return 'A smaller solverOptions.workingSetSize, or fewer rows, needs less.';
  return solver === 'modified-frank-wolfe' ? 'Fewer rows need less.' : "solver: 'block-smo' needs less.";
}

export function nativeSolvers(addon: Addon): Solvers {
  return {
    solveDual: endingTinyProblems(function* (data, problems, settings) {
      const values = new Float64Array(problems.reduce((total, { rows }) => total + rows.length, 0));
      const found = yield* runJob(settings, dualAdvice(settings), (limits) =>
        addon.solveDual(data, problems, settings, values, limits),
      );
      let end = 0;
      return found.map((solution, k) => {
        const start = end;
        end += problems[k].rows.length;
        return Object.assign(solution, { values: values.subarray(start, end) });
      });
    }),
    pairs: nativePairSolver(addon),
    *solveLeastSquares(data, { systems, usedRows }, settings) {
      const columns = data.kernel.name === 'linear' ? yield* scaledColumns(data) : undefined;
      const rooms = systems.map((system) => roomFor(system, settings));
      const batch = { systems: systems.map((system, k) => ({ ...system, ...rooms[k] })), usedRows };
      const found = yield* runJob(settings, "solver: 'cg' needs the least.", (limits) =>
        addon.solveLeastSquares(data, columns, batch, settings, limits),
      );
      return found.map((solution, k) => ({ ...solution, ...rooms[k], solver: settings.solver }));
    },
    *solvePrimal(features, problems, settings) {
      const size = featureCount(features);
      const weights = new Float64Array(problems.length * size);
      const outcomes = yield* runJob(settings, settings.memoryAdvice, (limits) =>
        addon.solvePrimal(features, problems, settings, weights, limits),
      );
      const nameOf = (solver: string): string =>
        solver !== 'coordinate' && settings.form === 'iterative' ? `${solver}-cg` : solver;
      const other = settings.solver === 'coordinate' ? 'newton' : 'coordinate';
      return outcomes.map(({ changedOver, ...outcome }, k) => ({
        ...outcome,
        solver: nameOf(settings.solver) + (changedOver ? `, ${nameOf(other)}` : ''),
        weights: weights.subarray(k * size, (k + 1) * size),
      }));
    },
    solveSoftmax: (features, problems, settings) =>
      runJob(settings, SOFTMAX_MEMORY_ADVICE, (limits) => addon.solveSoftmax(features, problems, settings, limits)),
    solveGreedy: (data, problem, job) =>
      runJob(job, GREEDY_MEMORY_ADVICE, (limits) => addon.solveGreedy(data, problem, limits)),
    *solveHingeProgram(program, job) {
      const coefficients = new Float64Array(program.matrix.length / program.costs.length);
      const advice = "method: 'modified-frank-wolfe' needs less.";
      return {
        ...(yield* runJob(job, advice, (limits) => addon.solveHingeProgram(program, coefficients, limits))),
        coefficients,
      };
    },
    fitUnits: (problem, units, job) =>
      runJob(job, UNIT_MEMORY_ADVICE, (limits) => addon.fitUnits(problem, units, limits)),
    sweepMultiplicatively: (problem, slacks, job) =>
      runJob(job, 'Fewer rows need less.', (limits) => addon.sweepMultiplicatively(problem, slacks, limits)),
  };
}

function roomFor({ rows, targets, start }: LeastSquaresSystem, settings: LeastSquaresSettings): LeastSquaresRoom {
  const iterates = settings.solver === 'cg' || settings.solver === 'smo';
  const coefficients = iterates && start ? start.slice() : new Float64Array(targets.length);
  if (!settings.wantsDiagonals) return { coefficients };
  return { coefficients, sensitivities: new Float64Array(rows.length), kernelDiagonal: new Float64Array(rows.length) };
}
