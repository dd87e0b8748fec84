/**
 * The twin of `solver: 'auto'`. As in native/dual/block_smo/hand_over.h, SMO runs until it has spent what the active-set method
 * would need to finish, and then hands over its point.
 */

import type { Task } from '../../core/task.js';
import * as sliced from '../../data/sliced.js';
import { finishByPivots, type SolveOne } from '../hand-over.js';
import type { DualProblem, DualSettings, DualSolution } from '../problems/dual.js';
import type { Extremes } from './dual-point.js';
import type { KernelRows } from './kernel-rows.js';
import { solveByActiveSet } from './simplex.js';
import { Smo, solveBySmo } from './smo.js';

/** The pivots are appraised at intervals of more steps than an easy problem takes. */
const LEAST_STEPS = 2000;
const STEPS_PER_VARIABLE = 10;
/** The operations of a step for each variable. */
const STEP_COST = 16;

export function* solveAutomatically(
  problem: DualProblem,
  kernel: KernelRows,
  settings: DualSettings,
): Task<DualSolution> {
  const smo = new ImpatientSmo(problem, kernel, yield* kernel.diagonal(), settings);
  const first = yield* smo.solve('smo');
  if (!smo.gaveWay || first.stopReason === 'converged') return first;
  const solve: SolveOne = (rest, own) =>
    (own.solver === 'active-set' ? solveByActiveSet : solveBySmo)(rest, kernel, own);
  return yield* finishByPivots(solve, problem, first, {
    ...settings,
    maxIterations: settings.maxIterations && settings.maxIterations - first.iterations,
    onProgress: (fraction, iterations) => settings.onProgress(fraction, first.iterations + iterations),
  });
}

class ImpatientSmo extends Smo {
  gaveWay = false;

  protected override step(extremes: Extremes): Task<boolean> {
    const isDue = (this.iterations + 1) % (LEAST_STEPS + STEPS_PER_VARIABLE * this.diagonal.length) === 0;
    return isDue ? this.stepOrGiveWay(extremes) : super.step(extremes);
  }

  /** Each free variable takes about two pivots. One moves the whole basis, and may have to factor much of it anew. */
  private *stepOrGiveWay(extremes: Extremes): Task<boolean> {
    const { point, diagonal } = this;
    const free = (yield* sliced.where(diagonal.length, (i) => point.slopeAbove(i) === point.slopeBelow(i))).length;
    const pivotCost = diagonal.length * (4 * STEP_COST + free) + free ** 3 / 16;
    this.gaveWay = this.iterations * STEP_COST * diagonal.length >= 2 * free * pivotCost;
    return !this.gaveWay && (yield* super.step(extremes));
  }
}
