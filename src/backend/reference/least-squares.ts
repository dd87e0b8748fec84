/** The twin of the least-squares solvers. Cholesky and Woodbury are its own, and plain SMO stands in for the others. */
import { sum } from '../../data/arrays.js';
import { notPositiveDefinite, WidemarginError } from '../../data/errors.js';
import type { Task } from '../../data/task.js';
import type { Backend, DualProblem, KernelData, Outcome } from '../backend.js';
import type {
  LeastSquaresBackend,
  LeastSquaresSettings,
  LeastSquaresSolution,
  LeastSquaresSystem,
} from '../least-squares.js';
import { dot } from './cholesky.js';
import { choleskyInverse, type Inverse, woodburyInverse } from './least-squares-inverses.js';

type SolveDual = Backend['solveDual'];

interface MachineSolution {
  readonly values: Float64Array;
  readonly intercept: number;
  readonly outcome: Outcome;
}

export function referenceLeastSquares(solveDual: SolveDual): LeastSquaresBackend {
  return {
    *solveLeastSquares(data, { systems }, settings) {
      const isDirect = settings.solver === 'cholesky' || settings.solver === 'woodbury';
      const solutions: LeastSquaresSolution[] = [];
      let earlierIterations = 0;
      const onProgress = (fraction: number, iterations: number): void =>
        settings.onProgress?.((solutions.length + fraction) / systems.length, earlierIterations + iterations);
      for (const system of systems) {
        const own = { ...settings, onProgress };
        const solution = yield* isDirect ? solveDirectly(data, system, own) : solveAsDual(solveDual, data, system, own);
        solutions.push(solution);
        for (const { iterations } of solution.outcomes) earlierIterations += iterations;
        yield;
      }
      return { solutions, solver: isDirect ? settings.solver : 'smo', threads: 1 };
    },
  };
}

function split(vectors: Float64Array, size: number): Float64Array[] {
  return Array.from({ length: vectors.length / size }, (_, k) => vectors.subarray(k * size, (k + 1) * size));
}

function join(machines: MachineSolution[], size: number): LeastSquaresSolution {
  const coefficients = new Float64Array(machines.length * size);
  for (const [k, { values }] of machines.entries()) coefficients.set(values, k * size);
  const intercepts = Float64Array.from(machines, ({ intercept }) => intercept);
  return { coefficients, intercepts, outcomes: machines.map(({ outcome }) => outcome) };
}

function* solveAsDual(
  solveDual: SolveDual,
  data: KernelData,
  { rows, costs, targets, start }: LeastSquaresSystem,
  settings: LeastSquaresSettings,
): Task<LeastSquaresSolution> {
  const starts = split(start ?? new Float64Array(targets.length), rows.length);
  const shared = {
    rows,
    lower: costs.map(() => -Infinity),
    upper: costs.map(() => Infinity),
    diagonalShift: costs.map((cost) => 1 / cost),
    epsilon: 0,
    kernelOffset: 0,
    equalities: settings.hasIntercept ? 1 : 0,
  } as const;
  const problems = split(targets, rows.length).map(
    (y, k): DualProblem => ({ ...shared, linear: y.map((target) => -target), start: starts[k] }),
  );
  try {
    const { solutions } = yield* solveDual(data, problems, {
      ...settings,
      precision: 'double',
      solver: 'smo',
      solverOptions: {},
      seed: 0,
    });
    return join(
      solutions.map(({ values, multipliers, ...outcome }) => ({ values, intercept: multipliers[0] ?? 0, outcome })),
      rows.length,
    );
  } catch (error) {
    // These kernels' values are finite, so what overflowed is a dual without a minimum.
    const mayBeUnbounded = data.kernel.name === 'sigmoid' || data.kernel.name === 'precomputed';
    const code = error instanceof WidemarginError && error.code;
    const diverged = code === 'NOT_POSITIVE_DEFINITE' || (mayBeUnbounded && code === 'NUMERIC_OVERFLOW');
    throw diverged ? notPositiveDefinite('The kernel matrix plus I / C') : error;
  }
}

