/** Picks a least-squares solver from the problem's shape and the memory budget, or checks the one that was named. */
import type { BackendName } from '../../backend/backend.js';
import { fitsIn, megabytes, overBudget, shareOf } from '../../backend/memory.js';
import type { LeastSquaresSolver } from '../../backend/problems/least-squares.js';
import type { Budget } from '../../core/job.js';
import type { FitContext } from '../../fit/context.js';
import { SMALL_PROBLEM } from '../../fit/small-problems.js';

/** Of the largest system. */
export interface Shape {
  readonly rows: number;
  /** The machines that share it. */
  readonly machines: number;
  /** The columns that hold a value, or 0 with the precomputed kernel. */
  readonly columns: number;
  readonly valuesPerRow: number;
  readonly isLinear: boolean;
}

export interface Choice {
  readonly solver: LeastSquaresSolver;
  readonly preconditionerRank: number;
  readonly bytes: number;
  /**
   * A short run of an iterative solver to try first, which often makes the factorisation needless. `accuracy` is a share
   * of the targets' size that it must reach, however loose the tolerance.
   */
  readonly trial?: Choice & { readonly maxIterations: number; readonly accuracy?: number };
}

/** Beyond this, the twin's SMO is faster than its Cholesky. */
const MOST_ROWS_FACTORED_BY_TWIN = 2000;
/** A trial that fails wastes this share of the factorisation's time. With fewer iterations than these, most fail. */
const TRIAL = { share: 1 / 2, leastIterations: 24, accuracy: 1e-7 };
/** SMO slows down without limit as the condition worsens, so a small system is factored after this many steps a row. */
const MOST_STEPS_PER_ROW = 1000;
/** A hundred sparse passes of `cg` take as long as this many operations of a factorisation, for each stored value. */
const CG_OPERATIONS_PER_VALUE = 8000;
const NEGLIGIBLE_OPERATIONS = 2e9;
/** The sizes of the native blocks: rows that a thread takes, columns packed at once, and rows that SMO always caches. */
const BLOCK = { rows: 96, columns: 512, cachedRows: 64 };

/** `direct` is the better of Cholesky and Woodbury, whatever its time. `isCapped` if the user limits the iterations. */
export function chooseSolver(
  asked: LeastSquaresSolver | 'auto' | 'direct',
  shape: Shape,
  { backend: { name: backend }, budget }: FitContext,
  isCapped = false,
): Choice {
  const fits = ({ bytes }: Choice): boolean => fitsIn(budget, bytes);
  // Woodbury's identity lets either side of X be factored, and the rows' side is Cholesky's matrix.
  const direct = choiceOf(shape.isLinear && shape.columns < shape.rows ? 'woodbury' : 'cholesky', shape, budget);
  const cg = choiceOf('cg', shape, budget);
  let choice = direct;
  if (asked === 'auto') choice = fits(direct) && (isQuickToFactor(shape, backend) || !fits(cg)) ? direct : cg;
  else if (asked !== 'direct' && asked !== 'woodbury') choice = choiceOf(asked, shape, budget);
  if (fits(choice)) {
    const runsSmo = asked === 'smo' || (asked === 'cg' && backend === 'js');
    if (runsSmo && !isCapped && shape.rows <= SMALL_PROBLEM && fits(direct)) {
      return { ...direct, trial: { ...choice, maxIterations: MOST_STEPS_PER_ROW * shape.rows } };
    }
    const maxIterations = trialIterations(shape);
    const triesFirst = asked === 'auto' && choice === direct && fits(cg) && maxIterations >= TRIAL.leastIterations;
    return triesFirst ? { ...choice, trial: { ...cg, maxIterations, accuracy: TRIAL.accuracy } } : choice;
  }

  const other = asked === 'direct' ? undefined : [direct, cg].find(fits);
  const remedy =
    asked === 'direct' ? 'Leave-one-out values need a factorisation: use fewer rows' : leanerEstimators(shape);
  const advice = other ? `Use solver: '${other.solver}', which needs ${megabytes(other.bytes)}` : remedy;
  throw overBudget(budget, choice.bytes, `That is for ${shape.rows} rows by ${choice.solver}. ${advice}.`);
}

function leanerEstimators({ isLinear, machines }: Shape): string {
  const estimators = isLinear ? 'LinearSVC or LinearSVR' : 'FixedSizeLSSVC or FixedSizeLSSVR';
  return `Use fewer rows, ${machines > 1 ? "or multiclass: 'ovo', " : ''}or ${estimators}`;
}

function isQuickToFactor({ rows, machines, columns, valuesPerRow, isLinear }: Shape, backend: BackendName): boolean {
  if (!isLinear) return backend === 'native' || rows <= MOST_ROWS_FACTORED_BY_TWIN;
  const side = Math.min(rows, columns);
  const operations = side ** 3 / 3 + rows * side * (columns < rows ? columns : valuesPerRow);
  return operations <= Math.max(NEGLIGIBLE_OPERATIONS, CG_OPERATIONS_PER_VALUE * rows * valuesPerRow * machines);
}

function trialIterations({ rows, machines, valuesPerRow, isLinear }: Shape): number {
  // In the factorisation's operations, of which it does rows / 3 for each kernel value.
  const operationsPerValue = 30 + 2 * valuesPerRow + 6 * machines;
  return isLinear ? 0 : Math.floor((TRIAL.share * rows) / 3 / operationsPerValue);
}

function choiceOf(solver: LeastSquaresSolver, shape: Shape, budget: Budget): Choice {
  const { rows, machines, columns, valuesPerRow, isLinear } = shape;
  // At six times the root, building the preconditioner costs about two passes over the kernel.
  const affordable = Math.min(6 * Math.sqrt(rows), shareOf(budget, 'preconditioner') / (8 * rows));
  const rank = solver === 'cg' && !isLinear && 4 * affordable <= rows ? Math.floor(affordable) : 0;

  const blockRows = budget.threads * Math.min(rows, BLOCK.rows);
  const factored = (size: number): number => (size + 24) ** 2 / 2 + blockRows * size;
  const summed = (size: number): number => factored(size) + (8 * Math.min(size, 384) + 1536 + 3 * blockRows) * size;
  const packedRow = Math.min(columns, BLOCK.columns + 4 * valuesPerRow);
  const tiles = (packedRow + blockRows) * Math.min(rows, BLOCK.columns) + 2 * packedRow * blockRows;
  const doubles = {
    cholesky: tiles + factored(rows),
    woodbury: summed(columns),
    cg: isLinear ? 0 : tiles + rows * rank + summed(rank),
    smo: tiles + rows * (BLOCK.cachedRows + packedRow + 8),
  }[solver];
  const vectors = rows * (12 * machines + 6) + (isLinear ? columns * (machines + 3) : 0);
  return { solver, preconditionerRank: rank, bytes: 8 * (doubles + vectors) };
}
