/**
 * Methods that move one or two variables at a time can take millions of steps on a few ill-conditioned rows. A method
 * that factors the kernel matrix hardly notices the conditioning, and costs next to nothing at that size, so it takes
 * over from them. Only steps are counted, so the result is repeatable.
 */
import { WidemarginError } from '../core/errors.js';
import { partOf } from '../core/job.js';
import type { Task } from '../core/task.js';
import type { KernelData } from '../math/kernels.js';
import type { Backend } from './backend.js';
import { logisticByNewton } from './logistic-newton.js';
import type { DualProblem, DualSettings, DualSolution } from './problems/dual.js';

type SolveDual = Backend['solveDual'];
export type SolveOne = (problem: DualProblem, settings: DualSettings) => Task<DualSolution>;

const MOST_TINY_ROWS = 256;
const MOST_TINY_VARIABLES = 1024;
/** The steps of the first stint. Each later one is as long as all before it. */
const LEAST_STEPS = 5000;
const STEPS_PER_VARIABLE = 250;
const USUAL_DIGITS = 3.5;
const MOST_PATIENCE = 16;
/** A solver crawls if a stint leaves more than this share of the violation. */
const CRAWLING = 1 / 2;
/** The active-set methods notice their own stalls, and the steps of the last define its model. */
const LEFT_ALONE = ['active-set', 'simple-svm', 'modified-frank-wolfe'];
/** Errors of the active-set method that another solver need not meet. */
const PIVOT_FAILURES = ['NOT_POSITIVE_DEFINITE', 'MEMORY_BUDGET', 'NUMERIC_OVERFLOW'];

/** A caller who sets `maxIterations` gets that many steps of the solver that they named. */
export function endingTinyProblems(solveDual: SolveDual): SolveDual {
  return function* (data, problems, settings) {
    const isLeftAlone = settings.maxIterations !== undefined || LEFT_ALONE.includes(settings.solver);
    let maxIterations = 1;
    for (const problem of problems) {
      if (isLeftAlone || !isTiny(problem)) return yield* solveDual(data, problems, settings);
      maxIterations = Math.max(maxIterations, firstStint(problem, settings));
      yield;
    }
    const solved = yield* solveDual(data, problems, { ...settings, maxIterations });
    const solve: SolveOne = function* (problem, own) {
      return (yield* solveDual(data, [problem], partOf(own, 1, 1)))[0];
    };
    for (const [k, first] of solved.entries()) {
      if (isCapped(first)) solved[k] = yield* finish(solve, data, problems[k], first, settings);
    }
    return solved;
  };
}

function isTiny({ rows }: DualProblem): boolean {
  return rows.length <= MOST_TINY_ROWS || (rows.length <= MOST_TINY_VARIABLES && new Set(rows).size <= MOST_TINY_ROWS);
}

/** A tolerance that asks for more digits than usual gets more steps. */
function firstStint({ linear }: DualProblem, { tolerance, gapTolerance }: DualSettings): number {
  const share = gapTolerance ?? tolerance / (linear.reduce((most, term) => Math.max(most, Math.abs(term)), 0) || 1);
  const patience = Math.min(Math.max(1, -Math.log10(share) / USUAL_DIGITS) ** 3, MOST_PATIENCE);
  return Math.round(patience * (LEAST_STEPS + STEPS_PER_VARIABLE * linear.length));
}

function isCapped({ stopReason }: DualSolution): boolean {
  return stopReason === 'max-iterations';
}

/** The first solver goes on for as long as it makes headway. */
function* finish(
  solve: SolveOne,
  data: KernelData,
  problem: DualProblem,
  first: DualSolution,
  settings: DualSettings,
): Task<DualSolution> {
  let [last, before] = [first, Infinity];
  while (isCapped(last) && (last.kktViolation ?? Infinity) < CRAWLING * before) {
    before = last.kktViolation ?? 0;
    last = joined(
      last,
      yield* solve(startingAt(problem, last.values), { ...settings, maxIterations: last.iterations }),
    );
  }
  if (!isCapped(last)) return last;
  last = yield* settings.solver === 'logistic'
    ? finishByNewton(solve, data, problem, last, { ...settings, maxIterations: LEAST_STEPS })
    : finishByPivots(solve, problem, last, { ...settings, maxIterations: 4 * last.iterations });
  return isCapped(last) ? { ...last, stopReason: 'stalled' } : last;
}

/** Goes on from `first` by the active-set method or, if that cannot be used, by the solver of `settings` again. */
export function* finishByPivots(
  solve: SolveOne,
  problem: DualProblem,
  first: DualSolution,
  settings: DualSettings,
): Task<DualSolution> {
  const rest = startingAt(problem, first.values);
  try {
    return joined(first, yield* solve(rest, { ...settings, solver: 'active-set', solverOptions: {} }));
  } catch (error) {
    if (!(error instanceof WidemarginError && PIVOT_FAILURES.includes(error.code))) throw error;
    return joined(first, yield* solve(rest, settings));
  }
}

/** The logistic solver starts again from Newton's point, so that it alone judges convergence. */
function* finishByNewton(
  solve: SolveOne,
  data: KernelData,
  problem: DualProblem,
  first: DualSolution,
  settings: DualSettings,
): Task<DualSolution> {
  const values = yield* logisticByNewton(data, problem);
  const second = yield* solve(startingAt(problem, values ?? first.values), { ...settings, precision: 'double' });
  return joined(first, values ? { ...second, solver: 'newton' } : second);
}

function startingAt(problem: DualProblem, start: Float64Array): DualProblem {
  const { startProducts: _, startError: __, ...rest } = problem;
  return { ...rest, start };
}

function joined(first: DualSolution, second: DualSolution): DualSolution {
  const solvers = [...first.solver.split('+'), ...second.solver.split('+')];
  const solver = solvers.filter((name, k) => name !== solvers[k - 1]).join('+');
  return { ...second, solver, iterations: first.iterations + second.iterations };
}
