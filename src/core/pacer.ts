import { OPERATIONS_PER_YIELD } from './chunks.js';

/** Counts work of uneven size, to tell a task when to yield. */
export class Pacer {
  private operations = 0;

  /** Records some work, and returns whether a yield is due. */
  spend(operations: number): boolean {
    this.operations += operations;
    if (this.operations < OPERATIONS_PER_YIELD) return false;
    this.operations = 0;
    return true;
  }
}
