/**
 * The primal fixed-size LS-SVM (Suykens and others, 2002; Mall and Suykens, 2015), which without an intercept is the
 * "rectangle" form of RLSC (Rifkin, Yeo and Poggio, 2003). For `f(x) = sum_j beta_j k(z_j, x) + b` over centres `z`:
 *
 *     minimise  beta' K(z, z) beta / 2  +  C / 2 * sum_i weight_i (y_i - f(x_i))^2
 *
 * In an orthonormal basis of the centres' span this is ridge regression, whose size does not depend on the rows.
 */

import type { KernelData } from '../../backend/backend.js';
import { currentBudget } from '../../backend/budget.js';
import { triangleBytes } from '../../math/cholesky.js';
import { reserving } from '../../backend/memory.js';
import { gather, sequence } from '../../data/arrays.js';
import { WidemarginError } from '../../core/errors.js';
import { rowCost } from '../../data/matrix.js';
import type { Task } from '../../core/task.js';
import type { KernelBody } from '../../model/state.js';
import type { Trained, Training } from '../fit.js';
import { kernelBody, kernelData, type Machine, sparseMachine } from '../kernel-body.js';
import { copyCentresOption } from '../options.js';
import type { RowSource } from '../row-source.js';
import {
  type Basis,
  type Choice,
  chooseCentres,
  inTrainingOrder,
  orthonormalBasis,
  toCoefficients,
} from './centres.js';
import { solveDirectly, solvePairsDirectly } from './direct.js';
import { solveByCg } from './falkon.js';
import type { Problem } from './normal-equations.js';
import type { FixedSizeSettings } from './options.js';
import { classPairs, pairedClassCount, pairSystem, type Solution, sharedSystem } from './systems.js';
import { Work } from './work.js';

const MOST_DEFAULT_CENTRES = 2000;
const FEWEST_SAMPLED_ROWS = 8192;
const SAMPLED_ROWS_PER_CENTRE = 4;
/** Ten times the share of its kernel value at which a centre counts as explained. */
const LEAST_VISIBLE_SHARE = 1e-9;
const MEBIBYTE = 2 ** 20;
const RIDGE_WARNING =
  'The penalty 1 / C is below the rounding error of the normal equations, and was raised to it. ' +
  "Lower C, or scale the data (scale: 'standard').";

function centresAskedFor({ centers }: FixedSizeSettings): number {
  return typeof centers === 'object' ? centers.rows : (centers ?? MOST_DEFAULT_CENTRES);
}

/** The sample supplies the centres, and the preconditioner. A stream's is a copy, and so no larger than it must be. */
export function sampleSize(options: FixedSizeSettings, streamed: boolean): number {
  const count = centresAskedFor(options);
  const onlyCentres = streamed && options.centerSelection === 'random' && options.solver !== 'cg';
  return onlyCentres ? Math.max(count, 1024) : Math.max(SAMPLED_ROWS_PER_CENTRE * count, FEWEST_SAMPLED_ROWS);
}

export function centreCount(source: RowSource, options: FixedSizeSettings): number {
  const { centers } = options;
  const most = centers === undefined ? Math.min(Math.ceil(3 * Math.sqrt(source.count)), source.count) : source.count;
  return typeof centers === 'object' ? centers.rows : Math.min(centresAskedFor(options), most);
}

export function trainFixedSize(training: Training, source: RowSource, options: FixedSizeSettings): Task<Trained> {
  const count = centreCount(source, options);
  return reserving(requireMemory(training, source, count, options), trainOnCentres(training, source, count, options));
}

/** `spent` is the share of `work` that it takes. */
export function* chooseBasis(
  training: Training,
  source: RowSource,
  count: number,
  options: FixedSizeSettings,
  work: Work,
): Task<{ choice: Choice; basis: Basis; spent: number }> {
  const { centers } = options;
  const data = yield* kernelData(training, options);
  const choosing = options.centerSelection === 'random' ? 0 : 0.3;
  const choice =
    typeof centers === 'object'
      ? yield* givenCentres(centers, data)
      : yield* chooseCentres(training, data, source, count, options, work.part(0, choosing));
  const candidates = typeof centers === 'object' ? choice.centres : inTrainingOrder(choice.centres, source);
  const basis = yield* orthonormalBasis(candidates, options, work.part(choosing, choosing + 0.05));
  return { choice, basis, spent: choosing + 0.05 };
}

function* trainOnCentres(
  training: Training,
  source: RowSource,
  count: number,
  options: FixedSizeSettings,
): Task<Trained> {
  const work = new Work(training);
  const { choice, basis, spent } = yield* chooseBasis(training, source, count, options, work);
  const problem = { basis, source, options };
  const solver = chooseSolver(training, problem);
  const { solutions, targetShift } = yield* solve(training, problem, solver, work.part(spent, 1));
  const cutShort = choice.complete && basis.complete ? {} : ({ stopReason: 'time-limit' } as const);
  const indefinite = choice.indefinite || basis.indefinite;
  return {
    body: yield* bodyOf(training, problem, solutions, targetShift),
    outcomes: solutions.map(({ outcome }) => ({ ...outcome, ...cutShort })),
    solver,
    threads: work.tally.threads,
    warnings: [
      ...(indefinite ? [indefiniteWarning(basis.whitening.length, count)] : []),
      ...(yield* lostColumnWarnings(training, basis.whitening.length, count, options)),
      ...(work.tally.ridgeRaised ? [RIDGE_WARNING] : []),
    ],
  };
}

