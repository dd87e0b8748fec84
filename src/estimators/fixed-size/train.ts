/**
 * The primal fixed-size LS-SVM (Suykens and others, 2002; Mall and Suykens, 2015), which without an intercept is the
 * "rectangle" form of RLSC (Rifkin, Yeo and Poggio, 2003). For `f(x) = sum_j beta_j k(z_j, x) + b` over centers `z`:
 *
 *     minimise  beta' K(z, z) beta / 2  +  C / 2 * sum_i weight_i (y_i - f(x_i))^2
 *
 * In an orthonormal basis of the centers' span this is ridge regression, whose size does not depend on the rows.
 */

import { fitsIn, reserving, shareOf } from '../../backend/memory.js';
import type { Outcome } from '../../backend/problems/outcome.js';
import { partOf } from '../../core/job.js';
import { done, type Task } from '../../core/task.js';
import { sequence } from '../../data/arrays.js';
import { rowCost } from '../../data/matrix.js';
import type { FitContext } from '../../fit/context.js';
import { kernelData } from '../../fit/kernel-body.js';
import { trainMachines } from '../../fit/machine-loop.js';
import { copyCentersOption } from '../../fit/options.js';
import type { RowSource } from '../../fit/row-source.js';
import type { Trained, Training } from '../../fit/training.js';
import { multiclassRule, type Sides } from '../../inference/multiclass.js';
import { triangleBytes } from '../../math/cholesky.js';
import type { KernelData } from '../../math/kernels.js';
import { BasisMachines } from './basis-machines.js';
import { type Basis, type Choice, chooseCenters, inTrainingOrder, orthonormalBasis } from './centers.js';
import { pairSolver, solveDirectly } from './direct.js';
import { solveByCg } from './falkon.js';
import type { Problem } from './normal-equations.js';
import type { FixedSizeSettings } from './options.js';
import { pairedClassCount, pairSystem, type Solution, sharedSystem } from './systems.js';

const MOST_DEFAULT_CENTERS = 2000;
const FEWEST_SAMPLED_ROWS = 8192;
const SAMPLED_ROWS_PER_CENTER = 4;
/** Ten times the share of its kernel value at which a center counts as explained. */
const LEAST_VISIBLE_SHARE = 1e-9;
const PAIRS_PER_BATCH = 6;

const RIDGE_WARNING =
  'The penalty 1 / C is below the rounding error of the normal equations, and was raised to it. ' +
  "Lower C, or scale the data (scale: 'standard').";

function centersAskedFor({ centers }: FixedSizeSettings): number {
  return typeof centers === 'object' ? centers.rows : (centers ?? MOST_DEFAULT_CENTERS);
}

/** The sample supplies the centers, and the preconditioner. A stream's is a copy, and so no larger than it must be. */
export function sampleSize(options: FixedSizeSettings, streamed: boolean): number {
  const count = centersAskedFor(options);
  const onlyCenters = streamed && options.centerSelection === 'random' && options.solver !== 'cg';
  return onlyCenters ? Math.max(count, 1024) : Math.max(SAMPLED_ROWS_PER_CENTER * count, FEWEST_SAMPLED_ROWS);
}

export function centerCount(source: RowSource, options: FixedSizeSettings): number {
  const { centers } = options;
  const most = centers === undefined ? Math.min(Math.ceil(3 * Math.sqrt(source.count)), source.count) : source.count;
  return typeof centers === 'object' ? centers.rows : Math.min(centersAskedFor(options), most);
}

export function trainFixedSize(training: Training, source: RowSource, options: FixedSizeSettings): Task<Trained> {
  const count = centerCount(source, options);
  const { bytes, advice } = memoryNeed(training, source, count, options);
  return reserving(training, bytes, advice, trainOnCenters(training, source, count, options));
}

/** `spent` is the share of `work` that it takes. */
export function* chooseBasis(
  training: Training,
  source: RowSource,
  count: number,
  options: FixedSizeSettings,
  context: FitContext,
): Task<{ choice: Choice; basis: Basis; spent: number }> {
  const { centers } = options;
  const data = yield* kernelData(training, options);
  const choosing = options.centerSelection === 'random' ? 0 : 0.3;
  const choice =
    typeof centers === 'object'
      ? yield* givenCenters(centers, data)
      : yield* chooseCenters(training, data, source, count, options, partOf(context, 0, choosing));
  const candidates = typeof centers === 'object' ? choice.centers : inTrainingOrder(choice.centers, source);
  const basis = yield* orthonormalBasis(candidates, options, partOf(context, choosing, choosing + 0.05));
  return { choice, basis, spent: choosing + 0.05 };
}

function* trainOnCenters(
  training: Training,
  source: RowSource,
  count: number,
  options: FixedSizeSettings,
): Task<Trained> {
  const { choice, basis, spent } = yield* chooseBasis(training, source, count, options, training);
  const problem = { basis, source, options };
  const solver = chooseSolver(training, problem);
  const machines = new BasisMachines(training, problem, training.plan.machineCount);
  let wasRidgeRaised = false;
  const outcomes = yield* solve(partOf(training, spent, 1), problem, solver, function* (solutions, targetShift) {
    wasRidgeRaised ||= solutions.some((solution) => solution.wasRidgeRaised);
    yield* machines.add(solutions, targetShift);
    const isComplete = choice.complete && basis.complete;
    return solutions.map(({ outcome }) => (isComplete ? outcome : { ...outcome, stopReason: 'time-limit' }));
  });
  const indefinite = choice.indefinite || basis.indefinite;
  return {
    body: yield* machines.body(),
    outcomes,
    solver,
    warnings: [
      ...(indefinite ? [indefiniteWarning(basis.whitening.length, count)] : []),
      ...(yield* lostColumnWarnings(training, basis.whitening.length, count, options)),
      ...(wasRidgeRaised ? [RIDGE_WARNING] : []),
    ],
  };
}

