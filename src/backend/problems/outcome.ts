/** How a solve ended, whatever its problem. */

export type Precision = 'single' | 'double';

export type StopReason = 'converged' | 'max-iterations' | 'time-limit' | 'stalled';

/** How one solve ended. */
export interface Outcome {
  readonly stopReason: StopReason;
  readonly iterations: number;
  /** The three measures are absent where the method has none, or a time limit left no time to compute them. */
  readonly objective?: number;
  readonly kktViolation?: number;
  readonly dualityGap?: number;
  /** The precision of the kernel values that the solve finished with. */
  readonly precision: Precision;
}

/** A machine whose turn comes after the time limit. No backend sees it. */
export const NOT_STARTED: Outcome = Object.freeze({ stopReason: 'time-limit', iterations: 0, precision: 'double' });
