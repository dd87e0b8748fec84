import type { Precision } from '../backend/problems/outcome.js';
import { allocating, withMemoryErrors } from '../core/allocation.js';
import { throwIfAborted } from '../core/errors.js';
import { abortSignal, flag, oneOf, optional, parseOptions, withDefault } from '../core/options.js';
import { runAsync, runSync, type Task } from '../core/task.js';
import { borrowMatrix, copyMatrix, invalidMatrix } from '../data/copy-matrix.js';
import type { Matrix, MatrixInput } from '../data/matrix.js';
import type { Schema } from '../data/schema.js';
import { readWeights } from '../data/targets.js';
import { transferableMatrix, transferMatrix } from '../data/transfer.js';
import { Evaluator, type Runtime } from '../inference/evaluator.js';
import { noVectors, weightMatrix } from '../inference/linear-body.js';
import { scaledWeights } from '../inference/linear-collapse.js';
import { unitsAsVectors } from '../inference/low-rank-body.js';
import type { ModelKernel, ModelState, PathPoint, Report, ShownVectors } from '../inference/state.js';
import { serializeState } from '../io/model-file/bytes.js';
import type { Scaling } from '../math/kernels.js';

export interface PrecisionOptions {
  /** `single` about doubles the speed of a kernel model, and leaves its kernel values right to four digits or more. */
  readonly precision?: Precision;
}

export interface PredictOptions extends PrecisionOptions {
  readonly signal?: AbortSignal;
  /** Takes over the buffers of a flat or sparse X instead of copying them, which leaves the caller's arrays empty. */
  readonly transfer?: boolean;
}

const precisionRules = { precision: withDefault(oneOf('single', 'double'), 'double') };
const predictRules = { ...precisionRules, signal: optional(abortSignal), transfer: optional(flag) };

/** What a prediction method computes. Its blocking and its asynchronous form run the same work. */
export type Work<T> = (evaluator: Evaluator, rows: Matrix) => Task<T>;

export const machineValues: Work<Float64Array> = (evaluator, rows) => evaluator.values(rows);

export interface ScoreOptions {
  readonly sampleWeight?: ArrayLike<number>;
}

const NOT_A_SAVED_MODEL =
  'This describes a model, but cannot restore it. To save one, use model.save(path) and loadModel, or model.serialize() and deserializeModel.';

/** Kept outside the class, so that this library can read a model's state and its users cannot change it. */
const states = new WeakMap<object, ModelState>();

/** Undefined for anything but a model. */
export function stateOf(value: unknown): ModelState | undefined {
  return states.get(value as object);
}

function vectorsOf({ body, schema }: ModelState): ShownVectors {
  if (body.kind === 'low-rank') return unitsAsVectors(body, schema.width);
  return body.kind === 'kernel' ? body : noVectors(schema.width);
}

/** What every fitted model offers. A model never changes: the arrays that it hands out are copies. */
export abstract class BaseModel<Predictions, Target> {
  /** The name of the estimator that fitted it. */
  readonly estimator: string;
  /** That estimator's options. */
  readonly options: Readonly<Record<string, unknown>>;
  /** Pass it to `readDataset`, so that a test file is read as the training file was. */
  readonly schema: Schema;
  readonly report: Report;
  /** Of a greedy method: the error at each size that it passed through, smallest first. Undefined for other models. */
  readonly path: readonly PathPoint[] | undefined;
  readonly #state: ModelState;
  readonly #vectors: ShownVectors;
  readonly #evaluators: Record<Precision, Evaluator>;
  readonly #runtime: Runtime;

  protected constructor(state: ModelState, runtime: Runtime) {
    this.estimator = state.estimator;
    this.options = state.options;
    this.schema = state.schema;
    this.report = state.report;
    this.path = Object.freeze(state.path?.map((point) => Object.freeze(point)));
    this.#state = state;
    this.#vectors = vectorsOf(state);
    const evaluator = (precision: Precision) => new Evaluator(state.body, state.schema.width, runtime, precision);
    this.#evaluators = { single: evaluator('single'), double: evaluator('double') };
    this.#runtime = runtime;
    states.set(this, state);
  }

  /** The number of support vectors, over all machines. A model that stores only `weights` has none. */
  get vectorCount(): number {
    return this.#vectors.supportIndices.length;
  }

