/** Plain coordinate descent, for the problems that Newton's method cannot take. An iteration is one sweep. */

import { inChunks } from '../../../core/chunks.js';
import { numericOverflow } from '../../../core/errors.js';
import { Pacer } from '../../../core/pacer.js';
import { Random } from '../../../core/random.js';
import type { Task } from '../../../core/task.js';
import { addMultiple, sequence } from '../../../data/arrays.js';
import * as sliced from '../../../data/sliced.js';
import { largest } from '../../../data/sliced.js';
import { dot } from '../../../math/cholesky.js';
import type { Design } from '../../../math/design.js';
import type { StopReason } from '../../problems/outcome.js';
import { type PrimalRun, sweepCap } from './run.js';

const ROUNDING_SHARE = 64 * Number.EPSILON;
const LEAST_CURVATURE = 1e-300;

/**
 * For the L2 penalty (Hsieh and others, 2008). The dual has a signed multiplier `a` for each row, and `w = F'a`. It
 * minimises `|w|^2 / 2 - sum a * (a > 0 ? lower : upper)`, with `|a| <= cost` for the plain loss, and plus
 * `sum a^2 / (4 cost)` for the squared one. It always starts from zero.
 */
export function* solveByDualCoordinates(run: PrimalRun): Task<StopReason> {
  const { design, problem, settings } = run;
  const { lower, upper, costs } = problem;
  const shift = (i: number): number => (settings.squaredLoss ? 1 / (2 * costs[i]) : 0);
  const bound = (i: number): number => (settings.squaredLoss ? Infinity : costs[i]);
  const multipliers = new Float64Array(design.rows);
  const squares = yield* design.squares();
  const offsetValues = yield* design.multiply(design.offset);
  const rowOffsets = yield* design.perRow((i) => design.storedDot(i, design.offset));
  const [order, random] = [yield* sliced.where(design.rows, () => true), new Random(settings.seed)];

  function violation(i: number, value: number): number {
    const a = multipliers[i];
    const [shortfall, surplus] = [lower[i] - value - shift(i) * a, value + shift(i) * a - upper[i]];
    if (a === 0) return Math.max(shortfall, surplus, 0);
    const outward = a > 0 ? shortfall : surplus;
    return Math.abs(a) === bound(i) ? Math.max(-outward, 0) : Math.abs(outward);
  }

  /** The weights are `moved + total * offset` during a sweep, so that a step touches only the row's stored values. */
  function* sweep(): Task<void> {
    const moved = run.weights.slice();
    let [total, shared] = [0, dot(design.offset, moved)];
    yield* random.shuffle(order);
    yield* inChunks(design.rows, 2 * design.cost, (from, to) => {
      for (let k = from; k < to; k++) {
        const i = order[k];
        const a = multipliers[i];
        const value = design.storedDot(i, moved) + total * rowOffsets[i] + shared + shift(i) * a;
        const curvature = Math.max(squares[i] + shift(i), LEAST_CURVATURE);
        const free = Math.max(a + (lower[i] - value) / curvature, 0) + Math.min(a + (upper[i] - value) / curvature, 0);
        multipliers[i] = Math.min(Math.max(free, -bound(i)), bound(i));
        design.addStored(moved, multipliers[i] - a, i);
        total += multipliers[i] - a;
        shared += (multipliers[i] - a) * offsetValues[i];
      }
    });
    addMultiple(moved, total, design.offset);
    run.weights = moved;
  }

  function* end(reason: StopReason): Task<StopReason> {
    const terms = yield* sliced.map(multipliers, (a, i) =>
      a === 0 ? 0 : a * ((a * shift(i)) / 2 - (a > 0 ? lower[i] : upper[i])),
    );
    const objective = yield* run.objective(run.weights);
    run.dualityGap = Math.max(objective + dot(run.weights, run.weights) / 2 + (yield* sliced.sum(terms)), 0);
    return reason;
  }

  run.weights = new Float64Array(design.columns);
  while (run.beginIteration(sweepCap(design))) {
    yield* sweep();
    const values = yield* design.multiply(run.weights);
    const worst = yield* largest(yield* design.perRow((i) => violation(i, values[i])));
    run.record(worst);
    if (worst <= settings.tolerance) return yield* end('converged');
    if (worst <= ROUNDING_SHARE * (yield* largest(values))) return yield* end('stalled');
    yield;
  }
  return yield* end('max-iterations');
}

/** For the L1 penalty. Each step minimises the bound on the loss that takes every row to be outside its interval. */
export function* solveByPrimalCoordinates(run: PrimalRun): Task<StopReason> {
  const { design, problem, settings, weights } = run;
  const forEachEntry = yield* columnVisitor(design);
  const [order, random, pacer] = [sequence(design.columns), new Random(settings.seed), new Pacer()];
  for (;;) {
    const values = yield* design.multiply(weights);
    const gradient = yield* design.combine(yield* sliced.map(values, (value, i) => run.lossSlope(i, value)));
    const violations = gradient.map((slope, j) =>
      weights[j] === 0 ? Math.max(Math.abs(slope) - 1, 0) : slope + Math.sign(weights[j]),
    );
    const worst = yield* largest(violations);
    run.record(worst);
    if (worst <= settings.tolerance) return 'converged';
    if (!run.beginIteration(sweepCap(design))) return 'max-iterations';
    let moved = false;
    yield* random.shuffle(order);
    for (const j of order) {
      let [slope, curvature, entries] = [0, LEAST_CURVATURE, 1];
      yield* forEachEntry(j, (i, entry) => {
        slope += entry * run.lossSlope(i, values[i]);
        curvature += 2 * problem.costs[i] * entry ** 2;
        entries++;
      });
      if (curvature === Infinity) throw numericOverflow('The Hessian');
      const weight = weights[j];
      weights[j] = Math.max(weight - (slope + 1) / curvature, 0) + Math.min(weight - (slope - 1) / curvature, 0);
      moved ||= Math.abs(weights[j] - weight) > Number.EPSILON * Math.abs(weight);
      yield* forEachEntry(j, (i, entry) => {
        values[i] += (weights[j] - weight) * entry;
      });
      if (pacer.spend(16 * entries)) yield;
    }
    if (!moved) return 'stalled';
  }
}

type ColumnVisitor = (column: number, visit: (row: number, entry: number) => void) => Task<void>;

/** Visits the entries of a column of F that may not be zero. */
function* columnVisitor(design: Design): Task<ColumnVisitor> {
  const columns = Array.from(design.offset, () => ({ rows: [] as number[], entries: [] as number[] }));
  yield* inChunks(design.rows, 4 * design.cost, (from, to) => {
    for (let i = from; i < to; i++) {
      design.forEachStored(i, (j, value) => {
        columns[j].rows.push(i);
        columns[j].entries.push(value);
      });
    }
  });
  return (j, visit) => {
    const { rows, entries } = columns[j];
    const offset = design.offset[j];
    let k = 0;
    return inChunks(offset === 0 ? rows.length : design.rows, 16, (from, to) => {
      if (offset === 0) for (; k < to; k++) visit(rows[k], entries[k]);
      else for (let i = from; i < to; i++) visit(i, offset + (rows[k] === i ? entries[k++] : 0));
    });
  };
}
