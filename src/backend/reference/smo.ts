/**
 * Sequential minimal optimisation with second-order pair selection (Fan, Chen and Lin, 2005), for the `DualProblem`
 *
 *     minimise v'Qv / 2 + linear'v + epsilon * sum |v|   over lower <= v <= upper, with up to two sums held fixed.
 *
 * A step raises the variable with the least slope and lowers, by as much, the one of the same equality that promises
 * the largest decrease. Without an equality it moves the most violating variable alone. A step ends at the minimum of
 * its line, at a bound, or at the kink of `|v|`.
 */
import { findNonFinite } from '../../data/arrays.js';
import { numericOverflow } from '../../data/errors.js';
import type { Task } from '../../data/task.js';
import type { DualProblem, DualSettings, DualSolution, StopReason } from '../backend.js';
import { DualPoint, type Extremes } from './dual-point.js';
import { isHardMargin, rescaleAlongRay } from './hard-margin.js';
import type { KernelRows } from './kernel-rows.js';
import { Pacer } from './pacer.js';

/** Stands in for a curvature that is not positive, relative to the largest diagonal entry. */
const LEAST_CURVATURE = 1e-12;
/** How often a recomputed gradient may overturn convergence before rounding error is blamed. */
const MOST_RECHECKS = 5;
/** The duality gap costs as much as several steps. */
const STEPS_PER_GAP = 10;
const OPERATIONS_PER_VARIABLE = 8;

export function* solveBySmo(problem: DualProblem, kernel: KernelRows, settings: DualSettings): Task<DualSolution> {
  return yield* new Smo(problem, kernel, yield* kernel.diagonal(), settings).solve();
}

class Smo {
  private readonly point: DualPoint;
  private readonly pacer = new Pacer();
  private readonly largestDiagonal: number;
  private readonly hardMargin: boolean;
  private readonly maxIterations: number;
  private iterations = 0;
  private firstViolation = 0;
  private leastViolation = Infinity;
  private checkpoint = { objective: Infinity, leastViolation: Infinity };

  constructor(
    private readonly problem: DualProblem,
    private readonly kernel: KernelRows,
    private readonly diagonal: Float64Array,
    private readonly settings: DualSettings,
  ) {
    this.point = new DualPoint(problem);
    problem.diagonalShift?.forEach((shift, i) => {
      diagonal[i] += shift;
    });
    this.largestDiagonal = diagonal.reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1;
    this.hardMargin = isHardMargin(problem);
    this.maxIterations = settings.maxIterations ?? Math.max(1e7, 100 * diagonal.length);
  }

  *solve(): Task<DualSolution> {
    const { point } = this;
    const hasGradient = yield* this.recomputeGradient();
    const stopReason = hasGradient ? yield* this.descendAndConfirm() : 'time-limit';
    if (findNonFinite(point.gradient) >= 0) throw numericOverflow('The gradient');
    const multipliers = point.multipliers();
    const measures = hasGradient && {
      objective: point.objective(),
      kktViolation: point.worstExtremes().violation,
      dualityGap: point.dualityGap(multipliers),
    };
    return {
      solver: 'smo',
      values: point.values,
      multipliers,
      stopReason,
      iterations: this.iterations,
      precision: 'double',
      ...measures,
    };
  }

  /** The running gradient gathers rounding error, so convergence counts only if a fresh one agrees. */
  private *descendAndConfirm(): Task<StopReason> {
    this.firstViolation = this.point.worstExtremes().violation;
    for (let check = 0; check < MOST_RECHECKS; check++) {
      const stopReason = yield* this.descend();
      if (stopReason !== 'converged') return stopReason;
      if (!(yield* this.recomputeGradient())) return 'time-limit';
      if (this.point.meets(this.settings, this.point.worstExtremes().violation)) return 'converged';
    }
    return 'stalled';
  }

  private *descend(): Task<StopReason> {
    const { point, problem } = this;
    for (;;) {
      if (this.hardMargin) rescaleAlongRay(point, this.largestDiagonal);
      const extremes = point.worstExtremes();
      if (!Number.isFinite(extremes.violation)) throw numericOverflow('The gradient');
      const isDue = this.settings.gapTolerance === undefined || this.iterations % STEPS_PER_GAP === 0;
      if ((isDue || extremes.violation === 0) && point.meets(this.settings, extremes.violation)) return 'converged';
      if (this.iterations >= this.maxIterations) return 'max-iterations';
      if (this.isOutOfTime()) return 'time-limit';
      if (this.hasStalled(extremes.violation)) return 'stalled';
      const moved = yield* problem.equalities === 0 ? this.stepAlone(extremes) : this.stepInPair(extremes);
      if (!moved) return point.meets(this.settings, extremes.violation) ? 'converged' : 'stalled';
      this.iterations++;
      this.settings.onProgress?.(this.fractionDone(), this.iterations);
      if (this.pacer.spend(OPERATIONS_PER_VARIABLE * (problem.rows.length + 32))) yield;
    }
  }

