/** The model of each task. */
import { inChunks } from '../core/chunks.js';
import { describe, WidemarginError } from '../core/errors.js';
import { runSync, type Task } from '../core/task.js';
import { copyLabels, invalidTarget, type Label } from '../data/labels.js';
import type { Matrix, MatrixInput } from '../data/matrix.js';
import { copyTargets } from '../data/targets.js';
import type { Evaluator, Runtime } from '../inference/evaluator.js';
import { accuracy, pinballScore, rSquared } from '../inference/metrics.js';
import { isPairwise, type MulticlassRule, multiclassRule } from '../inference/multiclass.js';
import { type PairRules, pairRules } from '../inference/pair-rules.js';
import { type ProbabilityRule, probabilityRule } from '../inference/probabilities.js';
import { type ClassifierHead, type ModelState, quantilesOf } from '../inference/state.js';
import { BaseModel, machineValues, type PrecisionOptions, type PredictOptions, type Work } from './base-model.js';

/** Any fitted model. `task` tells which. */
export type Model = ClassifierModel | RegressorModel | OneClassModel;

export class ClassifierModel<L extends Label = Label> extends BaseModel<L[], L> {
  readonly task = 'classification';
  /** Ascending; strings by code unit. With two classes, a positive decision value means `classes[1]`. */
  readonly classes: readonly L[];
  readonly #rule: MulticlassRule;
  readonly #hasPairs: boolean;
  readonly #pairRules: PairRules;
  readonly #probabilities: ProbabilityRule | undefined;

  /** Models come from `fit`, `loadModel` and `deserializeModel`. */
  constructor(state: ModelState<ClassifierHead>, runtime: Runtime) {
    super(state, runtime);
    const { classes, multiclass } = state.head;
    this.classes = classes as readonly L[];
    this.#rule = multiclassRule(multiclass, classes.length, state.head.libsvmOrder);
    this.#pairRules = pairRules(state.head);
    this.#hasPairs = isPairwise(multiclass) || classes.length === 2;
    this.#probabilities = state.head.link && probabilityRule(state.head);
    Object.freeze(this);
  }

