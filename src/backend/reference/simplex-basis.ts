/**
 * The basis of the revised simplex method, and its linear systems.
 *
 * What is factored is `M = Q + w A'A` on the basis, where `A` holds the equalities. On directions that keep them it acts
 * as `Q` does, and it is positive definite even where `Q` is singular.
 */

import type { Budget } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import { dot, solveFactored, solveLower, type Triangle } from '../../math/cholesky.js';
import { requireMemory, shareOf } from '../memory.js';

/** The other half is the kernel cache's. */
/** The least share of its diagonal entry that rounding error may leave of a pivot's square. */
const LEAST_PIVOT_SHARE = 1e-15;

/** A variable, with the quadratic piece of the objective that it is on. */
export interface Member {
  readonly variable: number;
  readonly group: number;
  readonly floor: number;
  readonly ceiling: number;
  /** What the absolute-value term adds to the gradient. */
  readonly offset: number;
  /** Its column of Q, without the diagonal shift. */
  readonly column: Float64Array;
}

export class Basis {
  readonly members: Member[] = [];
  private readonly factor: Triangle = [];

  constructor(
    private readonly budget: Budget,
    private readonly diagonal: Float64Array,
    private readonly weight: number,
    private readonly equalities: number,
  ) {}

  /** An entry of M. */
  entry(a: Member, b: Member): number {
    const value = a.variable === b.variable ? this.diagonal[a.variable] : a.column[b.variable];
    return value + (this.equalities > 0 && a.group === b.group ? this.weight : 0);
  }

  /** Whether the group's equality has no member to keep it. */
  lacks(group: number): boolean {
    return this.equalities > 0 && !this.members.some((member) => member.group === group);
  }

  *add(member: Member): Task<void> {
    this.members.push(member);
    requireRoom(this.members.length, this.diagonal.length, this.budget);
    yield* this.completeFactor();
  }

  *remove(position: number): Task<void> {
    this.members.splice(position, 1);
    this.factor.length = position;
    yield* this.completeFactor();
  }

  /** The `d` with `M d + A'q = u`, whose entries add up to `sums[group]` in each group that has members. */
  *solve(u: Float64Array, sums: readonly number[]): Task<Float64Array> {
    const direction = yield* solveFactored(this.factor, u);
    // Each equality is met along a vector that leaves the earlier one's sum alone.
    const earlier: { indicator: Float64Array; along: Float64Array }[] = [];
    for (let group = 0; group < this.equalities; group++) {
      if (this.lacks(group)) continue;
      const indicator = Float64Array.from(this.members, (member) => (member.group === group ? 1 : 0));
      const along = yield* solveFactored(this.factor, indicator);
      for (const other of earlier) reachSum(along, other.indicator, 0, other.along);
      reachSum(direction, indicator, sums[group], along);
      earlier.push({ indicator, along });
    }
    return direction;
  }

  private *completeFactor(): Task<void> {
    for (let size = this.factor.length; size < this.members.length; size++) {
      const row = Float64Array.from(this.members.slice(0, size + 1), (other) => this.entry(this.members[size], other));
      row.set(yield* solveLower(this.factor, row));
      row[size] = Math.sqrt(Math.max(row[size] - dot(row, row, size), LEAST_PIVOT_SHARE * row[size]));
      this.factor.push(row);
      yield;
    }
  }
}

function reachSum(vector: Float64Array, indicator: Float64Array, sum: number, along: Float64Array): void {
  const multiple = (sum - dot(indicator, vector)) / dot(indicator, along);
  for (let p = 0; p < vector.length; p++) vector[p] += multiple * along[p];
}

function requireRoom(members: number, variables: number, budget: Budget): void {
  const parts = (members * (8 * variables + 4 * members)) / shareOf(budget, 'kernelRows');
  const advice =
    "This problem has too many free support vectors for an active-set solver. solver: 'block-smo' needs less.";
  requireMemory(budget, parts * shareOf(budget, 'all'), advice);
}
