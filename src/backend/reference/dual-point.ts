/**
 * A feasible point of a `DualProblem`, and its optimality conditions.
 *
 * With `g = Qv + linear`, the objective's slope along variable `i` is `g[i] + epsilon` to the right of zero and
 * `g[i] - epsilon` to the left. The point is optimal when each equality has a multiplier `b` with
 * `slopeAbove(i) + b >= 0 >= slopeBelow(i) + b` for all its variables. Without an equality, `b` is zero.
 */

import { inChunks } from '../../core/chunks.js';
import type { Task } from '../../core/task.js';
import * as sliced from '../../data/sliced.js';
import type { DualProblem, DualSettings } from '../problems/dual.js';

/** The variables of one equality that most want to rise and to fall. An index is -1 where none can. */
export interface Extremes {
  readonly group: number;
  readonly rising: number;
  readonly falling: number;
  readonly leastAbove: number;
  readonly mostBelow: number;
  readonly violation: number;
}

/** Of one variable in a pass. */
export const VISIT_COST = 16;

/** Beside the total size of the values. */
const ROUNDING = 1e-12;

export class DualPoint {
  readonly values: Float64Array;
  /** `Qv + linear`. Whoever changes `values` keeps it up to date. */
  readonly gradient: Float64Array;
  /** What every visit reads. Problems come in so many shapes that reading it from one would take half of a solve. */
  private readonly box: Pick<DualProblem, 'lower' | 'upper' | 'epsilon' | 'equalities'>;

  /** It is all zeros until `moveToStart` has run. */
  constructor(readonly problem: DualProblem) {
    const { lower, upper, epsilon, equalities } = problem;
    this.box = { lower, upper, epsilon, equalities };
    this.values = new Float64Array(problem.start.length);
    this.gradient = new Float64Array(problem.start.length);
  }

  /** The gradient gets its linear term only. */
  *moveToStart(): Task<void> {
    yield* sliced.set(this.values, this.problem.start);
    yield* sliced.set(this.gradient, this.problem.linear);
  }

  /** The equality that a variable belongs to. */
  groupOf(i: number): number {
    return this.box.equalities === 2 && this.box.upper[i] === 0 ? 1 : 0;
  }

  /** The slope just above the variable's value; Infinity at its upper bound. */
  slopeAbove(i: number, value = this.values[i]): number {
    const { upper, epsilon } = this.box;
    if (value >= upper[i]) return Infinity;
    return this.gradient[i] + (value >= 0 ? epsilon : -epsilon);
  }

  /** The slope just below the variable's value; -Infinity at its lower bound. */
  slopeBelow(i: number, value = this.values[i]): number {
    const { lower, epsilon } = this.box;
    if (value <= lower[i]) return -Infinity;
    return this.gradient[i] + (value > 0 ? epsilon : -epsilon);
  }

  /** How far a variable can go in a direction with its slope unbroken: to its bound, or to the kink at zero. */
  limit(i: number, direction: number): number {
    const { lower, upper, epsilon } = this.problem;
    if (epsilon > 0 && this.values[i] * direction < 0) return 0;
    return direction > 0 ? upper[i] : lower[i];
  }

  /** The extremes of the equality that is furthest from optimal. */
  *worstExtremes(): Task<Extremes> {
    const first = yield* this.extremes(0);
    if (this.problem.equalities < 2) return first;
    const second = yield* this.extremes(1);
    return second.violation > first.violation ? second : first;
  }

  /** The stopping rule of every twin. `violation` is this point's. */
  *meets({ tolerance, gapTolerance }: DualSettings, violation: number): Task<boolean> {
    if (gapTolerance === undefined) return violation <= tolerance;
    if (violation === 0) return true;
    // Without the extra reach, a hard margin would have no gap at the origin.
    const gap = yield* this.dualityGap(yield* this.multipliers(), true);
    return gap <= gapTolerance * Math.abs(yield* this.objective());
  }

  *multipliers(): Task<Float64Array> {
    const multipliers = new Float64Array(this.problem.equalities);
    for (const group of multipliers.keys()) multipliers[group] = yield* this.multiplier(group);
    return multipliers;
  }

