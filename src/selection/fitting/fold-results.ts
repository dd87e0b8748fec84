/** Collects the folds' results as they come, and tells of progress and of each candidate that is complete. */

import { withMemoryErrors } from '../../core/allocation.js';
import { WidemarginError } from '../../core/errors.js';
import { isLate } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import type { HeldOut } from './held-out.js';

export interface FoldSettings {
  /** The `performance.now()` at which to give up. Candidates that are unfinished by then get no result. */
  readonly deadline?: number;
  onProgress?(fraction: number): void;
  /** Called once for each candidate that finishes, with an entry for each fold, or with what it failed with. */
  onResult(candidate: number, result: HeldOut[] | WidemarginError): void;
}

type Outcome = HeldOut | WidemarginError;

export class FoldResults {
  private readonly open = new Map<number, { outcomes: Outcome[]; count: number }>();
  /** In fits, with those under way counted by their share. */
  private progress = 0;
  /** What the listener has thrown, which no candidate is to blame for. */
  private interruption: unknown;

  constructor(
    private readonly candidates: number,
    private readonly folds: number,
    readonly settings: FoldSettings,
  ) {}

  get isLate(): boolean {
    return isLate(this.settings);
  }

  /** Runs work that stands for this many fits. Returns what it does, or the error that it fails with. */
  *attempt<T>(fits: number, work: (onProgress: (fraction: number) => void) => Task<T>): Task<T | WidemarginError> {
    let reached = 0;
    const onProgress = (fraction: number): void => {
      this.progress += fits * Math.max(fraction - reached, 0);
      reached = Math.max(reached, fraction);
      try {
        this.settings.onProgress?.(Math.min(this.progress / (this.candidates * this.folds), 1));
      } catch (error) {
        this.interruption = error;
        throw error;
      }
    };
    let result: T | WidemarginError;
    try {
      result = yield* withMemoryErrors(work(onProgress));
    } catch (error) {
      if (!(error instanceof WidemarginError) || error === this.interruption || error.code === 'ABORT_ERR') throw error;
      result = error;
    }
    onProgress(1);
    return result;
  }

  /** A candidate fails with the error of its earliest fold that does. */
  record(candidate: number, fold: number, outcome: Outcome): void {
    const entry = this.open.get(candidate) ?? { outcomes: new Array<Outcome>(this.folds), count: 0 };
    this.open.set(candidate, entry);
    entry.outcomes[fold] = outcome;
    if (++entry.count < this.folds) return;
    const failure = entry.outcomes.find((each) => each instanceof WidemarginError);
    this.complete(candidate, failure ?? (entry.outcomes as HeldOut[]));
  }

  complete(candidate: number, result: HeldOut[] | WidemarginError): void {
    this.open.delete(candidate);
    this.settings.onResult(candidate, result);
  }
}
