/**
 * Coordinate descent and the fixed-point iteration slow down without limit as a problem's condition worsens. A small
 * problem therefore gets a short run of them, and then a method that ends in a finite number of steps. A larger
 * one may change over inside the native backend. A caller who sets `maxIterations` gets the iteration alone.
 */
import type { Backend } from '../../backend/backend.js';
import type { DualProblem, DualSolution } from '../../backend/problems/dual.js';
import {
  mostRows,
  type PrimalProblem,
  type PrimalSettings,
  type PrimalSolution,
  primalObjective,
} from '../../backend/problems/primal.js';
import { partOf } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import { sequence, sum } from '../../data/arrays.js';
import type { Matrix } from '../../data/matrix.js';
import { SMALL_PROBLEM } from '../../fit/small-problems.js';
import { LINEAR_KERNEL } from '../../inference/linear-body.js';
import { Design, type Features, featureCount, type StoredFeatures, storeFeatures } from '../../math/design.js';

/** Iterations of the short run. With the L1 penalty, a native one is many sweeps. */
const SHORT_RUN = { native: { l1: 50, l2: 5000 }, js: { l1: 500, l2: 1000 } };
const MOST_COLUMNS = 4096;
/** Up to here a Newton step costs about as much as a sweep, and a plain loss needs far fewer of them. */
const FEW_COLUMNS = 128;

interface SmallProblem {
  readonly design: Design;
  readonly problem: PrimalProblem;
  readonly settings: PrimalSettings;
}

export function* solveWithHandOver(
  backend: Backend,
  features: Features,
  problems: readonly PrimalProblem[],
  settings: PrimalSettings,
): Task<PrimalSolution[]> {
  const shortRun = SHORT_RUN[backend.name][settings.penalty];
  const handsOver =
    (settings.solver === 'coordinate' || settings.solver === 'fixed-point') &&
    isSmall(mostRows(problems), featureCount(features)) &&
    settings.maxIterations === undefined;
  const mayChangeOver = settings.mayChangeOver && !handsOver && settings.maxIterations === undefined;
  const isNarrow = settings.form === 'tall' && featureCount(features) <= FEW_COLUMNS;
  const solver = mayChangeOver && isNarrow && backend.name === 'native' ? 'newton' : settings.solver;
  const first = { ...settings, solver, mayChangeOver, maxIterations: handsOver ? shortRun : settings.maxIterations };
  const solutions = yield* backend.solvePrimal(features, problems, first);
  const rest = partOf(first, 1, 1);
  let stored: StoredFeatures | undefined;
  for (const [k, begun] of solutions.entries()) {
    if (!handsOver || begun.stopReason !== 'max-iterations') continue;
    const problem = { ...problems[k], start: begun.weights };
    let ended: PrimalSolution;
    if (settings.squaredLoss && settings.penalty === 'l2') {
      const form = problem.rows.length < featureCount(features) ? 'wide' : 'tall';
      [ended] = yield* backend.solvePrimal(features, [problem], { ...rest, solver: 'newton', form });
    } else {
      stored ??= yield* storeFeatures(features);
      const run = { design: new Design(stored, problem.rows), problem, settings: rest };
      ended = yield* settings.squaredLoss ? finishL1(backend, features, run, begun) : finishDual(backend, run, begun);
    }
    const stopReason = ended.stopReason === 'max-iterations' ? 'stalled' : ended.stopReason;
    const names = `${begun.solver}, ${settings.squaredLoss && settings.penalty === 'l2' ? 'newton' : 'active-set'}`;
    solutions[k] = { ...ended, solver: names, stopReason, iterations: begun.iterations + ended.iterations };
  }
  return solutions;
}

/** The rank is at most the number of rows, so a problem with few may be wider. */
function isSmall(rows: number, columns: number): boolean {
  return rows <= SMALL_PROBLEM && columns <= MOST_COLUMNS && rows * columns <= SMALL_PROBLEM ** 2;
}

