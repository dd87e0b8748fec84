/** What the twins of the dual solvers share: the gradient, the reasons to stop, and the report. */

import { inChunks } from '../../core/chunks.js';
import { numericOverflow } from '../../core/errors.js';
import { isLate } from '../../core/job.js';
import { Pacer } from '../../core/pacer.js';
import type { Task } from '../../core/task.js';
import * as sliced from '../../data/sliced.js';
import type { DualProblem, DualSettings, DualSolution } from '../problems/dual.js';
import type { StopReason } from '../problems/outcome.js';
import { DualPoint, type Extremes } from './dual-point.js';
import { isHardMargin, requireConvexRay, rescaleAlongRay } from './hard-margin.js';
import type { KernelRows } from './kernel-rows.js';

/** How often a recomputed gradient may overturn convergence before rounding error is blamed. */
const MOST_RECHECKS = 5;
/** The duality gap costs as much as several steps. */
const STEPS_PER_GAP = 10;
const OPERATIONS_PER_VARIABLE = 8;

export abstract class DualDescent {
  readonly point: DualPoint;
  protected readonly pacer = new Pacer();
  protected largestDiagonal = 1;
  protected hardMargin = false;
  private readonly maxIterations: number;
  protected iterations = 0;
  private firstViolation = 0;
  private leastViolation = Infinity;
  private checkpoint = { objective: Infinity, leastViolation: Infinity };

  constructor(
    protected readonly problem: DualProblem,
    protected readonly kernel: KernelRows,
    protected readonly diagonal: Float64Array,
    protected readonly settings: DualSettings,
  ) {
    this.point = new DualPoint(problem);
    this.maxIterations = settings.maxIterations ?? Math.max(1e7, 100 * diagonal.length);
  }

  /** Takes one step downhill. Returns false if it cannot. */
  protected abstract step(extremes: Extremes): Task<boolean>;

  *solve(solver: string): Task<DualSolution> {
    const { point } = this;
    yield* this.prepare();
    const hasGradient = yield* this.recomputeGradient();
    const stopReason = hasGradient ? yield* this.descendAndConfirm() : 'time-limit';
    if (!(yield* sliced.allFinite(point.gradient))) throw numericOverflow('The gradient');
    const multipliers = yield* point.multipliers();
    const measures = hasGradient && {
      objective: yield* point.objective(),
      kktViolation: (yield* point.worstExtremes()).violation,
      dualityGap: yield* point.dualityGap(multipliers),
    };
    return {
      solver,
      values: point.values,
      multipliers,
      stopReason,
      iterations: this.iterations,
      precision: 'double',
      ...measures,
    };
  }

  private *prepare(): Task<void> {
    const { problem, diagonal } = this;
    yield* this.point.moveToStart();
    if (problem.diagonalShift) yield* addMultiple(diagonal, problem.diagonalShift, 1);
    this.largestDiagonal = (yield* sliced.reduce(diagonal, (most, value) => Math.max(most, Math.abs(value)))) || 1;
    this.hardMargin = yield* isHardMargin(problem);
  }

  /** The running gradient gathers rounding error, so convergence counts only if a fresh one agrees. */
  private *descendAndConfirm(): Task<StopReason> {
    this.firstViolation = (yield* this.point.worstExtremes()).violation;
    for (let check = 0; check < MOST_RECHECKS; check++) {
      const stopReason = yield* this.descend();
      if (stopReason !== 'converged') return stopReason;
      if (!(yield* this.recomputeGradient())) return 'time-limit';
      if (yield* this.point.meets(this.settings, (yield* this.point.worstExtremes()).violation)) {
        return (yield* this.isBlurred()) ? 'stalled' : 'converged';
      }
    }
    return 'stalled';
  }

  /** Whether the last digit of a free variable's own term is beyond the tolerance, so that slopes agree only by chance. */
  private *isBlurred(): Task<boolean> {
    const { point, diagonal, settings } = this;
    const isCoarse = (value: number, i: number): boolean =>
      Number.EPSILON * Math.abs(value * diagonal[i]) > 4 * settings.tolerance &&
      point.slopeAbove(i) === point.slopeBelow(i);
    return settings.gapTolerance === undefined && (yield* sliced.some(point.values, isCoarse));
  }

