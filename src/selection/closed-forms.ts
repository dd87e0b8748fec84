/** The cross-validations that need no fit for each fold. Both need the kernel and the weights to be the same in all. */
import { inChunks } from '../data/chunks.js';
import type { Task } from '../data/task.js';
import type { ClassOptions } from '../estimators/class-plan.js';
import type { AnyEstimator } from '../estimators/estimator.js';
import type { Means } from '../estimators/fit.js';
import { FixedSizeLSSVC, FixedSizeLSSVR } from '../estimators/fixed-size/estimators.js';
import { subtractFolds } from '../estimators/fixed-size/folds.js';
import { LeaveOneOutFit } from '../estimators/least-squares/leave-one-out.js';
import { LSSVC, LSSVR } from '../estimators/lssvm.js';
import type { CommonOptions, KernelOptions } from '../estimators/options.js';
import { isPairwise } from '../model/multiclass.js';
import { type FoldData, inputFor } from './fold-data.js';
import { type HeldOut, readHeldOut } from './held-out.js';

const SOLVED = { converged: true, iterations: 1 };

type FixedSize = FixedSizeLSSVC | FixedSizeLSSVR;

function isSameInAllFolds(options: CommonOptions & KernelOptions & ClassOptions & { solver: string }): boolean {
  const { scale, gamma, kernel, classWeight, probability, timeLimitSeconds, solver } = options;
  const hasOwnGamma = gamma === 'scale' && kernel !== 'linear' && kernel !== 'precomputed';
  const isDirect = solver !== 'cg' && solver !== 'smo' && timeLimitSeconds === undefined;
  return scale === 'none' && !hasOwnGamma && classWeight !== 'balanced' && !probability && isDirect;
}

export class ClosedForms {
  private shape: { coversAll: boolean; leavesOneOut: boolean } | undefined;

  constructor(private readonly data: FoldData) {}

  /** Whether `leaveOneOut` serves this estimator. */
  *leavesOneOut(estimator: AnyEstimator): Task<boolean> {
    if (!(estimator instanceof LSSVC || estimator instanceof LSSVR) || !isSameInAllFolds(estimator.options))
      return false;
    return (yield* this.shapeOfFolds()).leavesOneOut;
  }

  /** Whether `subtract` serves this estimator. */
  *subtracts(estimator: AnyEstimator, classCount: number): Task<boolean> {
    const isFixedSize = estimator instanceof FixedSizeLSSVC || estimator instanceof FixedSizeLSSVR;
    if (!isFixedSize || !isSameInAllFolds(estimator.options)) return false;
    const hasPairs = 'multiclass' in estimator.options && isPairwise(estimator.options.multiclass) && classCount > 2;
    return !hasPairs && (yield* this.shapeOfFolds()).coversAll;
  }

  *leaveOneOut(estimator: LSSVC | LSSVR, means: Means): Task<HeldOut[]> {
    const input = yield* inputFor(estimator, this.data);
    const fit = new LeaveOneOutFit(estimator.options);
    yield* fit.train({ ...input, ...means, deadline: undefined });
    const { head, machineCount } = input.plan;
    const results: HeldOut[] = [];
    for (let fold = 0; fold < this.data.folds.count; fold++) {
      const { test } = this.data.folds.at(fold);
      const values = new Float64Array(test.length * machineCount);
      for (const [k, row] of test.entries()) {
        values.set(fit.values.subarray(row * machineCount, (row + 1) * machineCount), k * machineCount);
      }
      results.push(yield* readHeldOut(head, values, SOLVED));
      yield;
    }
    return results;
  }

  /** For estimators that differ in C alone. Nothing, if the deadline passed. */
  *subtract(family: readonly FixedSize[], means: Means): Task<HeldOut[][] | undefined> {
    const input = yield* inputFor(family[0], this.data);
    const { folds } = this.data;
    const results = family.map((): HeldOut[] => []);
    const finished = yield* subtractFolds({ ...input, ...means }, family[0].options, {
      count: folds.count,
      leftOut: (fold) => folds.at(fold).test,
      costs: family.map(({ options }) => options.C),
      *receive(fold, cost, values) {
        results[cost][fold] = yield* readHeldOut(input.plan.head, values, SOLVED);
      },
    });
    return finished ? results : undefined;
  }

  private *shapeOfFolds(): Task<{ coversAll: boolean; leavesOneOut: boolean }> {
    if (this.shape) return this.shape;
    const { weights, folds } = this.data;
    function* weightedAmong(count: number, rows?: Int32Array): Task<number> {
      let found = 0;
      yield* inChunks(count, 2, (from, to) => {
        for (let k = from; k < to; k++) if (weights[rows ? rows[k] : k] > 0) found++;
      });
      return found;
    }
    const total = yield* weightedAmong(weights.length);
    let [coversAll, leavesOneOut] = [true, true];
    for (let fold = 0; fold < folds.count && coversAll; fold++) {
      const { train, test } = folds.at(fold);
      const leftOut = yield* weightedAmong(test.length, test);
      coversAll = (yield* weightedAmong(train.length, train)) + leftOut === total;
      leavesOneOut &&= coversAll && test.length === 1;
      yield;
    }
    this.shape = { coversAll, leavesOneOut };
    return this.shape;
  }
}
