/** The rows that a learner holds, by id and oldest first, and the engine that is kept in step with them. */

import { inChunks } from '../core/chunks.js';
import { describe, WidemarginError } from '../core/errors.js';
import type { Job } from '../core/job.js';
import { done, type Task } from '../core/task.js';
import { invalidTarget, type Label } from '../data/labels.js';
import { rowCost } from '../data/matrix.js';
import { invalidWeight } from '../data/targets.js';
import type { Change, Engine, Frame, HeldRow, LearnerRuntime, LearnerSpec, RowValues } from './engine.js';
import { type Batch, classFactor } from './frame.js';
import { featuresOf } from './rows.js';

/** What making a row's arrays and checking them costs, beside its values. */
const ROW_OVERHEAD = 500;

export class RowWindow {
  readonly rows = new Map<number, HeldRow>();
  readonly engine: Engine;
  /** The number of rows with weight in each class. Empty for a regressor. */
  readonly classSizes = new Map<Label, number>();
  weightedCount = 0;

  constructor(
    readonly method: LearnerSpec,
    public frame: Frame,
    readonly runtime: LearnerRuntime,
    public nextId = 0,
  ) {
    this.engine = method.createEngine(frame, runtime);
  }

  get classes(): Label[] {
    return [...this.classSizes.keys()].sort((a, b) => (a < b ? -1 : 1));
  }

  get oldest(): HeldRow | undefined {
    return this.rows.values().next().value;
  }

  row(id: number, { values, indices }: RowValues, target: Label, sampleWeight: number): HeldRow {
    const weight = sampleWeight * classFactor(this.method.options, this.frame, target);
    if (weight === Infinity) throw invalidWeight('classWeight times sampleWeight overflows. Use weights nearer to 1.');
    return { id, values, indices, target, sampleWeight, weight };
  }

  rowOf({ X, targets, weights }: Batch, position: number, id: number): HeldRow {
    return this.row(id, featuresOf(X, position, this.frame), targets[position], weights[position]);
  }

  /** Throws unless the row can be taken. */
  check(row: HeldRow): HeldRow {
    const known = this.oldest?.target ?? row.target;
    if (typeof known !== typeof row.target) {
      throw invalidTarget(
        `The label is ${describe(row.target)}, but the learner holds ${describe(known)}. Give every label the same type.`,
      );
    }
    if (row.weight > 0) this.engine.check(row);
    return row;
  }

  /** Checks every row of a batch, and passes each on. The first gets the next id. */
  checkAll(batch: Batch, keep?: (row: HeldRow, position: number) => void): Task<void> {
    return inChunks(batch.X.rows, ROW_OVERHEAD + 4 * rowCost(batch.X), (from, to) => {
      for (let position = from; position < to; position++) {
        const row = this.check(this.rowOf(batch, position, this.nextId + position));
        keep?.(row, position);
      }
    });
  }

  /** What adding a row comes to, given the window. */
  arrival(arriving: HeldRow): Change {
    return { arriving, leaving: this.rows.size === this.method.options.window ? this.oldest : undefined };
  }

  /** The books change now, and the engine once the task has run. */
  apply({ leaving, arriving, moreFollow }: Change): Task<void> {
    if (leaving) {
      this.count(leaving, -1);
      // A row whose target changes keeps its place in the window.
      if (leaving.id !== arriving?.id) this.rows.delete(leaving.id);
    }
    if (arriving) this.enter(arriving);
    this.forgetAbsentClasses();
    const change = { leaving: ifWeighted(leaving), arriving: ifWeighted(arriving), moreFollow };
    return change.leaving || change.arriving ? this.engine.update(change) : done(undefined);
  }

  /** Fills a new window by a batch fit. */
  start(rows: readonly HeldRow[], settings: Job): Task<void> {
    for (const row of rows) this.enter(row);
    this.forgetAbsentClasses();
    return this.engine.start(rows.filter(ifWeighted), settings);
  }

  /** Fills a new window with what another's engine saved. */
  restore(rows: readonly HeldRow[], saved: unknown): Task<void> {
    for (const row of rows) this.enter(row);
    return this.engine.restore(rows.filter(ifWeighted), saved);
  }

  private enter(row: HeldRow): void {
    this.rows.set(row.id, row);
    this.nextId = Math.max(this.nextId, row.id + 1);
    this.count(row, 1);
  }

  /** A label is one of a row's values, so a balanced weight goes with the last row of its class. */
  private forgetAbsentClasses(): void {
    const weights = [...(this.frame.classWeight ?? [])];
    const kept = weights.filter(([label]) => this.classSizes.has(label));
    if (kept.length < weights.length) this.frame = { ...this.frame, classWeight: new Map(kept) };
  }

  private count({ weight, target }: HeldRow, step: 1 | -1): void {
    if (weight === 0) return;
    this.weightedCount += step;
    if (this.method.task !== 'classification') return;
    const size = (this.classSizes.get(target) ?? 0) + step;
    if (size > 0) this.classSizes.set(target, size);
    else this.classSizes.delete(target);
  }
}

function ifWeighted(row: HeldRow | undefined): HeldRow | undefined {
  return row?.weight ? row : undefined;
}

export function tooFewRows(problem: string): WidemarginError {
  return new WidemarginError('TOO_FEW_ROWS', `${problem} Add rows first.`);
}
