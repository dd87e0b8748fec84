/** Least-squares SVMs (Suykens and Vandewalle, 1999). Without an intercept they are RLSC and kernel ridge regression. */

import { parseOptions } from '../../core/options.js';
import { runAsync, type Task } from '../../core/task.js';
import { type Label, readLabels } from '../../data/labels.js';
import type { MatrixInput } from '../../data/matrix.js';
import { readTargets } from '../../data/targets.js';
import { refuseProbability } from '../../fit/calibration.js';
import { type ClassOptions, classPlan, classRules } from '../../fit/class-plan.js';
import { Classifier, Regressor } from '../../fit/estimator.js';
import { beginFit, type FitOptions } from '../../fit/fit.js';
import type { Resolved } from '../../fit/options.js';
import { singleMachinePlan } from '../../fit/plan.js';
import type { Abilities, EstimatorSpec } from '../../fit/spec.js';
import type { Trained, Training } from '../../fit/training.js';
import { accuracy, rSquared } from '../../inference/metrics.js';
import { CODED, type Multiclass, multiclassRule } from '../../inference/multiclass.js';
import type { ClassifierHead, Head } from '../../inference/state.js';
import { ClassifierModel, RegressorModel } from '../../models/models.js';
import { trainCoefficientsOrWeights } from './by-weights.js';
import { type Findings, type LeaveOneOut, LeaveOneOutFit, type LeavesOneOut } from './leave-one-out.js';
import { checkSolver, type LeastSquaresOptions, leastSquaresRules } from './train.js';

export interface LSSVCOptions extends LeastSquaresOptions, ClassOptions {}
export interface LSSVROptions extends LeastSquaresOptions {}

/** Classification by regression on targets of -1 and +1. */
export class LSSVC extends Classifier<Resolved<LSSVCOptions>> {
  constructor(options?: LSSVCOptions) {
    super('LSSVC', parseOptions('LSSVC', options, { ...leastSquaresRules, ...classRules('ovr') }));
    checkSolver(this.options);
  }

  /** Fits once, and finds exactly what each row would get from a fit without it. */
  async leaveOneOut<L extends Label>(
    X: MatrixInput,
    y: ArrayLike<L>,
    fitOptions?: FitOptions,
  ): Promise<LeaveOneOut<ClassifierModel<L>, L[]>> {
    const { options } = this;
    refuseProbability(options, 'leaveOneOut');
    const fit = new LeaveOneOutFit(options);
    let labels: ArrayLike<Label> = [];
    const spec: EstimatorSpec<ClassifierHead, ClassifierModel<L>> & LeavesOneOut = {
      leftOut: fit,
      estimator: 'LSSVC',
      options,
      *plan(given, weights) {
        const copied = yield* readLabels(given, weights.length);
        labels = copied;
        return yield* classPlan(copied, weights, options);
      },
      train: (training) => fit.train(training),
      wrap: (state, runtime) => new ClassifierModel<L>(state, runtime),
    };
    const model = await runAsync(...beginFit(spec, { X, y }, fitOptions));
    const { values, sampleWeights, errorBound, ...errors } = fit.findings;
    const predictions = leftOutClasses(fit.findings, labels, model.classes, options.multiclass);
    const score = accuracy<Label>(predictions, labels, sampleWeights);
    const bound = options.intercept === 'none' ? { errorBound } : {};
    return { model, predictions, values, score, ...errors, ...bound };
  }

  protected override abilities(): Abilities {
    return { leaveOneOut: () => new LeaveOneOutFit(this.options) };
  }

  protected train(training: Training): Task<Trained> {
    return trainCoefficientsOrWeights(training, this.options);
  }
}

/** A fit without a row that is alone in its class would not have that class, so all its machines speak against it. */
function leftOutClasses<L extends Label>(
  { values, sampleWeights }: Findings,
  labels: ArrayLike<Label>,
  classes: readonly L[],
  multiclass: Multiclass,
): L[] {
  const { winner, machineCount, sidesOf } = multiclassRule(multiclass, classes.length);
  const sizes = new Map<Label, number>();
  for (const [row, weight] of sampleWeights.entries()) {
    if (weight > 0) sizes.set(labels[row], (sizes.get(labels[row]) ?? 0) + 1);
  }
  return Array.from(sampleWeights, (weight, row) => {
    if (weight === 0 || sizes.get(labels[row]) !== 1) return classes[winner(values, row * machineCount)];
    const own = classes.indexOf(labels[row] as L);
    const against = Float64Array.from({ length: machineCount }, (_, machine) => {
      const [negative, positive] = sidesOf(machine);
      if (negative === own) return Infinity;
      return positive === own && negative !== CODED ? -Infinity : values[row * machineCount + machine];
    });
    return classes[winner(against, 0)];
  });
}

/** Regression with the squared loss. */
export class LSSVR extends Regressor<Resolved<LSSVROptions>> {
  constructor(options?: LSSVROptions) {
    super('LSSVR', parseOptions('LSSVR', options, leastSquaresRules));
    checkSolver(this.options);
  }

  /** Fits once, and finds exactly what each row would get from a fit without it. */
  async leaveOneOut(
    X: MatrixInput,
    y: ArrayLike<number>,
    fitOptions?: FitOptions,
  ): Promise<LeaveOneOut<RegressorModel, Float64Array>> {
    const fit = new LeaveOneOutFit(this.options);
    let targets: Float64Array = new Float64Array(0);
    const spec: EstimatorSpec<Head, RegressorModel> & LeavesOneOut = {
      leftOut: fit,
      estimator: 'LSSVR',
      options: this.options,
      *plan(given, weights) {
        targets = yield* readTargets(given, weights.length);
        return yield* singleMachinePlan({ task: 'regression' }, targets, weights);
      },
      train: (training) => fit.train(training),
      wrap: (state, runtime) => new RegressorModel(state, runtime),
    };
    const model = await runAsync(...beginFit(spec, { X, y }, fitOptions));
    const { values, sampleWeights, errorBound: _, ...errors } = fit.findings;
    return {
      model,
      predictions: values.slice(),
      values,
      score: rSquared(values, targets, sampleWeights),
      ...errors,
    };
  }

  protected override abilities(): Abilities {
    return { leaveOneOut: () => new LeaveOneOutFit(this.options) };
  }

  protected train(training: Training): Task<Trained> {
    return trainCoefficientsOrWeights(training, this.options);
  }
}
