/** Sums the normal equations in one pass over the rows, and solves them by Cholesky. */
import type { TargetRows } from '../../backend/problems/centers.js';
import { inChunks } from '../../core/chunks.js';
import { isLate, partOf, untimed } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import type { FitContext } from '../../fit/context.js';
import type { Batch } from '../../fit/plan.js';
import { pickFrom } from '../../fit/row-source.js';
import type { Sides } from '../../inference/multiclass.js';
import { type Triangle, zeroTriangle } from '../../math/cholesky.js';
import type { Basis } from './centers.js';
import { NormalEquations, type Problem } from './normal-equations.js';
import type { Solution, System } from './systems.js';

type Whitened = Pick<Basis, 'centers' | 'whitening'>;

/** Adds rows to the Gram matrix of `[basis functions, 1, targets]`, and returns how many there was time for. */
export function addToGram(
  { centers, whitening }: Whitened,
  rows: TargetRows,
  gram: Triangle,
  context: FitContext,
): Task<number> {
  return context.backend.addFeatureGram(centers, whitening, rows, gram, context);
}

export function* solveDirectly(problem: Problem, system: System, context: FitContext): Task<Solution[]> {
  const { basis, source } = problem;
  const gram = zeroTriangle(basis.whitening.length + 1 + system.outputs);
  function* add(batch: Batch, part: FitContext): Task<boolean> {
    const rows = yield* system.rowsIn(batch);
    return !rows || (yield* addToGram(basis, rows, gram, part)) === rows.rows.length;
  }
  const complete = yield* source.addGrams?.(basis, system.targetShift, [gram], context) ??
    sumAll(problem, context, add);
  return yield* solveGram(problem, gram, complete, partOf(context, 1, 1));
}

/** Sums each class once, and returns what solves a pair from the sums of its two classes. */
export function* pairSolver(
  problem: Problem,
  classes: number,
  summing: FitContext,
): Task<(pair: Sides, context: FitContext) => Task<Solution[]>> {
  const { basis, source } = problem;
  const size = basis.whitening.length + 1;
  const grams = Array.from({ length: classes }, () => zeroTriangle(size));
  const complete = yield* source.addGrams?.(basis, 0, grams, summing) ??
    sumAll(problem, summing, (batch, part) => addByClass(basis, batch, grams, part));
  const gram = zeroTriangle(size + 1);
  return function* ([negative, positive], context) {
    yield* joinPair(grams[negative], grams[positive], gram);
    return yield* solveGram(problem, gram, complete, context);
  };
}

/** Adds each row to the Gram matrix of its class, and returns whether there was time for all. */
export function* addByClass(
  basis: Whitened,
  batch: Batch,
  grams: readonly Triangle[],
  context: FitContext,
): Task<boolean> {
  let [done, all] = [0, true];
  for (const [position, members] of yield* positionsByClass(batch)) {
    const rows = { ...(yield* pickFrom(batch, members)), outputs: 0 };
    const own = partOf(context, done / batch.rows.length, (done + members.length) / batch.rows.length);
    all = (yield* addToGram(basis, rows, grams[position], own)) === members.length && all;
    done += members.length;
  }
  return all;
}

/** Gives `add` every batch until time runs out, and returns whether that was all of them. */
function* sumAll(
  { source }: Problem,
  context: FitContext,
  add: (batch: Batch, part: FitContext) => Task<boolean>,
): Task<boolean> {
  let [done, complete] = [0, true];
  const standIns = yield* source.pass(function* (batch) {
    const part = partOf(context, done / source.count, (done + batch.rows.length) / source.count);
    done += batch.rows.length;
    complete = (yield* add(batch, part)) && (done === source.count || !isLate(context));
    return complete;
  });
  if (standIns) yield* add(standIns, untimed(partOf(context, 1, 1)));
  return complete;
}

/** The classes come in the order of their first rows. */
function* positionsByClass({ targets }: Batch): Task<Map<number, Int32Array>> {
  const counts = new Map<number, number>();
  yield* inChunks(targets.length, 32, (from, to) => {
    for (let k = from; k < to; k++) counts.set(targets[k], (counts.get(targets[k]) ?? 0) + 1);
  });
  const groups = new Map(Array.from(counts, ([position, count]) => [position, new Int32Array(count)]));
  const filled = new Int32Array(Math.max(0, ...counts.keys()) + 1);
  yield* inChunks(targets.length, 32, (from, to) => {
    for (let k = from; k < to; k++) (groups.get(targets[k]) as Int32Array)[filled[targets[k]]++] = k;
  });
  return groups;
}

/** With targets of -1 and +1, their products with the features are those of the constant, with a sign. */
function* joinPair(negative: Triangle, positive: Triangle, gram: Triangle): Task<void> {
  const last = negative.length - 1;
  yield* inChunks(last + 1, last, (from, to) => {
    for (let i = from; i < to; i++) {
      for (let j = 0; j <= i; j++) gram[i][j] = positive[i][j] + negative[i][j];
      gram[last + 1][i] = positive[last][i] - negative[last][i];
    }
  });
  gram[last + 1][last + 1] = gram[last][last];
}

export function* solveGram(problem: Problem, gram: Triangle, complete: boolean, context: FitContext): Task<Solution[]> {
  const equations = yield* NormalEquations.factor(problem, gram, 1, context);
  const solutions: Solution[] = [];
  for (let output = 0; output < gram.length - problem.basis.whitening.length - 1; output++) {
    const { weights, objective } = yield* equations.solve(output);
    const ending = complete
      ? ({ stopReason: 'converged', objective } as const)
      : ({ stopReason: 'time-limit' } as const);
    solutions.push({
      weights,
      wasRidgeRaised: equations.wasRidgeRaised,
      outcome: { ...ending, iterations: 1, precision: 'double' },
    });
  }
  return solutions;
}
