/**
 * What each row would get from a model fitted without it, from a single fit (Rifkin, Yeo and Poggio, 2003).
 *
 * The coefficients are linear in the targets. Leaving row i out is the same as moving its target until its coefficient
 * is zero, so its leave-one-out error is `a[i] / s[i]`, where the sensitivity `s[i]` is the derivative of `a[i]` by `y[i]`.
 * Where rounding error spoils that quotient, each row is left out of a real fit.
 */
import type { LeastSquaresSolution, LeastSquaresSystem } from '../../backend/problems/least-squares.js';
import { notPositiveDefinite, WidemarginError } from '../../core/errors.js';
import { invalidOption } from '../../core/options.js';
import type { Task } from '../../core/task.js';
import { findNonFinite, sum } from '../../data/arrays.js';
import { invalidMatrix } from '../../data/copy-matrix.js';
import { gatherRows } from '../../data/matrix.js';
import * as sliced from '../../data/sliced.js';
import type { Resolved } from '../../fit/options.js';
import type { Plan, Subproblem } from '../../fit/plan.js';
import type { Trained, Training } from '../../fit/training.js';
import { askOnce, Evaluator } from '../../inference/evaluator.js';
import { trainCoefficientsOrWeights } from './by-weights.js';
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

/** Woodbury's identity finds a sensitivity as a difference from the row's cost. Below this share, few digits are left. */
const LEAST_FREE_SHARE = 1e-7;

/** What a fit finds beside its model. It is plain data, so that a worker can send it. */
export interface Findings {
  /** Rows x machines. */
  readonly values: Float64Array;
  readonly sampleWeights: Float64Array;
  readonly meanSquaredError: number;
  readonly traceEstimate: number;
  readonly errorBound: number;
}

/** A spec that has this is trained by it, and so whoever trains in its place must hand it the findings. */
export interface LeavesOneOut {
  readonly leftOut: LeaveOneOutFit;
}

export class LeaveOneOutFit {
  #findings: Findings | undefined;

  constructor(private readonly options: Resolved<LeastSquaresOptions>) {
    const { solver, timeLimitSeconds } = options;
    if (solver === 'cg' || solver === 'smo') {
      throw invalidOption('solver', "'auto', 'cholesky' or 'woodbury' for leaveOneOut", solver);
    }
    if ((timeLimitSeconds ?? Infinity) < Infinity) {
      throw invalidOption('timeLimitSeconds', 'absent for leaveOneOut, which a signal can stop', timeLimitSeconds);
    }
  }

  get findings(): Findings {
    if (!this.#findings) throw new WidemarginError('INTERNAL', 'The fit gave no leave-one-out values.');
    return this.#findings;
  }

  set findings(found: Findings | undefined) {
    this.#findings = found;
  }

  *train(training: Training): Task<Trained> {
    const { X, plan } = training;
    const { options } = this;
    if (plan.rows.length < 2) throw invalidMatrix('X has one row with weight, but leaveOneOut needs at least two.');
    let tally = new Tally(training);
    let trained = yield* solveInClosedForm(training, options, tally);
    if (!trained || trained.outcomes.some(({ stopReason }) => stopReason === 'stalled')) {
      const usual = yield* trainCoefficientsOrWeights(training, options);
      // If `fit` too stays with coefficients that stalled, refits would do no better, and the report tells of the stall.
      if (!trained || usual.body.kind !== 'kernel') {
        tally = new Tally(training);
        trained = yield* refitEachRow(training, options, usual, tally);
      }
    }
    const { values } = tally;
    // A machine that never saw a row is the same without it.
    if (findNonFinite(values) >= 0) {
      yield* new Evaluator(trained.body, X.columns, training).visit(X, (row, found, start) => {
        for (let machine = 0, at = row * plan.machineCount; machine < plan.machineCount; machine++, at++) {
          if (Number.isNaN(values[at])) values[at] = found[start + machine];
        }
      });
    }
    this.findings = tally.findings;
    return trained;
  }
}

/** One machine's errors on its rows, as target less value. */
interface Errors {
  fitted(i: number): number;
  leftOut(i: number): number;
  /** An error that is at least as bad for a classifier as the one when the row is left out. */
  worst(i: number): number;
  /** One minus the mean leverage. */
  readonly freeShare: number;
}

class Tally {
  readonly values: Float64Array;
  /** 1 for a row that some machine may get wrong. */
  private readonly doubtful: Uint8Array;
  private readonly plan: Plan;
  private squaredErrors = 0;
  private estimatedErrors = 0;
  private totalCost = 0;

  constructor({ X, plan }: Training) {
    this.plan = plan;
    this.values = new Float64Array(X.rows * plan.machineCount).fill(Number.NaN);
    this.doubtful = new Uint8Array(X.rows);
  }

  add(machine: number, { rows, targets, weights }: Subproblem, errors: Errors): void {
    for (const [i, row] of rows.entries()) {
      const [target, leftOut] = [targets[i], errors.leftOut(i)];
      this.values[row * this.plan.machineCount + machine] = target - leftOut;
      this.squaredErrors += weights[i] * leftOut ** 2;
      this.estimatedErrors += weights[i] * (errors.fitted(i) / errors.freeShare) ** 2;
      if (target * (target - errors.worst(i)) <= BOUND_SLACK) this.doubtful[row] = 1;
    }
    this.totalCost += sum(weights);
  }

