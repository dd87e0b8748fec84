/**
 * The revised simplex method for the `DualProblem` (Rusin, 1971; Sentelle, Anagnostopoulos and Georgiopoulos, 2009).
 *
 * The variables of the basis share one slope in each group. A pivot drives one other variable downhill, and moves the
 * basis so that this stays true and the equalities hold. A basic variable that meets a bound leaves. The pivot ends when
 * the driven variable meets a bound too, or reaches the basis's slope and joins it. It can only do that along a
 * direction of positive curvature, so the basis never becomes singular.
 *
 * `active-set` drives the worst violator. `simple-svm` drives each in turn (Vishwanathan, Smola and Murty, 2003).
 */

import { numericOverflow, WidemarginError } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import * as sliced from '../../data/sliced.js';
import type { DualProblem, DualSettings, DualSolution } from '../problems/dual.js';
import { DualDescent } from './dual-descent.js';
import type { Extremes } from './dual-point.js';
import { notSeparable } from './hard-margin.js';
import type { KernelRows } from './kernel-rows.js';
import { Basis, type Member } from './simplex-basis.js';

/** Shares of the diagonal terms that a curvature is a difference of. Between the two, it is rounding error. */
const FLAT = 1e-14;
const CLEARLY_NEGATIVE = -1e-6;
/** Entries of a direction below this share of the largest are rounding error, and must not block a step. */
const NEGLIGIBLE_ENTRY = 1e-11;
/** A step this long, in units of the largest target over the diagonal, means a margin that is lost in rounding error. */
const ENDLESS_STEP = 1e12;
/** The pivots in which the violation must halve. A sound solve takes a few for each variable in all. */
const LEAST_PATIENCE = 1000;
const PATIENCE_PER_VARIABLE = 100;

export function* solveByActiveSet(
  problem: DualProblem,
  kernel: KernelRows,
  settings: DualSettings,
): Task<DualSolution> {
  return yield* new Simplex(problem, kernel, yield* kernel.diagonal(), settings).solve(settings.solver);
}

export class Simplex extends DualDescent {
  readonly basis = new Basis(this.settings.budget, this.diagonal, typicalEntry(this.diagonal), this.problem.equalities);
  /** How many variables SimpleSVM's sweep has visited. */
  visits = 0;
  private halved = { violation: Infinity, at: 0 };
  private largestTarget?: number;

  /** Rounding error can make pivots cycle while the objective seems to fall. */
  protected override *hasStalled(violation: number): Task<boolean> {
    if (violation < this.halved.violation / 2) this.halved = { violation, at: this.iterations };
    const patience = LEAST_PATIENCE + PATIENCE_PER_VARIABLE * this.diagonal.length;
    return this.iterations - this.halved.at > patience || (yield* super.hasStalled(violation));
  }

  protected *step({ violation }: Extremes): Task<boolean> {
    const levels = yield* this.levels();
    const slopes = Float64Array.from(this.basis.members, (member) => this.slopeOf(member, levels));
    // A violation is a gap between two slopes, so one of them is at least half of it from the basis's.
    const threshold = Math.min(this.settings.tolerance, violation / 2) / 2;
    const violations = yield* this.violations(levels);
    const worst = yield* sliced.reduce(violations, (best, size, i) => (size > violations[best] ? i : best), 0);
    if (slopes.some((slope) => Math.abs(slope) > violations[worst])) return yield* this.levelBasis(slopes);
    if (!(violations[worst] > threshold)) return false;

    // SimpleSVM's sweep needs a pair of opposite labels to start from.
    const sweeps = this.settings.solver === 'simple-svm' && this.point.values.some((value) => value !== 0);
    const i = sweeps ? this.nextInTurn(violations, threshold) : worst;
    const sign = this.point.slopeAbove(i) < levels[this.point.groupOf(i)] ? 1 : -1;
    const driven = yield* this.memberAhead(i, sign);
    yield* this.pivot(driven, sign, Math.abs(this.slopeOf(driven, levels)));
    return true;
  }

  /** The slope that each group's basic variables share. */
  *levels(): Task<number[]> {
    const multipliers = yield* this.point.multipliers();
    return [0, 1].map((group) => {
      if (group >= this.problem.equalities) return 0;
      const member = this.basis.members.find((each) => each.group === group);
      return member ? this.point.gradient[member.variable] + member.offset : -multipliers[group];
    });
  }

  slopeOf({ variable, offset, group }: Member, levels: number[]): number {
    return this.point.gradient[variable] + offset - levels[group];
  }

  private *violations(levels: number[]): Task<Float64Array> {
    const { point } = this;
    const violations = yield* sliced.map(point.values, (_, i) => {
      const level = levels[point.groupOf(i)];
      return Math.max(level - point.slopeAbove(i), point.slopeBelow(i) - level);
    });
    for (const { variable } of this.basis.members) violations[variable] = 0;
    return violations;
  }

  private nextInTurn(violations: Float64Array, threshold: number): number {
    while (!(violations[this.visits % violations.length] > threshold)) this.visits++;
    return this.visits++ % violations.length;
  }

