/**
 * Fast cross-validation of fixed-size models (De Brabanter and others, 2010). With the centers held fixed, a fold's
 * normal equations are the sums over all rows less those over the rows that it leaves out, and they serve every C.
 * Where rounding error would shape the answer, or a fit would warn, the fold is left to a fit of its own.
 */

import { reserving } from '../../backend/memory.js';
import { inChunks } from '../../core/chunks.js';
import { WidemarginError } from '../../core/errors.js';
import { isLate, partOf } from '../../core/job.js';
import { done, type Task } from '../../core/task.js';
import { gatherRows } from '../../data/matrix.js';
import * as sliced from '../../data/sliced.js';
import type { FitContext } from '../../fit/context.js';
import type { Batch } from '../../fit/plan.js';
import { pickFrom, type RowSource, rowsInMemory } from '../../fit/row-source.js';
import type { SubtractedFolds } from '../../fit/spec.js';
import type { Training } from '../../fit/training.js';
import { askOnce, copyValues, type RowVisitor } from '../../inference/evaluator.js';
import { type Triangle, zeroTriangle } from '../../math/cholesky.js';
import { BasisMachines } from './basis-machines.js';
import { addToGram, solveGram } from './direct.js';
import type { Problem } from './normal-equations.js';
import type { FixedSizeSettings } from './options.js';
import { type Solution, sharedSystem } from './systems.js';
import { centerCount, chooseBasis, memoryNeed, sampleSize } from './train.js';

/** A difference that is below this share of the sum over all rows has lost half its digits. */
const LEAST_REMAINDER = 1e-8;

/** For machines that all learn from every row. Returns false if the deadline cut it short. */
export function* subtractFolds(training: Training, options: FixedSizeSettings, folds: SubtractedFolds): Task<boolean> {
  const source = yield* rowsInMemory(training, sampleSize(options, false), options.seed);
  const count = centerCount(source, options);
  const { bytes, advice } = memoryNeed(training, source, count, { ...options, solver: 'direct' });
  return yield* reserving(training, bytes, advice, solveFolds(training, source, count, options, folds));
}

function* solveFolds(
  training: Training,
  source: RowSource,
  count: number,
  options: FixedSizeSettings,
  folds: SubtractedFolds,
): Task<boolean> {
  const { X, plan } = training;
  const { choice, basis } = yield* chooseBasis(training, source, count, options, partOf(training, 0, 0.5));
  const size = basis.whitening.length;
  const mayLoseColumns = options.kernel === 'linear' && size < Math.min(count, X.columns);
  if (choice.indefinite || basis.indefinite || mayLoseColumns) return !isLate(training);
  const system = yield* sharedSystem(plan, source.sample, options);
  function* gramOf(batch: Batch, part: FitContext) {
    const gram = zeroTriangle(size + 1 + system.outputs);
    const rows = batch.rows.length > 0 ? yield* system.rowsIn(batch) : undefined;
    if (rows) yield* addToGram(basis, rows, gram, part);
    return gram;
  }
  const { all, positions } = yield* allRows(source);
  const total = yield* gramOf(all, partOf(training, 0.2, 0.5));
  for (let fold = 0; fold < folds.count && !isLate(training); fold++) {
    const part = partOf(training, 0.5 + fold / folds.count / 2, 0.5 + (fold + 1) / folds.count / 2);
    const test = folds.leftOut(fold);
    const weighted = yield* sliced.where(test.length, (k) => plan.sampleWeights[test[k]] > 0);
    const own = yield* sliced.gather(weighted, positions, yield* sliced.gather(weighted, test, weighted));
    const gram = yield* gramOf(yield* pickFrom(all, own), part);
    yield* inChunks(gram.length, gram.length, (from, to) => {
      for (let i = from; i < to; i++) for (let j = 0; j <= i; j++) gram[i][j] = total[i][j] - gram[i][j];
    });
    const solutions: Solution[] = [];
    const solvedCosts: number[] = [];
    for (const [cost, C] of folds.costs.entries()) {
      if (gram.some((row, i) => row[i] + (i < size ? 1 / C : 0) < LEAST_REMAINDER * total[i][i])) continue;
      const solved = yield* solveUnaided({ basis, source, options: { ...options, C } }, gram, partOf(part, 1, 1));
      if (!solved) continue;
      solutions.push(...solved);
      solvedCosts.push(cost);
    }
    if (solvedCosts.length === 0) continue;
    // One model for all the costs, so that they share the kernel values of the rows left out.
    const machines = new BasisMachines(training, { basis, source, options }, solutions.length);
    yield* machines.add(solutions, system.targetShift);
    const values = solvedCosts.map(() => new Float64Array(test.length * system.outputs));
    const store: RowVisitor = (row, found, start) => {
      for (const [k, table] of values.entries())
        copyValues(found, start + k * system.outputs, system.outputs, table, row);
    };
    const tested = yield* gatherRows(X, test);
    yield* askOnce(yield* machines.body(), X.columns, training, (evaluator) => evaluator.visit(tested, store));
    for (const [k, cost] of solvedCosts.entries()) yield* folds.receive(fold, cost, values[k]);
  }
  return !isLate(training);
}

/** Undefined if the equations cannot be solved with the ridge that C asks for. */
function* solveUnaided(problem: Problem, gram: Triangle, context: FitContext): Task<Solution[] | undefined> {
  try {
    const solutions = yield* solveGram(problem, gram, true, context);
    return solutions.some(({ wasRidgeRaised }) => wasRidgeRaised) ? undefined : solutions;
  } catch (error) {
    if (error instanceof WidemarginError && error.code === 'NOT_POSITIVE_DEFINITE') return undefined;
    throw error;
  }
}

/** Rows in memory come as one batch. `positions` gives the place in it of each row of X that has weight. */
function* allRows(source: RowSource): Task<{ all: Batch; positions: Int32Array }> {
  let all = source.sample;
  yield* source.pass((batch) => {
    all = batch;
    return done(true);
  });
  const positions = new Int32Array(all.X.rows);
  yield* inChunks(all.rows.length, 16, (from, to) => {
    for (let k = from; k < to; k++) positions[all.rows[k]] = k;
  });
  return { all, positions };
}