export function* givenCenters(given: unknown, data: KernelData): Task<Choice> {
  const centers = yield* copyCentersOption(given, 'centers', data.rows);
  const set = { data: { ...data, rows: centers }, rows: sequence(centers.rows) };
  return { centers: set, indefinite: false, complete: true };
}

function indefiniteWarning(kept: number, count: number): string {
  return (
    `The kernel is not positive definite on these rows, so the model keeps ${kept} of ${count} centers, on which it ` +
    "can be made so. A kernel such as 'rbf' may fit better."
  );
}

/** The linear kernel needs a center for each column, and loses those whose spread is nothing beside a row's length. */
function* lostColumnWarnings(
  { statistics, scaling }: Training,
  kept: number,
  count: number,
  { kernel }: FixedSizeSettings,
): Task<string[]> {
  if (kernel !== 'linear' || kept === count) return [];
  const { columns, mean, deviation } = yield* statistics();
  let [rowSquare, least, varying] = [0, { square: Infinity, column: 0 }, 0];
  for (let slot = 0; slot < columns.length; slot++) {
    const [shift, factor] = [scaling?.shift[slot] ?? 0, scaling?.factor[slot] ?? 1];
    const square = (deviation[slot] * factor) ** 2;
    rowSquare += square + ((mean[slot] - shift) * factor) ** 2;
    if (square === 0) continue;
    varying++;
    if (square < least.square) least = { square, column: columns[slot] };
  }
  if (kept >= varying || least.square > LEAST_VISIBLE_SHARE * rowSquare) return [];
  return [
    `Column ${least.column} varies too little beside the size of the rows, so the model keeps ${kept} centers for ` +
      `${varying} columns and may ignore some. Scale the data (scale: 'standard').`,
  ];
}

/** The basis and a Gram matrix on both sides of the backend, a factor, and the further Gram matrices. */
function solverBytes({ plan }: Training, centers: number, solver: 'direct' | 'cg'): number {
  const classes = pairedClassCount(plan.head);
  const width = centers + 1 + (classes > 0 ? 1 : plan.machineCount);
  return triangleBytes(width) * (5 + (solver === 'direct' ? classes : 0));
}

/** The memory that a fit needs, and what to do if that is too much. */
export function memoryNeed(
  training: Training,
  source: RowSource,
  count: number,
  options: FixedSizeSettings,
): { bytes: number; advice: string } {
  const direct = options.solver === 'direct' || (options.solver === 'auto' && source.streamed);
  const pivoting = options.centerSelection === 'pivoted-cholesky' ? 8 * count * source.sample.rows.length : 0;
  const bytes = Math.max(solverBytes(training, count, direct ? 'direct' : 'cg'), pivoting);
  const ways = ['fewer centers'];
  if (!fitsIn(training.budget, pivoting)) ways.push("centerSelection: 'random'");
  if (direct && pairedClassCount(training.plan.head) > 0) ways.push("multiclass: 'ovr'", "solver: 'cg'");
  return { bytes, advice: `That is for ${count} centers. Use ${ways.join(' or ')}.` };
}

/** Counts multiply-adds for each row and center, at the speed of a matrix product. */
function chooseSolver(training: Training, { basis, source, options }: Problem): 'direct' | 'cg' {
  const [typicalPasses, exponentialCost, outputCost] = [15, 30, 12];
  if (options.solver !== 'auto') return options.solver;
  if (source.streamed) return 'direct';
  const centers = basis.whitening.length;
  if (!fitsIn(training.budget, solverBytes(training, centers, 'direct'))) return 'cg';
  if (pairedClassCount(training.plan.head) > 0) return 'direct';
  const pass = rowCost(training.X) + exponentialCost + outputCost * training.plan.machineCount;
  const cg = typicalPasses * pass + (centers * source.sample.rows.length) / source.count;
  // An exact answer is worth twice the time.
  return 2 * cg < centers + pass ? 'cg' : 'direct';
}

/** `keep` takes the solutions of consecutive machines, and what was taken from their targets. */
function* solve(
  training: Training,
  problem: Problem,
  solver: 'direct' | 'cg',
  keep: (solutions: Solution[], targetShift: number) => Task<Outcome[]>,
): Task<Outcome[]> {
  const { plan } = training;
  const classes = pairedClassCount(plan.head);
  if (classes === 0) {
    const system = yield* sharedSystem(plan, problem.source.sample, problem.options);
    return yield* keep(
      yield* (solver === 'cg' ? solveByCg : solveDirectly)(problem, system, training),
      system.targetShift,
    );
  }
  const summing = solver === 'direct' ? 0.8 : 0;
  const solvePair =
    solver === 'direct'
      ? yield* pairSolver(problem, classes, partOf(training, 0, summing))
      : (pair: Sides, context: FitContext) => solveByCg(problem, pairSystem(pair), context);
  const { sidesOf } = multiclassRule('ovo', classes);
  return yield* trainMachines(partOf(training, summing, 1), {
    problemOf: (machine) => done(sidesOf(machine)),
    // Pairs come in small batches, so that a fit which is late after its sums still solves a few.
    bytesOf: () => shareOf(training.budget, 'batch') / PAIRS_PER_BATCH,
    *solve(pairs, _, context) {
      const solutions: Solution[] = [];
      for (const [k, pair] of pairs.entries()) {
        solutions.push(...(yield* solvePair(pair, partOf(context, k / pairs.length, (k + 1) / pairs.length))));
      }
      return yield* keep(solutions, 0);
    },
  });
}
