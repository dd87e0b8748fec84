/** Fits that follow one another, each starting from the last one's solution. A start never changes the optimum. */
import type { Backend } from '../../backend/backend.js';
import type { DualProblem, DualSettings, DualSolution } from '../../backend/problems/dual.js';
import { inChunks } from '../../core/chunks.js';
import { WidemarginError } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import * as sliced from '../../data/sliced.js';
import { makeFeasible } from '../../estimators/dual/feasible-start.js';
import type { DualBatchSolver } from '../../fit/context.js';
import type { KernelData } from '../../math/kernels.js';
import { followPath } from './ato.js';
import { type Arithmetic, exchangeOf, type Solved } from './exchange.js';
import { replaceJointly } from './mir.js';
import { replaceSingly } from './sir.js';

export type Seeding = 'sir' | 'mir' | 'ato' | 'none';

/** Between the fits of a chain, either the fold changes and nothing else, or C and nothing else. */
export type Link = Exclude<Seeding, 'none'> | 'C';

const FEW_STEPS_PER_VARIABLE = 4;
const MANY_STEPS_PER_FREE_VARIABLE = 120;
const MOST_FREE_FOR_PIVOTS = 600;
const LEAST_BOUNDED_SHARE = 0.1;
const ROUNDING = 1e-15;

/** The numbers of variables that are not zero, and of those among them that are not at a bound. */
interface Counts {
  support: number;
  free: number;
}

interface Kept extends Solved, Counts, Pick<DualSolution, 'productError' | 'precision' | 'iterations' | 'solver'> {
  readonly C: number;
}

export class WarmStarts {
  /** In the order in which a fit solves its problems. */
  private readonly kept: Kept[] = [];

  constructor(private readonly link: Link) {}

  /** What solves the batches of the next fit. */
  next(C: number): DualBatchSolver {
    const { kept, link } = this;
    let first = 0;
    return function* (backend, data, given, settings) {
      const before = kept.slice(first, first + given.length);
      const isFree = link === 'C' && settings.precision === 'auto' && !settings.distances && before.length > 0;
      const pivots = isFree && settings.solver === 'auto' && backend.name === 'native' && before.every(suitsPivots);
      const precision = pivots || (isFree && before.every(suitsDouble)) ? 'double' : settings.precision;
      const problems: DualProblem[] = [];
      for (const [k, problem] of given.entries()) {
        const by = { backend, threads: settings.threads };
        if (link === 'C') problems.push(yield* alongC(problem, before[k], C, precision === 'double'));
        else problems.push(before[k] ? yield* acrossFolds(link, problem, before[k], data, by) : problem);
      }
      const solved =
        (pivots ? yield* byPivots(backend, data, problems, settings) : undefined) ??
        (yield* backend.solveDual(data, problems, { ...settings, precision }));
      for (const [k, solution] of solved.entries()) {
        const counts = { support: 0, free: 0 };
        const { values } = solution;
        yield* inChunks(values.length, 4, (from, to) => count(counts, problems[k], values, from, to));
        kept[first++] = { ...solution, ...counts, problem: problems[k], C };
      }
      return solved;
    };
  }
}

/**
 * A fit that ends in double precision pays for a pass over its single-precision gradient. Staying in double saves that
 * pass at each later C, and is worth it while the steps, which are slower in double, are few.
 */
function suitsDouble({ precision, iterations, values }: Kept): boolean {
  return precision === 'double' && iterations < FEW_STEPS_PER_VARIABLE * values.length;
}

/** Once SMO crawls it will at every higher C too, whereas few pivots lead from one C's optimum to the next. */
function suitsPivots({ solver, iterations, free }: Kept): boolean {
  const crawled = solver.includes('active-set') || iterations > MANY_STEPS_PER_FREE_VARIABLE * free;
  return crawled && free > 0 && free <= MOST_FREE_FOR_PIVOTS;
}

/** Nothing, if the active-set method cannot finish. The default solver then starts over, and meets any real fault. */
function* byPivots(
  backend: Backend,
  data: KernelData,
  problems: DualProblem[],
  settings: DualSettings,
): Task<DualSolution[] | undefined> {
  try {
    const solved = yield* backend.solveDual(data, problems, { ...settings, solver: 'active-set', solverOptions: {} });
    return solved.every(({ stopReason }) => stopReason === 'converged' || stopReason === 'time-limit')
      ? solved
      : undefined;
  } catch (error) {
    if (error instanceof WidemarginError) return undefined;
    throw error;
  }
}

function count(counts: Counts, { lower, upper }: DualProblem, values: Float64Array, from: number, to: number): void {
  for (let i = from; i < to; i++) {
    if (values[i] === 0) continue;
    counts.support++;
    if (values[i] > lower[i] && values[i] < upper[i]) counts.free++;
  }
}

function* alongC(cold: DualProblem, before: Kept | undefined, C: number, exactly: boolean): Task<DualProblem> {
  const problem = { ...cold, products: new Float64Array(cold.rows.length) };
  if (!before || C === Infinity) return problem;
  const factor = growthOf(before, C / before.C);
  const start = yield* makeFeasible(problem, yield* sliced.scaled(before.values, factor));
  const { products, diagonalShift } = before.problem;
  const { productError } = before;
  if (!products || productError === undefined || diagonalShift || (exactly && productError > 0))
    return { ...problem, start };
  // What made the start feasible must be no more than rounding, or the products are no longer its own.
  const distanceFrom = (multiple: number): Task<number> =>
    sliced.total(start.length, (total, from, to) => total + distance(start, before.values, multiple, from, to));
  const [moved, size] = [yield* distanceFrom(factor), yield* distanceFrom(0)];
  if (moved > ROUNDING * size) return { ...problem, start };
  return {
    ...problem,
    start,
    startProducts: yield* sliced.scaled(products, factor),
    startError: factor * productError,
  };
}

/** The 1-norm of `a - multiple * b` over a range. */
function distance(a: Float64Array, b: Float64Array, multiple: number, from: number, to: number): number {
  let total = 0;
  for (let i = from; i < to; i++) total += Math.abs(a[i] - b[i] * multiple);
  return total;
}

/** Bounded variables grow with C. Where they are few, the margin is nearly hard and the solution hardly changes. */
function growthOf({ problem, support, free }: Kept, ratio: number): number {
  return problem.equalities === 2 || support - free > LEAST_BOUNDED_SHARE * support ? ratio : 1;
}

function* acrossFolds(
  link: Link,
  problem: DualProblem,
  before: Kept,
  data: KernelData,
  by: Arithmetic,
): Task<DualProblem> {
  const exchange = yield* exchangeOf(before, problem, data, by);
  // With two folds no row stays, and there is nothing to start from.
  if (exchange.entering.length === problem.rows.length) return problem;
  const isSeeded =
    (link === 'ato' && (yield* followPath(exchange))) || (link === 'mir' && (yield* replaceJointly(exchange)));
  if (!isSeeded) yield* replaceSingly(exchange);
  if (!(yield* sliced.allFinite(exchange.values))) return problem;
  // The entering rows alone may be unable to restore the equality, as when they lack a class.
  return { ...problem, start: yield* makeFeasible(problem, exchange.values) };
}
