/** The twin of the least-squares solvers. Cholesky and Woodbury are its own, and plain SMO stands in for the others. */

import { notPositiveDefinite, WidemarginError } from '../../core/errors.js';
import { isLate } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import * as sliced from '../../data/sliced.js';
import type { KernelData } from '../../math/kernels.js';
import type { Backend } from '../backend.js';
import { reserving } from '../memory.js';
import type { LeastSquaresSettings, LeastSquaresSolution, LeastSquaresSystem } from '../problems/least-squares.js';
import { NOT_STARTED, type Outcome } from '../problems/outcome.js';
import { inTurn } from './batch.js';
import { choleskyInverse, type Inverse, woodburyInverse } from './least-squares-inverses.js';

type SolveDual = Backend['solveDual'];

type Solution = Omit<LeastSquaresSolution, 'solver'>;

interface MachineSolution {
  readonly values: Float64Array;
  readonly intercept: number;
  readonly outcome: Outcome;
}

export function leastSquaresSolver(solveDual: SolveDual): Backend['solveLeastSquares'] {
  const iterationsOf = ({ outcomes }: LeastSquaresSolution) =>
    outcomes.reduce((total, { iterations }) => total + iterations, 0);
  return (data, { systems }, settings) =>
    inTurn(systems, settings, iterationsOf, function* (system, own) {
      const { solver, bytes } = settings;
      if (solver === 'cg' || solver === 'smo')
        return { ...(yield* solveAsDual(solveDual, data, system, own)), solver: 'smo' };
      return {
        ...(yield* reserving(own, bytes, "solver: 'cg' needs the least.", solveDirectly(data, system, own))),
        solver,
      };
    });
}

function split(vectors: Float64Array, size: number): Float64Array[] {
  return Array.from({ length: vectors.length / size }, (_, k) => vectors.subarray(k * size, (k + 1) * size));
}

function dot(a: Float64Array, b: Float64Array): Task<number> {
  return sliced.reduce(a, (total, value, i) => total + value * b[i]);
}

function* join(machines: MachineSolution[], size: number): Task<Solution> {
  const coefficients = new Float64Array(machines.length * size);
  for (const [k, { values }] of machines.entries()) yield* sliced.set(coefficients, values, k * size);
  const intercepts = Float64Array.from(machines, ({ intercept }) => intercept);
  return { coefficients, intercepts, outcomes: machines.map(({ outcome }) => outcome) };
}

function* solveAsDual(
  solveDual: SolveDual,
  data: KernelData,
  { rows, costs, targets, start }: LeastSquaresSystem,
  settings: LeastSquaresSettings,
): Task<Solution> {
  const starts = split(start ?? new Float64Array(targets.length), rows.length);
  const shared = {
    rows,
    lower: yield* sliced.scaled(costs, -Infinity),
    upper: yield* sliced.scaled(costs, Infinity),
    diagonalShift: yield* sliced.map(costs, (cost) => 1 / cost),
    epsilon: 0,
    kernelOffset: 0,
    equalities: settings.hasIntercept ? 1 : 0,
  } as const;
  function* solve([k, y]: [number, Float64Array], job: LeastSquaresSettings): Task<MachineSolution> {
    // The machines of one system reach the backend together, so the loop over machines cannot hold them back.
    if (k > 0 && !start && isLate(job)) return { values: starts[k], intercept: 0, outcome: NOT_STARTED };
    const problem = { ...shared, linear: yield* sliced.scaled(y, -1), start: starts[k] };
    const own = { ...job, precision: 'double', solver: 'smo', solverOptions: {}, seed: 0 } as const;
    const [{ values, multipliers, ...outcome }] = yield* solveDual(data, [problem], own);
    return { values, intercept: multipliers[0] ?? 0, outcome };
  }
  try {
    const machines = [...split(targets, rows.length).entries()];
    return yield* join(yield* inTurn(machines, settings, ({ outcome }) => outcome.iterations, solve), rows.length);
  } catch (error) {
    // These kernels' values are finite, so what overflowed is a dual without a minimum.
    const mayBeUnbounded = data.kernel.name === 'sigmoid' || data.kernel.name === 'precomputed';
    const code = error instanceof WidemarginError && error.code;
    const diverged = code === 'NOT_POSITIVE_DEFINITE' || (mayBeUnbounded && code === 'NUMERIC_OVERFLOW');
    throw diverged ? notPositiveDefinite('The kernel matrix plus I / C') : error;
  }
}

