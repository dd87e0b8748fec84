/**
 * Quantiles that keep their order at given points (Steinwart and Christmann, 2008, chapter 11).
 *
 * Each level keeps its pinball variables. Each pair of adjacent levels gains a variable of at least zero at each point,
 * which raises the upper function and lowers the other. The levels are fitted separately first, as a start.
 */

import type { Coupling, DualProblem, DualSolution } from '../../backend/problems/dual.js';
import { inChunks } from '../../core/chunks.js';
import { WidemarginError } from '../../core/errors.js';
import { partOf } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import { sequence, sum } from '../../data/arrays.js';
import { isSparse, type Matrix } from '../../data/matrix.js';
import * as sliced from '../../data/sliced.js';
import { kernelBody, kernelData } from '../../fit/kernel-body.js';
import { type Machine, MachineList, machineAt } from '../../fit/machine-list.js';
import { copyMatrixOption } from '../../fit/options.js';
import type { Trained, Training } from '../../fit/training.js';
import { RowStack } from '../../io/row-stack.js';
import { isDefinite, type KernelData } from '../../math/kernels.js';
import type { Formulation } from './formulations.js';
import { type InterceptOptions, kernelOffsetOf } from './intercept.js';
import { type DualRun, reported, settingsOf, solveMachines } from './train.js';
import { kernelSizes, type Units } from './units.js';

type Options = DualRun & Required<InterceptOptions> & { readonly nonCrossing: boolean | Matrix };
type CoupledProblem = DualProblem & { readonly coupling: Coupling };

/** The share of the progress that the separate fits get. */
const FIRST_STAGE = 0.3;
const MOST_ROUNDS = 200;

export function* trainNonCrossing(training: Training, options: Options, separate: Formulation): Task<Trained> {
  const { X, plan } = training;
  const points =
    typeof options.nonCrossing === 'object' ? yield* copyMatrixOption(options.nonCrossing, 'nonCrossing') : undefined;
  const plain = yield* kernelData(training, options);
  const data = points ? { ...plain, rows: yield* appended(X, points) } : plain;
  const rows = yield* sliced.set(new Int32Array(plan.rows.length + (points?.rows ?? 0)), plan.rows);
  rows.set(
    sequence(points?.rows ?? 0).map((k) => X.rows + k),
    plan.rows.length,
  );

  const first = yield* solveMachines(partOf(training, 0, FIRST_STAGE), plain, options, separate);
  const levels: { machine: Machine; problem: DualProblem }[] = [];
  const intercepts = first.machines.intercepts.slice();
  const terms = yield* first.machines.matrix(X.rows);
  for (const [level, intercept] of intercepts.entries()) {
    const machine = { ...machineAt(terms, level), intercept };
    levels.push({ machine, problem: yield* separate.problem(yield* plan.subproblem(level), level) });
    yield;
  }
  const problem = yield* coupledProblem(levels, rows, points ? plan.rows.length : 0);
  const before = first.outcomes.reduce((total, { iterations }) => total + iterations, 0);
  const solution = yield* namingDivergence(
    data,
    solveCoupled(training, data, options, problem, intercepts, before, first.units),
  );

  const machines = new MachineList(intercepts.length);
  for (const [level, intercept] of intercepts.entries()) {
    yield* machines.add(problem.rows, yield* coefficientsOf(level, problem.coupling, solution.values), intercept);
    yield;
  }
  const body = yield* kernelBody(data, rows, machines);
  const { values: _, multipliers: __, solver, ...outcome } = solution;
  return {
    body: { ...body, supportIndices: body.supportIndices.map((row) => (row < X.rows ? row : -1)) },
    outcomes: [reported(outcome, first.units)],
    solver,
    warnings: first.warnings,
  };
}

/** The variables that keep the order have no upper bound, so an indefinite kernel can drive them to overflow. */
function* namingDivergence<T>({ kernel }: KernelData, solve: Task<T>): Task<T> {
  try {
    return yield* solve;
  } catch (error) {
    if (isDefinite(kernel) || !(error instanceof WidemarginError && error.code === 'NUMERIC_OVERFLOW')) throw error;
    throw new WidemarginError(
      'NOT_POSITIVE_DEFINITE',
      'The kernel is not positive definite on these rows, so non-crossing quantiles have no optimum. ' +
        "Use a positive definite kernel such as 'rbf', or nonCrossing: false.",
    );
  }
}

function* appended(X: Matrix, points: Matrix): Task<Matrix> {
  if (isSparse(points) ? points.columns > X.columns : points.columns !== X.columns) {
    throw new WidemarginError(
      'SHAPE_MISMATCH',
      `nonCrossing has ${points.columns} columns, but X has ${X.columns}. Give points with the features of X.`,
    );
  }
  const stack = new RowStack();
  for (const part of [X, points]) stack.push({ X: part, y: new Float64Array(part.rows) });
  return (yield* stack.join(X.columns, 0, isSparse(X))).X;
}

