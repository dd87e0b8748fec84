/** Fits that follow one another, each starting from the last one's solution. A start never changes the optimum. */
import type { Backend, DualProblem, DualSolution, KernelData } from '../../backend/backend.js';
import * as sliced from '../../data/sliced.js';
import type { Task } from '../../data/task.js';
import { makeFeasible } from '../../estimators/dual/feasible-start.js';
import { followPath } from './ato.js';
import { type Arithmetic, exchangeOf, type Solved } from './exchange.js';
import { replaceJointly } from './mir.js';
import { replaceSingly } from './sir.js';

export type Seeding = 'sir' | 'mir' | 'ato' | 'none';

/** Between the fits of a chain, either the fold changes and nothing else, or C and nothing else. */
export type Link = Exclude<Seeding, 'none'> | 'C';

const FEW_STEPS_PER_VARIABLE = 4;
const LEAST_BOUNDED_SHARE = 0.1;
const ROUNDING = 1e-15;

interface Kept extends Solved, Pick<DualSolution, 'productError' | 'precision' | 'iterations'> {
  readonly C: number;
}

export class Chain {
  /** In the order in which a fit solves its problems. */
  private readonly kept: Kept[] = [];

  constructor(private readonly link: Link) {}

  /** The backend for the next fit. */
  seeded(backend: Backend, C: number): Backend {
    const { kept, link } = this;
    let first = 0;
    return {
      ...backend,
      *solveDual(data, given, settings) {
        const problems: DualProblem[] = [];
        let { precision } = settings;
        const before = kept.slice(first, first + given.length);
        if (
          link === 'C' &&
          precision === 'auto' &&
          !settings.distances &&
          before.length > 0 &&
          before.every(suitsDouble)
        )
          precision = 'double';
        for (const [k, problem] of given.entries()) {
          const by = { backend, threads: settings.threads };
          if (link === 'C') problems.push(yield* alongC(problem, before[k], C, precision === 'double'));
          else problems.push(before[k] ? yield* acrossFolds(link, problem, before[k], data, by) : problem);
        }
        const solved = yield* backend.solveDual(data, problems, { ...settings, precision });
        for (const [k, solution] of solved.solutions.entries())
          kept[first++] = { ...solution, problem: problems[k], C };
        return solved;
      },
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

function* alongC(cold: DualProblem, before: Kept | undefined, C: number, exactly: boolean): Task<DualProblem> {
  const problem = { ...cold, products: new Float64Array(cold.rows.length) };
  if (!before || C === Infinity) return problem;
  const factor = yield* growthOf(before, C / before.C);
  const scaled = yield* sliced.scaled(before.values, factor);
  const start = yield* makeFeasible(problem, yield* sliced.copy(scaled));
  const { products, diagonalShift } = before.problem;
  const { productError } = before;
  if (!products || productError === undefined || diagonalShift || (exactly && productError > 0))
    return { ...problem, start };
  // What made the start feasible must be no more than rounding, or the products are no longer its own.
  const moved = yield* sliced.reduce(start, (total, value, i) => total + Math.abs(value - scaled[i]));
  const size = yield* sliced.reduce(start, (total, value) => total + Math.abs(value));
  if (moved > ROUNDING * size) return { ...problem, start };
  return {
    ...problem,
    start,
    startProducts: yield* sliced.scaled(products, factor),
    startError: factor * productError,
  };
}

/** Bounded variables grow with C. Where they are few, the margin is nearly hard and the solution hardly changes. */
function* growthOf({ problem, values }: Kept, ratio: number): Task<number> {
  if (problem.equalities === 2) return ratio;
  const bounded = yield* sliced.where(
    values.length,
    (i) => values[i] !== 0 && (values[i] === problem.upper[i] || values[i] === problem.lower[i]),
  );
  const support = yield* sliced.where(values.length, (i) => values[i] !== 0);
  return bounded.length > LEAST_BOUNDED_SHARE * support.length ? ratio : 1;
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
