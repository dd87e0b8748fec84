/**
 * Kernel logistic regression by greedy coordinate descent on its dual (Steinwart and Christmann, 2008, chapter 11):
 *
 *     minimise v'Qv / 2 + sum C[i] G(|v[i]| / C[i]),   G(p) = p ln p + (1 - p) ln(1 - p).
 *
 * A variable is held as its logit `u`, with `|v| = C sigmoid(u)`, and is optimal when `u = -y f(x)`. The intercept moves
 * by `stiffness` times every change of `sum v`. That is the penalised intercept as it stands. For a free one it is the
 * augmented Lagrangian of `sum v = 0`, and the method of multipliers takes the sum to zero.
 */

import { numericOverflow } from '../../core/errors.js';
import { isLate } from '../../core/job.js';
import { Pacer } from '../../core/pacer.js';
import type { Task } from '../../core/task.js';
import { findNonFinite, sum } from '../../data/arrays.js';
import { sigmoid, softplus } from '../../math/logistic.js';
import type { DualProblem, DualSettings, DualSolution } from '../problems/dual.js';
import type { StopReason } from '../problems/outcome.js';
import type { KernelRows } from './kernel-rows.js';

/** Stands for the logit of zero. */
const FAR_LOGIT = 700;
const OPERATIONS_PER_VARIABLE = 40;
/** The square of some hundreds of rounding errors. */
const NOISE = 1e-26;
const STEPS_PER_GAP = 10;

export function* solveLogistic(problem: DualProblem, kernel: KernelRows, settings: DualSettings): Task<DualSolution> {
  return yield* new Logistic(problem, kernel, yield* kernel.diagonal(), settings).solve();
}

class Logistic {
  private readonly pacer = new Pacer();
  private readonly signs: Float64Array;
  private readonly costs: Float64Array;
  private readonly values: Float64Array;
  private readonly logits: Float64Array;
  /** `Qv`, which holds a penalised intercept but not a free one. */
  private readonly outputs: Float64Array;
  private stiffness = 0;
  /** How far all outputs could move if every variable changed by 1. */
  private readonly reach: number;
  private intercept = 0;
  private iterations = 0;

  constructor(
    private readonly problem: DualProblem,
    private readonly kernel: KernelRows,
    private readonly diagonal: Float64Array,
    private readonly settings: DualSettings,
  ) {
    const { lower, upper, start, equalities } = problem;
    this.signs = upper.map((bound) => (bound > 0 ? 1 : -1));
    this.costs = upper.map((bound, i) => bound - lower[i]);
    this.values = start.slice();
    this.logits = start.map((value, i) => {
      const logit = Math.log(Math.abs(value) / (this.costs[i] - Math.abs(value)));
      return Math.max(-FAR_LOGIT, Math.min(logit, FAR_LOGIT));
    });
    this.outputs = new Float64Array(start.length);
    const meanDiagonal = sum(diagonal.map(Math.abs)) / start.length;
    if (equalities > 0) this.stiffness = meanDiagonal + 4 / Math.min(sum(upper), -sum(lower));
    this.reach = (meanDiagonal + this.stiffness) * start.length;
  }

  *solve(): Task<DualSolution> {
    const hasOutputs = yield* this.start();
    const stopReason = hasOutputs ? yield* this.descend() : 'time-limit';
    const { values, iterations } = this;
    const multipliers = new Float64Array(this.problem.equalities).fill(this.intercept);
    const measures = hasOutputs && { ...this.measure(), kktViolation: this.survey().violation };
    return { solver: 'coordinate', values, multipliers, stopReason, iterations, precision: 'double', ...measures };
  }

  /** Computes the outputs, and a free intercept that suits them. Returns false if time runs out. */
  private *start(): Task<boolean> {
    const { values, costs, signs, logits, outputs, problem } = this;
    for (let i = 0; i < values.length; i++) {
      if (values[i] === 0) continue;
      if (this.isOutOfTime()) return false;
      yield* this.addRow(i, values[i]);
    }
    if (problem.equalities === 0) return true;
    // A kernel with a negative mean, as the sigmoid may have, must be lifted well clear of zero.
    const sample = this.kernel.cached(0) ?? (yield* this.kernel.compute(0));
    this.stiffness += 4 * Math.max(0, -sum(sample) / sample.length);
    const weights = values.map((value, i) => Math.abs(value) * (1 - Math.abs(value) / costs[i]));
    const wanted = sum(weights.map((weight, i) => -weight * (signs[i] * logits[i] + outputs[i])));
    this.intercept = sum(weights) > 0 ? wanted / sum(weights) : Math.log(sum(problem.upper) / -sum(problem.lower));
    return true;
  }