  /** The kernel, with `gamma` as a number. A low-rank model has the name of its `basis` here. */
  get kernel(): ModelKernel {
    return { ...this.#vectors.kernel };
  }

  /** The fitted scaler, if the `scale` option asked for one. */
  get scaling(): Scaling | undefined {
    const { scaling } = this.#state.body;
    return (
      scaling && { columns: scaling.columns.slice(), shift: scaling.shift.slice(), factor: scaling.factor.slice() }
    );
  }

  /** The training row of each support vector, by class and then by row. It is -1 for a center that was given. */
  get supportIndices(): Int32Array {
    return this.#vectors.supportIndices.slice();
  }

  /** Unscaled, in the layout of the training data. With the precomputed kernel they have no columns. */
  get supportVectors(): Matrix {
    return allocating(() => copyMatrix(this.#vectors.rows));
  }

  /** Machines x support vectors, row-major. A machine's value is its row times the kernel values, plus its intercept. */
  get coefficients(): Float64Array {
    const { rows, columns, data, indices, indptr } = this.#vectors.coefficients;
    const dense = allocating(() => new Float64Array(rows * columns));
    for (let machine = 0; machine < rows; machine++) {
      for (let k = indptr[machine]; k < indptr[machine + 1]; k++) dense[machine * columns + indices[k]] = data[k];
    }
    return dense;
  }

  /**
   * Of a linear model, or one with the linear kernel: machines x columns. A machine's value is its row times the scaled
   * features, plus its intercept. It is sparse if wide data left columns empty. Undefined for any other model.
   */
  get weights(): Matrix | undefined {
    const { body, schema } = this.#state;
    if (body.kind === 'kernel' && body.kernel.name === 'linear') {
      return allocating(() => runSync(scaledWeights(body, schema.width)));
    }
    if (body.kind !== 'linear') return undefined;
    return allocating(() => weightMatrix(body.weights.slice(), body.intercepts.length, body.columns, schema.width));
  }

  /**
   * Of a low-rank model: units x columns. A unit's distance from an unscaled row is the sum of these times the absolute
   * differences from its center, which is in `supportVectors`. Undefined for any other model.
   */
  get shapes(): Matrix | undefined {
    const { body, schema } = this.#state;
    if (body.kind !== 'low-rank') return undefined;
    return allocating(() => weightMatrix(body.shapes.slice(), this.vectorCount, body.columns, schema.width));
  }

  /** One for each machine. */
  get intercepts(): Float64Array {
    return this.#state.body.intercepts.slice();
  }

  /** One prediction for each row. It blocks until all are done. */
  predict(X: MatrixInput, options?: PrecisionOptions): Predictions {
    return this.evaluate('predict', X, options, (evaluator, rows) => this.predictions(evaluator, rows));
  }

  /** As `predict`, but copies X and leaves the event loop free. */
  predictAsync(X: MatrixInput, options?: PredictOptions): Promise<Predictions> {
    return this.evaluateAsync('predictAsync', X, options, (evaluator, rows) => this.predictions(evaluator, rows));
  }

  /** One value for each row; with three or more classes, rows x classes, row-major. */
  decisionFunction(X: MatrixInput, options?: PrecisionOptions): Float64Array {
    return this.evaluate('decisionFunction', X, options, this.decisions());
  }

  /** As `decisionFunction`, but copies X and leaves the event loop free. */
  decisionFunctionAsync(X: MatrixInput, options?: PredictOptions): Promise<Float64Array> {
    return this.evaluateAsync('decisionFunctionAsync', X, options, this.decisions());
  }

  /** Accuracy, or for a regressor the coefficient of determination. Higher is better. */
  score(X: MatrixInput, y: ArrayLike<Target>, options?: ScoreOptions): number {
    const { sampleWeight } = parseOptions('score', options, { sampleWeight: (value: unknown) => value });
    const rows = allocating(() => borrowMatrix(X));
    if (rows.rows === 0) throw invalidMatrix('X has no rows. A score needs at least one.');
    const predict = (): Predictions => allocating(() => runSync(this.predictions(this.#evaluators.double, rows)));
    return this.metric(y, runSync(readWeights(sampleWeight, rows.rows)), predict);
  }

  /** Writes a file for `loadModel`. Any file already at `path` is replaced in one step. */
  save(path: string | URL): Promise<void> {
    return this.#runtime.save(this.#state, path);
  }

  /** The bytes of the file that `save` writes, for `deserializeModel`. */
  serialize(): Uint8Array {
    return serializeState(this.#state);
  }

  /** What `JSON.stringify` writes. It describes the model, and says that it cannot restore it. */
  toJSON(): Record<string, unknown> {
    return { note: NOT_A_SAVED_MODEL, ...(this as object) };
  }

  protected evaluate<T>(method: string, X: MatrixInput, options: PrecisionOptions | undefined, work: Work<T>): T {
    // Parsing nothing would add noticeably to the time of one row.
    const precision = options === undefined ? 'double' : parseOptions(method, options, precisionRules).precision;
    return allocating(() => runSync(work(this.#evaluators[precision], borrowMatrix(X))));
  }

  protected async evaluateAsync<T>(
    method: string,
    X: MatrixInput,
    options: PredictOptions | undefined,
    work: Work<T>,
  ): Promise<T> {
    const { precision, signal, transfer } = parseOptions(method, options, predictRules);
    const evaluator = this.#evaluators[precision];
    const offered = allocating(() => (transfer ? transferableMatrix : copyMatrix)(X));
    throwIfAborted(signal);
    if (transfer) evaluator.checkWidth(offered);
    const [rows] = transfer ? allocating(() => transferMatrix(offered)) : [offered];
    return runAsync(withMemoryErrors(work(evaluator, rows)), signal, 'urgent');
  }

  protected decisions(): Work<Float64Array> {
    return machineValues;
  }

  protected abstract predictions(evaluator: Evaluator, X: Matrix): Task<Predictions>;

  /** Checks `y` first, so that a mistake in it costs no prediction. */
  protected abstract metric(y: unknown, weights: Float64Array, predict: () => Predictions): number;
}
