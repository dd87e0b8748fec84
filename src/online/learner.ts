/** What every learner offers. A concrete one adds its name, its option rules and an engine. */

import { beginJob, currentBudget } from '../backend/budget.js';
import { allocating, withMemoryErrors } from '../core/allocation.js';
import { describe, WidemarginError } from '../core/errors.js';
import type { Budget } from '../core/job.js';
import { parseOptions } from '../core/options.js';
import { runAsync, type Task } from '../core/task.js';
import { borrowMatrix } from '../data/copy-matrix.js';
import type { Label } from '../data/labels.js';
import type { Matrix, MatrixInput } from '../data/matrix.js';
import type { Schema } from '../data/schema.js';
import { FitClock } from '../fit/progress.js';
import { checkShape } from '../fit/training.js';
import { serializeState } from '../io/model-file/bytes.js';
import { saveState } from '../io/model-file/file.js';
import type { ClassifierModel, RegressorModel } from '../models/models.js';
import { nodeRuntime } from '../models/runtime.js';
import type { Change, Engine, HeldRow, LearnerRuntime, LearnerSpec } from './engine.js';
import { type Batch, frameFromData, frameFromShape } from './frame.js';
import {
  type AddManyOptions,
  type AddOptions,
  addManyRules,
  readSampleWeight,
  readTarget,
  requireForgettable,
  type StartOptions,
  startRules,
  takeBatch,
  watchRules,
} from './input.js';
import { type LearnerFile, learnerFile, restoreRowWindow } from './learner-file.js';
import { type LearnerLeaveOneOut, leaveOneOut } from './leave-one-out.js';
import { type ResolvedLearner, requireConvexKernel } from './options.js';
import { RowWindow } from './row-window.js';
import { checkWidth, featuresOf, readRow } from './rows.js';
import { type Snapshot, snapshot, soleClassFor, tried } from './snapshot.js';
import { Updates } from './updates.js';

/** An array of numbers, or a flat or sparse matrix with one row. */
export type RowInput = ArrayLike<number> | Exclude<MatrixInput, readonly unknown[]>;

/** How `addMany` fails once it has taken its input, as when it is aborted. */
export interface AddManyError extends WidemarginError {
  /** Of the rows that went in, which are the first of X. */
  readonly ids: readonly number[];
}

/** Kept outside the class, so that loading can fill a learner and users cannot. */
const resumers = new WeakMap<object, (file: LearnerFile) => Task<void>>();

export function resume(learner: object, file: LearnerFile): Task<void> {
  return (resumers.get(learner) as (file: LearnerFile) => Task<void>)(file);
}

abstract class BaseLearner<Options extends ResolvedLearner, Target extends Label, Predictions, Model> {
  /** Frozen, with the defaults filled in. */
  readonly options: Options;
  readonly #method: LearnerSpec;
  readonly #runtime: LearnerRuntime;
  readonly #updates = new Updates();
  /** Absent until the first row has set the frame. */
  #rowWindow: RowWindow | undefined;
  /** Only `model` pays for trying it on the rows held, since `predict` shows no report. */
  #snapshot: { model: Snapshot; tried?: Snapshot } | undefined;