  private *descend(): Task<StopReason> {
    const { tolerance, gapTolerance, maxIterations = Math.max(1e7, 1000 * this.values.length) } = this.settings;
    const patience = 1000 + 10 * this.values.length;
    let [firstViolation, leastViolation, lastAdvance] = [0, Infinity, 0];
    for (;;) {
      const { violation, best, gain } = this.survey();
      if (this.isMet(violation)) return 'converged';
      if (this.iterations >= maxIterations) return 'max-iterations';
      if (this.isOutOfTime()) return 'time-limit';
      if (violation < leastViolation || gain > this.leastGain()) lastAdvance = this.iterations;
      if (this.iterations - lastAdvance > patience) return 'stalled';
      firstViolation ||= violation;
      leastViolation = Math.min(leastViolation, violation);
      // The multiplier moves once the variables have less to gain than it has.
      const total = sum(this.values);
      if (this.stiffness * total * total >= gain) this.intercept += this.stiffness * total;
      yield* this.step(best);
      const done = Math.log(firstViolation / leastViolation) / Math.log(firstViolation / (gapTolerance ?? tolerance));
      this.settings.onProgress(done > 0 ? Math.min(done, 1) : 0, ++this.iterations);
    }
  }

  /** Below this, a step's gain is rounding error. */
  private leastGain(): number {
    const largest = this.values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    return NOISE * largest * (1 + (this.reach / this.values.length) * largest);
  }

  private isMet(violation: number): boolean {
    const { tolerance, gapTolerance } = this.settings;
    if (gapTolerance === undefined) return violation <= tolerance;
    if (this.iterations % STEPS_PER_GAP !== 0) return false;
    const { objective, dualityGap } = this.measure();
    return dualityGap + this.stiffness * sum(this.values) ** 2 <= gapTolerance * Math.abs(objective);
  }

  /** The largest violation, and the violator that gains most. A change too small to matter is no violation. */
  private survey(): { violation: number; best: number; gain: number } {
    const { values, costs, logits, diagonal, stiffness, settings } = this;
    if (findNonFinite(this.outputs) >= 0) throw numericOverflow('A decision value');
    const threshold = settings.gapTolerance === undefined ? settings.tolerance / 2 : 0;
    const found = { violation: Math.abs(stiffness * sum(values)), best: 0, gain: 0 };
    for (let i = 0; i < values.length; i++) {
      const slope = Math.abs(logits[i] + this.margin(i));
      const change = Math.abs(costs[i] * sigmoid(-this.margin(i)) - Math.abs(values[i]));
      const violation = Math.min(slope, Math.max(this.reach, 1 / costs[i]) * change);
      const gain = (slope * change) / (1 + (Math.max(0, diagonal[i] + stiffness) * change) / slope);
      found.violation = Math.max(found.violation, violation);
      if (violation > threshold && gain > found.gain) [found.best, found.gain] = [i, gain];
    }
    return found;
  }

  private *step(i: number): Task<void> {
    const { values, costs, logits, stiffness } = this;
    const curvature = Math.max(0, this.diagonal[i] + stiffness);
    logits[i] = solveLogit(this.margin(i) - curvature * Math.abs(values[i]), curvature * costs[i]);
    const before = values[i];
    values[i] = this.signs[i] * costs[i] * sigmoid(logits[i]);
    this.intercept += stiffness * (values[i] - before);
    yield* this.addRow(i, values[i] - before);
  }

  /** With a free intercept the objective is the Lagrangian, whose error is of second order in `sum v`. */
  private measure(): { objective: number; dualityGap: number } {
    const { values, costs, outputs } = this;
    let [objective, dualityGap] = [this.intercept * sum(values), 0];
    for (let i = 0; i < values.length; i++) {
      const p = Math.abs(values[i]) / costs[i];
      const entropy = p > 0 && p < 1 ? p * Math.log(p) + (1 - p) * Math.log1p(-p) : 0;
      objective += (values[i] * outputs[i]) / 2 + costs[i] * entropy;
      dualityGap += costs[i] * Math.max(0, softplus(-this.margin(i)) + p * this.margin(i) + entropy);
    }
    return { objective, dualityGap };
  }

  private margin(i: number): number {
    return this.signs[i] * (this.outputs[i] + this.intercept);
  }

  private *addRow(i: number, factor: number): Task<void> {
    const row = this.kernel.cached(i) ?? (yield* this.kernel.compute(i));
    for (let j = 0; j < row.length; j++) this.outputs[j] += factor * row[j];
    if (this.pacer.spend(OPERATIONS_PER_VARIABLE * (row.length + 32))) yield;
  }

  private isOutOfTime(): boolean {
    return isLate(this.settings);
  }
}

/** The root of `u + offset + weight * sigmoid(u)`. Left of zero that is convex, so Newton's method descends to it. */
function solveLogit(offset: number, weight: number): number {
  const side = offset + weight / 2 >= 0 ? 1 : -1;
  const constant = side > 0 ? offset : -offset - weight;
  let u = Math.min(0, -constant);
  for (let step = Infinity; step > 1e-8 * Math.max(1, -u); u -= step) {
    const p = sigmoid(u);
    step = (u + constant + weight * p) / (1 + weight * p * (1 - p));
  }
  return side * u;
}
