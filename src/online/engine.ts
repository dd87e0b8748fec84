/** What a learner asks of the method behind it. Ids, checks, the window, snapshots and files are the learner's job. */
import type { Budget, Job } from '../core/job.js';
import type { Task } from '../core/task.js';
import type { Label } from '../data/labels.js';
import type { Schema } from '../data/schema.js';
import type { Summary } from '../fit/report.js';
import type { Head } from '../inference/state.js';
import type { Kernel, Scaling } from '../math/kernels.js';
import type { NodeRuntime } from '../models/runtime.js';
import type { ResolvedLearner } from './options.js';

/** One row's unscaled values. They have `indices` if the learner's frame is sparse, and are then all non-zero. */
export interface RowValues {
  readonly values: Float64Array;
  readonly indices?: Int32Array;
}

export interface HeldRow extends RowValues {
  readonly id: number;
  /** A number for a regressor, and a label for a classifier. */
  readonly target: Label;
  readonly sampleWeight: number;
  /** Sample weight times class weight. An engine sees only the rows for which it is above zero. */
  readonly weight: number;
}

/** What the first rows settle for the rest of a learner's life. */
export interface Frame {
  readonly schema: Schema;
  readonly sparse: boolean;
  readonly kernel: Kernel;
  readonly scaling?: Scaling;
  /** What `classWeight: 'balanced'` came to, for the classes that have been held ever since. */
  readonly classWeight?: ReadonlyMap<Label, number>;
}

/** `sum_k coefficients[k] * kernel(rows[k], x) + intercept`, with the rows in any order. */
export interface HeldMachine {
  readonly rows: readonly HeldRow[];
  readonly coefficients: readonly number[];
  readonly intercept: number;
}

/** The present optimum. Its counts are over the learner's life. */
export interface Solution extends Summary {
  readonly head: Head;
  readonly threads: number;
  /** In the order that the head's multiclass rule expects. */
  readonly machines: readonly HeldMachine[];
  readonly refactorizations: number;
  readonly refits: number;
}

/** A row that leaves, a row that arrives, or both. When a target changes, they have the same id. */
export interface Change {
  readonly leaving?: HeldRow;
  readonly arriving?: HeldRow;
  /** Another is likely to come at once, so an engine may put off its solve until then, or until it is next read. */
  readonly moreFollow?: boolean;
}

/** Its tasks run one at a time, and nothing else is called before one has ended. */
export interface Engine {
  /** Throws if the row cannot be taken, as when it would overflow or exceed the memory budget. Changes nothing. */
  check(row: HeldRow): void;
  /** Always run to its end, and must not fail for a row that passed `check`. */
  update(change: Change): Task<void>;
  /** Fills a new engine by a batch fit. If this fails or is aborted, the engine is thrown away. */
  start(rows: readonly HeldRow[], settings: Job): Task<void>;
  /** Asked for only while there is a row, and for a classifier two classes. */
  solution(): Solution;
  /** A copy, as plain data and typed arrays, of all that the next update depends on apart from the rows. */
  save(): unknown;
  /** Fills a new engine. `saved` may come from a file, so it throws a `WidemarginError` for what does not fit. */
  restore(rows: readonly HeldRow[], saved: unknown): Task<void>;
}

export interface LearnerRuntime extends NodeRuntime {
  /** As it was when the call that asked for the present update began. */
  budget: Budget;
}

/** The parts that differ between learners. */
export interface LearnerSpec {
  readonly estimator: string;
  readonly task: 'classification' | 'regression';
  readonly options: ResolvedLearner;
  createEngine(frame: Frame, runtime: LearnerRuntime): Engine;
}
