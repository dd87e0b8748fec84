/** Trains least-squares machines. Those that share their rows share one system, and so one factorisation. */

import type { Backend } from '../../backend/backend.js';
import type {
  LeastSquaresBatch,
  LeastSquaresSettings,
  LeastSquaresSolution,
  LeastSquaresSolver,
  LeastSquaresSystem,
  PairSelection,
} from '../../backend/problems/least-squares.js';
import type { Outcome } from '../../backend/problems/outcome.js';
import { inChunks } from '../../core/chunks.js';
import { WidemarginError } from '../../core/errors.js';
import { untimed } from '../../core/job.js';
import { invalidOption, nested, oneOf, optional, positiveNumber, type Rules, withDefault } from '../../core/options.js';
import type { Task } from '../../core/task.js';
import { usedColumns } from '../../data/columns.js';
import * as sliced from '../../data/sliced.js';
import { kernelBody, kernelData } from '../../fit/kernel-body.js';
import { addEarlierMachines, MachineList } from '../../fit/machine-list.js';
import { BYTES_PER_VARIABLE, trainMachines } from '../../fit/machine-loop.js';
import { type CommonOptions, commonRules, type KernelOptions, kernelRules, type Resolved } from '../../fit/options.js';
import { solverNames, standInWarning } from '../../fit/report.js';
import { toleranceUnit } from '../../fit/target-spread.js';
import type { Trained, Training } from '../../fit/training.js';
import { earlierCoefficients } from '../../fit/warm-start.js';
import type { KernelData } from '../../math/kernels.js';
import { type Choice, chooseSolver, type Shape } from './choose-solver.js';

/** Options of `smo`. They change the time that a fit takes, not its optimum. */
export interface LeastSquaresSolverOptions {
  /** Default `functional-gain`, which takes several times fewer steps at a large C. */
  readonly pairSelection?: PairSelection;
}

export interface LeastSquaresOptions extends CommonOptions, KernelOptions {
  /** Twice the cost of a squared error; the ridge parameter is 1 / C. Default 1. */
  readonly C?: number;
  /** Default `free`. With `none` the model is kernel ridge regression, or RLSC. */
  readonly intercept?: 'free' | 'none';
  /** How the optimum is reached. `woodbury` needs the linear kernel. Default `auto`. */
  readonly solver?: 'auto' | LeastSquaresSolver;
  readonly solverOptions?: LeastSquaresSolverOptions;
}

export const leastSquaresRules: Rules<Resolved<LeastSquaresOptions>> = {
  C: withDefault(positiveNumber, 1),
  intercept: withDefault(oneOf('free', 'none'), 'free'),
  ...kernelRules,
  ...commonRules,
  solver: withDefault(oneOf('auto', 'cholesky', 'woodbury', 'cg', 'smo'), 'auto'),
  solverOptions: nested<LeastSquaresSolverOptions>({
    pairSelection: optional(oneOf('functional-gain', 'max-violation')),
  }),
};

export function checkSolver({ solver, solverOptions, kernel }: Resolved<LeastSquaresOptions>): void {
  if (solver === 'woodbury' && kernel !== 'linear') {
    throw invalidOption('kernel', "'linear' with solver: 'woodbury'", kernel);
  }
  if (solverOptions.pairSelection && solver !== 'smo') {
    throw invalidOption('solver', "'smo' if solverOptions.pairSelection is given", solver);
  }
}

/** Is shown each system with its solution, diagonals included. `first` is the number of its first machine. */
export type SystemVisitor = (system: LeastSquaresSystem, solution: LeastSquaresSolution, first: number) => Task<void>;