function* solveDirectly(
  data: KernelData,
  system: LeastSquaresSystem,
  settings: LeastSquaresSettings,
): Task<LeastSquaresSolution> {
  const inverse = yield* (settings.solver === 'woodbury' ? woodburyInverse : choleskyInverse)(data, system, settings);
  const size = system.rows.length;
  const solvedOnes = settings.hasIntercept ? yield* inverse.solve(new Float64Array(inverse.size).fill(1)) : undefined;
  const machines: MachineSolution[] = [];
  for (const y of split(system.targets, size)) {
    if (inverse.size === size) {
      machines.push(yield* solveAndRefine(inverse, solvedOnes, y, system.costs, settings));
    } else {
      const outcome = { stopReason: 'time-limit', iterations: 1, precision: 'double' } as const;
      machines.push({ ...(yield* solveOnce(inverse, solvedOnes, y.subarray(0, inverse.size))), outcome });
    }
  }
  if (!settings.wantsDiagonals) return join(machines, size);

  const [sensitivities, kernelDiagonal] = [new Float64Array(size), new Float64Array(size)];
  const onesTotal = solvedOnes ? sum(solvedOnes) : 0;
  for (let i = 0; i < size; i++) {
    [sensitivities[i], kernelDiagonal[i]] = yield* inverse.diagonals(i);
    if (solvedOnes) sensitivities[i] -= solvedOnes[i] * (solvedOnes[i] / onesTotal);
  }
  return { ...join(machines, size), sensitivities, kernelDiagonal };
}

/** `a = H^-1 (y - b)`, with the `b` that makes it sum to zero. `solvedOnes` is `H^-1 1`, if there is an intercept. */
function* solveOnce(
  inverse: Inverse,
  solvedOnes: Float64Array | undefined,
  y: Float64Array,
): Task<Omit<MachineSolution, 'outcome'>> {
  if (!solvedOnes) return { values: yield* inverse.solve(y), intercept: 0 };
  const mean = sum(y) / y.length;
  const solved = yield* inverse.solve(y.map((target) => target - mean));
  const rest = sum(solved) / sum(solvedOnes);
  return { values: solved.map((value, i) => value - rest * solvedOnes[i]), intercept: mean + rest };
}

/** Solves again for what is left of `y`, for as long as that is beyond the tolerance and falling. */
function* solveAndRefine(
  inverse: Inverse,
  solvedOnes: Float64Array | undefined,
  y: Float64Array,
  costs: Float64Array,
  { tolerance, maxIterations = Infinity }: LeastSquaresSettings,
): Task<MachineSolution> {
  const values = new Float64Array(y.length);
  for (let residuals = y, earlier = Infinity, iterations = 1; ; iterations++) {
    for (const [i, change] of (yield* solveOnce(inverse, solvedOnes, residuals)).values.entries()) values[i] += change;
    residuals = (yield* inverse.timesKernel(values)).map((fitted, i) => y[i] - fitted - values[i] / costs[i]);
    const [lowest, highest] = [residuals.reduce((a, b) => Math.min(a, b)), residuals.reduce((a, b) => Math.max(a, b))];
    const kktViolation = solvedOnes ? highest - lowest : Math.max(highest, -lowest);
    if (kktViolation > tolerance && kktViolation < earlier / 2 && iterations < maxIterations) {
      earlier = kktViolation;
      continue;
    }
    const intercept = solvedOnes ? dot(costs, residuals) / sum(costs) : 0;
    const outcome: Outcome = {
      stopReason: kktViolation <= tolerance ? 'converged' : iterations < maxIterations ? 'stalled' : 'max-iterations',
      iterations,
      objective: -(dot(y, values) + dot(residuals, values)) / 2,
      kktViolation,
      dualityGap: sum(residuals.map((residual, i) => (costs[i] * (residual - intercept) ** 2) / 2)),
      precision: 'double',
    };
    return { values, intercept, outcome };
  }
}
