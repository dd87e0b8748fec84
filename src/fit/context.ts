/** What every step of a fit is given beside its data: where it computes, within which limits, and whom it tells. */

import type { Backend, BackendName } from '../backend/backend.js';
import { beginJob } from '../backend/budget.js';
import type { Distances, DualSolution } from '../backend/problems/dual.js';
import { selectBackend } from '../backend/select.js';
import type { Job } from '../core/job.js';
import type { Task } from '../core/task.js';
import type { KernelData } from '../math/kernels.js';
import { FitClock, type Progress } from './progress.js';

export interface FitContext extends Job {
  readonly backend: Backend;
  readonly clock: FitClock;
  /** Whether the model will be asked once and dropped, as a fold's is. It then need not own its centers. */
  readonly isTransient?: boolean;
  readonly shared?: SharedWork;
}

/** What a dual fit takes over from other fits to the same rows. Neither part changes its optimum. */
export interface SharedWork {
  /** The distances that have been measured for this data, if any have. */
  readonly distancesFor?: (data: KernelData) => Distances | undefined;
  /** Solves each batch from the solutions of an earlier fit. */
  readonly warmStartChain?: DualBatchSolver;
}

export type DualBatchSolver = (backend: Backend, ...batch: Parameters<Backend['solveDual']>) => Task<DualSolution[]>;

interface Limits extends Partial<Pick<Job, 'budget' | 'deadline' | 'onProgress'>> {
  /** Hears of the progress through the clock, unless `onProgress` takes its place. */
  readonly listener?: (progress: Progress) => void;
}

/** The context of a fit that is called now. It ends at the earlier of its own time limit and the given deadline. */
export function openContext(
  options: { readonly backend: 'auto' | BackendName; readonly threads?: number; readonly timeLimitSeconds?: number },
  { listener, budget, deadline = Infinity, onProgress }: Limits = {},
): FitContext {
  const clock = new FitClock(listener);
  const end = Math.min(deadline, clock.deadline(options.timeLimitSeconds) ?? Infinity);
  const job = beginJob({
    budget,
    threads: options.threads,
    deadline: end < Infinity ? end : undefined,
    onProgress: onProgress ?? ((fraction, iterations) => clock.update(fraction, iterations)),
  });
  return { ...job, backend: selectBackend(options.backend), clock };
}
