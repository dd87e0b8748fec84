/** The twin of native/online/multiplicative.h, which derives the update. */

import { inChunks } from '../../core/chunks.js';
import { isLate, type Job } from '../../core/job.js';
import { Pacer } from '../../core/pacer.js';
import type { Task } from '../../core/task.js';
import { sum } from '../../data/arrays.js';
import * as sliced from '../../data/sliced.js';
import type { KernelData } from '../../math/kernels.js';
import { createRowKernel } from '../../math/row-kernel.js';
import { Loan, shareOf } from '../memory.js';
import type { JointProblem } from '../problems/multiplicative.js';
import type { Outcome, StopReason } from '../problems/outcome.js';

// These equal those of the native core.
const LEAST_SLACK = 1e-30;
const FLOOR_SHARE = 0.01;
const LEAST_CURVATURE = 1e-100;
const LEAST_COUPLED_FACTOR = 0.5;
const SUM_ROUNDING = 1e-15;
const MOST_NEWTON_STEPS = 100;

/** Rows x classes: the positive entries of the kernel matrix times some columns, and minus the negative ones. */
interface Products {
  readonly positive: Float64Array;
  readonly negative: Float64Array;
}

/** The measures of some slacks, and their update. */
interface Sweep {
  readonly objective: number;
  readonly kktViolation: number;
  readonly next: Float64Array;
}

export function* sweepMultiplicatively(problem: JointProblem, slacks: Float64Array, job: Job): Task<Outcome> {
  const loan = new Loan(job.budget);
  try {
    const rowBytes = 8 * problem.costs.length;
    const lent = loan.resize(Math.min(rowBytes * problem.costs.length, shareOf(job.budget, 'kernelRows')));
    return yield* descend(problem, slacks, job, Math.floor(lent / rowBytes));
  } finally {
    loan.resize(0);
  }
}

function* descend(problem: JointProblem, slacks: Float64Array, settings: Job, cachedRows: number): Task<Outcome> {
  const { coupled, stopping, tolerance, maxSweeps } = problem;
  const sweep = yield* sweeper(problem, cachedRows);
  let [best, earlier, move, streak] = [yield* sweep(slacks), undefined as Sweep | undefined, Infinity, 0];
  for (let iterations = 0; ; iterations++) {
    const { objective, kktViolation } = best;
    let stopReason: StopReason | undefined;
    if ((stopping === 'kkt' ? kktViolation : move) <= tolerance) stopReason = 'converged';
    else if (iterations === maxSweeps) stopReason = 'max-iterations';
    else if (isLate(settings)) stopReason = 'time-limit';
    if (stopReason) return { stopReason, iterations, objective, kktViolation, precision: 'double' };
    streak = earlier ? streak + 1 : 0;
    const trial = earlier ? yield* extrapolated(problem, earlier.next, best.next, streak / (streak + 3)) : best.next;
    const tried = yield* sweep(trial);
    if (earlier && tried.objective > objective) {
      earlier = undefined;
    } else {
      move = yield* sliced.reduce(trial, (most, slack, at) => Math.max(most, Math.abs(slack - slacks[at])));
      slacks.set(trial);
      [earlier, best] = [coupled || stopping === 'kkt' ? best : undefined, tried];
    }
    settings.onProgress(iterations / maxSweeps, iterations + 1);
    yield;
  }
}

function slackFloor({ tolerance, classCount, units }: JointProblem, row: number): number {
  return Math.max(FLOOR_SHARE * Math.min(tolerance, 1 / classCount), LEAST_SLACK) * units[row];
}

