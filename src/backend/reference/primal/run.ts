/** One solve of a primal problem, and the bookkeeping that its methods share. */

import { numericOverflow } from '../../../core/errors.js';
import type { Task } from '../../../core/task.js';
import type { Design } from '../../../math/design.js';
import type { StopReason } from '../../problems/outcome.js';
import { type PrimalProblem, type PrimalSettings, primalObjective } from '../../problems/primal.js';

export class PrimalRun {
  /** Usable whenever the method yields. */
  weights: Float64Array;
  iterations = 0;
  kktViolation: number | undefined;
  dualityGap: number | undefined;
  private firstViolation = 0;

  constructor(
    readonly design: Design,
    readonly problem: PrimalProblem,
    readonly settings: PrimalSettings,
  ) {
    this.weights = new Float64Array(design.columns);
  }

  /** The point of row `i`'s interval that is nearest to a value. */
  nearest(i: number, value: number): number {
    return Math.min(Math.max(value, this.problem.lower[i]), this.problem.upper[i]);
  }

  /** The squared loss's derivative. */
  lossSlope(i: number, value: number): number {
    return 2 * this.problem.costs[i] * (value - this.nearest(i, value));
  }

  objective(weights: Float64Array): Task<number> {
    return primalObjective(this.design, this.problem, this.settings, weights);
  }

  /** Records the violation, and passes on the progress that it shows. */
  record(violation: number): void {
    if (!Number.isFinite(violation)) throw numericOverflow('The gradient');
    this.kktViolation = violation;
    this.firstViolation = Math.max(this.firstViolation, violation);
    const fraction =
      Math.log(this.firstViolation / violation) / Math.log(this.firstViolation / this.settings.tolerance);
    this.settings.onProgress(violation > this.settings.tolerance ? fraction : 1, this.iterations);
  }

  /** Counts an iteration, unless the cap has been reached. */
  beginIteration(defaultCap: number): boolean {
    if (this.iterations >= (this.settings.maxIterations ?? defaultCap)) return false;
    this.iterations++;
    return true;
  }
}

/** It starts from the run's weights. The caller ends it at the time limit. */
export type PrimalDescent = (run: PrimalRun) => Task<StopReason>;

/** The default cap of a method whose iteration is one sweep over the data. */
export function sweepCap({ rows, cost }: Design): number {
  return Math.max(2000, Math.ceil(1e9 / (rows * cost)));
}
