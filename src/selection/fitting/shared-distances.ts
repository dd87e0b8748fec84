/** Measures the distances between rows once, for all gammas, all Cs and, unless each has its own scaler, all folds. */

import { isDeepStrictEqual } from 'node:util';
import type { Backend } from '../../backend/backend.js';
import { Reservation, shareOf } from '../../backend/memory.js';
import type { Distances } from '../../backend/problems/dual.js';
import { withMemoryErrors } from '../../core/allocation.js';
import { WidemarginError } from '../../core/errors.js';
import { isLate } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import { rowCost } from '../../data/matrix.js';
import type { FitContext } from '../../fit/context.js';
import type { AnyEstimator } from '../../fit/estimator.js';
import type { KernelOptions } from '../../fit/options.js';
import { fitScaling, gammaForScale } from '../../inference/scaling.js';
import { decaysWithMeasure, type KernelData } from '../../math/kernels.js';
import { type FoldData, inputFor } from '../folds/fold-data.js';

/** With fewer stored values in a row, a kernel value is computed as fast as its distance is read from memory. */
const FEWEST_VALUES = 80;
/** Measuring costs about as much as this many fits spend on kernel values. */
const FEWEST_FITS = 4;
/** Their square is nearly the length of the longest typed array. */
const MOST_ROWS = 65_000;

interface Measured extends Pick<KernelData, 'scaling'> {
  readonly kernel: string;
  readonly distances: Distances;
}

/** Whose kernel and scaler the distances are measured for, and for how many of the leading folds. */
export interface DistanceChoice {
  readonly estimator: AnyEstimator;
  readonly count: number;
}

/** Whether its fits could read them. */
export function sharesDistances({ options }: AnyEstimator): boolean {
  const { kernel, precision, solver } = options as AnyEstimator['options'] & KernelOptions & { solver: string };
  return (
    kernel !== undefined &&
    decaysWithMeasure(kernel) &&
    precision === 'auto' &&
    (solver === 'auto' || solver === 'block-smo')
  );
}

export class SharedDistances {
  /** One for each of the leading folds, or one for all. */
  private readonly measured: Measured[] = [];
  private candidatesSeen = 0;
  private choice: DistanceChoice | undefined;
  /** It lasts from one round of a search to the next, as the distances do. */
  private reservation: Reservation | undefined;

  constructor(private readonly data: FoldData) {}

  /** The first kernel and scaler that are used enough get the distances. That depends on no timing, so neither do results. */
  choose(candidates: readonly AnyEstimator[], backend: Backend): DistanceChoice | undefined {
    const count = this.choice ? 0 : this.countFor(candidates, backend);
    this.candidatesSeen += candidates.length;
    if (count > 0) this.choice = { estimator: candidates[0], count };
    return this.choice;
  }

  /** Only its first call measures. The choice may be another process's, whose budget was larger. */
  *prepare(choice: DistanceChoice, context: FitContext): Task<void> {
    const count = Math.min(choice.count, this.room);
    if (this.reservation || count === 0) return;
    this.reservation = new Reservation(context, 4 * this.data.X.rows ** 2 * count);
    yield* this.reservation.wait();
    try {
      for (let fold = 0; fold < count && !isLate(context); fold++) {
        yield* withMemoryErrors(this.measure(choice.estimator, fold, context));
      }
    } catch (error) {
      // The fits do without, or meet the same error and report it.
      if (!(error instanceof WidemarginError)) throw error;
    }
  }

  release(): void {
    this.measured.length = 0;
    this.reservation?.release();
  }

  /** Finds the distances, if any, that were measured for the data of one of a fold's fits. */
  forFold(fold: number): (data: KernelData) => Distances | undefined {
    const choices = this.measured.length > 0 ? [this.measured[fold], this.measured[0]] : [];
    return ({ rows, kernel, scaling }) =>
      choices.find(
        (each) => rows === this.data.X && each?.kernel === kernel.name && isDeepStrictEqual(each.scaling, scaling),
      )?.distances;
  }

  private countFor(candidates: readonly AnyEstimator[], backend: Backend): number {
    const { X, folds } = this.data;
    if (!backend.measureDistances || !sharesDistances(candidates[0]) || rowCost(X) < FEWEST_VALUES) return 0;
    const needed = candidates[0].options.scale === 'none' ? 1 : folds.count;
    if (((this.candidatesSeen + candidates.length) * folds.count) / needed < FEWEST_FITS) return 0;
    return Math.min(needed, this.room);
  }

  /** How many sets of distances may be held. */
  private get room(): number {
    const { rows } = this.data.X;
    return rows > MOST_ROWS ? 0 : Math.floor(shareOf(this.data.budget, 'distances') / (4 * rows ** 2));
  }

  private *measure(estimator: AnyEstimator, fold: number, context: FitContext): Task<void> {
    const { backend } = context;
    const { X, folds } = this.data;
    const { scale, kernel: name = 'rbf' } = estimator.options as AnyEstimator['options'] & KernelOptions;
    const { plan, statistics } = yield* inputFor(
      estimator,
      this.data,
      scale === 'none' ? undefined : folds.at(fold).train,
    );
    const scaling = scale === 'none' ? undefined : fitScaling(scale, yield* statistics());
    const kernel = { name, gamma: gammaForScale(yield* statistics(), scaling, X.columns, name), degree: 1, coef0: 0 };
    if (!backend.measureDistances) return;
    const distances = yield* backend.measureDistances({ data: { rows: X, kernel, scaling }, rows: plan.rows }, context);
    this.measured[fold] = { kernel: name, scaling, distances };
  }
}
