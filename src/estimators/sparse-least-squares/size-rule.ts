/** Grows a model to the size that cross-validation picks (Karsmakers and others, 2011). */
import type { NestedFits } from '../../backend/problems/subsets.js';
import { partOf } from '../../core/job.js';
import { Random } from '../../core/random.js';
import type { Task } from '../../core/task.js';
import { sum } from '../../data/arrays.js';
import * as sliced from '../../data/sliced.js';
import type { FitContext } from '../../fit/context.js';
import { type Chosen, fromNestedFits, stepLimit, unlessCutShort } from './choice.js';
import type { Problem } from './problem.js';

const FOLD_STREAM = 2;
const FIRST_STAGE = 32;
/** A pursuit that starts anew must double its size at each stage. One that resumes adds this many, and so overshoots less. */
const RESUMED_STAGE = 16;
/** The search ends where the error is within this share of the mean of the errors before it in the window. */
const [FLAT_SHARE, WINDOW] = [1e-4, 10];
/** The size is the smallest whose error is within this many of the folds' standard deviations of the best. */
const DEVIATIONS = 0.1;

/** The fits of up to `count` vectors. A later call has a higher count. */
export type Pursuit = (count: number, context: FitContext) => Task<NestedFits>;

/** The positions of the rows in a random order, and each fold's range of them. A single row makes no folds. */
export function* drawFolds({ batch, options }: Problem): Task<{ order: Int32Array; ranges: [number, number][] }> {
  const rows = batch.rows.length;
  const count = rows < 2 ? 0 : Math.min(options.sizeFolds, rows);
  const order = yield* sliced.where(count > 0 ? rows : 0, () => true);
  yield* new Random(options.seed, FOLD_STREAM).shuffle(order);
  const start = (fold: number): number => Math.floor((fold * rows) / count);
  return { order, ranges: Array.from({ length: count }, (_, fold) => [start(fold), start(fold + 1)]) };
}

/**
 * From each fold's held-out errors by size: their sums up to where they flatten, and the size to keep. A curve that is
 * shorter than `length` keeps its last value.
 */
function judgeSizes(
  curves: readonly Float64Array[],
  length: number,
): { totals: Float64Array; size: number; best: number } {
  const atSize = (size: number) => Float64Array.from(curves, (curve) => curve[Math.min(size, curve.length - 1)]);
  const all = new Float64Array(length).map((_, size) => sum(atSize(size)));
  const flatAt = all.findIndex(
    (total, size) =>
      size >= WINDOW && Math.abs(sum(all.subarray(size - WINDOW, size)) / WINDOW - total) < FLAT_SHARE * total,
  );
  const totals = flatAt < 0 ? all : all.subarray(0, flatAt + 1);
  const best = totals.reduce((least, total, size) => (total < totals[least] ? size : least), 0);
  const mean = totals[best] / curves.length;
  const deviation = Math.sqrt(sum(atSize(best).map((error) => (error - mean) ** 2)) / curves.length);
  return { totals, size: totals.findIndex((total) => total / curves.length <= mean + DEVIATIONS * deviation), best };
}

interface Runs {
  readonly whole: Pursuit;
  readonly folds: readonly Pursuit[];
  /** What the errors of `whole` are summed over, and if it is less, those of all the folds together. */
  readonly weight: number;
  readonly heldOutWeight?: number;
  /** Whether a pursuit goes on from where its last call ended. */
  readonly resumes?: boolean;
}

/** Without folds, the pursuit on all rows simply runs to its limit. */
export function* growModel(
  problem: Problem,
  candidates: Int32Array,
  { whole, folds, weight, heldOutWeight = weight, resumes }: Runs,
  context: FitContext,
): Task<Chosen> {
  const limit = stepLimit(problem);
  if (folds.length === 0) return fromNestedFits(problem, candidates, yield* whole(limit, context), weight);
  let earlier: Chosen | undefined;
  const after = (count: number): number => Math.min(count + (resumes ? RESUMED_STAGE : count), limit);
  for (let count = Math.min(FIRST_STAGE, limit), done = 0; ; done = count, count = after(count)) {
    const stage = partOf(context, done / limit, count / limit);
    const runs: NestedFits[] = [];
    for (const [k, pursuit] of [whole, ...folds].entries()) {
      runs.push(yield* pursuit(count, partOf(stage, k / (folds.length + 1), (k + 1) / (folds.length + 1))));
      if (!runs[k].complete)
        return unlessCutShort(earlier ?? fromNestedFits(problem, candidates, runs[0], weight), false);
    }
    const [fits, ...heldOut] = runs;
    const { totals, size, best } = judgeSizes(
      heldOut.map(({ errors }) => errors),
      fits.errors.length,
    );
    const grown = fromNestedFits(problem, candidates, fits, weight);
    const chosen = {
      ...grown,
      vectors: grown.vectors.slice(0, size),
      errors: totals.map((total) => total / heldOutWeight),
    };
    // An error that has passed its least need never flatten, so a long run without a better one ends the search too.
    const hasDoubled = count === limit || Number.isInteger(Math.log2(count / FIRST_STAGE));
    if (totals.length <= count || (hasDoubled && 2 * best < count)) return { ...chosen, stopReason: 'converged' };
    if (count === limit) return chosen;
    earlier = chosen;
  }
}