function* sweeper(problem: JointProblem, cachedRows: number): Task<(slacks: Float64Array) => Task<Sweep>> {
  const { data, labels, classCount, costs, units, coupled } = problem;
  const multiply = yield* multiplier(data, classCount, cachedRows);
  const isWrong = (at: number): number => Number(at % classCount !== labels[Math.floor(at / classCount)]);
  const zeros = new Float64Array(labels.length * classCount);
  const bounds = yield* sliced.map(zeros, (_, at) => (isWrong(at) ? 0 : costs[Math.floor(at / classCount)]));
  const atBounds = yield* multiply(bounds);
  const linear = yield* sliced.map(zeros, (_, at) => -isWrong(at) - (atBounds.positive[at] - atBounds.negative[at]));
  return function* (slacks) {
    const { positive, negative } = yield* multiply(slacks);
    const next = new Float64Array(slacks.length);
    let [objective, kktViolation] = [0, 0];
    yield* inChunks(labels.length, 256 * classCount, (from, to) => {
      for (let row = from; row < to; row++) {
        const start = row * classCount;
        const [v, a, c, q] = [slacks, positive, negative, linear].map((all) => all.slice(start, start + classCount));
        const gradient = q.map((term, p) => a[p] - c[p] + term);
        const level = coupled ? gradient.reduce((least, slope) => Math.min(least, slope)) : 0;
        const coupling = coupled ? { total: costs[row], shift: -level } : undefined;
        next.set(updatedRow(v, a, c, q, slackFloor(problem, row), coupling), start);
        for (let p = 0; p < classCount; p++) {
          objective += ((bounds[start + p] - v[p]) * (isWrong(start + p) - gradient[p])) / 2;
          kktViolation = Math.max(kktViolation, Math.abs(Math.min(v[p] / units[row], gradient[p] - level)));
        }
      }
    });
    return { objective, kktViolation, next };
  };
}

/** Carries on from `next` by a power of the factors that led to it from `previous`. */
function* extrapolated(
  problem: JointProblem,
  previous: Float64Array,
  next: Float64Array,
  power: number,
): Task<Float64Array> {
  const { classCount, costs, coupled } = problem;
  const limited = (factor: number): number => Math.min(Math.max(factor, LEAST_COUPLED_FACTOR), 2);
  const trial = yield* sliced.map(next, (slack, at) =>
    Math.max(slack * limited(slack / previous[at]) ** power, slackFloor(problem, Math.floor(at / classCount))),
  );
  if (!coupled) return trial;
  yield* inChunks(costs.length, 32 * classCount, (from, to) => {
    for (let row = from; row < to; row++) {
      trial.set(withSum(trial.subarray(row * classCount, (row + 1) * classCount), costs[row]), row * classCount);
    }
  });
  return trial;
}

function withSum(row: Float64Array, total: number): Float64Array {
  const scale = total / sum(row);
  return row.map((slack) => slack * scale);
}

function* multiplier(
  data: KernelData,
  width: number,
  cachedRows: number,
): Task<(columns: Float64Array) => Task<Products>> {
  const kernel = yield* createRowKernel(data);
  const { rows } = data.rows;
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
  floor: number,
  coupling?: { total: number; shift: number },
): Float64Array {
  for (let p = 0; p < v.length; p++) {
    if (a[p] < LEAST_CURVATURE) [a[p], q[p]] = [a[p] + v[p], q[p] - v[p]];
  }
  if (!coupling) return v.map((slack, p) => Math.max(slack * factorOf(a[p], c[p], q[p]), floor));
  const { total } = coupling;
  const next = new Float64Array(v.length);
  for (let step = 0, { shift } = coupling; step < MOST_NEWTON_STEPS; step++) {
    let fall = 0;
    for (let p = 0; p < v.length; p++) {
      const factor = factorOf(a[p], c[p], q[p] + shift);
      const least = Math.min(Math.max(floor / v[p], LEAST_COUPLED_FACTOR), 1);
      next[p] = v[p] * Math.max(factor, least);
      if (factor > least) fall += next[p] / (a[p] * factor + c[p] / factor);
    }
    const excess = sum(next) - total;
    if (excess <= SUM_ROUNDING * total || !(shift + excess / fall > shift)) break;
    shift += excess / fall;
  }
  return withSum(next, total);
}