/** `rows` begins with the training rows. The order is kept at those from `firstPoint` on. */
function* coupledProblem(
  levels: readonly { machine: Machine; problem: DualProblem }[],
  rows: Int32Array,
  firstPoint: number,
): Task<CoupledProblem> {
  const functions = levels.length;
  const trainingRows = levels[0].problem.rows.length;
  const size = functions * trainingRows + (functions - 1) * (rows.length - firstPoint);
  const [variableRows, raises, lowers] = Array.from({ length: 3 }, () => new Int32Array(size));
  const [linear, lower, upper, start] = Array.from({ length: 4 }, () => new Float64Array(size));
  const read = new Int32Array(functions);
  let i = 0;
  yield* inChunks(rows.length, 32 * functions, (from, to) => {
    for (let k = from; k < to; k++) {
      for (let level = 0; level < functions && k < trainingRows; level++, i++) {
        const { machine, problem } = levels[level];
        [variableRows[i], raises[i], lowers[i]] = [rows[k], level, -1];
        [linear[i], lower[i], upper[i]] = [problem.linear[k], problem.lower[k], problem.upper[k]];
        if (machine.rows[read[level]] === rows[k]) start[i] = machine.coefficients[read[level]++];
      }
      for (let level = 1; level < functions && k >= firstPoint; level++, i++) {
        [variableRows[i], raises[i], lowers[i], upper[i]] = [rows[k], level, level - 1, Infinity];
      }
    }
  });
  const coupling = { functions, raises, lowers };
  return { rows: variableRows, linear, lower, upper, start, coupling, epsilon: 0, kernelOffset: 0, equalities: 0 };
}

function coefficientsOf(level: number, { raises, lowers }: Coupling, values: Float64Array): Task<Float64Array> {
  return sliced.map(values, (value, i) => (raises[i] === level ? value : lowers[i] === level ? -value : 0));
}

/**
 * Writes the result's intercepts over the starting ones. Free intercepts would need an equality for each level, so
 * they are found by the method of multipliers: each round penalises their distance from those of the last.
 */
function* solveCoupled(
  training: Training,
  data: KernelData,
  options: Options,
  problem: CoupledProblem,
  intercepts: Float64Array,
  iterationsBefore: number,
  units: Units,
): Task<DualSolution> {
  const { raises, lowers, functions } = problem.coupling;
  const isFree = options.intercept === 'free';
  if (!isFree) intercepts.fill(0);
  const meanCost = -(yield* sliced.sum(problem.lower)) / (functions * training.plan.rows.length);
  // A coefficient has the unit of the targets over that of the kernel.
  const { spread } = yield* kernelSizes(training.plan, data);
  const allowed = (options.gapTolerance ?? options.tolerance) * Math.min(units.gradient / spread, meanCost);
  const cap = options.maxIterations === undefined ? undefined : options.maxIterations * functions;
  let [start, iterations] = [problem.start, iterationsBefore];
  let [kernelOffset, lastImbalance] = [isFree ? spread : kernelOffsetOf(options), Infinity];
  for (let round = 1; ; round++) {
    const linear = yield* sliced.map(
      problem.linear,
      (term, i) => term + intercepts[raises[i]] - (intercepts[lowers[i]] ?? 0),
    );
    const [solution] = yield* training.backend.solveDual(data, [{ ...problem, linear, start, kernelOffset }], {
      ...settingsOf(training, data, options, units),
      maxIterations: cap && Math.max(0, cap - iterations),
      onProgress: (fraction, steps) =>
        training.onProgress(
          1 - (1 - FIRST_STAGE) * (isFree ? 2 ** (1 - round - fraction) : 1 - fraction),
          iterations - iterationsBefore + steps,
        ),
    });
    [start, iterations] = [solution.values, iterations + solution.iterations];
    const totals = new Float64Array(functions);
    for (const level of totals.keys()) {
      totals[level] = yield* sliced.sum(yield* coefficientsOf(level, problem.coupling, solution.values));
    }
    for (let level = 0; level < functions; level++) intercepts[level] += kernelOffset * totals[level];
    if (!isFree) return { ...solution, iterations };

    const imbalance = Math.sqrt(sum(totals.map((total) => total * total)));
    if (solution.stopReason !== 'converged' || imbalance <= allowed || round === MOST_ROUNDS) {
      const stopReason = solution.stopReason === 'converged' && imbalance > allowed ? 'stalled' : solution.stopReason;
      // The Lagrangian at the new intercepts, whose error is of second order in the imbalance.
      const objective = solution.objective && solution.objective + (kernelOffset * imbalance ** 2) / 2;
      return { ...solution, stopReason, objective, iterations };
    }
    // A stiffer penalty needs fewer rounds, but makes each slower.
    if (imbalance > lastImbalance / 2) kernelOffset *= 4;
    lastImbalance = imbalance;
  }
}
