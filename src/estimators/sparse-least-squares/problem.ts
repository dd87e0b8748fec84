/** The regression that a method is given: that of all machines, or that of one pair of classes. */

import type { RowSet, TargetRows } from '../../backend/problems/centers.js';
import { inChunks } from '../../core/chunks.js';
import { numericOverflow } from '../../core/errors.js';
import { done, type Task } from '../../core/task.js';
import * as sliced from '../../data/sliced.js';
import type { FitContext } from '../../fit/context.js';
import type { Plan } from '../../fit/plan.js';
import { pickFrom, type RowSource, rowsInMemory } from '../../fit/row-source.js';
import type { Training } from '../../fit/training.js';
import { type Triangle, zeroTriangle } from '../../math/cholesky.js';
import type { KernelData } from '../../math/kernels.js';
import { type Choice, chooseCenters } from '../fixed-size/centers.js';
import { sharedSystem } from '../fixed-size/systems.js';
import { sampleSize } from '../fixed-size/train.js';
import type { MethodSettings } from './options.js';
import { candidateCount } from './sizes.js';

export interface Problem {
  /** Its plan has only the machines of this problem. */
  readonly training: Training;
  readonly data: KernelData;
  readonly source: RowSource;
  /** All rows, in an order of which any leading part is a fair sample. */
  readonly batch: Rows;
  /** What was taken from the targets, and so belongs to the intercept. */
  readonly targetShift: number;
  readonly options: MethodSettings;
}

export type Rows = TargetRows & { readonly targets: Float64Array };

/** The options under which a fixed-size model would choose the pool as its centers. */
function poolOptions(options: MethodSettings, rows: number) {
  const { pool } = options;
  const choice =
    pool === 'full'
      ? { centers: 1, centerSelection: 'random' as const }
      : { centers: candidateCount(options, rows), centerSelection: pool };
  return { ...options, ...choice, intercept: 'free', solver: 'direct' } as const;
}

export function* problemOf(training: Training, data: KernelData, options: MethodSettings): Task<Problem> {
  const { plan } = training;
  const source = yield* rowsInMemory(training, sampleSize(poolOptions(options, plan.rows.length), false), options.seed);
  let all = source.sample;
  yield* source.pass((batch) => {
    all = batch;
    return done(true);
  });
  const system = yield* sharedSystem(plan, all, { intercept: 'free' });
  return {
    training,
    data,
    source,
    batch: (yield* system.rowsIn(all)) as Rows,
    targetShift: system.targetShift,
    options,
  };
}

/** The plan of a binary fit to the rows of one machine's two classes. */
export function* pairPlan(plan: Plan, machine: number): Task<Plan> {
  const pair = yield* plan.subproblem(machine);
  const { rows, weights, targets } = pair;
  const sampleWeights = new Float64Array(plan.sampleWeights.length);
  yield* inChunks(rows.length, 8, (from, to) => {
    for (let k = from; k < to; k++) sampleWeights[rows[k]] = plan.sampleWeights[rows[k]];
  });
  const byClass = { starts: [0, targets.indexOf(1), rows.length], weights };
  return {
    ...plan,
    rows,
    sampleWeights,
    byClass,
    machineCount: 1,
    mostRows: rows.length,
    subproblem: () => done(pair),
  };
}

export function choosePool({ training, data, source, batch, options }: Problem, context: FitContext): Task<Choice> {
  if (options.pool === 'full') return done({ centers: { data, rows: batch.rows }, indefinite: false, complete: true });
  const asCenters = poolOptions(options, source.count);
  return chooseCenters(training, data, source, asCenters.centers, asCenters, context);
}

export function* pickRows(batch: Rows, positions: Int32Array): Task<Rows> {
  return { ...batch, ...(yield* pickFrom(batch, positions)) };
}

/** Sums the products of `[q(x), 1, targets]` over the rows, or over as many as there is time for. */
export function* sumGram(
  centers: RowSet,
  batch: Rows,
  context: FitContext,
): Task<{ gram: Triangle; complete: boolean }> {
  const gram = zeroTriangle(centers.rows.length + 1 + batch.outputs);
  const added = yield* context.backend.addFeatureGram(centers, undefined, batch, gram, context);
  if (gram.some((row, i) => !Number.isFinite(row[i]))) throw numericOverflow('A sum of squares');
  return { gram, complete: added === batch.rows.length };
}

/**
 * The matrix of the penalty on the centers' coefficients. A sigmoid kernel is seldom positive definite until 1 is added,
 * which beside a free intercept leaves the span of the centers as it is.
 */
export function penaltyMatrix(centers: RowSet, context: FitContext): Task<Triangle> {
  const offset = centers.data.kernel.name === 'sigmoid' ? 1 : 0;
  return context.backend.kernelTriangle(centers, offset, context);
}

/** What the errors of a fit to these rows are summed over. */
export function* errorWeight({ weights, outputs }: Rows): Task<number> {
  return outputs * (yield* sliced.sum(weights));
}
