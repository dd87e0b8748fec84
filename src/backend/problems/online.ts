/**
 * The arithmetic of exact updates, over rows that stay with the backend between calls. The calls are short, so they run
 * on the calling thread. An array that is passed in may be longer than is needed.
 */
import type { Point } from '../../math/points.js';

/**
 * A list of points, of which some are members. It keeps each member's kernel values against the whole list, and a lower
 * triangular matrix L with a row for each member. The bits of a kernel value depend on its two points alone.
 */
export interface MarginStore {
  /** Appends the point in a slot of the `PointStore`. */
  push(slot: number): void;
  /** Drops a point that is no member. The last one takes its position. */
  drop(position: number): void;
  /** Writes the kernel values of one point against the whole list. */
  column(position: number, into: Float64Array): void;
  /** Makes a point the last member. `factorRow` is the new row of L, up to and including its diagonal. */
  admit(position: number, column: Float64Array, factorRow: Float64Array): void;
  /** Deletes a member's column, and its row and column of `L L'`. Those after it move up. */
  release(member: number): void;
  /** Adds each member's column, times its weight. */
  addColumns(weights: Float64Array, total: Float64Array): void;
  /** `L^-1 v` and `L'^-1 v`, in place. */
  solveLower(vector: Float64Array): void;
  solveUpper(vector: Float64Array): void;
  /** Writes the rows of L, one after another. */
  copyFactor(into: Float64Array): void;
}

/** Points that the machines of one learner share. */
export interface PointStore {
  /** `slot` is one that was cleared, or the next unused one. */
  set(slot: number, point: Point): void;
  clear(slot: number): void;
  createMargin(): MarginStore;
}
