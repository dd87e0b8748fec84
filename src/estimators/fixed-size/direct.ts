/** Sums the normal equations in one pass over the rows, and solves them by Cholesky. */
import type { TargetRows } from '../../backend/problems/centres.js';
import { type Triangle, zeroTriangle } from '../../math/cholesky.js';
import { inChunks } from '../../core/chunks.js';
import type { Task } from '../../core/task.js';
import { type Batch, pickFrom } from '../row-source.js';
import type { Basis } from './centres.js';
import { NormalEquations, type Problem } from './normal-equations.js';
import { classPairs, type Solution, type System } from './systems.js';
import type { Work } from './work.js';

type Whitened = Pick<Basis, 'centres' | 'whitening'>;

/** Adds rows to the Gram matrix of `[basis functions, 1, targets]`, and returns how many there was time for. */
export function addToGram(
  { centres, whitening }: Whitened,
  rows: TargetRows,
  gram: Triangle,
  work: Work,
): Task<number> {
  return work.run((backend, settings) => backend.addFeatureGram(centres, whitening, rows, gram, settings));
}

export function* solveDirectly(problem: Problem, system: System, work: Work): Task<Solution[]> {
  const { basis, source } = problem;
  const gram = zeroTriangle(basis.whitening.length + 1 + system.outputs);
  function* add(batch: Batch, part: Work): Task<boolean> {
    const rows = yield* system.rowsIn(batch);
    return !rows || (yield* addToGram(basis, rows, gram, part)) === rows.rows.length;
  }
  const complete = yield* source.addGrams?.(basis, system.targetShift, [gram], work) ?? sumAll(problem, work, add);
  return yield* solveGram(problem, gram, complete, work.part(1, 1));
}

/** Each class is summed once. A pair's sums follow from those of its two classes. */
export function* solvePairsDirectly(problem: Problem, classes: number, work: Work): Task<Solution[]> {
  const { basis, source } = problem;
  const size = basis.whitening.length + 1;
  const grams = Array.from({ length: classes }, () => zeroTriangle(size));
  const summing = work.part(0, 0.8);
  const complete = yield* source.addGrams?.(basis, 0, grams, summing) ??
    sumAll(problem, summing, (batch, part) => addByClass(basis, batch, grams, part));
  const solutions: Solution[] = [];
  const pairs = classPairs(classes);
  const gram = zeroTriangle(size + 1);
  for (const [negative, positive] of pairs) {
    yield* joinPair(grams[negative], grams[positive], gram);
    const reached = 0.8 + (0.2 * solutions.length) / pairs.length;
    solutions.push(...(yield* solveGram(problem, gram, complete, work.part(reached, reached))));
  }
  return solutions;
}

/** Adds each row to the Gram matrix of its class, and returns whether there was time for all. */
export function* addByClass(basis: Whitened, batch: Batch, grams: readonly Triangle[], work: Work): Task<boolean> {
  let [done, all] = [0, true];
  for (const [position, members] of yield* positionsByClass(batch)) {
    const rows = { ...(yield* pickFrom(batch, members)), outputs: 0 };
    const own = work.part(done / batch.rows.length, (done + members.length) / batch.rows.length);
    all = (yield* addToGram(basis, rows, grams[position], own)) === members.length && all;
    done += members.length;
  }
  return all;
}

/** Gives `add` every batch until time runs out, and returns whether that was all of them. */
function* sumAll({ source }: Problem, work: Work, add: (batch: Batch, part: Work) => Task<boolean>): Task<boolean> {
  let [done, complete] = [0, true];
  const standIns = yield* source.pass(function* (batch) {
    const part = work.part(done / source.count, (done + batch.rows.length) / source.count);
    done += batch.rows.length;
    complete = (yield* add(batch, part)) && (done === source.count || !work.isLate);
    return complete;
  });
  if (standIns) yield* add(standIns, work.part(1, 1).untimed());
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

export function* solveGram(problem: Problem, gram: Triangle, complete: boolean, work: Work): Task<Solution[]> {
  const equations = yield* NormalEquations.factor(problem, gram, 1, work);
  const solutions: Solution[] = [];
  for (let output = 0; output < gram.length - problem.basis.whitening.length - 1; output++) {
    const { weights, objective } = yield* equations.solve(output);
    const ending = complete
      ? ({ stopReason: 'converged', objective } as const)
      : ({ stopReason: 'time-limit' } as const);
    solutions.push({ weights, outcome: { ...ending, iterations: 1, precision: 'double' } });
  }
  return solutions;
}