  private *memberAhead(variable: number, sign: number): Task<Member> {
    const { lower, upper, epsilon } = this.problem;
    const offset = epsilon * (Math.sign(this.point.values[variable]) || sign);
    const row = this.kernel.cached(variable) ?? (yield* this.kernel.compute(variable));
    return {
      variable,
      group: this.point.groupOf(variable),
      floor: offset > 0 ? 0 : lower[variable],
      ceiling: offset < 0 ? 0 : upper[variable],
      offset,
      column: yield* sliced.copy(row),
    };
  }

  private *pivot(driven: Member, sign: number, firstDescent: number): Task<void> {
    const { basis } = this;
    const shift = this.problem.diagonalShift?.[driven.variable] ?? 0;
    if (this.diagonal[driven.variable] < CLEARLY_NEGATIVE * this.largestDiagonal) throw indefiniteKernel();
    let descent = firstDescent;
    // Alone in its group it cannot move. It joins, and sets the group's slope.
    while (!basis.lacks(driven.group)) {
      const pull = Float64Array.from(basis.members, (member) => -sign * basis.entry(driven, member));
      const sums = [0, 1].map((group) => (group === driven.group ? -sign : 0));
      const movers = [...basis.members, driven];
      const direction = Float64Array.of(...(yield* basis.solve(pull, sums)), sign);
      const { curvature, scale } = this.curvatureAlong(movers, direction);
      if (curvature < CLEARLY_NEGATIVE * scale) throw indefiniteKernel();

      const toMinimum = descent / Math.max(curvature, shift, Number.MIN_VALUE);
      const { distance, blocker } = yield* this.advance(movers, direction, toMinimum);
      if (blocker === basis.members.length || this.roomOf(driven, sign) === 0) return;
      if (blocker < 0 && shift === 0 && curvature <= FLAT * scale) return;
      if (blocker < 0) break;
      descent = Math.max(descent - distance * curvature, 0);
      yield* basis.remove(blocker);
    }
    yield* basis.add(driven);
  }

  /** Rounding error lets the basis's slopes drift apart. A Newton step brings them together. */
  private *levelBasis(slopes: Float64Array): Task<boolean> {
    const pull = slopes.map((slope) => -slope);
    const { blocker } = yield* this.advance(this.basis.members, yield* this.basis.solve(pull, [0, 0]), 1);
    if (blocker >= 0) yield* this.basis.remove(blocker);
    return true;
  }

  private curvatureAlong(movers: Member[], direction: Float64Array): { curvature: number; scale: number } {
    let [curvature, scale] = [0, 0];
    for (const [p, a] of movers.entries()) {
      scale += direction[p] ** 2 * Math.abs(this.basis.entry(a, a));
      for (let q = 0; q < movers.length; q++) curvature += direction[p] * direction[q] * this.basis.entry(a, movers[q]);
    }
    if (!Number.isFinite(scale)) throw numericOverflow('A kernel value');
    return { curvature, scale };
  }

  /** Moves along the direction by `longest`, or until the mover at position `blocker` reaches the end of its piece. */
  private *advance(
    movers: Member[],
    direction: Float64Array,
    longest: number,
  ): Task<{ distance: number; blocker: number }> {
    const speeds = direction.map(Math.abs);
    const negligible = NEGLIGIBLE_ENTRY * speeds.reduce((most, speed) => Math.max(most, speed), 0);
    let [distance, blocker] = [longest, -1];
    for (const [p, mover] of movers.entries()) {
      if (speeds[p] <= negligible) continue;
      const reach = this.roomOf(mover, direction[p]) / speeds[p];
      if (reach < distance || (reach === distance && speeds[p] > (speeds[blocker] ?? 0)))
        [distance, blocker] = [reach, p];
    }
    this.largestTarget ??= yield* sliced.reduce(this.problem.linear, (most, term) => Math.max(most, Math.abs(term)));
    if (this.hardMargin && !(distance * this.largestDiagonal < ENDLESS_STEP * this.largestTarget)) throw notSeparable();
    for (const [p, mover] of movers.entries()) {
      const length = Math.min(distance * speeds[p], this.roomOf(mover, direction[p]));
      if (length > 0 && speeds[p] > negligible)
        yield* this.move(mover.variable, Math.sign(direction[p]), length, mover.column);
      if (this.pacer.spend(mover.column.length)) yield;
    }
    return { distance, blocker };
  }

  private roomOf({ variable, floor, ceiling }: Member, direction: number): number {
    return Math.abs((direction > 0 ? ceiling : floor) - this.point.values[variable]);
  }
}

/** The median of the positive entries. A mean would let one long row round the others' digits away. */
function typicalEntry(diagonal: Float64Array): number {
  const positive = diagonal.filter((entry) => entry > 0).sort();
  return positive[positive.length >> 1] ?? 1;
}

function indefiniteKernel(): WidemarginError {
  return new WidemarginError(
    'NOT_POSITIVE_DEFINITE',
    'The kernel matrix has a negative eigenvalue, and an active-set solver needs a positive semi-definite one. ' +
      "Use solver: 'block-smo', or a kernel such as 'rbf'.",
  );
}
