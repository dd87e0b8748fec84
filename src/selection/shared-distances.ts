/** Measures the distances between rows once, for all gammas, all Cs and, unless each has its own scaler, all folds. */

import { isDeepStrictEqual } from 'node:util';
import type { Backend, Distances, KernelData } from '../backend/backend.js';
import { currentBudget } from '../backend/budget.js';
import { isLate } from '../core/job.js';
import { Reservation } from '../backend/memory.js';
import { WidemarginError } from '../core/errors.js';
import { rowCost } from '../data/matrix.js';
import { withMemoryErrors } from '../core/allocation.js';
import type { Task } from '../core/task.js';
import type { AnyEstimator } from '../estimators/estimator.js';
import type { Means } from '../estimators/fit.js';
import type { KernelOptions } from '../estimators/options.js';
import { fitScaling, gammaForScale } from '../model/scaling.js';
import { type FoldData, inputFor } from './fold-data.js';

/** With fewer stored values in a row, a kernel value is computed as fast as its distance is read from memory. */
const FEWEST_VALUES = 80;
/** Measuring costs about as much as this many fits spend on kernel values. */
const FEWEST_FITS = 4;
const SHARE_OF_BUDGET = 1 / 4;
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
  const isRadial = kernel === 'rbf' || kernel === 'laplacian';
  return isRadial && precision === 'auto' && (solver === 'auto' || solver === 'block-smo');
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
  *prepare(choice: DistanceChoice, means: Omit<Means, 'onProgress'>): Task<void> {
    const count = Math.min(choice.count, this.room);
    if (this.reservation || count === 0) return;
    this.reservation = new Reservation(4 * this.data.X.rows ** 2 * count);
    yield* this.reservation.wait();
    try {
      for (let fold = 0; fold < count && !isLate(means); fold++) {
        yield* withMemoryErrors(this.measure(choice.estimator, fold, means));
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

  /**
   * The backend for a fold's fits. An outlier among the rows that a fold leaves out can cost the distances their digits,
   * so they go only to fits that may turn to double precision.
   */
  serve(backend: Backend, fold: number): Backend {
    const { X } = this.data;
    const choices = [this.measured[fold], this.measured[0]];
    return {
      ...backend,
      solveDual(data, problems, settings) {
        if (settings.precision !== 'auto') return backend.solveDual(data, problems, settings);
        const own = choices.find(
          (each) =>
            data.rows === X && each?.kernel === data.kernel.name && isDeepStrictEqual(each.scaling, data.scaling),
        );
        return backend.solveDual(data, problems, { ...settings, distances: own?.distances });
      },
    };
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
    return rows > MOST_ROWS ? 0 : Math.floor((SHARE_OF_BUDGET * currentBudget().memoryMB * 2 ** 20) / (4 * rows ** 2));
  }

  private *measure(estimator: AnyEstimator, fold: number, { backend, threads }: Omit<Means, 'onProgress'>): Task<void> {
    const { X, folds } = this.data;
    const { scale, kernel: name = 'rbf' } = estimator.options as AnyEstimator['options'] & KernelOptions;
    const { plan, statistics } = yield* inputFor(
      estimator,
      this.data,
      scale === 'none' ? undefined : folds.at(fold).train,
    );
    const scaling = scale === 'none' ? undefined : fitScaling(scale, yield* statistics());
    const kernel = { name, gamma: gammaForScale(yield* statistics(), scaling, X.columns), degree: 1, coef0: 0 };
    if (!backend.measureDistances) return;
    const distances = yield* backend.measureDistances({ rows: X, kernel, scaling }, plan.rows, { threads });
    this.measured[fold] = { kernel: name, scaling, distances };
  }
}