  /** Rows x pairs of classes, in the order (0, 1), (0, 2), ..., (1, 2), ... A positive value votes for the later class. */
  pairwiseDecisionFunction(X: MatrixInput, options?: PrecisionOptions): Float64Array {
    return this.evaluate('pairwiseDecisionFunction', X, options, this.#pairValues());
  }

  /** As `pairwiseDecisionFunction`, but copies X and leaves the event loop free. */
  async pairwiseDecisionFunctionAsync(X: MatrixInput, options?: PredictOptions): Promise<Float64Array> {
    return this.evaluateAsync('pairwiseDecisionFunctionAsync', X, options, this.#pairValues());
  }

  /** Rows x classes, row-major. Each row sums to 1. */
  predictProba(X: MatrixInput, options?: PrecisionOptions): Float64Array {
    return this.evaluate('predictProba', X, options, this.#classProbabilities());
  }

  /** As `predictProba`, but copies X and leaves the event loop free. */
  async predictProbaAsync(X: MatrixInput, options?: PredictOptions): Promise<Float64Array> {
    return this.evaluateAsync('predictProbaAsync', X, options, this.#classProbabilities());
  }

  #pairValues(): Work<Float64Array> {
    if (this.#hasPairs) return machineValues;
    throw new WidemarginError(
      'INVALID_OPTION',
      "pairwiseDecisionFunction needs a model fitted with multiclass: 'ovo' or 'ovo-min'. For this one use decisionFunction.",
    );
  }

  #classProbabilities(): Work<Float64Array> {
    const write = this.#probabilities;
    if (!write) {
      throw new WidemarginError(
        'INVALID_OPTION',
        `predictProba needs a model with probabilities, but this ${this.estimator} has none. Fit it with probability: true, or use decisionFunction.`,
      );
    }
    const machines = this.#rule.machineCount;
    const fromValues = this.#byClass((values, start, row) => write(values.subarray(start, start + machines), row));
    const rule = this.#pairRules.probabilities;
    if (!rule) return fromValues;
    return function* (evaluator, rows) {
      return (yield* evaluator.answerPairs(rows, rule)) ?? (yield* fromValues(evaluator, rows));
    };
  }

  protected override decisions(): Work<Float64Array> {
    const { writeScores } = this.#rule;
    return writeScores ? this.#byClass(writeScores) : machineValues;
  }

  /** Fills a table of rows x classes. */
  #byClass(write: (values: Float64Array, start: number, row: Float64Array) => void): Work<Float64Array> {
    const width = this.classes.length;
    return function* (evaluator, rows) {
      const table = new Float64Array(rows.rows * width);
      yield* evaluator.visit(rows, (row, values, start) =>
        write(values, start, table.subarray(row * width, (row + 1) * width)),
      );
      return table;
    };
  }

  protected *predictions(evaluator: Evaluator, X: Matrix): Task<L[]> {
    const labels: L[] = [];
    const rule = this.#pairRules.winner;
    const winners = rule && (yield* evaluator.answerPairs(X, rule));
    if (winners) {
      yield* inChunks(winners.length, 8, (from, to) => {
        for (let row = from; row < to; row++) labels.push(this.classes[winners[row]]);
      });
      return labels;
    }
    yield* evaluator.visit(X, (_, values, start) => labels.push(this.classes[this.#rule.winner(values, start)]));
    return labels;
  }

  protected metric(y: unknown, weights: Float64Array, predict: () => L[]): number {
    const actual = copyLabels(y, weights.length);
    if (typeof actual[0] !== typeof this.classes[0]) {
      throw invalidTarget(
        `y has ${describe(actual[0])} at row 0, but the model's classes are ${typeof this.classes[0]}s. Convert the labels.`,
      );
    }
    return accuracy<Label>(predict(), actual, weights);
  }
}

export class RegressorModel extends BaseModel<Float64Array, number> {
  readonly task = 'regression';
  /** The levels of a quantile model. Its predictions are rows x levels, row-major. */
  readonly quantiles: readonly number[] | undefined;

  /** Models come from `fit`, `loadModel` and `deserializeModel`. */
  constructor(state: ModelState, runtime: Runtime) {
    super(state, runtime);
    this.quantiles = Object.freeze(quantilesOf(state.head));
    Object.freeze(this);
  }

  protected predictions(evaluator: Evaluator, X: Matrix): Task<Float64Array> {
    return evaluator.values(X);
  }

  protected metric(y: unknown, weights: Float64Array, predict: () => Float64Array): number {
    const actual = copyTargets(y, weights.length);
    if (this.quantiles && this.quantiles.length > 1) {
      return runSync(pinballScore(predict(), actual, weights, this.quantiles));
    }
    return rSquared(predict(), actual, weights);
  }
}

/** Predicts +1 for a row like those it was fitted on, and -1 for an outlier. */
export class OneClassModel extends BaseModel<Float64Array, number> {
  readonly task = 'one-class';

  /** Models come from `fit`, `loadModel` and `deserializeModel`. */
  constructor(state: ModelState, runtime: Runtime) {
    super(state, runtime);
    Object.freeze(this);
  }

  protected *predictions(evaluator: Evaluator, X: Matrix): Task<Float64Array> {
    const signs = new Float64Array(X.rows);
    yield* evaluator.visit(X, (row, values, start) => {
      signs[row] = values[start] > 0 ? 1 : -1;
    });
    return signs;
  }

  protected metric(y: unknown, weights: Float64Array, predict: () => Float64Array): number {
    const actual = copyTargets(y, weights.length);
    const bad = actual.findIndex((value) => Math.abs(value) !== 1);
    if (bad >= 0)
      throw invalidTarget(`y has ${actual[bad]} at row ${bad}, but must be 1 for inliers and -1 for outliers.`);
    return accuracy(predict(), actual, weights);
  }
}

export function restoreModel(state: ModelState, runtime: Runtime): Model {
  const { head } = state;
  if (head.task === 'classification') return new ClassifierModel({ ...state, head }, runtime);
  return head.task === 'regression' ? new RegressorModel(state, runtime) : new OneClassModel(state, runtime);
}