export function* trainLeastSquares(
  training: Training,
  options: Resolved<LeastSquaresOptions>,
  visit?: SystemVisitor,
): Task<Trained> {
  const { plan, backend } = training;
  const data = yield* kernelData(training, options);
  const shape = yield* shapeOf(training, data);
  const { trial, ...choice } = chooseSolver(
    visit && options.solver === 'auto' ? 'direct' : options.solver,
    shape,
    training,
    options.maxIterations !== undefined,
  );
  const isDirect = choice.solver === 'cholesky' || choice.solver === 'woodbury';
  const settings = {
    ...choice,
    hasIntercept: options.intercept === 'free',
    tolerance: options.tolerance * (yield* toleranceUnit(plan, options.tolerance)),
    maxIterations: options.maxIterations,
    pairSelection: options.solverOptions.pairSelection ?? 'functional-gain',
    wantsDiagonals: visit !== undefined,
  };
  const build = systemBuilder(
    isDirect && !trial ? { ...training, warmStart: undefined } : training,
    options,
    shape.machines,
  );
  // A factorisation that runs out of time fits the leading rows, so they must be a fair sample.
  const interleaves = isDirect && (options.timeLimitSeconds ?? Infinity) < Infinity;

  const machines = new MachineList(plan.machineCount);
  const solvers = new Set<string>();
  const outcomes = yield* trainMachines(visit ? untimed(training) : training, {
    machinesPerProblem: shape.machines,
    problemOf: build,
    bytesOf: ({ rows }) => BYTES_PER_VARIABLE * rows.length,
    *solve(systems, first, context) {
      const orders: Int32Array[] = [];
      const batch = { systems: [...systems], usedRows: plan.rows };
      for (let k = 0; interleaves && k < systems.length; k++) {
        orders[k] = yield* interleaving(systems[k].rows.length);
        batch.systems[k] = yield* reordered(systems[k], orders[k]);
        yield;
      }
      const own = { ...context, ...settings };
      const tried = trial && (yield* tryIterating(backend, data, batch, own, trial));
      const solutions = tried ?? (yield* backend.solveLeastSquares(data, batch, own));
      for (const [k, solution] of solutions.entries()) {
        if (visit) yield* visit(systems[k], solution, first + k * shape.machines);
        yield* collect(systems[k].rows, solution, orders[k], machines);
        solvers.add(solution.solver);
      }
      return solutions.flatMap((solution) => solution.outcomes);
    },
    keepWarmStart: (warmStart, first) => addEarlierMachines(machines, training, warmStart, first),
  });
  const solver = options.solver === 'woodbury' ? 'woodbury' : solverNames(solvers);
  const ignored =
    options.solver === 'cg' ? "solver: 'cg'" : options.solverOptions.pairSelection && 'solverOptions.pairSelection';
  const warnings = backend.name === 'js' && ignored ? [standInWarning(ignored, solver)] : [];
  return { body: yield* kernelBody(data, plan.rows, machines), outcomes, solver, warnings };
}

/** Undefined if the direct solver is needed after all. */
function* tryIterating(
  backend: Backend,
  data: KernelData,
  batch: LeastSquaresBatch,
  settings: LeastSquaresSettings,
  trial: NonNullable<Choice['trial']>,
): Task<LeastSquaresSolution[] | undefined> {
  const { targets } = batch.systems[0];
  const origin = settings.hasIntercept ? targets[0] : 0;
  const size = yield* sliced.reduce(targets, (largest, target) => Math.max(largest, Math.abs(target - origin)));
  try {
    const solved = yield* backend.solveLeastSquares(data, batch, {
      ...settings,
      ...trial,
      tolerance: trial.accuracy ? Math.min(settings.tolerance, trial.accuracy * size) : settings.tolerance,
      maxIterations: Math.min(trial.maxIterations, settings.maxIterations ?? Infinity),
      // The fraction shown never falls, so room is left for the factorisation.
      onProgress: (fraction, iterations) => settings.onProgress(fraction / 3, iterations),
    });
    const isFinal = ({ stopReason }: Outcome): boolean => stopReason === 'converged' || stopReason === 'time-limit';
    return solved.every(({ outcomes }) => outcomes.every(isFinal)) ? solved : undefined;
  } catch (error) {
    if (error instanceof WidemarginError && error.code === 'NOT_POSITIVE_DEFINITE') return undefined;
    throw error;
  }
}