  private *stepInPair({ group, rising: i, leastAbove }: Extremes): Task<boolean> {
    const { point, kernel } = this;
    const rowI = kernel.cached(i) ?? (yield* kernel.compute(i));
    const j = this.bestPartner(i, rowI, group, leastAbove);
    const rowJ = kernel.cached(j) ?? (yield* kernel.compute(j));
    const unbounded = (point.slopeBelow(j) - leastAbove) / this.pairCurvature(i, j, rowI);
    const length = Math.min(unbounded, this.room(i, 1), this.room(j, -1));
    const movedI = this.move(i, 1, length, rowI);
    return this.move(j, -1, length, rowJ) || movedI;
  }

  private *stepAlone({ rising, falling, leastAbove, mostBelow, violation }: Extremes): Task<boolean> {
    const [i, direction] = -leastAbove > mostBelow ? [rising, 1] : [falling, -1];
    const row = this.kernel.cached(i) ?? (yield* this.kernel.compute(i));
    return this.move(i, direction, violation / this.positive(this.diagonal[i]), row);
  }

  private bestPartner(i: number, rowI: Float64Array, group: number, slopeI: number): number {
    const { point } = this;
    let best = -1;
    let bestGain = -1;
    for (let j = 0; j < rowI.length; j++) {
      const difference = point.slopeBelow(j) - slopeI;
      if (!(difference > 0) || point.groupOf(j) !== group) continue;
      const gain = (difference * difference) / this.pairCurvature(i, j, rowI);
      if (gain > bestGain) {
        bestGain = gain;
        best = j;
      }
    }
    if (best < 0) throw numericOverflow('A kernel value');
    return best;
  }

  private pairCurvature(i: number, j: number, rowI: Float64Array): number {
    return this.positive(this.diagonal[i] + this.diagonal[j] - 2 * rowI[j]);
  }

  private positive(curvature: number): number {
    return curvature > 0 ? curvature : LEAST_CURVATURE * this.largestDiagonal;
  }

  private room(i: number, direction: number): number {
    return Math.abs(this.point.limit(i, direction) - this.point.values[i]);
  }

  /** Moves a variable, landing exactly on its limit if it gets that far. Returns whether its value changed. */
  private move(i: number, direction: number, length: number, row: Float64Array): boolean {
    const { values, gradient } = this.point;
    const before = values[i];
    // A remainder of rounding size would count as a free variable, and move the intercept.
    const arrives = this.room(i, direction) - length <= 4 * Number.EPSILON * (Math.abs(before) + length);
    values[i] = arrives ? this.point.limit(i, direction) : before + direction * length;
    const change = values[i] - before;
    addMultiple(gradient, row, change);
    gradient[i] += (this.problem.diagonalShift?.[i] ?? 0) * change;
    return change !== 0;
  }

  /** Returns false, and leaves the gradient as it was, if time runs out. */
  private *recomputeGradient(): Task<boolean> {
    const { rows, linear, diagonalShift } = this.problem;
    const { values } = this.point;
    const gradient = diagonalShift ? linear.map((term, i) => term + diagonalShift[i] * values[i]) : linear.slice();
    let coefficient = 0;
    for (let i = 0; i < rows.length; i++) {
      coefficient += values[i];
      if (this.kernel.keyOf(i + 1) === this.kernel.keyOf(i) || coefficient === 0) continue;
      if (this.isOutOfTime()) return false;
      addMultiple(gradient, this.kernel.cached(i) ?? (yield* this.kernel.compute(i)), coefficient);
      coefficient = 0;
      if (this.pacer.spend(rows.length)) yield;
    }
    this.point.gradient.set(gradient);
    return true;
  }

  private isOutOfTime(): boolean {
    return this.settings.deadline !== undefined && performance.now() >= this.settings.deadline;
  }

  /** Whether a long run of steps has lowered neither the violation nor, beyond rounding, the objective. */
  private hasStalled(violation: number): boolean {
    this.leastViolation = Math.min(this.leastViolation, violation);
    if ((this.iterations + 1) % (1000 + 10 * this.diagonal.length) !== 0) return false;
    const before = this.checkpoint;
    const objective = this.point.objective();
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

function addMultiple(target: Float64Array, row: Float64Array, factor: number): void {
  for (let i = 0; i < target.length; i++) target[i] += factor * row[i];
}
