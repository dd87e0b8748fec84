/**
 * Sequential minimal optimisation with second-order pair selection (Fan, Chen and Lin, 2005), for the `DualProblem`
 *
 *     minimise v'Qv / 2 + linear'v + epsilon * sum |v|   over lower <= v <= upper, with up to two sums held fixed.
 *
 * A step raises the variable with the least slope and lowers, by as much, the one of the same equality that promises
 * the largest decrease. Without an equality it moves the most violating variable alone. A step ends at the minimum of
 * its line, at a bound, or at the kink of `|v|`.
 */
import { inChunks } from '../../core/chunks.js';
import { numericOverflow } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import type { DualProblem, DualSettings, DualSolution } from '../problems/dual.js';
import { DualDescent } from './dual-descent.js';
import { type Extremes, VISIT_COST } from './dual-point.js';
import type { KernelRows } from './kernel-rows.js';

/** Stands in for a curvature that is not positive, relative to the largest diagonal entry. */
const LEAST_CURVATURE = 1e-12;

export function* solveBySmo(problem: DualProblem, kernel: KernelRows, settings: DualSettings): Task<DualSolution> {
  return yield* new Smo(problem, kernel, yield* kernel.diagonal(), settings).solve('smo');
}

export class Smo extends DualDescent {
  protected step(extremes: Extremes): Task<boolean> {
    return this.problem.equalities === 0 ? this.stepAlone(extremes) : this.stepInPair(extremes);
  }

  private *stepInPair({ group, rising: i, leastAbove }: Extremes): Task<boolean> {
    const { point, kernel } = this;
    const rowI = kernel.cached(i) ?? (yield* kernel.compute(i));
    const j = yield* this.bestPartner(i, rowI, group, leastAbove);
    const rowJ = kernel.cached(j) ?? (yield* kernel.compute(j));
    const unbounded = (point.slopeBelow(j) - leastAbove) / this.pairCurvature(i, j, rowI);
    const length = Math.min(unbounded, this.room(i, 1), this.room(j, -1));
    const movedI = yield* this.move(i, 1, length, rowI);
    return (yield* this.move(j, -1, length, rowJ)) || movedI;
  }

  private *stepAlone({ rising, falling, leastAbove, mostBelow, violation }: Extremes): Task<boolean> {
    const [i, direction] = -leastAbove > mostBelow ? [rising, 1] : [falling, -1];
    const row = this.kernel.cached(i) ?? (yield* this.kernel.compute(i));
    return yield* this.move(i, direction, violation / this.positive(this.diagonal[i]), row);
  }

  private *bestPartner(i: number, rowI: Float64Array, group: number, slopeI: number): Task<number> {
    const { point } = this;
    let best = -1;
    let bestGain = -1;
    yield* inChunks(rowI.length, VISIT_COST, (from, to) => {
      for (let j = from; j < to; j++) {
        const difference = point.slopeBelow(j) - slopeI;
        if (!(difference > 0) || point.groupOf(j) !== group) continue;
        const gain = (difference * difference) / this.pairCurvature(i, j, rowI);
        if (gain > bestGain) {
          bestGain = gain;
          best = j;
        }
      }
    });
    if (best < 0) throw numericOverflow('A kernel value');
    return best;
  }

  private pairCurvature(i: number, j: number, rowI: Float64Array): number {
    return this.positive(this.diagonal[i] + this.diagonal[j] - 2 * rowI[j]);
  }

  private positive(curvature: number): number {
    return curvature > 0 ? curvature : LEAST_CURVATURE * this.largestDiagonal;
  }
}
