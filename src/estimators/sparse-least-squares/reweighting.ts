/**
 * The L0 loop of Mall and Suykens (2015). Each round solves
 *
 *     minimise  sum_j beta_j^2 / (2 previous_j^2)  +  cost / 2 * sum_i weight_i (y_i - f(x_i))^2
 *
 * which lowers `sum_j log |beta_j|` plus the same loss, and drives most coefficients to zero. With several outputs,
 * `previous_j^2` is their mean, so that they keep the same vectors.
 */
import type { StopReason } from '../../backend/problems/outcome.js';
import { inChunks } from '../../core/chunks.js';
import { notPositiveDefinite } from '../../core/errors.js';
import { isLate, partOf } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import { gather, sequence } from '../../data/arrays.js';
import type { FitContext } from '../../fit/context.js';
import { dot, entryOf, solveFactored, type Triangle, zeroTriangle } from '../../math/cholesky.js';

/** A term whose size, in the targets' units, is below this has died. */
const LEAST_TERM = 1e-6;
/** A penalty below such a share of its diagonal entry is lost in rounding, and is raised to the first that will do. */
const LEAST_PENALTY_SHARES = [1e-13, 1e-11, 1e-9];
/** What each round leaves of the cost, once the loop has settled on more vectors than it may keep. */
const COST_DECAY = 0.9;

export interface Pruning {
  /** Of `[q(x), 1, targets]`. */
  readonly gram: Triangle;
  /** For each output, a coefficient for each center. */
  readonly start: Float64Array[];
  /** Each center's own kernel value, which makes the size of a coefficient that of its term. */
  readonly scales: Float64Array;
  /** The targets' unit. Cost and tolerance apply to targets divided by it. */
  readonly unit: number;
  readonly cost: number;
  /** It has settled when the norm of a round's change, over the number of centers, is below this. */
  readonly tolerance: number;
  readonly maxRounds: number;
  readonly maxVectors: number;
}

export interface Pruned {
  readonly positions: Int32Array;
  /** For each output: the intercept, and then a coefficient for each position. */
  readonly weights: Float64Array[];
  /** The last round's, at its solution. */
  readonly objective: number;
  readonly rounds: number;
  readonly stopReason: StopReason;
}

export function* prune(pruning: Pruning, context: FitContext): Task<Pruned> {
  const { scales, unit, tolerance, maxRounds, maxVectors } = pruning;
  const coefficients = pruning.start.map((own) => own.slice());
  const meanSquare = (j: number): number =>
    coefficients.reduce((total, own) => total + own[j] ** 2, 0) / coefficients.length;
  const termOf = (j: number): number => (Math.sqrt(meanSquare(j)) * scales[j]) / unit;
  const survivors = (among: Int32Array): Int32Array => among.filter((j) => termOf(j) > LEAST_TERM);
  let [live, cost, isSqueezing] = [survivors(sequence(scales.length)), pruning.cost / unit ** 2, false];
  for (let rounds = 1; ; rounds++) {
    const stop = rounds >= maxRounds ? 'max-iterations' : isLate(context) ? 'time-limit' : undefined;
    if (stop)
      live = live
        .toSorted((a, b) => termOf(b) - termOf(a))
        .slice(0, maxVectors)
        .sort();
    const penalties = Float64Array.from(live, (j) => 1 / (cost * meanSquare(j)));
    const reached = 1 - live.length / scales.length;
    const { weights, unexplained } = yield* solveRound(pruning, live, penalties, partOf(context, reached, reached));
    let squaredChange = 0;
    for (const [output, own] of coefficients.entries()) {
      for (const [k, j] of live.entries()) {
        squaredChange += (((weights[output][k + 1] - own[j]) * scales[j]) / unit) ** 2 / coefficients.length;
        own[j] = weights[output][k + 1];
      }
    }
    const left = survivors(live);
    const hasSettled = left.length === live.length && Math.sqrt(squaredChange) / scales.length < tolerance;
    if (stop || (hasSettled && live.length <= maxVectors)) {
      return { positions: live, weights, objective: (cost / 2) * unexplained, rounds, stopReason: stop ?? 'converged' };
    }
    live = left;
    isSqueezing = (isSqueezing || hasSettled) && live.length > maxVectors;
    if (isSqueezing) cost *= COST_DECAY;
  }
}

/** Ridge regression on the constant and the live centers. `unexplained` is its squared error plus its penalty. */
function* solveRound(
  { gram, scales, start }: Pruning,
  live: Int32Array,
  penalties: Float64Array,
  context: FitContext,
): Task<{ weights: Float64Array[]; unexplained: number }> {
  const members = Int32Array.from([scales.length, ...live]);
  const matrix = zeroTriangle(members.length);
  for (const share of LEAST_PENALTY_SHARES) {
    yield* inChunks(members.length, 2 * members.length, (from, to) => {
      for (let i = from; i < to; i++) {
        const row = matrix[i];
        for (let j = 0; j <= i; j++) row[j] = entryOf(gram, members[i], members[j]);
        if (i > 0) row[i] += Math.max(penalties[i - 1], share * row[i]);
      }
    });
    if (!(yield* context.backend.factorTriangle(matrix, context))) continue;
    const weights: Float64Array[] = [];
    let unexplained = 0;
    for (const output of start.keys()) {
      const target = scales.length + 1 + output;
      const rightSide = gather(gram[target], members);
      weights.push(yield* solveFactored(matrix, rightSide));
      unexplained += Math.max(gram[target][target] - dot(rightSide, weights[output]), 0);
      yield;
    }
    return { weights, unexplained };
  }
  throw notPositiveDefinite('The matrix of the normal equations');
}