function* shapeOf({ X, plan }: Training, { kernel }: KernelData): Task<Shape> {
  const rows = plan.mostRows;
  const sharesRows = rows === plan.rows.length;
  const isLinear = kernel.name === 'linear';
  const width = isLinear ? (yield* usedColumns(X)).columns.length : X.columns;
  const columns = kernel.name === 'precomputed' ? 0 : width;
  const valuesPerRow = Math.min(columns, X.data.length / X.rows);
  return { rows, machines: sharesRows ? plan.machineCount : 1, columns, valuesPerRow, isLinear };
}

type SystemBuilder = (first: number) => Task<LeastSquaresSystem>;

/** Builds the system of `count` machines from `first` on. */
function systemBuilder(training: Training, options: Resolved<LeastSquaresOptions>, count: number): SystemBuilder {
  const { X, plan, warmStart } = training;
  const scratch = new Float64Array(warmStart ? X.rows : 0);
  return function* (first) {
    const { rows, weights } = yield* plan.subproblem(first);
    const costs = yield* sliced.scaled(weights, options.C);
    if (!Number.isFinite(yield* sliced.sum(costs)) || (yield* sliced.some(costs, (cost) => 1 / cost === Infinity))) {
      throw new WidemarginError(
        'NUMERIC_OVERFLOW',
        'C times a weight is too far from 1 to invert. Change C or the weights.',
      );
    }
    const targets = new Float64Array(count * rows.length);
    const start = warmStart && new Float64Array(targets.length);
    for (let k = 0; k < count; k++) {
      yield* sliced.set(targets, (yield* plan.subproblem(first + k)).targets, k * rows.length);
      const earlier = warmStart && (yield* earlierCoefficients(warmStart, first + k, rows, scratch));
      if (start && earlier) {
        const feasible = options.intercept === 'free' ? yield* summingToZero(earlier, costs) : earlier;
        yield* sliced.set(start, feasible, k * rows.length);
      }
      yield;
    }
    return { rows, costs, targets, start };
  };
}

function* summingToZero(values: Float64Array, costs: Float64Array): Task<Float64Array> {
  const excess = (yield* sliced.sum(values)) / (yield* sliced.sum(costs));
  return yield* sliced.map(values, (value, i) => value - excess * costs[i]);
}

/** An order in which every leading part is evenly spread: steps of the golden section, around a circle. */
function* interleaving(size: number): Task<Int32Array> {
  const commonDivisor = (a: number, b: number): number => (b === 0 ? a : commonDivisor(b, a % b));
  let step = Math.round((size * (Math.sqrt(5) - 1)) / 2);
  while (commonDivisor(size, step) > 1) step++;
  const order = new Int32Array(size);
  yield* inChunks(size - 1, 16, (from, to) => {
    for (let i = from; i < to; i++) order[i + 1] = (order[i] + step) % size;
  });
  return order;
}

function* reordered({ rows, costs, targets }: LeastSquaresSystem, order: Int32Array): Task<LeastSquaresSystem> {
  return {
    rows: yield* sliced.gather(new Int32Array(order.length), rows, order),
    costs: yield* sliced.gather(new Float64Array(order.length), costs, order),
    targets: yield* sliced.map(targets, (_, at) => targets[at - (at % order.length) + order[at % order.length]]),
  };
}

function* collect(
  rows: Int32Array,
  { coefficients, intercepts }: LeastSquaresSolution,
  order: Int32Array | undefined,
  machines: MachineList,
): Task<void> {
  const values = new Float64Array(rows.length);
  for (const [k, intercept] of intercepts.entries()) {
    yield* inChunks(rows.length, 16, (from, to) => {
      for (let i = from; i < to; i++) values[order ? order[i] : i] = coefficients[k * rows.length + i];
    });
    yield* machines.add(rows, values, intercept);
    yield;
  }
}
