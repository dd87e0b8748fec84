/**
 * The owner of working memory on the JavaScript side: what may be taken, by whom, and when. All that is taken goes on one
 * account with the native jobs, so that the two sides together keep within the budget.
 */
import { WidemarginError } from '../core/errors.js';
import { type Budget, isLate, type Job } from '../core/job.js';
import type { Task } from '../core/task.js';
import { account, currentBudget, runsNativeJobs } from './budget.js';

const MEBIBYTE = 2 ** 20;

/** Every share of the budget that the facade and the twin may take. The core's are in native/core/budget.h. */
const SHARES = {
  all: 1,
  /** Caches borrow only while less than this is in use. The rest is kept for jobs that have yet to arrive. */
  lendable: 3 / 4,
  /** A factorisation is chosen only if it fits in this share of what the data leaves. */
  factorisation: 3 / 4,
  /** The reservations that go ahead side by side. A larger one goes alone. */
  reservations: 1 / 2,
  /** The twin's cached kernel rows, and the basis of its active-set solver. */
  kernelRows: 1 / 2,
  /** The shard files that stay in memory between passes. */
  shards: 1 / 2,
  /** The distances that the fits of a search share. */
  distances: 1 / 4,
  preconditioner: 1 / 4,
  /** The problems that a backend is given at once. */
  batch: 1 / 8,
  /** The folds that are being fitted, and again the solutions that are kept to start others from. */
  folds: 1 / 8,
  /** The machine values of a batch of rows that is being predicted. */
  values: 1 / 16,
};

/** In bytes. */
export function shareOf(budget: Budget, share: keyof typeof SHARES): number {
  return budget.memoryMB * MEBIBYTE * SHARES[share];
}

/** The size of a batch changes no result, so predictions follow the budget as it is now. */
export function valueBytes(): number {
  return shareOf(currentBudget(), 'values');
}

export function fitsIn(budget: Budget, bytes: number): boolean {
  return bytes <= shareOf(budget, 'all');
}

/** `advice` is a sentence that names a way out. */
export function overBudget({ memoryMB }: Budget, bytes: number, advice: string): WidemarginError {
  return new WidemarginError(
    'MEMORY_BUDGET',
    `This job needs ${megabytes(bytes)}, but the memory budget is ${memoryMB} MB. ` +
      `Raise it with configure({ memoryMB }). ${advice}`.trim(),
  );
}

export function megabytes(bytes: number): string {
  return `${Math.ceil(bytes / MEBIBYTE)} MB`;
}

/** Refuses work that could never fit. */
export function requireMemory(budget: Budget, bytes: number, advice: string): void {
  if (!fitsIn(budget, bytes)) throw overBudget(budget, bytes, advice);
}

/** Memory for a cache, lent while the budget has room. It may buy speed, but must not change a result. */
export class Loan {
  private bytes = 0;

  constructor(private readonly budget: Budget) {}

  /** Grows or shrinks the loan to as much of `wanted` as there is room for, and returns that. */
  resize(wanted: number): number {
    const room = shareOf(this.budget, 'lendable') - (account(0) - this.bytes);
    const granted = Math.max(0, Math.floor(Math.min(wanted, room)));
    account(granted - this.bytes);
    this.bytes = granted;
    return granted;
  }
}

/** In order of arrival, whether running or waiting. */
const line = new Set<Reservation>();

/** A place in the line for memory that work cannot do without. Whoever holds one must wait for no other. */
export class Reservation {
  private readonly bytes: number;
  private isHeld = false;
  private wake: (() => void) | undefined;

  constructor(
    private readonly job: Pick<Job, 'budget' | 'deadline'>,
    bytes: number,
  ) {
    // Whole numbers add and subtract without drift.
    this.bytes = Math.ceil(bytes);
  }

  /** Ends once the reservation fits beside those that came before it, and beside the native jobs. */
  *wait(): Task<void> {
    line.add(this);
    const ended = new Promise<void>((resolve) => {
      this.wake = resolve;
    });
    Reservation.admit();
    // A blocking caller goes ahead, since those before it cannot end while it waits.
    if (this.wake) yield { ended, wait: () => true, cancel: this.wake, poll: Reservation.admit };
    this.hold();
  }

  /** It also ends a wait that was left unfinished. */
  release(): void {
    if (this.isHeld) account(-this.bytes);
    this.isHeld = false;
    line.delete(this);
    Reservation.admit();
  }

  private hold(): void {
    if (!this.isHeld) account(this.bytes);
    this.isHeld = true;
  }

  private static admit(): void {
    let taken = 0;
    for (const each of line) {
      const { budget } = each.job;
      const hasTurn = taken === 0 || taken + each.bytes <= shareOf(budget, 'reservations');
      taken += each.bytes;
      if (!each.wake) continue;
      // Work whose time is up will be brief, so it need not wait for its turn.
      if (!hasTurn && !(isLate(each.job) && fitsIn(budget, account(0) + each.bytes))) continue;
      // Holding the memory while it waits keeps the native caches from borrowing it again.
      each.hold();
      if (!fitsIn(budget, account(0)) && runsNativeJobs()) continue;
      each.wake();
      each.wake = undefined;
    }
  }
}

/** Runs `task` under a reservation, or refuses it if it could never fit. Calls must not nest. */
export function* reserving<T>(job: Job, bytes: number, advice: string, task: Task<T>): Task<T> {
  requireMemory(job.budget, bytes, advice);
  const reservation = new Reservation(job, bytes);
  try {
    yield* reservation.wait();
    return yield* task;
  } finally {
    reservation.release();
  }
}
