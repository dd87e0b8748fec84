/** The rules for choosing centers, straight from their statements in ../fixed-size.ts. */

import { inChunks } from '../../core/chunks.js';
import { numericOverflow } from '../../core/errors.js';
import { isLate, type Job } from '../../core/job.js';
import { Pacer } from '../../core/pacer.js';
import { done, type Task } from '../../core/task.js';
import { findNonFinite, sequence } from '../../data/arrays.js';
import { createRowKernel, type RowKernel } from '../../math/row-kernel.js';
import type { RowSet, Selection, SelectionRule } from '../problems/centers.js';

// These equal those of the native core.
const TIE_SHARE = 1e-9;
const ROUNDING_SHARE = 1e-14;
const LEAST_RESIDUAL_SHARE = 1e-10;
const INDEFINITE_SHARE = 1e-6;
const LEAST_PIVOT_SHARE = 1e-5;
const GAIN_SCALE_SHARE = 1e-8;
const LEAST_SUM = 1e-200;
const FEWEST_CENTERS = 32;

export function* selectCenters(pool: RowSet, rule: SelectionRule, settings: Job): Task<Selection> {
  const kernel = new PoolKernel(pool, yield* createRowKernel(pool.data));
  if (rule.name === 'renyi-entropy') return yield* raiseEntropy(kernel, rule.count, rule.exchanges, settings);
  if (rule.name === 'farthest-point') return yield* farthestPoints(kernel, rule.count, settings);
  return yield* pivots(kernel, rule, settings);
}

/** The kernel between positions of a pool. */
class PoolKernel {
  readonly all: Int32Array;

  constructor(
    private readonly pool: RowSet,
    private readonly kernel: RowKernel,
  ) {
    this.all = sequence(pool.rows.length);
  }

  *diagonal(): Task<Float64Array> {
    const values = new Float64Array(this.all.length);
    yield* inChunks(values.length, 4 * this.kernel.cost, (from, to) => {
      for (let i = from; i < to; i++) {
        this.kernel.setQuery(this.pool.data.rows, this.pool.rows[i]);
        values[i] = this.kernel.value(this.pool.rows[i]);
      }
    });
    if (findNonFinite(values) >= 0) throw numericOverflow('A kernel value');
    return values;
  }

  *column(position: number, among = this.all): Task<Float64Array> {
    const { data, rows } = this.pool;
    const values = new Float64Array(among.length);
    this.kernel.setQuery(data.rows, rows[position]);
    yield* inChunks(among.length, this.kernel.cost, (from, to) => {
      for (let i = from; i < to; i++) values[i] = this.kernel.value(rows[among[i]]);
    });
    yield;
    return values;
  }
}

/** The first row whose score is the highest but for rounding, or -1 if every score is as good as zero. */
function highest(scores: Float64Array, diagonal: Float64Array): number {
  const isOpen = (i: number): boolean => scores[i] > LEAST_RESIDUAL_SHARE * Math.abs(diagonal[i]);
  let best = -1;
  for (let i = 0; i < scores.length; i++) {
    if (isOpen(i) && (best < 0 || scores[i] > scores[best])) best = i;
  }
  if (best < 0) return -1;
  const tied = scores[best] * (1 - TIE_SHARE) - ROUNDING_SHARE * diagonal[best];
  return scores.findIndex((score, i) => isOpen(i) && score >= tied);
}

/** Chooses `first`, and then whichever row `take` returns for the last one, until that is -1. */
function* chooseGreedily(
  first: number,
  count: number,
  settings: Job,
  take: (row: number) => Task<number>,
): Task<Omit<Selection, 'indefinite'>> {
  const chosen: number[] = [];
  let complete = true;
  for (let row = first; row >= 0 && chosen.length < count && complete; ) {
    chosen.push(row);
    row = yield* take(row);
    settings.onProgress(chosen.length / count, 0);
    complete = chosen.length === count || chosen.length < FEWEST_CENTERS || !isLate(settings);
  }
  return { positions: Int32Array.from(chosen), complete };
}

/** What the chosen rows leave unexplained of some functions, and how much of it each other row would explain. */
class ReducedSet {
  private readonly errors: Float64Array;
  private readonly outputs: number;
  private scales: Float64Array | undefined;

  constructor(
    values: Float64Array,
    private readonly diagonal: Float64Array,
  ) {
    this.errors = values.slice();
    this.outputs = values.length / diagonal.length;
  }