function* solveDirectly(data: KernelData, system: LeastSquaresSystem, settings: LeastSquaresSettings): Task<Solution> {
  const inverse = yield* (settings.solver === 'woodbury' ? woodburyInverse : choleskyInverse)(data, system, settings);
  const size = system.rows.length;
  const solvedOnes = settings.hasIntercept
    ? yield* inverse.solve(yield* sliced.fill(new Float64Array(inverse.size), 1))
    : undefined;
  const machines: MachineSolution[] = [];
  for (const y of split(system.targets, size)) {
    if (inverse.size === size) {
      machines.push(yield* solveAndRefine(inverse, solvedOnes, y, system.costs, settings));
    } else {
      const outcome = { stopReason: 'time-limit', iterations: 1, precision: 'double' } as const;
      machines.push({ ...(yield* solveOnce(inverse, solvedOnes, y.subarray(0, inverse.size))), outcome });
    }
  }
  if (!settings.wantsDiagonals) return yield* join(machines, size);

  const [sensitivities, kernelDiagonal] = [new Float64Array(size), new Float64Array(size)];
  const onesTotal = solvedOnes ? yield* sliced.sum(solvedOnes) : 0;
  for (let i = 0; i < size; i++) {
    [sensitivities[i], kernelDiagonal[i]] = yield* inverse.diagonals(i);
    if (solvedOnes) sensitivities[i] -= solvedOnes[i] * (solvedOnes[i] / onesTotal);
  }
  return { ...(yield* join(machines, size)), sensitivities, kernelDiagonal };
}

/** `a = H^-1 (y - b)`, with the `b` that makes it sum to zero. `solvedOnes` is `H^-1 1`, if there is an intercept. */
function* solveOnce(
  inverse: Inverse,
  solvedOnes: Float64Array | undefined,
  y: Float64Array,
): Task<Omit<MachineSolution, 'outcome'>> {
  if (!solvedOnes) return { values: yield* inverse.solve(y), intercept: 0 };
  const mean = (yield* sliced.sum(y)) / y.length;
  const solved = yield* inverse.solve(yield* sliced.map(y, (target) => target - mean));
  const rest = (yield* sliced.sum(solved)) / (yield* sliced.sum(solvedOnes));
  return { values: yield* sliced.map(solved, (value, i) => value - rest * solvedOnes[i]), intercept: mean + rest };
}

/** Solves again for what is left of `y`, for as long as that is beyond the tolerance and falling. */
function* solveAndRefine(
  inverse: Inverse,
  solvedOnes: Float64Array | undefined,
  y: Float64Array,
  costs: Float64Array,
  { tolerance, maxIterations = Infinity }: LeastSquaresSettings,
): Task<MachineSolution> {
  let values: Float64Array = new Float64Array(y.length);
  for (let residuals = y, earlier = Infinity, iterations = 1; ; iterations++) {
    const changes = (yield* solveOnce(inverse, solvedOnes, residuals)).values;
    values = yield* sliced.map(values, (value, i) => value + changes[i]);
    residuals = yield* sliced.map(
      yield* inverse.timesKernel(values),
      (fitted, i) => y[i] - fitted - values[i] / costs[i],
    );
    const lowest = yield* sliced.reduce(residuals, (a, b) => Math.min(a, b), Infinity);
    const highest = yield* sliced.reduce(residuals, (a, b) => Math.max(a, b), -Infinity);
    const kktViolation = solvedOnes ? highest - lowest : Math.max(highest, -lowest);
    if (kktViolation > tolerance && kktViolation < earlier / 2 && iterations < maxIterations) {
      earlier = kktViolation;
      continue;
    }
    const intercept = solvedOnes ? (yield* dot(costs, residuals)) / (yield* sliced.sum(costs)) : 0;
    const outcome: Outcome = {
      stopReason: kktViolation <= tolerance ? 'converged' : iterations < maxIterations ? 'stalled' : 'max-iterations',
      iterations,
      objective: -((yield* dot(y, values)) + (yield* dot(residuals, values))) / 2,
      kktViolation,
      dualityGap: yield* sliced.reduce(
        residuals,
        (gap, residual, i) => gap + (costs[i] * (residual - intercept) ** 2) / 2,
      ),
      precision: 'double',
    };
    return { values, intercept, outcome };
  }
}
