/**
 * The variables of one machine, which minimises
 *
 *     v'Kv / 2 - targets'v + epsilon * sum |v|   over   lower <= v <= upper,   with sum v = 0.
 *
 * Its function is `f(x) = sum v[i] k(x[i], x) + bias`, and a residual is `f(x[i]) - targets[i]`. A variable lies on a
 * side, +1 or -1, of zero, and the edge of that side is the residual `-side * epsilon`. At the optimum a variable that
 * can rise has its residual at or above its edge, and one that can fall has it at or below.
 */

const KEPT = ['targets', 'lower', 'upper', 'values', 'residuals', 'lengths', 'sides'] as const;
const SCRATCH = ['rates', 'drivenColumn', 'spareColumn'] as const;
const FIRST_CAPACITY = 16;

export const BYTES_PER_VARIABLE = 8 * (KEPT.length + SCRATCH.length);

/** The side on which a variable moves, if it goes in `direction`. */
export function sideOf(value: number, direction: number): number {
  return value === 0 ? direction : Math.sign(value);
}

export class Variables {
  count = 0;
  bias = 0;
  targets = new Float64Array(FIRST_CAPACITY);
  lower = new Float64Array(FIRST_CAPACITY);
  upper = new Float64Array(FIRST_CAPACITY);
  values = new Float64Array(FIRST_CAPACITY);
  residuals = new Float64Array(FIRST_CAPACITY);
  /** The root of each row's kernel value with itself. */
  lengths = new Float64Array(FIRST_CAPACITY);
  /** The side of a member of the margin set, and 0 for any other row. */
  sides = new Float64Array(FIRST_CAPACITY);
  /** Scratch: how fast each residual changes along the path, and the kernel values of two rows. */
  rates = new Float64Array(FIRST_CAPACITY);
  drivenColumn = new Float64Array(FIRST_CAPACITY);
  spareColumn = new Float64Array(FIRST_CAPACITY);

  constructor(public epsilon: number) {}

  /** Returns the position of a new variable, with every field at zero. */
  push(): number {
    if (this.count === this.values.length) {
      for (const name of [...KEPT, ...SCRATCH]) {
        const grown = new Float64Array(2 * this.count);
        grown.set(this[name]);
        this[name] = grown;
      }
    }
    return this.count++;
  }

  /** The last variable takes its position. */
  drop(position: number): void {
    const last = --this.count;
    for (const name of KEPT) {
      this[name][position] = this[name][last];
      this[name][last] = 0;
    }
  }

  /** Where a variable on `side` must stop if it goes in `direction`. */
  end(position: number, side: number, direction: number): number {
    if (side !== direction) return 0;
    return side > 0 ? this.upper[position] : this.lower[position];
  }

  /** Whether a variable is strictly inside its range, on one side. */
  isFree(position: number): boolean {
    const value = this.values[position];
    return value !== 0 && value > this.lower[position] && value < this.upper[position];
  }

  /** How far a residual lies above the edge of `side`. */
  aboveEdge(position: number, side: number): number {
    return this.residuals[position] + side * this.epsilon;
  }

  shiftBias(shift: number): void {
    const { residuals, count } = this;
    for (let i = 0; i < count; i++) residuals[i] += shift;
    this.bias += shift;
  }

  /**
   * The least and the greatest shift of the bias that the optimality conditions allow. With a `side`, they are those of
   * the nu form, where each side has a multiplier of its own.
   */
  allowedShifts(side = 0): [least: number, most: number] {
    const { values, lower, upper, count } = this;
    let [least, most] = [-Infinity, Infinity];
    for (let i = 0; i < count; i++) {
      const value = values[i];
      const canRise = value < (side < 0 ? 0 : upper[i]);
      const canFall = value > (side > 0 ? 0 : lower[i]);
      if (canRise) least = Math.max(least, -this.aboveEdge(i, side || sideOf(value, 1)));
      if (canFall) most = Math.min(most, -this.aboveEdge(i, side || sideOf(value, -1)));
    }
    return [least, most];
  }
}