  private *descend(): Task<StopReason> {
    const { point, problem } = this;
    for (;;) {
      if (this.hardMargin || problem.diagonalShift) yield* requireConvexRay(point, this.largestDiagonal);
      if (this.hardMargin) yield* rescaleAlongRay(point, this.largestDiagonal);
      const extremes = yield* point.worstExtremes();
      if (!Number.isFinite(extremes.violation)) throw numericOverflow('The gradient');
      const isDue = this.settings.gapTolerance === undefined || this.iterations % STEPS_PER_GAP === 0;
      if ((isDue || extremes.violation === 0) && (yield* point.meets(this.settings, extremes.violation)))
        return 'converged';
      if (this.iterations >= this.maxIterations) return 'max-iterations';
      if (this.isOutOfTime()) return 'time-limit';
      if (yield* this.hasStalled(extremes.violation)) return 'stalled';
      if (!(yield* this.step(extremes)))
        return (yield* point.meets(this.settings, extremes.violation)) ? 'converged' : 'stalled';
      this.iterations++;
      this.settings.onProgress(this.fractionDone(), this.iterations);
      if (this.pacer.spend(OPERATIONS_PER_VARIABLE * (problem.rows.length + 32))) yield;
    }
  }

  protected room(i: number, direction: number): number {
    return Math.abs(this.point.limit(i, direction) - this.point.values[i]);
  }

  /** Moves a variable, landing exactly on its limit if it gets that far. Returns whether its value changed. */
  protected *move(i: number, direction: number, length: number, row: Float64Array): Task<boolean> {
    const { values, gradient } = this.point;
    const before = values[i];
    // A remainder of rounding size would count as a free variable, and move the intercept.
    const arrives = this.room(i, direction) - length <= 4 * Number.EPSILON * (Math.abs(before) + length);
    values[i] = arrives ? this.point.limit(i, direction) : before + direction * length;
    const change = values[i] - before;
    yield* addMultiple(gradient, row, change);
    gradient[i] += (this.problem.diagonalShift?.[i] ?? 0) * change;
    return change !== 0;
  }

  /** Returns false, and leaves the gradient as it was, if time runs out. */
  private *recomputeGradient(): Task<boolean> {
    const { rows, linear, diagonalShift } = this.problem;
    const { values } = this.point;
    const gradient = yield* diagonalShift
      ? sliced.map(linear, (term, i) => term + diagonalShift[i] * values[i])
      : sliced.copy(linear);
    let coefficient = 0;
    for (let i = 0; i < rows.length; i++) {
      if (this.pacer.spend(4)) yield;
      coefficient += values[i];
      if (this.kernel.keyOf(i + 1) === this.kernel.keyOf(i) || coefficient === 0) continue;
      if (this.isOutOfTime()) return false;
      yield* addMultiple(gradient, this.kernel.cached(i) ?? (yield* this.kernel.compute(i)), coefficient);
      coefficient = 0;
      if (this.pacer.spend(rows.length)) yield;
    }
    yield* sliced.set(this.point.gradient, gradient);
    return true;
  }

  private isOutOfTime(): boolean {
    return isLate(this.settings);
  }

  /** Whether a long run of steps has lowered neither the violation nor, beyond rounding, the objective. */
  protected *hasStalled(violation: number): Task<boolean> {
    this.leastViolation = Math.min(this.leastViolation, violation);
    if ((this.iterations + 1) % (1000 + 10 * this.diagonal.length) !== 0) return false;
    const before = this.checkpoint;
    const objective = yield* this.point.objective();
    this.checkpoint = { objective, leastViolation: this.leastViolation };
    const decrease = before.objective - objective;
    return this.leastViolation >= before.leastViolation && decrease <= Number.EPSILON * Math.abs(objective);
  }

  /** The violation falls about geometrically. */
  private fractionDone(): number {
    const done = Math.log(this.firstViolation / this.leastViolation);
    const { tolerance, gapTolerance = tolerance } = this.settings;
    const whole = Math.log(this.firstViolation / gapTolerance);
    return done > 0 && whole > 0 ? Math.min(done / whole, 1) : 0;
  }
}

function addMultiple(target: Float64Array, row: Float64Array, factor: number): Task<void> {
  return inChunks(target.length, 1, (from, to) => {
    for (let i = from; i < to; i++) target[i] += factor * row[i];
  });
}
