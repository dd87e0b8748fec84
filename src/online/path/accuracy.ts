/** Tells a real violation of the optimality conditions from rounding error, and keeps an estimate of the latter. */
import type { MarginSet } from './margin-set.js';
import type { Variables } from './variables.js';

const ROUNDING = 4 * Number.EPSILON;
/** Rounding error may take a violation beyond the tolerance by this share of the targets' range, and no further. */
const HARMLESS_SHARE = 1e-6;

export class Accuracy {
  /** As of the last `measure`: the sum of the variables, of their sizes, and of their upper bounds. */
  sum = 0;
  mass = 0;
  capacity = 0;
  /** The root sum of squares of the errors that steps have left in the residuals, for a row of unit reach. */
  drift = 0;
  /** The part of the allowance that all rows share, and the part for rounding a sum of kernel values. */
  base = 0;
  /** The largest violation that counts as convergence. */
  acceptable = 0;
  private perReach = 0;
  private largestReach = 0;
  /** The sum of each variable's size times its reach. */
  private extent = 0;

  constructor(
    private readonly variables: Variables,
    private readonly margin: MarginSet,
    private readonly tolerance: number,
  ) {}

  /** No entry of the lifted kernel matrix exceeds the product of its two rows' reaches. */
  reach(position: number): number {
    return this.variables.lengths[position] + Math.sqrt(this.margin.lift);
  }

  /** How far a residual may be on the wrong side of its edge. */
  allowance(position: number): number {
    return this.base + (this.perReach + this.drift) * this.reach(position);
  }

  get largestAllowance(): number {
    return this.base + (this.perReach + this.drift) * this.largestReach;
  }

  measure(): void {
    const { values, lengths, targets, upper, count, bias, epsilon } = this.variables;
    let sum = 0;
    let mass = 0;
    let capacity = 0;
    let extent = 0;
    let least = Infinity;
    let most = -Infinity;
    let longest = 0;
    for (let i = 0; i < count; i++) {
      const size = Math.abs(values[i]);
      sum += values[i];
      mass += size;
      extent += size * lengths[i];
      capacity += upper[i];
      if (targets[i] < least) least = targets[i];
      if (targets[i] > most) most = targets[i];
      if (lengths[i] > longest) longest = lengths[i];
    }
    this.sum = sum;
    this.mass = mass;
    this.capacity = capacity;
    this.largestReach = longest + Math.sqrt(this.margin.lift);
    // The tolerance bounds the gap between two residuals, and shrinks with targets that differ by little.
    const range = (count > 0 && (most - least || Math.abs(most))) || 1;
    this.base = (this.tolerance / 2) * Math.min(1, range) + ROUNDING * (Math.abs(bias) + epsilon);
    this.acceptable = 2 * this.base + HARMLESS_SHARE * range;
    this.extent = extent + mass * Math.sqrt(this.margin.lift);
    this.perReach = (ROUNDING / 4) * this.extent;
  }

  /** Records a step, given the sum of each variable's move times its reach, and the move of the bias. */
  noteStep(extent: number, biasMove: number): void {
    const error = Number.EPSILON * (extent + Math.abs(biasMove) / Math.sqrt(this.margin.lift));
    this.drift = Math.sqrt(this.drift * this.drift + error * error);
  }

  /** Whether the residuals should be computed anew. */
  get hasDrifted(): boolean {
    return this.drift > this.base / Math.sqrt(this.margin.lift) / 4 + 16 * this.perReach;
  }

  /**
   * A variable this near to an end of its range is there but for rounding. The last bound is for a row far longer than
   * the others, whose coefficient is tiny and still shapes the function.
   */
  residue(position: number): number {
    const { lower, upper } = this.variables;
    const unnoticed = (1e-10 * this.extent) / this.reach(position);
    return Math.min(1e-12 * this.mass, 1e-6 * (upper[position] - lower[position]), unnoticed);
  }
}
