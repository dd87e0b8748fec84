/** The twin of native/online/multiplicative.h, which derives the update. */
import { sum } from '../../data/arrays.js';
import { inChunks } from '../../data/chunks.js';
import type { Task } from '../../data/task.js';
import type { JobSettings, KernelData, Outcome, StopReason } from '../backend.js';
import { currentBudget } from '../budget.js';
import type { Threaded } from '../fixed-size.js';
import type { JointProblem } from '../multiplicative.js';
import { isLate } from './centre-selection.js';
import { createRowKernel } from './kernel.js';
import { Pacer } from './pacer.js';

// These equal those of the native core.
const LEAST_SLACK = 1e-30;
const LEAST_CURVATURE = 1e-100;
const LEAST_COUPLED_FACTOR = 0.5;
const SUM_ROUNDING = 1e-15;
const MOST_NEWTON_STEPS = 100;

const CACHE_SHARE_OF_BUDGET = 1 / 4;

/** Rows x classes: the positive entries of the kernel matrix times some columns, and minus the negative ones. */
interface Products {
  readonly positive: Float64Array;
  readonly negative: Float64Array;
}

export function* sweepMultiplicatively(
  problem: JointProblem,
  slacks: Float64Array,
  settings: JobSettings,
): Threaded<Outcome> {
  const { labels, classCount, costs, coupled, stopping, tolerance, maxSweeps } = problem;
  const multiply = yield* multiplier(problem.data, classCount);
  const isWrong = (at: number): number => Number(at % classCount !== labels[Math.floor(at / classCount)]);
  const bounds = slacks.map((_, at) => (isWrong(at) ? 0 : costs[Math.floor(at / classCount)]));
  const atBounds = yield* multiply(bounds);
  const linear = bounds.map((_, at) => -isWrong(at) - (atBounds.positive[at] - atBounds.negative[at]));
  const next = new Float64Array(slacks.length);
  for (let sweeps = 0, move = Infinity; ; sweeps++) {
    const { positive, negative } = yield* multiply(slacks);
    let [objective, kktViolation, nextMove] = [0, 0, 0];
    yield* inChunks(labels.length, 256 * classCount, (from, to) => {
      for (let row = from; row < to; row++) {
        const start = row * classCount;
        const [v, a, c, q] = [slacks, positive, negative, linear].map((all) => all.slice(start, start + classCount));
        const gradient = q.map((term, p) => a[p] - c[p] + term);
        const level = coupled ? gradient.reduce((least, slope) => Math.min(least, slope)) : 0;
        next.set(updatedRow(v, a, c, q, coupled ? { total: costs[row], shift: -level } : undefined), start);
        for (let p = 0; p < classCount; p++) {
          objective += ((bounds[start + p] - v[p]) * (isWrong(start + p) - gradient[p])) / 2;
          kktViolation = Math.max(kktViolation, Math.abs(Math.min(v[p], gradient[p] - level)));
          nextMove = Math.max(nextMove, Math.abs(next[start + p] - v[p]));
        }
      }
    });
    let stopReason: StopReason | undefined;
    if ((stopping === 'kkt' ? kktViolation : move) <= tolerance) stopReason = 'converged';
    else if (sweeps === maxSweeps) stopReason = 'max-iterations';
    else if (isLate(settings)) stopReason = 'time-limit';
    if (stopReason) {
      return { result: { stopReason, iterations: sweeps, objective, kktViolation, precision: 'double' }, threads: 1 };
    }
    slacks.set(next);
    move = nextMove;
    settings.onProgress?.(sweeps / maxSweeps, sweeps + 1);
    yield;
  }
}

function* multiplier(data: KernelData, width: number): Task<(columns: Float64Array) => Task<Products>> {
  const kernel = yield* createRowKernel(data);
  const { rows } = data.rows;
  const cachedRows = (CACHE_SHARE_OF_BUDGET * currentBudget().memoryMB * 2 ** 20) / (8 * rows);
  const cache: Float64Array[] = [];
  const pacer = new Pacer();
  function* kernelRow(row: number): Task<Float64Array> {
    const values = new Float64Array(rows);
    kernel.setQuery(data.rows, row);
    yield* inChunks(rows, kernel.cost, (from, to) => {
      for (let j = from; j < to; j++) values[j] = kernel.value(j);
    });
    if (row < cachedRows) cache[row] = values;
    if (pacer.spend(rows * kernel.cost)) yield;
    return values;
  }
  return function* (columns) {
    const [positive, negative] = [new Float64Array(columns.length), new Float64Array(columns.length)];
    for (let row = 0; row < rows; row++) {
      const values = cache[row] ?? (yield* kernelRow(row));
      for (let j = 0; j < rows; j++) {
        const sums = values[j] > 0 ? positive : negative;
        for (let p = 0; p < width; p++) sums[row * width + p] += Math.abs(values[j]) * columns[j * width + p];
      }
      if (pacer.spend(2 * rows * width)) yield;
    }
    return { positive, negative };
  };
}

/** The positive root of `a x^2 + q x - c`, without cancellation. */
function factorOf(a: number, c: number, q: number): number {
  const root = Math.sqrt(q * q + 4 * a * c);
  return q > 0 ? (2 * c) / (q + root) : (root - q) / (2 * a);
}

/** Minimises one row's part of the upper bound. `shift` leaves no factor below 1, so the search starts at its left. */
function updatedRow(
  v: Float64Array,
  a: Float64Array,
  c: Float64Array,
  q: Float64Array,
  coupling?: { total: number; shift: number },
): Float64Array {
  for (let p = 0; p < v.length; p++) {
    if (a[p] < LEAST_CURVATURE) [a[p], q[p]] = [a[p] + v[p], q[p] - v[p]];
  }
  if (!coupling) return v.map((slack, p) => Math.max(slack * factorOf(a[p], c[p], q[p]), LEAST_SLACK));
  const { total } = coupling;
  const next = new Float64Array(v.length);
  for (let step = 0, { shift } = coupling; step < MOST_NEWTON_STEPS; step++) {
    let fall = 0;
    for (let p = 0; p < v.length; p++) {
      const factor = factorOf(a[p], c[p], q[p] + shift);
      next[p] = v[p] * Math.max(factor, LEAST_COUPLED_FACTOR);
      if (factor > LEAST_COUPLED_FACTOR) fall += next[p] / (a[p] * factor + c[p] / factor);
    }
    const excess = sum(next) - total;
    if (excess <= SUM_ROUNDING * total || !(shift + excess / fall > shift)) break;
    shift += excess / fall;
  }
  const scale = total / sum(next);
  return next.map((slack) => Math.max(slack * scale, LEAST_SLACK * total));
}
