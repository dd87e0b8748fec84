/** Runs the points that a method proposes, once each, within the limits of trials and time. */

import { type ErrorCode, WidemarginError } from '../../core/errors.js';
import { isLate } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import * as sliced from '../../data/sliced.js';
import type { AnyEstimator } from '../../fit/estimator.js';
import type { HeldOut } from '../fitting/held-out.js';
import { pick } from '../folds/buckets.js';
import type { Scores, Validated, Validator } from '../validator.js';
import type { SearchMethod } from './methods.js';
import { type Axis, candidateAt, type Point, positionIn } from './space.js';

export interface ScoredTrial<Options = Point> extends Scores {
  readonly options: Options;
  readonly error?: undefined;
}

interface FailedTrial<Options> extends Partial<Record<keyof Scores, undefined>> {
  readonly options: Options;
  readonly error: { readonly code: ErrorCode; readonly message: string };
}

/** The values that one point gave to the options of the space, with its scores or the error that it failed with. */
export type Trial<Options = Point> = ScoredTrial<Options> | FailedTrial<Options>;

export type SearchStopReason = 'completed' | 'max-trials' | 'time-limit';

interface Limits {
  readonly maxTrials: number;
  readonly deadline?: number;
  /** Takes the share of the expected trials that is done. */
  onProgress(fraction: number): void;
}

interface Entry {
  readonly options: Point;
  /** Its place among the points proposed, which settles ties whatever order they finish in. */
  readonly position: number;
  trial?: Trial;
}

interface Best {
  readonly position: number;
  readonly trial: ScoredTrial<Point>;
  readonly heldOut: readonly HeldOut[];
}

export class TrialLog {
  best: Best | undefined;
  finished = 0;
  iterations = 0;
  private readonly entries = new Map<string, Entry>();

  constructor(
    private readonly estimator: AnyEstimator,
    private readonly axes: readonly Axis[],
    private readonly validator: Validator,
    private readonly limits: Limits,
  ) {}

  /** In the order proposed. */
  get trials(): Trial[] {
    return [...this.entries.values()].flatMap(({ trial }) => trial ?? []);
  }

  *run({ proposals, expected }: SearchMethod, isGrid: boolean): Task<SearchStopReason> {
    const { maxTrials } = this.limits;
    for (let step = proposals.next(); !step.done; ) {
      const entries: Entry[] = [];
      for (const point of step.value) {
        entries.push(this.entryFor(point));
        yield;
      }
      const fresh = [...new Set(entries)].filter(({ trial }) => !trial);
      // If a limit cuts a grid short, its middle is the part to have tried.
      const inTurn = isGrid ? yield* this.fromTheMiddle(fresh) : fresh;
      const allowed = inTurn.slice(0, maxTrials - this.finished);
      yield* this.tryAll(allowed, Math.max(Math.min(expected, maxTrials), this.finished + allowed.length));
      if (allowed.some(({ trial }) => !trial)) return 'time-limit';
      if (allowed.length < fresh.length) return 'max-trials';
      step = proposals.next(entries.map(({ trial }) => trial?.score ?? -Infinity));
    }
    return 'completed';
  }

  private entryFor(point: Point): Entry {
    const identity = ({ name, values }: Axis) =>
      typeof point[name] === 'number' ? point[name] : `#${values.indexOf(point[name])}`;
    const key = this.axes.map(identity).join();
    const options = Object.fromEntries(this.axes.map(({ name }) => [name, point[name]]));
    if (!this.entries.has(key)) this.entries.set(key, { options, position: this.entries.size });
    return this.entries.get(key) as Entry;
  }

  private *fromTheMiddle(entries: readonly Entry[]): Task<Entry[]> {
    const offCenter = ({ options }: Entry): number =>
      Math.hypot(...this.axes.map(({ name, range }) => (range ? positionIn(range, options[name] as number) - 0.5 : 0)));
    const nearness = new Float64Array(entries.length);
    for (const [k, entry] of entries.entries()) {
      nearness[k] = -offCenter(entry);
      yield;
    }
    return pick(entries, yield* sliced.descendingOrder(nearness));
  }

  private *tryAll(entries: readonly Entry[], expected: number): Task<void> {
    const { deadline } = this.limits;
    let next = 0;
    // A search must have something to return, so the time limit waits for its first score.
    while (deadline !== undefined && !this.best && next < entries.length) {
      yield* this.tryTogether([entries[next++]], expected);
    }
    if (!isLate({ deadline })) yield* this.tryTogether(entries.slice(next), expected, deadline);
  }

  private *tryTogether(entries: readonly Entry[], expected: number, deadline?: number): Task<void> {
    const [valid, candidates]: [Entry[], AnyEstimator[]] = [[], []];
    for (const entry of entries) {
      const candidate = candidateAt(this.estimator, entry.options);
      if (candidate instanceof WidemarginError) this.record(entry, candidate);
      else valid[candidates.push(candidate) - 1] = entry;
      yield;
    }
    if (valid.length === 0) return;
    const before = this.finished;
    yield* this.validator.validate(candidates, {
      deadline,
      onProgress: (fraction) => this.limits.onProgress((before + fraction * valid.length) / expected),
      onResult: (candidate, result) => {
        this.record(valid[candidate], result);
        this.limits.onProgress(this.finished / expected);
      },
    });
  }

  private record(entry: Entry, result: Validated | WidemarginError): void {
    const { options, position } = entry;
    this.finished++;
    if (result instanceof WidemarginError) {
      entry.trial = { options, error: { code: result.code, message: result.message } };
      return;
    }
    const trial = { options, ...result.scores };
    entry.trial = trial;
    this.iterations += trial.iterations;
    const { best } = this;
    if (!best || (trial.score - best.trial.score || best.position - position) > 0) {
      this.best = { position, trial, heldOut: result.heldOut };
    }
  }
}