  *objective(): Task<number> {
    const { linear, epsilon } = this.problem;
    let total = 0;
    yield* inChunks(linear.length, VISIT_COST, (from, to) => {
      for (let i = from; i < to; i++) {
        total += (this.values[i] * (this.gradient[i] + linear[i])) / 2 + epsilon * Math.abs(this.values[i]);
      }
    });
    return total;
  }

  /**
   * The primal objective at this point's model, minus the dual one. It is the sum over variables of
   * `h(v[i]) - min h`, where `h` is what remains of the Lagrangian when the kernel term is linearised.
   * A hard margin's primal is infinite until it is met exactly, so there the largest `|v|` stands in for C.
   */
  *dualityGap(multipliers: Float64Array, reachesFurther = false): Task<number> {
    const { lower, upper, epsilon, diagonalShift } = this.problem;
    const largest = yield* sliced.reduce(this.values, (most, value) => Math.max(most, Math.abs(value)), 0);
    const extraReach = reachesFurther ? Math.min(largest, 1) || 1 : 0;
    let gap = 0;
    yield* inChunks(lower.length, 4 * VISIT_COST, (from, to) => {
      for (let i = from; i < to; i++) {
        const shift = diagonalShift?.[i] ?? 0;
        const slope = this.gradient[i] - shift * this.values[i] + (multipliers[this.groupOf(i)] ?? 0);
        const pull = Math.abs(slope) - epsilon;
        const bound = Math.abs(slope < 0 ? upper[i] : lower[i]);
        const box = bound === Infinity ? largest + extraReach : bound;
        const reach = shift > 0 ? Math.min(pull / shift, bound) : box;
        const h = (u: number): number => slope * u + epsilon * Math.abs(u) + (shift * u * u) / 2;
        gap += h(this.values[i]) - (pull > 0 ? h(-Math.sign(slope) * reach) : 0);
      }
    });
    return Math.max(gap, 0);
  }

  private *extremes(group: number): Task<Extremes> {
    let rising = -1;
    let falling = -1;
    let leastAbove = Infinity;
    let mostBelow = -Infinity;
    yield* inChunks(this.values.length, VISIT_COST, (from, to) => {
      for (let i = from; i < to; i++) {
        if (this.groupOf(i) !== group) continue;
        const above = this.slopeAbove(i);
        const below = this.slopeBelow(i);
        if (above < leastAbove) {
          leastAbove = above;
          rising = i;
        }
        if (below > mostBelow) {
          mostBelow = below;
          falling = i;
        }
      }
    });
    const gap = this.problem.equalities === 0 ? Math.max(mostBelow, -leastAbove) : mostBelow - leastAbove;
    return { group, rising, falling, leastAbove, mostBelow, violation: Math.max(gap, 0) };
  }

  /**
   * The mean over the free variables. Without any, the middle of the allowed interval, or its one finite end. A variable
   * that rounding has left just off its bound is not free: it would pick an end that depends on the solver's path.
   */
  private *multiplier(group: number): Task<number> {
    const slack = ROUNDING * (yield* sliced.reduce(this.values, (size, value) => size + Math.abs(value)));
    let [total, free, leastAbove, mostBelow] = [0, 0, Infinity, -Infinity];
    yield* inChunks(this.values.length, 2 * VISIT_COST, (from, to) => {
      for (let i = from; i < to; i++) {
        if (this.groupOf(i) !== group) continue;
        const value = this.settled(i, slack);
        const [above, below] = [this.slopeAbove(i, value), this.slopeBelow(i, value)];
        leastAbove = Math.min(leastAbove, above);
        mostBelow = Math.max(mostBelow, below);
        if (above !== below) continue;
        total += above;
        free++;
      }
    });
    if (free > 0) return -total / free;
    const ends = [leastAbove, mostBelow].filter(Number.isFinite);
    return ends.reduce((mean, end) => mean - end / ends.length, 0);
  }

  /** The variable's value, or the nearer of its limits if that is within `slack`. */
  private settled(i: number, slack: number): number {
    const [value, below, above] = [this.values[i], this.limit(i, -1), this.limit(i, 1)];
    const nearer = value - below < above - value ? below : above;
    return Math.abs(nearer - value) <= slack ? nearer : value;
  }
}
