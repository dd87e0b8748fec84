import type { Backend, JobSettings } from '../../backend/backend.js';
import { isLate } from '../../core/job.js';
import type { Threaded } from '../../backend/problems/centres.js';
import type { Task } from '../../core/task.js';
import type { Means } from '../fit.js';

/** A part of a fit that makes several calls of its backend. It owns a range of the fit's progress. */
export class Work {
  constructor(
    private readonly training: Means,
    /** What all parts of the fit have seen so far. */
    readonly tally = { threads: 1, iterations: 0, ridgeRaised: false },
    private readonly start = 0,
    private readonly share = 1,
  ) {}

  /** The part that runs between these fractions of this one. */
  part(from: number, to: number): Work {
    return new Work(this.training, this.tally, this.start + from * this.share, (to - from) * this.share);
  }

  /** The same, for work that must be done even after the time limit. */
  untimed(): Work {
    return new Work({ ...this.training, deadline: undefined }, this.tally, this.start, this.share);
  }

  get isLate(): boolean {
    return isLate(this.training);
  }

  *run<Result>(call: (backend: Backend, settings: JobSettings) => Threaded<Result>): Task<Result> {
    const { backend, threads, deadline } = this.training;
    const onProgress = (fraction: number): void =>
      this.training.onProgress(this.start + fraction * this.share, this.tally.iterations);
    onProgress(0);
    const answer = yield* call(backend, { threads, deadline, onProgress });
    this.tally.threads = Math.max(this.tally.threads, answer.threads);
    return answer.result;
  }
}
