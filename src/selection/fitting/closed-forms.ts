/** The cross-validations that need no fit for each fold. Both need the kernel and the weights to be the same in all. */

import { untimed } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import type { ClassOptions } from '../../fit/class-plan.js';
import type { FitContext } from '../../fit/context.js';
import { type AnyEstimator, abilitiesOf, specOf } from '../../fit/estimator.js';
import { trainState } from '../../fit/fit.js';
import type { CommonOptions, KernelOptions } from '../../fit/options.js';
import { isPairwise } from '../../inference/multiclass.js';
import { countEachFold } from '../folds/fold-checks.js';
import { type FoldData, inputFor } from '../folds/fold-data.js';
import { holdsSingleRows } from '../folds/folds.js';
import { type HeldOut, heldOutOfValues } from './held-out.js';

/** A fold that `subtractFolds` answers for has been solved directly, with nothing to warn of. */
const SOLVED = { converged: true, iterations: 1, warnings: [] };

function isSameInAllFolds(
  options: CommonOptions & KernelOptions & Omit<ClassOptions, 'multiclass'> & { solver?: string },
): boolean {
  const { scale, gamma, kernel, classWeight, probability, timeLimitSeconds, solver } = options;
  const hasOwnGamma = gamma === 'scale' && kernel !== 'linear' && kernel !== 'precomputed';
  const isDirect = solver !== 'cg' && solver !== 'smo' && timeLimitSeconds === undefined;
  return scale === 'none' && !hasOwnGamma && classWeight !== 'balanced' && !probability && isDirect;
}

interface Shape {
  /** Whether each fold trains on all the rows with weight that it does not test. */
  readonly coversAll: boolean;
  readonly leavesOneOut: boolean;
  /** The folds that hold a whole class out. Their models have other machines than the model of all rows has. */
  readonly lackingAClass: ReadonlySet<number>;
}

export class ClosedForms {
  private shape: Shape | undefined;

  constructor(private readonly data: FoldData) {}

  /** Whether `leaveOneOut` serves this estimator. */
  *leavesOneOut(estimator: AnyEstimator): Task<boolean> {
    if (!abilitiesOf(estimator).leaveOneOut || !isSameInAllFolds(estimator.options)) return false;
    return (yield* this.shapeOfFolds()).leavesOneOut;
  }

  /** Whether `subtract` serves this estimator. */
  *subtracts(estimator: AnyEstimator): Task<boolean> {
    if (!abilitiesOf(estimator).subtractFolds || !isSameInAllFolds(estimator.options)) return false;
    const classCount = this.data.labels?.classes.length ?? 0;
    const { multiclass = 'ovr' } = estimator.options as ClassOptions;
    const hasPairs = isPairwise(multiclass) && classCount > 2;
    const { coversAll, lackingAClass } = yield* this.shapeOfFolds();
    return !hasPairs && coversAll && lackingAClass.size === 0;
  }

  /** It has nothing for a fold that needs a fit of its own. */
  *leaveOneOut(estimator: AnyEstimator, context: FitContext): Task<(HeldOut | undefined)[]> {
    const input = yield* inputFor(estimator, this.data);
    const fit = abilitiesOf(estimator).leaveOneOut?.();
    if (!fit) return new Array(this.data.folds.count).fill(undefined);
    const method = { ...specOf(estimator), train: fit.train.bind(fit) };
    const { report } = yield* trainState(method, input, untimed(context));
    const ending = { ...report, iterations: 1 };
    const { head, machineCount } = input.plan;
    const { lackingAClass } = yield* this.shapeOfFolds();
    const results: (HeldOut | undefined)[] = [];
    for (let fold = 0; fold < this.data.folds.count; fold++) {
      const [row] = this.data.folds.test(fold);
      const values = fit.findings.values.slice(row * machineCount, (row + 1) * machineCount);
      results.push(lackingAClass.has(fold) ? undefined : yield* heldOutOfValues(head, values, ending));
      yield;
    }
    return results;
  }

  /** For estimators that differ in C alone. It has nothing for a fold that needs a fit of its own, or at all if time ran out. */
  *subtract(family: readonly AnyEstimator[], context: FitContext): Task<(HeldOut | undefined)[][] | undefined> {
    const input = yield* inputFor(family[0], this.data);
    const { folds } = this.data;
    const results = family.map(() => new Array<HeldOut | undefined>(folds.count));
    const { subtractFolds } = abilitiesOf(family[0]);
    if (!subtractFolds) return results;
    const finished = yield* subtractFolds(
      { ...input, ...context },
      {
        count: folds.count,
        leftOut: folds.test,
        costs: family.map(({ options }) => (options as { C?: number }).C ?? 1),
        *receive(fold, cost, values) {
          results[cost][fold] = yield* heldOutOfValues(input.plan.head, values, SOLVED);
        },
      },
    );
    return finished ? results : undefined;
  }

  private *shapeOfFolds(): Task<Shape> {
    if (this.shape) return this.shape;
    let coversAll = true;
    const lackingAClass = new Set<number>();
    yield* countEachFold(this.data, ({ total, train, test }, fold) => {
      coversAll &&= total.every((count, code) => train[code] + test[code] === count);
      if (total.some((count, code) => count > 0 && train[code] === 0)) lackingAClass.add(fold);
    });
    this.shape = { coversAll, leavesOneOut: coversAll && holdsSingleRows(this.data.folds), lackingAClass };
    return this.shape;
  }
}