  protected constructor(method: LearnerSpec & { readonly options: Options }) {
    requireConvexKernel(method.options);
    this.options = method.options;
    this.#method = method;
    this.#runtime = { ...nodeRuntime(method.options.backend, method.options.threads), budget: currentBudget() };
    resumers.set(this, this.#resume.bind(this));
    Object.freeze(this);
  }

  /** The name of the learner's class. */
  get estimator(): string {
    return this.#method.estimator;
  }

  /** The number of rows held. */
  get size(): number {
    return this.#rowWindow?.rows.size ?? 0;
  }

  /** Of the rows held, oldest first. A snapshot's `supportIndices` are positions in this list. */
  get ids(): number[] {
    return [...(this.#rowWindow?.rows.keys() ?? [])];
  }

  /** What `JSON.stringify` writes. It describes the learner, and says that it cannot restore it. */
  toJSON(): Record<string, unknown> {
    const note =
      'This describes a learner, but cannot restore it. To save one, use learner.save(path) and loadLearner.';
    return { note, options: this.options };
  }

  /** Whether the row is still held: neither removed nor pushed out of the window. */
  has(id: number): boolean {
    return this.#rowWindow?.rows.has(id) ?? false;
  }

  /** Learns a row, and returns its id. Ids count up from 0, and none is used twice. */
  add(row: RowInput, target: Target, options?: AddOptions): number {
    const X = allocating(() => readRow(row));
    const [checkedTarget, sampleWeight] = [readTarget(this.#method, target), readSampleWeight(options)];
    this.#beginCall();
    const rowWindow = this.#windowFor(X);
    const features = allocating(() => featuresOf(X, 0, rowWindow.frame));
    const arriving = rowWindow.check(rowWindow.row(rowWindow.nextId, features, checkedTarget, sampleWeight));
    this.#updates.now(this.#apply(rowWindow, rowWindow.arrival(arriving)));
    return arriving.id;
  }

  /** Forgets a row. Its values are in no later snapshot or file. */
  remove(id: number): void {
    const [rowWindow, leaving] = this.#find(id);
    this.#updates.now(this.#apply(rowWindow, { leaving }));
  }

  /** Changes a row's target. It keeps its id, its sample weight and its place in the window. */
  setTarget(id: number, target: Target): void {
    const [rowWindow, leaving] = this.#find(id);
    const arriving = rowWindow.check(
      rowWindow.row(id, leaving, readTarget(this.#method, target), leaving.sampleWeight),
    );
    this.#updates.now(this.#apply(rowWindow, { leaving, arriving }));
  }

  /**
   * Copies its input, checks all of it, then adds the rows in order without blocking the event loop. Resolves to their
   * ids. If it is aborted the learner stays valid, and the error is an `AddManyError`.
   */
  async addMany(X: MatrixInput, y: ArrayLike<Target>, options?: AddManyOptions): Promise<number[]> {
    const { sampleWeight, signal, onProgress } = parseOptions('addMany', options, addManyRules);
    const taken = takeBatch(this.#method, { X, y, sampleWeight });
    const ids: number[] = [];
    try {
      await this.#updates.inTurn(this.#addEach(taken.reading, ids, new FitClock(onProgress), currentBudget()), signal);
      return ids;
    } catch (error) {
      if (!(error instanceof WidemarginError)) throw error;
      const message = `${error.message} Of ${taken.X.rows} rows, ${ids.length} went in.`;
      throw Object.assign(new WidemarginError(error.code, message, { cause: error.cause }), { ids });
    }
  }

  /**
   * Fills an empty learner by a batch fit, and resolves to the rows' ids. It freezes `gamma: 'scale'`, the scaler and
   * balanced class weights. If it fails or is aborted, the learner stays empty.
   */
  async start(X: MatrixInput, y: ArrayLike<Target>, options?: StartOptions): Promise<number[]> {
    const { sampleWeight, signal, onProgress, schema: given } = parseOptions('start', options, startRules);
    const taken = takeBatch(this.#method, { X, y, sampleWeight });
    const schema = given ?? Object.freeze({ width: taken.X.columns });
    checkShape(taken.X, schema);
    requireForgettable(schema);
    return this.#updates.inTurn(this.#start(taken.reading, schema, new FitClock(onProgress), currentBudget()), signal);
  }

  /** As `model().predict(X)`. A classifier that holds one class predicts it. */
  predict(X: MatrixInput): Predictions {
    if (this.#rowWindow?.classSizes.size !== 1) return this.#present().model.predict(X) as Predictions;
    const rows = allocating(() => borrowMatrix(X));
    return soleClassFor(rows, this.#rowWindow) as Predictions;
  }

  /** The model of the rows now held. Later updates do not change it. */
  model(): Model {
    const present = this.#present();
    present.tried ??= allocating(() => tried(present.model, this.#rowWindow as RowWindow));
    return present.tried as Model;
  }

  /** Finds exactly what each row would get without it. It works on a copy, and leaves the event loop free. */
  async leaveOneOut(options?: Omit<AddManyOptions, 'sampleWeight'>): Promise<LearnerLeaveOneOut<Predictions>> {
    const { signal, onProgress } = parseOptions('leaveOneOut', options, watchRules);
    this.#beginCall();
    const task = allocating(() => leaveOneOut(this.#rowWindow, new FitClock(onProgress)));
    return (await runAsync(withMemoryErrors(task), signal)) as LearnerLeaveOneOut<Predictions>;
  }

  /** Writes the learner as it is at the call, with all its rows, for `loadLearner`. The file is replaced in one step. */
  async save(path: string | URL): Promise<void> {
    return saveState(this.#file(), path);
  }

  /** The bytes of the file that `save` writes, for `deserializeLearner`. */
  serialize(): Uint8Array {
    return serializeState(this.#file());
  }

  protected heldClasses(): Label[] {
    return this.#rowWindow?.classes ?? [];
  }

  /** Absent before the first row. */
  protected settledEngine(): Engine | undefined {
    this.#updates.finish();
    return this.#rowWindow?.engine;
  }

  #present() {
    this.#updates.finish();
    this.#snapshot ??= { model: allocating(() => snapshot(this.#rowWindow, this.#updates.seconds)) };
    return this.#snapshot;
  }

  #file(): LearnerFile {
    this.#updates.finish();
    return allocating(() => learnerFile(this.#method, this.#rowWindow));
  }

  *#resume(file: LearnerFile): Task<void> {
    this.#rowWindow = yield* restoreRowWindow(file, this.#method, this.#runtime);
  }

  /** A new window is kept only once it has taken a row. */
  #windowFor(X: Matrix): RowWindow {
    if (!this.#rowWindow) return new RowWindow(this.#method, frameFromShape(this.options, X), this.#runtime);
    checkWidth(X, this.#rowWindow.frame);
    return this.#rowWindow;
  }

  #beginCall(): void {
    this.#updates.finish();
    this.#runtime.budget = currentBudget();
  }

  #find(id: unknown): [RowWindow, HeldRow] {
    this.#beginCall();
    const row = this.#rowWindow?.rows.get(id as number);
    if (this.#rowWindow && row) return [this.#rowWindow, row];
    throw new WidemarginError(
      'UNKNOWN_ID',
      `The learner holds no row with the id ${describe(id)}. It may have been removed, or have left the window: has(id) tells.`,
    );
  }

  #apply(rowWindow: RowWindow, change: Change): Task<void> {
    this.#rowWindow = rowWindow;
    this.#snapshot = undefined;
    return rowWindow.apply(change);
  }

  *#addEach(reading: Task<Batch>, ids: number[], clock: FitClock, budget: Budget): Task<void> {
    const batch = yield* reading;
    this.#runtime.budget = budget;
    const { X } = batch;
    let lastWeighted = -1;
    const note = ({ weight }: HeldRow, position: number): void => {
      if (weight > 0) lastWeighted = position;
    };
    if (X.rows > 0) yield* this.#windowFor(X).checkAll(batch, note);
    for (let position = 0; position < X.rows; position++) {
      // Other calls may have come in between, so the row is checked again.
      this.#runtime.budget = budget;
      const rowWindow = this.#windowFor(X);
      const arriving = rowWindow.check(rowWindow.rowOf(batch, position, rowWindow.nextId));
      ids.push(arriving.id);
      const change = { ...rowWindow.arrival(arriving), moreFollow: position < lastWeighted };
      yield* this.#updates.inSlices(this.#apply(rowWindow, change));
      clock.update(ids.length / X.rows, ids.length);
    }
    clock.finish(ids.length);
  }

  *#start(reading: Task<Batch>, schema: Schema, clock: FitClock, budget: Budget): Task<number[]> {
    this.#runtime.budget = budget;
    this.#requireEmpty();
    const firstId = this.#rowWindow?.nextId ?? 0;
    const batch = yield* reading;
    const rowWindow = new RowWindow(
      this.#method,
      yield* frameFromData(this.options, batch, schema),
      this.#runtime,
      firstId,
    );
    const rows: HeldRow[] = [];
    yield* rowWindow.checkAll(batch, (row) => rows.push(row));
    const { window = rows.length, threads, timeLimitSeconds } = this.options;
    const settings = beginJob({
      budget,
      threads,
      deadline: clock.deadline(timeLimitSeconds),
      onProgress: clock.update.bind(clock),
    });
    yield* rowWindow.start(rows.slice(-window), settings);
    clock.finish(0);
    // The listener may have aborted the start, and anyone may have added a row meanwhile.
    yield;
    this.#requireEmpty(firstId);
    this.#updates.seconds += clock.seconds;
    this.#rowWindow = rowWindow;
    this.#snapshot = undefined;
    return rows.map(({ id }) => id);
  }

  #requireEmpty(nextId = this.#rowWindow?.nextId ?? 0): void {
    if (this.size === 0 && nextId === (this.#rowWindow?.nextId ?? 0)) return;
    throw new WidemarginError(
      'INVALID_WARM_START',
      'start needs an empty learner, but rows were added before it ended. Use addMany, or a new learner.',
    );
  }
}

export abstract class RegressionLearner<Options extends ResolvedLearner> extends BaseLearner<
  Options,
  number,
  Float64Array,
  RegressorModel
> {
  protected constructor(estimator: string, options: Options, createEngine: LearnerSpec['createEngine']) {
    super({ estimator, task: 'regression', options, createEngine });
  }

  get task(): 'regression' {
    return 'regression';
  }
}

export abstract class ClassificationLearner<Options extends ResolvedLearner, L extends Label> extends BaseLearner<
  Options,
  L,
  L[],
  ClassifierModel<L>
> {
  protected constructor(estimator: string, options: Options, createEngine: LearnerSpec['createEngine']) {
    super({ estimator, task: 'classification', options, createEngine });
  }

  get task(): 'classification' {
    return 'classification';
  }

  /** Ascending. A class is here from the arrival of its first row with weight until its last has left. */
  get classes(): L[] {
    return this.heldClasses() as L[];
  }
}