export function* givenCentres(centers: unknown, data: KernelData): Task<Choice> {
  const centres = yield* copyCentresOption(centers, 'centers', data.rows);
  const set = { data: { ...data, rows: centres }, rows: sequence(centres.rows) };
  return { centres: set, indefinite: false, complete: true };
}

function indefiniteWarning(kept: number, count: number): string {
  return (
    `The kernel is not positive definite on these rows, so the model keeps ${kept} of ${count} centers, on which it ` +
    "can be made so. A kernel such as 'rbf' may fit better."
  );
}

/** The linear kernel needs a centre for each column, and loses those whose spread is nothing beside a row's length. */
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
function solverBytes({ plan }: Training, centres: number, solver: 'direct' | 'cg'): number {
  const classes = pairedClassCount(plan.head);
  const width = centres + 1 + (classes > 0 ? 1 : plan.machineCount);
  return triangleBytes(width) * (5 + (solver === 'direct' ? classes : 0));
}

/** Returns the bytes that the fit needs. */
export function requireMemory(
  training: Training,
  source: RowSource,
  count: number,
  options: FixedSizeSettings,
): number {
  const direct = options.solver === 'direct' || (options.solver === 'auto' && source.streamed);
  const pivoting = options.centerSelection === 'pivoted-cholesky' ? 8 * count * source.sample.rows.length : 0;
  const neededMB = Math.max(solverBytes(training, count, direct ? 'direct' : 'cg'), pivoting) / MEBIBYTE;
  const { memoryMB } = currentBudget();
  if (neededMB <= memoryMB) return neededMB * MEBIBYTE;
  const ways = ['fewer centers'];
  if (pivoting / MEBIBYTE > memoryMB) ways.push("centerSelection: 'random'");
  if (direct && pairedClassCount(training.plan.head) > 0) ways.push("multiclass: 'ovr'", "solver: 'cg'");
  throw new WidemarginError(
    'MEMORY_BUDGET',
    `A fit with ${count} centers needs ${Math.ceil(neededMB)} MB, but the budget is ${memoryMB} MB. ` +
      `Use ${ways.join(' or ')}, or raise it with configure({ memoryMB }).`,
  );
}

/** Counts multiply-adds for each row and centre, at the speed of a matrix product. */
function chooseSolver(training: Training, { basis, source, options }: Problem): 'direct' | 'cg' {
  const [typicalPasses, exponentialCost, outputCost] = [15, 30, 12];
  if (options.solver !== 'auto') return options.solver;
  if (source.streamed) return 'direct';
  const centres = basis.whitening.length;
  if (solverBytes(training, centres, 'direct') > currentBudget().memoryMB * MEBIBYTE) return 'cg';
  if (pairedClassCount(training.plan.head) > 0) return 'direct';
  const pass = rowCost(training.X) + exponentialCost + outputCost * training.plan.machineCount;
  const cg = typicalPasses * pass + (centres * source.sample.rows.length) / source.count;
  // An exact answer is worth twice the time.
  return 2 * cg < centres + pass ? 'cg' : 'direct';
}

function* solve(
  { plan }: Training,
  problem: Problem,
  solver: 'direct' | 'cg',
  work: Work,
): Task<{ solutions: Solution[]; targetShift: number }> {
  const classes = pairedClassCount(plan.head);
  if (classes === 0) {
    const system = yield* sharedSystem(plan, problem.source.sample, problem.options);
    const solutions = yield* (solver === 'cg' ? solveByCg : solveDirectly)(problem, system, work);
    return { solutions, targetShift: system.targetShift };
  }
  if (solver === 'direct') return { solutions: yield* solvePairsDirectly(problem, classes, work), targetShift: 0 };
  const solutions: Solution[] = [];
  for (const [k, pair] of classPairs(classes).entries()) {
    const part = work.part(k / plan.machineCount, (k + 1) / plan.machineCount);
    solutions.push(...(yield* solveByCg(problem, pairSystem(pair), part)));
  }
  return { solutions, targetShift: 0 };
}

export function* bodyOf(
  { plan }: Training,
  { basis, source, options }: Problem,
  solutions: readonly Solution[],
  targetShift: number,
): Task<KernelBody> {
  const { data, rows } = basis.centres;
  const given = typeof options.centers === 'object';
  const { sample } = source;
  const classOf = new Map(plan.byClass && !given ? Array.from(sample.rows, (row, k) => [row, sample.targets[k]]) : []);
  const rank = rows.map((row) => (given ? row : source.originOf(row)));
  const group = rows.map((row) => classOf.get(row) ?? 0);
  const order = sequence(rows.length).sort((a, b) => group[a] - group[b] || rank[a] - rank[b]);
  const ordered = order.map((position) => rows[position]);
  const machines: Machine[] = [];
  for (const { weights } of solutions) {
    const coefficients = yield* toCoefficients(basis, weights);
    machines.push(yield* sparseMachine(ordered, gather(coefficients, order), coefficients[rows.length] + targetShift));
    yield;
  }
  const body = yield* kernelBody(data, ordered, machines);
  return { ...body, supportIndices: body.supportIndices.map((row) => (given ? -1 : source.originOf(row))) };
}
