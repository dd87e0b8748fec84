/** Tells a real violation of the optimality conditions from rounding error, and keeps an estimate of the latter. */
import type { MarginSet } from './margin-set.js';
import type { Variables } from './variables.js';

const ROUNDING = 4 * Number.EPSILON;

export class Accuracy {
  /** As of the last `measure`: the sum of the variables, of their sizes, and of their upper bounds. */
  sum = 0;
  mass = 0;
  capacity = 0;
  /** The root sum of squares of the errors that steps have left in the residuals, for a row of unit reach. */
  drift = 0;
  /** The part of the allowance that all rows share, and the part for rounding a sum of kernel values. */
  base = 0;
  private perReach = 0;
  private largestReach = 0;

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
    let largestTarget = 0;
    let longest = 0;
    for (let i = 0; i < count; i++) {
      const size = Math.abs(values[i]);
      sum += values[i];
      mass += size;
      extent += size * lengths[i];
      capacity += upper[i];
      if (Math.abs(targets[i]) > largestTarget) largestTarget = Math.abs(targets[i]);
      if (lengths[i] > longest) longest = lengths[i];
    }
    this.sum = sum;
    this.mass = mass;
    this.capacity = capacity;
    this.largestReach = longest + Math.sqrt(this.margin.lift);
    // The tolerance bounds the gap between two residuals, and shrinks with targets that are small.
    this.base = (this.tolerance / 2) * Math.min(1, largestTarget || 1) + ROUNDING * (Math.abs(bias) + epsilon);
    this.perReach = (ROUNDING / 4) * (extent + mass * Math.sqrt(this.margin.lift));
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

  /** A variable this near to an end of its range is there but for rounding. */
  residue(position: number): number {
    const { lower, upper } = this.variables;
    return Math.min(1e-12 * this.mass, 1e-6 * (upper[position] - lower[position]));
  }
}
