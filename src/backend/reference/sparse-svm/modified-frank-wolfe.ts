/**
 * The modified Frank-Wolfe method (Alaíz and Suykens, 2018). It takes pairwise steps on
 *
 *     minimise a'Ha / 2   over a >= 0 with sum a = 1,   where H[i][j] = y[i] y[j] Q[i][j] and y = -linear,
 *
 * but only among the rows of a working set. That begins as the one row that is not zero in `start`, and before each
 * step admits the worst row outside it, if that row is misclassified. Divided by `a'Ha`, the result is the optimum of
 * the `DualProblem` over the admitted rows.
 */

import { inChunks } from '../../../core/chunks.js';
import { notPositiveDefinite, numericOverflow } from '../../../core/errors.js';
import { isLate } from '../../../core/job.js';
import { Pacer } from '../../../core/pacer.js';
import type { Task } from '../../../core/task.js';
import * as sliced from '../../../data/sliced.js';
import type { DualProblem, DualSettings, DualSolution } from '../../problems/dual.js';
import type { StopReason } from '../../problems/outcome.js';
import type { KernelRows } from '../kernel-rows.js';

export function* solveByModifiedFrankWolfe(
  problem: DualProblem,
  kernel: KernelRows,
  { tolerance, maxIterations, deadline, onProgress }: DualSettings,
): Task<DualSolution> {
  const { rows, linear, diagonalShift } = problem;
  const diagonal = yield* sliced.map(yield* kernel.diagonal(), (value, i) => value + (diagonalShift?.[i] ?? 0));
  const [weights, margins] = [new Float64Array(rows.length), new Float64Array(rows.length)];
  const members = new Set([problem.start.findIndex((value) => value !== 0)]);
  const cap = maxIterations ?? Math.max(1e7, 100 * rows.length);
  const pacer = new Pacer();

  /** By margin times `direction`, and then by data row. Any row precedes -1. */
  function precedes(i: number, j: number, direction: number): boolean {
    const difference = j < 0 ? -1 : direction * (margins[i] - margins[j]);
    return difference < 0 || (difference === 0 && rows[i] < rows[j]);
  }

  function* move(i: number, change: number): Task<void> {
    const row = kernel.cached(i) ?? (yield* kernel.compute(i));
    yield* inChunks(rows.length, 4, (from, to) => {
      for (let j = from; j < to; j++) margins[j] += change * linear[i] * linear[j] * row[j];
    });
    margins[i] += change * (diagonalShift?.[i] ?? 0);
    weights[i] += change;
  }

  /** A margin of zero counts as a mistake, since a narrow kernel underflows. */
  function* admitWorst(): Task<boolean> {
    let worst = -1;
    yield* inChunks(rows.length, 4, (from, to) => {
      for (let i = from; i < to; i++) if (margins[i] <= 0 && precedes(i, worst, 1) && !members.has(i)) worst = i;
    });
    if (worst >= 0) members.add(worst);
    return worst >= 0;
  }

  function choosePair() {
    let [towards, away, level, largest] = [-1, -1, 0, 0];
    for (const i of members) {
      if (precedes(i, towards, 1)) towards = i;
      if (weights[i] > 0 && precedes(i, away, -1)) away = i;
      level += weights[i] * margins[i];
      largest = Math.max(largest, diagonal[i]);
    }
    if (!Number.isFinite(level)) throw numericOverflow('A kernel value');
    if (level <= 0) throw notPositiveDefinite('The kernel matrix plus I / 2C');
    return { towards, away, level, gap: margins[away] - margins[towards], rounding: 8 * Number.EPSILON * largest };
  }

  function* step(towards: number, away: number, gap: number): Task<void> {
    const between = (kernel.cached(towards) ?? (yield* kernel.compute(towards)))[away];
    const curvature = diagonal[towards] + diagonal[away] - 2 * linear[towards] * linear[away] * between;
    const empties = curvature * weights[away] <= gap;
    const amount = empties ? weights[away] : gap / curvature;
    yield* move(towards, amount);
    yield* move(away, -amount);
    // They are equal but for rounding, which must not choose the next pair.
    if (!empties) margins[away] = margins[towards];
  }

  /** Many steps can carry the running margins away from the truth. */
  function* recomputeMargins(): Task<void> {
    yield* sliced.fill(margins, 0);
    for (const i of members) {
      const weight = weights[i];
      weights[i] = 0;
      if (weight > 0) yield* move(i, weight);
      if (pacer.spend(4 * rows.length)) yield;
    }
  }

  function reasonToStop(grew: boolean, pair: ReturnType<typeof choosePair>, steps: number): StopReason | undefined {
    if (!grew && pair.gap <= tolerance * pair.level) return 'converged';
    if (!grew && pair.gap <= pair.rounding) return 'stalled';
    if (steps >= cap) return 'max-iterations';
    return isLate({ deadline }) ? 'time-limit' : undefined;
  }

  for (const first of members) yield* move(first, 1);
  for (let iterations = 0; ; iterations++) {
    const grew = yield* admitWorst();
    const pair = choosePair();
    const reason = reasonToStop(grew, pair, iterations);
    if (reason) {
      if (reason !== 'time-limit') yield* recomputeMargins();
      const { level, gap } = choosePair();
      const stopReason = reason === 'converged' && gap > 2 * tolerance * level ? 'stalled' : reason;
      const values = yield* sliced.map(weights, (weight, i) => (-linear[i] * weight) / level);
      const outcome = { stopReason, iterations, objective: -0.5 / level, kktViolation: gap / level };
      return {
        ...outcome,
        precision: 'double',
        solver: 'modified-frank-wolfe',
        values,
        multipliers: new Float64Array(),
      };
    }
    if (pair.towards !== pair.away) yield* step(pair.towards, pair.away, pair.gap);
    if (!pacer.spend(16 * rows.length)) continue;
    onProgress?.(members.size / rows.length, iterations);
    yield;
  }
}