  /** `column` is the factor's new one, and `root` its pivot. */
  *explain(row: number, column: Float64Array, root: number): Task<void> {
    const { errors, outputs } = this;
    const step = errors.subarray(row * outputs, (row + 1) * outputs).map((error) => error / root);
    yield* inChunks(column.length, 2 * outputs, (from, to) => {
      for (let i = from; i < to; i++) for (let t = 0; t < outputs; t++) errors[i * outputs + t] -= column[i] * step[t];
    });
  }

  *best(residuals: Float64Array): Task<number> {
    const { errors, outputs, diagonal } = this;
    const largest = residuals.reduce((most, left, i) => Math.max(most, diagonal[i] > 0 ? left / diagonal[i] : 0), 0);
    const least = Math.max(LEAST_RESIDUAL_SHARE, LEAST_PIVOT_SHARE * largest);
    const gains = new Float64Array(residuals.length);
    yield* inChunks(gains.length, 8 + 2 * outputs, (from, to) => {
      for (let i = from; i < to; i++) {
        if (!(residuals[i] > least * Math.abs(diagonal[i]))) continue;
        for (let t = 0; t < outputs; t++) gains[i] += errors[i * outputs + t] ** 2 / residuals[i];
      }
    });
    if (findNonFinite(gains) >= 0) throw numericOverflow('A sum of kernel values');
    this.scales ??= gains.slice().fill(GAIN_SCALE_SHARE * gains.reduce((a, b) => Math.max(a, b)));
    return highest(gains, this.scales);
  }
}

type PivotRule = Extract<SelectionRule, { kernelOffset: number }>;

function* pivots(kernel: PoolKernel, rule: PivotRule, settings: Job): Task<Selection> {
  const { count, kernelOffset: offset } = rule;
  const diagonal = (yield* kernel.diagonal()).map((value) => value + offset);
  const residuals = diagonal.slice();
  const factor: Float64Array[] = [];
  const pacer = new Pacer();
  const functions = rule.name === 'reduced-set' ? new ReducedSet(rule.values, diagonal) : undefined;
  const next = (): Task<number> => functions?.best(residuals) ?? done(highest(residuals, diagonal));
  const chosen = yield* chooseGreedily(yield* next(), count, settings, function* (row) {
    const column = yield* kernel.column(row);
    for (const earlier of factor) {
      const weight = earlier[row];
      for (let i = 0; i < column.length; i++) column[i] -= weight * earlier[i];
      if (pacer.spend(column.length)) yield;
    }
    const root = Math.sqrt(residuals[row]);
    for (let i = 0; i < column.length; i++) {
      column[i] = (column[i] + offset) / root;
      residuals[i] -= column[i] * column[i];
    }
    residuals[row] = 0;
    factor.push(column);
    if (functions) yield* functions.explain(row, column, root);
    return yield* next();
  });
  return { ...chosen, indefinite: residuals.some((left, i) => left < -INDEFINITE_SHARE * Math.abs(diagonal[i])) };
}

function* farthestPoints(kernel: PoolKernel, count: number, settings: Job): Task<Selection> {
  const squares = yield* kernel.diagonal();
  const distances = new Float64Array(squares.length).fill(Infinity);
  const chosen = yield* chooseGreedily(0, count, settings, function* (row) {
    const column = yield* kernel.column(row);
    for (let i = 0; i < column.length; i++) {
      distances[i] = Math.min(distances[i], squares[i] + squares[row] - 2 * column[i]);
    }
    distances[row] = 0;
    return highest(distances, squares);
  });
  return { ...chosen, indefinite: false };
}

function* raiseEntropy(kernel: PoolKernel, count: number, exchanges: Int32Array, settings: Job): Task<Selection> {
  const order = kernel.all.slice();
  const members = order.subarray(0, count);
  let complete = true;
  for (let at = 0; at < exchanges.length && complete; at += 2) {
    const [inside, outside] = [exchanges[at], exchanges[at + 1]];
    const overOthers = (values: Float64Array): number =>
      values.reduce((total, value, member) => (member === inside ? total : total + value), 0);
    const present = overOthers(yield* kernel.column(order[inside], members));
    const proposed = overOthers(yield* kernel.column(order[outside], members));
    if (proposed + LEAST_SUM < present * (1 - TIE_SHARE)) {
      [order[inside], order[outside]] = [order[outside], order[inside]];
    }
    settings.onProgress(at / exchanges.length, 0);
    complete = !isLate(settings);
  }
  return { positions: members.slice(), indefinite: false, complete };
}
