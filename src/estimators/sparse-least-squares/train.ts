/** Runs a sparse least-squares method on each problem of a fit, and makes one model of what it chose. */
import { reserving } from '../../backend/memory.js';
import { inChunks } from '../../core/chunks.js';
import { isLate, partOf } from '../../core/job.js';
import { done, type Task } from '../../core/task.js';
import { gather, sequence } from '../../data/arrays.js';
import type { FitContext } from '../../fit/context.js';
import { kernelBody, kernelData } from '../../fit/kernel-body.js';
import { MachineList } from '../../fit/machine-list.js';
import { trainMachines } from '../../fit/machine-loop.js';
import type { Trained, Training } from '../../fit/training.js';
import { pairedClassCount } from '../fixed-size/systems.js';
import { type Chosen, unlessCutShort } from './choice.js';
import { selectByDiscriminant, selectByIndependence, selectByLeastSquares } from './kernel-columns.js';
import { prunePool } from './l0.js';
import { type MethodName, type MethodSettings, type SparseSettings, withMethodDefaults } from './options.js';
import { type Problem, pairPlan, problemOf } from './problem.js';
import { fitRidge } from './ridge.js';
import { pursueOverPool } from './scdp.js';
import { pursueByDraws } from './scdpp.js';
import { shareOut, sharesInOrder } from './sharing.js';
import { memoryNeed, refitsPairs, withShareOfBudget } from './sizes.js';
import { sizeWarnings } from './warnings.js';

const METHODS: Record<MethodName, (problem: Problem, context: FitContext) => Task<Chosen>> = {
  scdp: pursueOverPool,
  scdpp: pursueByDraws,
  l0: prunePool,
  'l0-subsampled': prunePool,
  flsa: selectByLeastSquares,
  lda: selectByDiscriminant,
  'incomplete-cholesky': selectByIndependence,
};

export function trainSparse(training: Training, settings: SparseSettings): Task<Trained> {
  const options = withMethodDefaults(settings);
  const { bytes, advice } = memoryNeed(training, options);
  return reserving(training, bytes, advice, trainWithin(training, options));
}

function* trainWithin(training: Training, options: MethodSettings): Task<Trained> {
  const { plan } = training;
  const data = yield* kernelData(training, options);
  const paired = pairedClassCount(plan.head) > 0;
  const count = paired ? plan.machineCount : 1;
  const refits = refitsPairs(options, plan);
  function* problemAt(k: number): Task<Problem> {
    const own = paired ? { ...training, plan: yield* pairPlan(plan, k) } : training;
    return yield* problemOf(own, data, withShareOfBudget(options, plan, k));
  }
  let all: Chosen[] = [];
  let targetShift = 0;
  const outcomes = yield* trainMachines(partOf(training, 0, refits ? 0.8 : 1), {
    machinesPerProblem: paired ? 1 : plan.machineCount,
    problemOf: problemAt,
    *solve([problem], _, context) {
      const chosen = yield* METHODS[options.method](problem, context);
      all.push(options.maxVectors === undefined ? yield* atFullSize(chosen) : chosen);
      targetShift = problem.targetShift;
      return [{ stopReason: chosen.stopReason, iterations: chosen.iterations, precision: 'double' }];
    },
  });

  let shares = yield* shareOut(all, options.maxVectors ?? Infinity);
  const { taken } = shares;
  if (refits && taken && all.length === count) {
    const refitted = yield* refitPairs(all, taken, problemAt, partOf(training, 0.8, 1));
    if (refitted) [all, shares] = [refitted, yield* sharesInOrder(refitted, taken)];
    else all = all.map((chosen) => unlessCutShort(chosen, false));
  }
  const { sizes, path } = shares;
  const places = yield* placesIn(plan.rows, data.rows.rows);
  const machines = new MachineList(plan.machineCount);
  for (const [k, { vectors, stopReason, iterations, fitOf }] of all.entries()) {
    const { weights, objective } = yield* fitOf(sizes[k]);
    const order = sequence(sizes[k]).sort((a, b) => places[vectors[a]] - places[vectors[b]]);
    const rows = order.map((position) => vectors[position]);
    for (const own of weights) yield* machines.add(rows, gather(own.subarray(1), order), own[0] + targetShift);
    outcomes[k] = { stopReason, iterations, ...(stopReason !== 'time-limit' && { objective }), precision: 'double' };
    yield;
  }
  const body = yield* kernelBody(data, plan.rows, machines);
  const converged = outcomes.every(({ stopReason }) => stopReason === 'converged');
  const warnings = [
    ...new Set(all.flatMap((chosen) => chosen.warnings ?? [])),
    ...(converged ? sizeWarnings(options, plan, body, taken?.length) : []),
  ];
  return { body, path, outcomes, solver: options.method, warnings };
}

/**
 * Fits each pair on all the taken vectors of its two classes, whichever pair chose them. They cost the model nothing more,
 * and among many classes they are many times the pair's own. Undefined if time ran out.
 */
function* refitPairs(
  all: readonly Chosen[],
  taken: Int32Array,
  problemAt: (pair: number) => Task<Problem>,
  context: FitContext,
): Task<Chosen[] | undefined> {
  const refitted: Chosen[] = [];
  for (const [k, { stopReason, iterations, warnings }] of all.entries()) {
    if (isLate(context)) return undefined;
    const problem = yield* problemAt(k);
    const rows = taken.filter((row) => problem.training.plan.sampleWeights[row] > 0);
    const part = partOf(context, k / all.length, (k + 1) / all.length);
    const refit = yield* fitRidge(problem, rows, { inOrder: true, count: rows.length }, part);
    if (refit.stopReason === 'time-limit') return undefined;
    refitted.push(yield* atFullSize({ ...refit, stopReason, iterations, warnings }));
  }
  return refitted;
}

/** Lets go of all that the smaller fits would need. */
function* atFullSize(chosen: Chosen): Task<Chosen> {
  return { ...chosen, fitOf: constantly(yield* chosen.fitOf(chosen.vectors.length)) };
}

function constantly<T>(result: T): () => Task<T> {
  return () => done(result);
}

/** The place of each row among `rows`. */
function* placesIn(rows: Int32Array, rowCount: number): Task<Int32Array> {
  const places = new Int32Array(rowCount);
  yield* inChunks(rows.length, 8, (from, to) => {
    for (let k = from; k < to; k++) places[rows[k]] = k;
  });
  return places;
}