/** The plain loss. Its dual is that of an SVM without a free intercept. */
function* finishDual(backend: Backend, run: SmallProblem, begun: PrimalSolution): Task<PrimalSolution> {
  const { design, problem, settings } = run;
  const { lower, upper, costs } = problem;
  const isTube = Number.isFinite(upper[0] - lower[0]);
  const middle = (i: number): number => (isTube ? (lower[i] + upper[i]) / 2 : upper[i] === Infinity ? 1 : -1);
  const rows = stack(design.rows, design.columns, (i) => design.row(i));
  const { values, ...dual } = yield* byActiveSet(backend, rows, settings, {
    linear: costs.map((_, i) => -middle(i)),
    lower: costs.map((cost, i) => (upper[i] === Infinity ? 0 : -cost)),
    upper: costs.map((cost, i) => (lower[i] === -Infinity ? 0 : cost)),
    epsilon: isTube ? (upper[0] - lower[0]) / 2 : 0,
  });
  // The sum that makes the weights can cancel, so the conditions are checked on the weights themselves.
  const weights = yield* design.combine(values);
  const violations = (yield* design.multiply(weights)).map((value, i) => {
    if (values[i] === 0) return Math.max(lower[i] - value, value - upper[i]);
    const outward = values[i] > 0 ? lower[i] - value : value - upper[i];
    return Math.abs(values[i]) === costs[i] ? -outward : Math.abs(outward);
  });
  const kktViolation = Math.max(0, ...violations);
  const objective = yield* primalObjective(design, problem, settings, weights);
  const isOptimal = kktViolation <= settings.tolerance;
  const stopReason = isOptimal ? 'converged' : dual.stopReason === 'time-limit' ? 'time-limit' : 'stalled';
  const { iterations, precision } = dual;
  if (!isOptimal && !(objective < (begun.objective ?? Infinity))) return { ...begun, stopReason, iterations };
  const dualityGap = dual.objective === undefined ? undefined : Math.max(0, objective + dual.objective);
  return { solver: dual.solver, weights, stopReason, iterations, objective, kktViolation, dualityGap, precision };
}

/**
 * The L1 penalty, which only classifies. With a slack `s` for how far each row lies beyond its margin, the problem is
 * `|w|_1 + sum cost (F w - y - s)^2`, and `y s >= 0`. That has the dual problem's form, with the columns for rows.
 */
function* finishL1(
  backend: Backend,
  features: Features,
  run: SmallProblem,
  begun: PrimalSolution,
): Task<PrimalSolution> {
  const { design, problem, settings } = run;
  const { rows, columns } = design;
  const labels = problem.upper.map((end) => (end === Infinity ? 1 : -1));
  const roots = problem.costs.map((cost) => Math.sqrt(2 * cost));
  const F = Array.from(labels, (_, i) => design.row(i));
  const entry = (j: number, i: number): number => roots[i] * (j < columns ? F[i][j] : -Number(j - columns === i));
  const vectors = stack(columns + rows, rows, (j) => roots.map((_, i) => entry(j, i)));
  // No weight of the optimum exceeds any value of the objective.
  const most = 2 * (yield* primalObjective(design, problem, settings, begun.weights));
  const reach = F.map((row) => 1 + most * Math.max(...row.map(Math.abs)));
  const variables = new Float64Array(columns + rows);
  const end = (j: number, side: number): number =>
    side * (j < columns ? most : labels[j - columns] === side ? reach[j - columns] : 0);
  const solved = yield* byActiveSet(backend, vectors, settings, {
    // Epsilon penalises the slacks too, which their linear terms undo.
    linear: variables.map(
      (_, j) => -sum(roots.map((root, i) => root * labels[i] * entry(j, i))) - (j < columns ? 0 : labels[j - columns]),
    ),
    lower: variables.map((_, j) => end(j, -1)),
    upper: variables.map((_, j) => end(j, 1)),
    epsilon: 1,
  });
  const found = solved.values.slice(0, columns);
  const start = 2 * (yield* primalObjective(design, problem, settings, found)) < most ? found : begun.weights;
  // Coordinate descent has the last word, since it measures the violation on the weights.
  const [ended] = yield* backend.solvePrimal(features, [{ ...problem, start }], settings);
  return { ...ended, iterations: solved.iterations + ended.iterations };
}

function stack(rows: number, columns: number, rowOf: (row: number) => Float64Array): Matrix {
  const data = new Float64Array(rows * columns);
  for (let row = 0; row < rows; row++) data.set(rowOf(row), row * columns);
  return { rows, columns, data };
}

function* byActiveSet(
  backend: Backend,
  rows: Matrix,
  settings: PrimalSettings,
  terms: Pick<DualProblem, 'linear' | 'lower' | 'upper' | 'epsilon'>,
): Task<DualSolution> {
  const start = new Float64Array(rows.rows);
  const problem = { ...terms, rows: sequence(rows.rows), start, kernelOffset: 0, equalities: 0 } as const;
  const solutions = yield* backend.solveDual({ rows, kernel: LINEAR_KERNEL }, [problem], {
    ...{ ...settings, solver: 'active-set', solverOptions: { shrinking: true } },
    ...{ tolerance: settings.tolerance / 4, precision: 'double', maxIterations: 100 * rows.rows },
  });
  return solutions[0];
}