  get findings(): Findings {
    return {
      values: this.values,
      sampleWeights: this.plan.sampleWeights,
      meanSquaredError: this.squaredErrors / this.totalCost,
      traceEstimate: this.estimatedErrors / this.totalCost,
      errorBound: this.doubtful.reduce((count, flag) => count + flag, 0),
    };
  }
}

/** Undefined if the factorisation fails, or leaves the sensitivities to rounding error. */
function* solveInClosedForm(
  training: Training,
  options: Resolved<LeastSquaresOptions>,
  tally: Tally,
): Task<Trained | undefined> {
  let leastFreeShare = 1;
  function* visit({ rows, costs, targets }: LeastSquaresSystem, solution: LeastSquaresSolution, first: number) {
    const { intercepts, sensitivities, kernelDiagonal } = solution;
    if (!kernelDiagonal || !sensitivities?.every((value) => value > 0)) {
      throw notPositiveDefinite('The kernel matrix plus I / C');
    }
    const freeShares = sensitivities.map((value, i) => value / costs[i]);
    leastFreeShare = freeShares.reduce((least, share) => Math.min(least, share), leastFreeShare);
    for (let k = 0; k < intercepts.length; k++) {
      const ofMachine = (all: Float64Array) => all.subarray(k * rows.length, (k + 1) * rows.length);
      const coefficients = ofMachine(solution.coefficients);
      tally.add(
        first + k,
        { rows, weights: costs, targets: ofMachine(targets) },
        {
          fitted: (i) => coefficients[i] / costs[i],
          leftOut: (i) => coefficients[i] / sensitivities[i],
          // Jaakkola and Haussler's bound: the row is safe if it is right without its own term.
          worst: (i) => coefficients[i] * (1 / costs[i] + kernelDiagonal[i]),
          freeShare: sum(freeShares) / rows.length,
        },
      );
      yield;
    }
  }
  try {
    const trained = yield* trainLeastSquares(training, options, visit);
    return trained.solver === 'woodbury' && leastFreeShare < LEAST_FREE_SHARE ? undefined : trained;
  } catch (error) {
    if (error instanceof WidemarginError && error.code === 'NOT_POSITIVE_DEFINITE') return undefined;
    throw error;
  }
}

/** `whole` is the fit to all the rows. The result is that fit, and has converged only if all the others have too. */
function* refitEachRow(
  training: Training,
  options: Resolved<LeastSquaresOptions>,
  whole: Trained,
  tally: Tally,
): Task<Trained> {
  const { X, plan } = training;
  const { machineCount } = plan;
  const fitted = yield* new Evaluator(whole.body, X.columns, training).values(X);
  const leftOut = new Float64Array(fitted.length);
  let { outcomes } = whole;
  for (const [k, row] of plan.rows.entries()) {
    const onProgress = (): void => training.onProgress(k / plan.rows.length, k);
    const others = { ...training, plan: yield* planWithout(plan, row), warmStart: undefined, onProgress };
    const refit = yield* trainCoefficientsOrWeights(others, options);
    const stopReason = refit.outcomes.find((outcome) => outcome.stopReason !== 'converged')?.stopReason;
    if (stopReason) outcomes = outcomes.with(0, { ...outcomes[0], stopReason });
    const own = yield* gatherRows(X, Int32Array.of(row));
    leftOut.set(
      yield* askOnce(refit.body, X.columns, training, (evaluator) => evaluator.values(own)),
      row * machineCount,
    );
  }
  for (let machine = 0; machine < machineCount; machine++) {
    const subproblem = yield* plan.subproblem(machine);
    const { rows, targets } = subproblem;
    const errorsOf = (values: Float64Array) => targets.map((y, i) => y - values[rows[i] * machineCount + machine]);
    const [near, far] = [errorsOf(fitted), errorsOf(leftOut)];
    // A row's fitted error is its left-out error times one minus its leverage.
    const freeShares = near.map((error, i) => (far[i] === 0 ? 1 : Math.min(Math.abs(error / far[i]), 1)));
    const freeShare = sum(freeShares) / rows.length || 1;
    tally.add(machine, subproblem, { fitted: (i) => near[i], leftOut: (i) => far[i], worst: (i) => far[i], freeShare });
    yield;
  }
  return { ...whole, outcomes };
}

/** The same machines, with the same class weights, for all the rows but one. */
function* planWithout(plan: Plan, row: number): Task<Plan> {
  const others = (rows: Int32Array) => sliced.where(rows.length, (i) => rows[i] !== row);
  const pickRows = (rows: Int32Array, kept: Int32Array) => sliced.gather(new Int32Array(kept.length), rows, kept);
  const rows = yield* pickRows(plan.rows, yield* others(plan.rows));
  return {
    ...plan,
    rows,
    byClass: undefined,
    mostRows: plan.mostRows === plan.rows.length ? rows.length : Math.min(plan.mostRows, rows.length - 1),
    *subproblem(machine) {
      const all = yield* plan.subproblem(machine);
      const kept = yield* others(all.rows);
      const pick = (values: Float64Array) => sliced.gather(new Float64Array(kept.length), values, kept);
      return {
        rows: yield* pickRows(all.rows, kept),
        targets: yield* pick(all.targets),
        weights: yield* pick(all.weights),
      };
    },
  };
}
