/**
 * The outer loop of the L0 methods (Huang and others, 2010). Each round penalises a coefficient in inverse proportion
 * to its last size, so small ones shrink further until they are dropped, and at a fixed point each term costs the same.
 */

import type { Outcome, StopReason } from '../../backend/problems/outcome.js';
import { isLate } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import { gather, sequence } from '../../data/arrays.js';
import { unitOfSize } from '../../fit/target-spread.js';
import { dot } from '../../math/cholesky.js';
import type { RoundSolver } from './l0-rounds.js';
import { CONSTANT, multiply, type Terms, tabulate } from './l0-terms.js';

/** A term that changes no fitted value by this much is dropped for good. */
const LEAST_EFFECT = 1e-6;
const DEFAULT_ROUNDS = 200;
/** A round may end worse than it began by this share of its objective, beside the loss's own noise. */
const ROUNDING = 1e-6;

export interface Descent {
  readonly solveRound: RoundSolver;
  /** Of these fitted values. */
  loss(outputs: Float64Array): Task<number>;
  /** How much loss the tolerance of a round can leave. */
  readonly lossNoise: number;
  readonly p: number;
  readonly tolerance: number;
  readonly maxIterations?: number;
  readonly deadline?: number;
  onRound(rounds: number, termsLeft: number): void;
}

export interface Descended {
  /** Those of the terms that are left. */
  readonly sources: Int32Array;
  readonly coefficients: Float64Array;
  /** An iteration is a round, and the objective is the last one's. */
  readonly outcome: Outcome;
}

export function* descend(allTerms: Terms, descent: Descent): Task<Descended> {
  const { solveRound, loss, lossNoise, maxIterations = DEFAULT_ROUNDS } = descent;
  let terms = allTerms;
  let coefficients: Float64Array = new Float64Array(terms.sources.length);
  let iterations = 0;
  let objective: number | undefined;
  let stopReason: StopReason | undefined;
  while (!stopReason && !isLate(descent)) {
    const old = coefficients;
    const round = yield* solveRound(terms, iterations === 0 ? firstSizes(terms) : old.map(Math.abs));
    if (!round) break;
    const objectiveAt = function* (values: Float64Array): Task<number> {
      return (yield* round.penalty(values)) + (yield* loss(yield* multiply(terms.table, values)));
    };
    const [before, after] = [yield* objectiveAt(old), yield* objectiveAt(round.coefficients)];
    iterations++;
    // An unfinished dual solution can be far worse than no step, and the next round would square its error.
    const isAccepted = after <= before * (1 + ROUNDING) + lossNoise;
    objective = isAccepted ? after : before;
    const next = isAccepted ? round.coefficients : old;
    const kept = sequence(next.length).filter((j) => Math.abs(next[j]) * terms.sizes[j] >= LEAST_EFFECT);
    coefficients = gather(next, kept);
    terms = yield* keepTerms(terms, kept);
    descent.onRound(iterations, kept.length);

    if (round.stopReason === 'time-limit') stopReason = 'time-limit';
    else if (!isAccepted) stopReason = 'stalled';
    else if (kept.length === 0 || hasSettled(old, next, descent)) stopReason = round.stopReason;
    else if (iterations >= maxIterations) stopReason = 'max-iterations';
    yield;
  }
  const outcome = { stopReason: stopReason ?? 'time-limit', iterations, objective, precision: 'double' } as const;
  return { sources: terms.sources, coefficients, outcome };
}

/** The paper starts from coefficients of 1, which would prune every term at once if all of them are small. */
function firstSizes({ sources, sizes }: Terms): Float64Array {
  const largest = sizes.reduce((most, size, j) => (sources[j] === CONSTANT ? most : Math.max(most, size)), 0);
  const unit = Math.min(1, unitOfSize(largest));
  return sizes.map((_, j) => (sources[j] === CONSTANT ? 1 : 1 / unit));
}

/** Below `p = 1`, a coefficient that still moves may be on its way out, however small it is beside the others. */
function hasSettled(old: Float64Array, next: Float64Array, { p, tolerance }: Descent): boolean {
  const changes = next.map((value, j) => value - old[j]);
  if (p < 1) return changes.every((change, j) => Math.abs(change) <= tolerance * Math.abs(old[j]));
  return dot(changes, changes) <= tolerance * tolerance * dot(old, old);
}

function* keepTerms(terms: Terms, kept: Int32Array): Task<Terms> {
  const { rows, columns, data } = terms.table;
  if (kept.length === columns) return terms;
  return {
    table: yield* tabulate(rows, kept.length, (i, k) => data[i * columns + kept[k]]),
    sources: kept.map((j) => terms.sources[j]),
    sizes: gather(terms.sizes, kept),
  };
}
