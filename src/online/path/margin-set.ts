/**
 * The members: the rows whose residuals are held on their edges while the path moves. Their rates solve
 *
 *     K x + biasRate = wanted,   sum x = total
 *
 * through a Cholesky factor of `K + lift`, a constant added to every entry. That matrix is positive definite exactly when
 * the bordered one of the papers is invertible, and unlike an updated inverse, its updated factor does not drift.
 */
import type { MarginStore } from '../../backend/problems/online.js';
import { dot } from '../../math/cholesky.js';
import type { Variables } from './variables.js';

/** A squared pivot above this share of its diagonal entry needs no closer look. */
const CLEAR_PIVOT = 1e-4;
const PIVOT_NOISE = 16 * Number.EPSILON;
const FIRST_CAPACITY = 16;

export class MarginSet {
  /** Positions, in the order of the factor. */
  readonly members: number[] = [];
  /** Of the size of the kernel's values. It may change only while there is no member. */
  lift = 1;
  /** One for each member. `solve` reads the wanted rates of their residuals here, and leaves those of their values. */
  rates = new Float64Array(FIRST_CAPACITY);
  private factorRow = new Float64Array(FIRST_CAPACITY);
  private combination = new Float64Array(FIRST_CAPACITY);
  /** `L^-1` times a vector of ones. */
  private ones = new Float64Array(FIRST_CAPACITY);
  private onesAreStale = true;

  constructor(
    readonly store: MarginStore,
    private readonly variables: Variables,
  ) {}

  get size(): number {
    return this.members.length;
  }

  /** Returns the rate of the bias. There must be a member. */
  solve(total: number): number {
    const { store, rates, ones, size } = this;
    if (this.onesAreStale) store.solveLower(ones.fill(1, 0, size));
    this.onesAreStale = false;
    store.solveLower(rates);
    const multiplier = (dot(ones, rates, size) - total) / dot(ones, ones, size);
    for (let k = 0; k < size; k++) rates[k] -= multiplier * ones[k];
    store.solveUpper(rates);
    if (size === 1) rates[0] = total;
    return multiplier + this.lift * total;
  }

  /**
   * Makes a row a member, unless it depends on the members to within rounding, or its squared pivot is under
   * `leastShare` of its diagonal entry. `column` has its kernel values.
   */
  tryAdmit(position: number, side: number, column: Float64Array, leastShare = 0): boolean {
    const { factorRow, members, lift, size } = this;
    for (let k = 0; k < size; k++) factorRow[k] = column[members[k]] + lift;
    this.store.solveLower(factorRow);
    const diagonal = column[position] + lift;
    const pivot = diagonal - dot(factorRow, factorRow, size);
    if (!(pivot > leastShare * diagonal)) return false;
    if (pivot < CLEAR_PIVOT * diagonal && !(pivot > this.pivotNoise(diagonal))) return false;
    factorRow[size] = Math.sqrt(pivot);
    this.admit(position, side, column, factorRow);
    return true;
  }

  admit(position: number, side: number, column: Float64Array, factorRow: Float64Array): void {
    this.store.admit(position, column, factorRow);
    this.members.push(position);
    this.variables.sides[position] = side;
    this.onesAreStale = true;
    if (this.size < this.rates.length) return;
    for (const name of ['rates', 'factorRow', 'combination', 'ones'] as const) {
      this[name] = new Float64Array(2 * this.size);
    }
  }

  release(member: number): void {
    this.store.release(member);
    this.variables.sides[this.members[member]] = 0;
    this.members.splice(member, 1);
    this.onesAreStale = true;
  }

  releaseAll(): void {
    while (this.size > 0) this.release(this.size - 1);
  }

  /** Drops a row that is no member. The last row takes its position. */
  drop(position: number): void {
    const last = this.variables.count - 1;
    if (this.variables.sides[last] !== 0) this.members[this.members.indexOf(last)] = position;
    this.store.drop(position);
    this.variables.drop(position);
  }

  /** A pivot is what is left of a row after a combination of the members, so its error grows with that combination. */
  private pivotNoise(diagonal: number): number {
    const { combination, members, size } = this;
    combination.set(this.factorRow);
    this.store.solveUpper(combination);
    let squares = diagonal;
    for (let k = 0; k < size; k++)
      squares += combination[k] ** 2 * (this.variables.lengths[members[k]] ** 2 + this.lift);
    return PIVOT_NOISE * squares;
  }
}
