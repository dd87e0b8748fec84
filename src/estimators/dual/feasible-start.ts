/** Turns an earlier model's coefficients into a feasible point of a new problem. */

import type { DualProblem } from '../../backend/problems/dual.js';
import { inChunks } from '../../core/chunks.js';
import type { Task } from '../../core/task.js';
import * as sliced from '../../data/sliced.js';

/** A value this close to its bound, relatively, was on it before it was rescaled. */
const ON_BOUND = 1e-12;
/** A sum this close to its target, beside the values' total size, differs only by rounding. */
const ON_TARGET = 1e-14;

/** Changes `values`, the earlier coefficient of each variable's row, in place. The equalities are those of `problem.start`. */
export function* makeFeasible(problem: DualProblem, values: Float64Array): Task<Float64Array> {
  const { equalities, start } = problem;
  yield* inChunks(values.length, 4, (from, to) => dropWrongSigns(problem, values, from, to));
  if (equalities === 0) yield* new Group(problem, values).clip(1);
  for (let equality = 0; equality < equalities; equality++) {
    const group = new Group(problem, values, equalities === 1 ? undefined : equality === 0);
    const target = yield* group.sum(start);
    // The nu forms fix the size of the solution, and nu-SVC's stored coefficients have another.
    const ratio = target / (yield* group.sum(values));
    yield* group.clip(ratio > 0 && ratio < Infinity ? ratio : 1);
    yield* group.shiftSum(target - (yield* group.sum(values)));
  }
  return values;
}

function dropWrongSigns({ lower, upper }: DualProblem, values: Float64Array, from: number, to: number): void {
  for (let i = from; i < to; i++) if ((values[i] > 0 ? upper[i] : lower[i]) === 0) values[i] = 0;
}

/** Those that may give way, in the order in which they do. */
const MOVERS = ['free', 'non-zero', 'any'] as const;

/** The variables of one equality. */
class Group {
  constructor(
    private readonly problem: DualProblem,
    private readonly values: Float64Array,
    /** Whether it holds those with `upper > 0`, or the others. Absent, all. */
    private readonly isPositive?: boolean,
  ) {}

  sum(terms: Float64Array, bySize = false): Task<number> {
    return sliced.total(terms.length, (before, from, to) => this.addRange(before, terms, bySize, from, to));
  }

  clip(factor: number): Task<void> {
    return inChunks(this.values.length, 8, (from, to) => this.clipRange(factor, from, to));
  }

  /** Adds `amount` to the sum. */
  *shiftSum(amount: number): Task<void> {
    const slack = ON_TARGET * (yield* this.sum(this.values, true));
    const shift = { direction: Math.sign(amount), missing: Math.abs(amount), slack };
    for (const movers of MOVERS) {
      yield* inChunks(this.values.length, 16, (from, to) => this.shiftRange(shift, movers, from, to));
    }
  }

  private has(i: number): boolean {
    return this.isPositive === undefined || this.problem.upper[i] > 0 === this.isPositive;
  }

  private addRange(before: number, terms: Float64Array, bySize: boolean, from: number, to: number): number {
    let total = before;
    for (let i = from; i < to; i++) if (this.has(i)) total += bySize ? Math.abs(terms[i]) : terms[i];
    return total;
  }

  private clipRange(factor: number, from: number, to: number): void {
    const { values, problem } = this;
    for (let i = from; i < to; i++) {
      if (!this.has(i)) continue;
      const value = values[i] * factor;
      const bound = value > 0 ? problem.upper[i] : problem.lower[i];
      values[i] = Math.abs(value) >= Math.abs(bound) * (1 - ON_BOUND) ? bound : value;
    }
  }

  private shiftRange(shift: Shift, movers: (typeof MOVERS)[number], from: number, to: number): void {
    const { values } = this;
    const { lower, upper } = this.problem;
    const { direction, slack } = shift;
    const bounds = direction > 0 ? upper : lower;
    for (let i = from; i < to && shift.missing > slack; i++) {
      if (!this.has(i) || (movers !== 'any' && values[i] === 0)) continue;
      if (movers === 'free' && !(values[i] > lower[i] && values[i] < upper[i])) continue;
      const limit = values[i] * direction < 0 ? 0 : bounds[i];
      const room = Math.abs(limit - values[i]);
      values[i] = shift.missing >= room ? limit : values[i] + direction * shift.missing;
      shift.missing -= Math.min(room, shift.missing);
    }
  }
}

interface Shift {
  readonly direction: number;
  /** What may be left undone. */
  readonly slack: number;
  missing: number;
}
