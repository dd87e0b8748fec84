/** Queues work that holds large arrays on the JavaScript side, which the native scheduler cannot see. */
import type { Task } from '../core/task.js';
import { currentBudget } from './budget.js';

/** The other half is for caches of kernel values. */
const SHARE_OF_BUDGET = 0.5;

interface Claim {
  readonly bytes: number;
  wake?: () => void;
}

/** In order of arrival, whether running or waiting. */
const claims = new Set<Claim>();

/** A place in the line, for memory that outlives one task. Whoever holds one must wait for no other. */
export class Reservation {
  private readonly claim: Claim;

  constructor(bytes: number) {
    this.claim = { bytes };
  }

  /** Ends once it fits beside those that came before it. The first in line always does. */
  *wait(): Task<void> {
    const { claim } = this;
    claims.add(claim);
    const ended = new Promise<void>((resolve) => {
      claim.wake = resolve;
    });
    wakeThoseThatFit();
    // A blocking caller goes ahead, since those before it cannot end while it waits.
    if (claim.wake) yield { ended, wait: () => true, cancel: claim.wake, poll: wakeThoseThatFit };
  }

  /** Also for a wait that was left unfinished. */
  release(): void {
    claims.delete(this.claim);
    wakeThoseThatFit();
  }
}

/** Runs `task` under a reservation. Calls must not nest. */
export function* reserving<T>(bytes: number, task: Task<T>): Task<T> {
  const reservation = new Reservation(bytes);
  try {
    yield* reservation.wait();
    return yield* task;
  } finally {
    reservation.release();
  }
}

function wakeThoseThatFit(): void {
  const room = SHARE_OF_BUDGET * currentBudget().memoryMB * 2 ** 20;
  let taken = 0;
  for (const claim of claims) {
    if (taken > 0 && taken + claim.bytes > room) return;
    taken += claim.bytes;
    claim.wake?.();
    claim.wake = undefined;
  }
}
