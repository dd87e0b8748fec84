/** The pure-TypeScript twin of the native backend: double precision, one thread, and written to be checked by eye. */
import { inChunks } from '../../data/chunks.js';
import type { Matrix } from '../../data/matrix.js';
import type { Task } from '../../data/task.js';
import type {
  Backend,
  DualProblem,
  DualSettings,
  DualSolution,
  DualSolved,
  KernelData,
  KernelMachines,
} from '../backend.js';
import { referenceFixedSize } from './fixed-size.js';
import { createRowKernel, type RowKernel } from './kernel.js';
import { KernelRows, requireRoomFor } from './kernel-rows.js';
import { referenceLeastSquares } from './least-squares.js';
import { Pacer } from './pacer.js';
import { solvePrimal } from './primal/index.js';
import { solveByActiveSet } from './simplex.js';
import { solveBySmo } from './smo.js';

/** SMO stands in for every solver that is not here. Its solutions say so. */
const DUAL_TWINS: Partial<Record<string, typeof solveBySmo>> = {
  smo: solveBySmo,
  'active-set': solveByActiveSet,
  'simple-svm': solveByActiveSet,
};

export const referenceBackend: Backend = {
  name: 'js',
  simd: 'none',
  solveDual,
  ...referenceFixedSize,
  ...referenceLeastSquares(solveDual),
  solvePrimal,
  createPredictor(machines) {
    // A kernel holds its query, so predictions that overlap in time each need their own.
    let idle: RowKernel | undefined;
    return {
      *decide(X) {
        const kernel = idle ?? (yield* createRowKernel(machines));
        idle = undefined;
        const values = yield* decide(machines, kernel, X);
        idle = kernel;
        return values;
      },
    };
  },
};

function* solveDual(data: KernelData, problems: readonly DualProblem[], settings: DualSettings): Task<DualSolved> {
  requireRoomFor(problems);
  const kernel = yield* createRowKernel(data);
  const solve = DUAL_TWINS[settings.solver] ?? solveBySmo;
  const solutions: DualSolution[] = [];
  let earlierIterations = 0;
  const onProgress = (fraction: number, iterations: number): void =>
    settings.onProgress?.((solutions.length + fraction) / problems.length, earlierIterations + iterations);
  for (const problem of problems) {
    const rows = new KernelRows(data.rows, kernel, problem);
    try {
      const solution = yield* solve(problem, rows, { ...settings, onProgress });
      solutions.push(solution);
      earlierIterations += solution.iterations;
    } finally {
      rows.close();
    }
    yield;
  }
  return { solutions, threads: 1 };
}

function* decide({ rows, coefficients, intercepts }: KernelMachines, kernel: RowKernel, X: Matrix): Task<Float64Array> {
  const { data, indices, indptr } = coefficients;
  const machines = intercepts.length;
  const values = new Float64Array(X.rows * machines);
  const similarities = new Float64Array(rows.rows);
  const pacer = new Pacer();
  const measure = (from: number, to: number): void => {
    for (let centre = from; centre < to; centre++) similarities[centre] = kernel.value(centre);
  };
  for (let row = 0; row < X.rows; row++) {
    kernel.setQuery(X, row);
    yield* inChunks(rows.rows, kernel.cost, measure);
    for (let machine = 0; machine < machines; machine++) {
      let total = 0;
      for (let k = indptr[machine]; k < indptr[machine + 1]; k++) total += data[k] * similarities[indices[k]];
      values[row * machines + machine] = total + intercepts[machine];
    }
    if (pacer.spend((rows.rows + 4) * kernel.cost + data.length)) yield;
  }
  return values;
}
