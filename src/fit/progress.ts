/** How far a fit has come. */
export interface Progress {
  /** An estimate that never falls. It is 1 in the last call, and only there. */
  readonly fraction: number;
  readonly iterations: number;
  /** Since `fit` was called. */
  readonly seconds: number;
}

/** Just under the period at which native jobs are polled, so that no poll is dropped for being early. */
const QUIET_MILLISECONDS = 95;
const MOST_BEFORE_THE_END = 0.99;

/** A fit's clock. It turns a backend's frequent and unsteady estimates into the calls that a listener is promised. */
export class FitClock {
  private readonly started = performance.now();
  private lastCall = -Infinity;
  private fraction = 0;
  private iterations = 0;
  constructor(public listener?: (progress: Progress) => void) {}

  get seconds(): number {
    return (performance.now() - this.started) / 1000;
  }

  /** The `performance.now()` at which a time limit ends. */
  deadline(limitSeconds = Infinity): number | undefined {
    return limitSeconds === Infinity ? undefined : this.started + 1000 * limitSeconds;
  }

  update(fraction: number, iterations: number): void {
    if (!this.listener) return;
    if (fraction > this.fraction) this.fraction = Math.min(fraction, MOST_BEFORE_THE_END);
    this.iterations = Math.max(this.iterations, iterations);
    if (performance.now() - this.lastCall >= QUIET_MILLISECONDS) this.call();
  }

  finish(iterations: number): void {
    this.fraction = 1;
    this.iterations = Math.max(this.iterations, iterations);
    this.call();
  }

  private call(): void {
    const { listener, fraction, iterations, seconds } = this;
    this.lastCall = performance.now();
    listener?.({ fraction, iterations, seconds });
  }
}
