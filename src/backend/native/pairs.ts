/** The C++ core's solver for the pairs of many small classes. */

import { inChunks } from '../../core/chunks.js';
import type { Task } from '../../core/task.js';
import * as sliced from '../../data/sliced.js';
import type { PairSolver } from '../backend.js';
import type { Outcome } from '../problems/outcome.js';
import type { PairBatch } from '../problems/pairs.js';
import type { Addon } from './addon.js';
import { runJob } from './job.js';

/** These three follow native/dual/pairs.h and native/core/outcome.h. */
const OUTCOME_SIZE = 6;
const STOP_REASONS = ['converged', 'max-iterations', 'time-limit', 'stalled'] as const;
const SINGLE_PRECISION = 1;
const OUTCOME_COST = 64;
const ADVICE = 'Fewer rows need less.';

export function nativePairSolver(addon: Addon): PairSolver {
  return {
    *solve(data, batch, settings) {
      const [count, terms] = [batch.sides.length / 2, yield* termCount(batch)];
      const room = {
        ends: new Int32Array(count),
        rows: new Int32Array(terms),
        coefficients: new Float64Array(terms),
        intercepts: new Float64Array(count),
        outcomes: new Float64Array(OUTCOME_SIZE * count),
      };
      const solvers = yield* runJob(settings, ADVICE, (limits) =>
        addon.solvePairs(data, batch, settings, room, limits),
      );
      return { ...room, solvers, outcomes: yield* readOutcomes(room.outcomes) };
    },
    *calibrate(data, batch, settings) {
      const count = batch.sides.length / 2;
      const room = {
        slopes: new Float64Array(count),
        offsets: new Float64Array(count),
        outcomes: new Float64Array(OUTCOME_SIZE * count),
      };
      yield* runJob(settings, ADVICE, (limits) => addon.calibratePairs(data, batch, settings, room, limits));
      return { ...room, outcomes: yield* readOutcomes(room.outcomes) };
    },
  };
}

function termCount({ sides, problem: { starts } }: PairBatch): Task<number> {
  return sliced.reduce(sides, (total, c) => total + starts[c + 1] - starts[c]);
}

function* readOutcomes(numbers: Float64Array): Task<Outcome[]> {
  const outcomes: Outcome[] = [];
  yield* inChunks(numbers.length / OUTCOME_SIZE, OUTCOME_COST, (from, to) => {
    for (let k = from; k < to; k++) outcomes.push(outcomeAt(numbers, OUTCOME_SIZE * k));
  });
  return outcomes;
}

function outcomeAt(numbers: Float64Array, at: number): Outcome {
  const stopReason = STOP_REASONS[numbers[at]];
  const iterations = numbers[at + 1];
  const objective = numbers[at + 2];
  const precision = numbers[at + 5] === SINGLE_PRECISION ? 'single' : 'double';
  if (Number.isNaN(objective)) return { stopReason, iterations, precision };
  return { stopReason, iterations, objective, kktViolation: numbers[at + 3], dualityGap: numbers[at + 4], precision };
}
