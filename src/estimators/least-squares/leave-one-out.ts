/**
 * What each row would get from a model fitted without it, from a single fit (Rifkin, Yeo and Poggio, 2003).
 *
 * The coefficients are linear in the targets. Leaving row i out is the same as moving its target until its coefficient
 * is zero, so its leave-one-out error is `a[i] / s[i]`, where the sensitivity `s[i]` is the derivative of `a[i]` by `y[i]`.
 */
import type { LeastSquaresSolution, LeastSquaresSystem } from '../../backend/least-squares.js';
import { findNonFinite, sum } from '../../data/arrays.js';
import { invalidMatrix } from '../../data/copy-matrix.js';
import { notPositiveDefinite } from '../../data/errors.js';
import { invalidOption } from '../../data/options.js';
import type { Task } from '../../data/task.js';
import { Evaluator } from '../../model/evaluator.js';
import type { Trained, Training } from '../fit.js';
import type { Resolved } from '../options.js';
import { type LeastSquaresOptions, trainLeastSquares } from './train.js';

/** What `leaveOneOut` finds. Gamma, the scaler and the class weights stay as they are for all the rows. */
export interface LeaveOneOut<Model, Predictions> {
  /** Fitted on all the rows. */
  readonly model: Model;
  /** For each row, the prediction of a model fitted without it. */
  readonly predictions: Predictions;
  /** Rows x machines, row-major: each machine's value for a row, when fitted without it. */
  readonly values: Float64Array;
  /** Of `predictions`, with the sample weights: accuracy, or R squared. */
  readonly score: number;
  /** The weighted mean squared error of `values` against the machines' targets. */
  readonly meanSquaredError: number;
  /** Its generalised cross-validation estimate, in which every row has the mean leverage. */
  readonly traceEstimate: number;
  /** For a classifier without an intercept: a bound on the number of wrong `predictions` among rows with weight. */
  readonly errorBound?: number;
}

/** An isolated row sits exactly on the bound's threshold. */
const BOUND_SLACK = 1e-12;

export class LeaveOneOutFit {
  values: Float64Array = new Float64Array(0);
  sampleWeights: Float64Array = new Float64Array(0);
  private machineCount = 0;
  /** 1 for a row that some machine may get wrong. */
  private doubtful = new Uint8Array(0);
  private squaredErrors = 0;
  private estimatedErrors = 0;
  private totalCost = 0;

  constructor(private readonly options: Resolved<LeastSquaresOptions>) {
    const { solver, timeLimitSeconds } = options;
    if (solver === 'cg' || solver === 'smo') {
      throw invalidOption('solver', "'auto', 'cholesky' or 'woodbury' for leaveOneOut", solver);
    }
    if ((timeLimitSeconds ?? Infinity) < Infinity) {
      throw invalidOption('timeLimitSeconds', 'absent for leaveOneOut, which a signal can stop', timeLimitSeconds);
    }
  }

  get errors(): { meanSquaredError: number; traceEstimate: number } {
    return {
      meanSquaredError: this.squaredErrors / this.totalCost,
      traceEstimate: this.estimatedErrors / this.totalCost,
    };
  }

  get errorBound(): number {
    return this.doubtful.reduce((count, flag) => count + flag, 0);
  }

  *train(training: Training): Task<Trained> {
    const { X, plan } = training;
    if (plan.rows.length < 2) throw invalidMatrix('X has one row with weight, but leaveOneOut needs at least two.');
    this.sampleWeights = plan.sampleWeights;
    this.machineCount = plan.machineCount;
    this.doubtful = new Uint8Array(X.rows);
    this.values = new Float64Array(X.rows * plan.machineCount).fill(Number.NaN);
    const trained = yield* trainLeastSquares(training, this.options, this.visit.bind(this));
    // A machine that never saw a row is the same without it.
    if (findNonFinite(this.values) >= 0) {
      yield* new Evaluator(trained.body, X.columns, training).visit(X, (row, values, start) => {
        for (let machine = 0, at = row * plan.machineCount; machine < plan.machineCount; machine++, at++) {
          if (Number.isNaN(this.values[at])) this.values[at] = values[start + machine];
        }
      });
    }
    return trained;
  }

  private *visit(
    { rows, costs, targets }: LeastSquaresSystem,
    solution: LeastSquaresSolution,
    first: number,
  ): Task<void> {
    const { coefficients, intercepts, sensitivities, kernelDiagonal } = solution;
    if (!kernelDiagonal || !sensitivities?.every((value) => value > 0)) {
      throw notPositiveDefinite('The kernel matrix plus I / C');
    }
    // One minus the mean leverage.
    const freeShare = sum(sensitivities.map((value, i) => value / costs[i])) / rows.length;
    for (let k = 0; k < intercepts.length; k++) {
      for (let i = 0, at = k * rows.length; i < rows.length; i++, at++) {
        const [target, coefficient] = [targets[at], coefficients[at]];
        const [fittedError, leftOutError] = [coefficient / costs[i], coefficient / sensitivities[i]];
        this.values[rows[i] * this.machineCount + first + k] = target - leftOutError;
        this.squaredErrors += costs[i] * leftOutError ** 2;
        this.estimatedErrors += costs[i] * (fittedError / freeShare) ** 2;
        // Jaakkola and Haussler's bound: the row is safe if it is right without its own term.
        if (target * (target - fittedError - coefficient * kernelDiagonal[i]) <= BOUND_SLACK)
          this.doubtful[rows[i]] = 1;
      }
      this.totalCost += sum(costs);
      yield;
    }
  }
}
