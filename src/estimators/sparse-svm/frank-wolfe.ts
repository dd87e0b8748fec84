/** Two ways to thin out the squared-hinge SVM that has no free intercept (Alaíz and Suykens, 2018). */
import type { Backend } from '../../backend/backend.js';
import type { DualProblem, DualSettings, DualSolution } from '../../backend/problems/dual.js';
import { Random } from '../../core/random.js';
import type { Task } from '../../core/task.js';
import * as sliced from '../../data/sliced.js';
import { SMALL_PROBLEM } from '../../fit/small-problems.js';
import type { Trained, Training } from '../../fit/training.js';
import type { KernelData } from '../../math/kernels.js';
import { type Formulation, hingeClassification, squaredLoss } from '../dual/formulations.js';
import { withIntercept } from '../dual/intercept.js';
import { trainDual } from '../dual/train.js';
import type { FrankWolfeSettings } from './options.js';

/** The paper's C of 1. */
const DEFAULT_COST = 0.5;
const MOST_ROUNDS = 10;
const LEAST_MARGIN = 1e-3;
/** A small problem's default cap, which gives that of a large one at about SMALL_PROBLEM rows. */
const [LEAST_CAP, STEPS_PER_PAIR] = [30_000, 150];

function squaredHinge(options: FrankWolfeSettings): Formulation {
  // Without an intercept, these kernels can force the boundary through the origin.
  const needsIntercept = options.kernel === 'linear' || options.kernel === 'poly';
  const { C = DEFAULT_COST, intercept = needsIntercept ? 'penalized' : 'none' } = options;
  return withIntercept(squaredLoss(hingeClassification(C)), { intercept, interceptScaling: 1 });
}

/** The solver admits a row only when it is misclassified. It starts from the first row, or with a seed from any. */
export function trainModifiedFrankWolfe(training: Training, options: FrankWolfeSettings): Task<Trained> {
  const { problem, read } = squaredHinge(options);
  const run = { ...options, solver: 'modified-frank-wolfe', solverOptions: {}, precision: 'double' } as const;
  // No exact method can take over, since the path decides which rows are admitted.
  const size = training.plan.mostRows;
  const { maxIterations = size <= SMALL_PROBLEM ? Math.max(LEAST_CAP, STEPS_PER_PAIR * size ** 2) : undefined } =
    options;
  return trainDual(
    training,
    { ...run, maxIterations },
    {
      read,
      *problem(subproblem, machine) {
        const { rows, targets } = subproblem;
        const first =
          options.seed === 0
            ? rows.indexOf(yield* sliced.reduce(rows, (a, b) => Math.min(a, b), Infinity))
            : new Random(options.seed).below(rows.length);
        const start = new Float64Array(rows.length).fill(targets[first], first, first + 1);
        return { ...(yield* problem(subproblem, machine)), start };
      },
    },
  );
}

/** Solves each machine again and again, each time asking less margin of the rows that counted for less. */
export function trainReweighted(training: Training, options: FrankWolfeSettings): Task<Trained> {
  const run = { ...options, solver: 'auto', solverOptions: {}, precision: 'double' } as const;
  return trainDual(training, run, squaredHinge(options), solveInRounds);
}

/** `maxIterations` covers all of a problem's rounds. */
function* solveInRounds(
  backend: Backend,
  data: KernelData,
  problems: readonly DualProblem[],
  settings: DualSettings,
): Task<DualSolution[]> {
  const solutions: DualSolution[] = [];
  let open = problems.map((problem, k) => ({ problem, k, spent: 0 }));
  let iterations = 0;
  for (let round = 0; round < MOST_ROUNDS && open.length > 0; round++) {
    const mostSpent = Math.max(...open.map(({ spent }) => spent));
    const solved = yield* backend.solveDual(
      data,
      open.map(({ problem }) => problem),
      {
        ...settings,
        maxIterations: settings.maxIterations && Math.max(settings.maxIterations - mostSpent, 1),
        onProgress: (fraction, steps) => settings.onProgress((round + fraction) / MOST_ROUNDS, iterations + steps),
      },
    );
    const stillOpen: typeof open = [];
    for (const [at, solution] of solved.entries()) {
      const { problem, k } = open[at];
      const spent = open[at].spent + solution.iterations;
      iterations += solution.iterations;
      solutions[k] = { ...solution, iterations: spent };
      const supportMoved = yield* sliced.some(
        solution.values,
        (value, i) => (value === 0) !== (problem.start[i] === 0),
      );
      if (!supportMoved || solution.stopReason !== 'converged' || round === MOST_ROUNDS - 1) continue;
      if (spent < (settings.maxIterations ?? Infinity)) {
        stillOpen.push({ problem: yield* reweighted(problem, solution.values), k, spent });
      } else {
        solutions[k] = { ...solutions[k], stopReason: 'max-iterations' };
      }
      yield;
    }
    open = stillOpen;
  }
  return solutions;
}

/**
 * Each row's margin becomes the square root of its share of the largest slack. The slack is the coefficient over the
 * row's weight, so that a weight of 2 equals a repeated row.
 */
function* reweighted(problem: DualProblem, values: Float64Array): Task<DualProblem> {
  const slacks = yield* sliced.map(values, (value, i) => Math.abs(value) * (problem.diagonalShift?.[i] ?? 1));
  const largest = yield* sliced.reduce(slacks, (a, b) => Math.max(a, b));
  const linear = yield* sliced.map(
    problem.linear,
    (term, i) => Math.sign(term) * Math.max(Math.sqrt(slacks[i] / largest), LEAST_MARGIN),
  );
  return { ...problem, linear, start: values };
}
