/**
 * Adjusting alpha towards the optimum (Wen and others, 2017), for the hinge loss with a free intercept. The leaving
 * variables are driven to zero, and the entering ones that violate their margin to their bound. Meanwhile the margin
 * variables M and the intercept follow, so that every other variable stays optimal:
 *
 *     K[M][M] d[M] + db = -K[M][driven] d[driven],   sum d = 0
 *
 * The paper leaves the intercept out, which breaks the equality. At the end of the path the point is the new optimum.
 */

import { inChunks } from '../../core/chunks.js';
import type { Task } from '../../core/task.js';
import { sum } from '../../data/arrays.js';
import { factorRow, solveFactored, type Triangle } from '../../math/cholesky.js';
import type { Exchange } from './exchange.js';

const MOST_VARIABLES = 2048;
/** A path that is cut short here still leaves a good start. */
const MOST_OPERATIONS = 1e9;
/** Lets equal rows share the margin. More would leave errors of this share of C in the residuals. */
const JITTER = 1e-13;

type Role = 'zero' | 'margin' | 'bound' | 'entering' | 'leaving';

/** Returns false, and changes nothing, for another problem or one too large for it. */
export function* followPath(exchange: Exchange): Task<boolean> {
  const { before, problem, values, leaving } = exchange;
  const isHinge = (bound: number, i: number): boolean => bound * problem.lower[i] === 0 && problem.linear[i] !== 0;
  if (problem.equalities !== 1 || values.length + leaving.length > MOST_VARIABLES) return false;
  if (!problem.upper.every(isHinge)) return false;
  const rows = Int32Array.from([...problem.rows, ...leaving.map((i) => before.problem.rows[i])]);
  const path = new Path(exchange, yield* exchange.kernel(rows, rows));
  yield* path.follow();
  values.set(path.values.subarray(0, values.length));
  return true;
}

class Path {
  /** The new problem's variables, and then the leaving ones. */
  readonly values: Float64Array;
  private readonly size: number;
  /** The bound that is not zero. */
  private readonly bounds: Float64Array;
  /** `K v + linear + b`. */
  private readonly residuals: Float64Array;
  private readonly roles: Role[] = [];
  private readonly margin: number[] = [];
  /** Of `K[M][M] + 1`, which is definite where `K[M][M]` alone may not be. It may lag behind `margin`. */
  private readonly factor: Triangle = [];
  private operations = 0;

  constructor(
    private readonly exchange: Exchange,
    private readonly kernel: Float64Array,
  ) {
    const { before, problem, values, leaving } = exchange;
    this.size = values.length + leaving.length;
    this.values = Float64Array.from([...values, ...Array.from(leaving, (i) => before.values[i])]);
    this.bounds = problem.upper.map((upper, i) => upper + problem.lower[i]);
    this.residuals = problem.linear.map((linear) => linear + before.multipliers[0]);
  }

  *follow(): Task<void> {
    const { entering, leaving } = this.exchange;
    yield* this.addProducts(this.values, this.residuals);
    this.assignRoles();
    const mostSteps = 20 * (entering.length + leaving.length) + 100;
    for (let step = 0; step < mostSteps && this.operations < MOST_OPERATIONS; step++) {
      const direction = yield* this.direction();
      if (!direction || !this.advance(direction)) return;
      yield;
    }
  }

  private assignRoles(): void {
    const entering = new Set(this.exchange.entering);
    for (const [i, value] of this.values.entries()) {
      let role: Role = Math.abs(value) >= Math.abs(this.bounds[i]) ? 'bound' : 'margin';
      if (value === 0) role = entering.has(i) && this.residuals[i] * this.bounds[i] < 0 ? 'entering' : 'zero';
      this.roles[i] = i < this.bounds.length ? role : 'leaving';
      if (this.roles[i] === 'margin') this.margin.push(i);
    }
  }

  private *addProducts(moves: Float64Array, sums: Float64Array): Task<void> {
    const { kernel, size } = this;
    yield* inChunks(size, size, (from, to) => {
      for (let j = from; j < to; j++) {
        if (moves[j] === 0) continue;
        for (let i = 0; i < sums.length; i++) sums[i] += kernel[j * size + i] * moves[j];
        this.operations += size;
      }
    });
  }

  /** How the values and the residuals change over a step of `length`. Nothing, if the margin rows are dependent. */
  private *direction(): Task<{ moves: Float64Array; changes: Float64Array; length: number } | undefined> {
    const { margin, roles, values, bounds } = this;
    const moves = values.map((value, i) =>
      roles[i] === 'leaving' ? -value : roles[i] === 'entering' ? bounds[i] - value : 0,
    );
    const driven = sum(moves);
    const changes = new Float64Array(bounds.length);
    if (margin.length === 0 && driven !== 0) {
      // Nothing can make up for the driven variables until the intercept has brought a row to the margin.
      return { moves: moves.fill(0), changes: changes.fill(Math.sign(driven)), length: Infinity };
    }
    if (!(yield* this.completeFactor())) return undefined;
    yield* this.addProducts(moves, changes);
    if (margin.length === 0) return { moves, changes, length: 1 };
    const pushed = yield* solveFactored(
      this.factor,
      Float64Array.from(margin, (i) => changes[i]),
    );
    const level = yield* solveFactored(this.factor, new Float64Array(margin.length).fill(1));
    const shift = (driven - sum(pushed)) / sum(level);
    const following = new Float64Array(values.length);
    for (const [k, i] of margin.entries()) moves[i] = following[i] = -pushed[k] - shift * level[k];
    yield* this.addProducts(following, changes);
    return { moves, changes: changes.map((change) => change + shift - driven), length: 1 };
  }

  private *completeFactor(): Task<boolean> {
    const { margin, factor, kernel, size } = this;
    for (let k = factor.length; k < margin.length; k++) {
      factor.push(Float64Array.from(margin.slice(0, k + 1), (j) => kernel[margin[k] * size + j] + 1));
      factor[k][k] *= 1 + JITTER;
      if (!factorRow(factor, k)) return false;
      this.operations += (k * k) / 2;
      if (k % 16 === 15) yield;
    }
    return true;
  }

  /** Goes as far as the first variable that must change its role. Returns whether there was one. */
  private advance({ moves, changes, length }: { moves: Float64Array; changes: Float64Array; length: number }): boolean {
    const { values, residuals, bounds, roles, margin } = this;
    let [step, first] = [length, -1];
    for (let i = 0; i < bounds.length; i++) {
      const distance = this.distanceToChange(i, moves[i], changes[i]);
      if (distance < step) [step, first] = [distance, i];
    }
    if (step === Infinity) return false;
    for (let i = 0; i < values.length; i++) values[i] += step * moves[i];
    for (let i = 0; i < residuals.length; i++) residuals[i] += step * changes[i];
    if (first < 0) {
      for (let i = 0; i < bounds.length; i++) if (roles[i] === 'entering') values[i] = bounds[i];
    } else if (roles[first] === 'margin') {
      roles[first] = moves[first] * bounds[first] > 0 ? 'bound' : 'zero';
      values[first] = roles[first] === 'bound' ? bounds[first] : 0;
      this.factor.length = margin.indexOf(first);
      margin.splice(this.factor.length, 1);
    } else {
      roles[first] = 'margin';
      margin.push(first);
    }
    return first >= 0;
  }

  private distanceToChange(i: number, move: number, change: number): number {
    const [role, bound] = [this.roles[i], this.bounds[i]];
    if (role === 'margin')
      return move === 0 ? Infinity : Math.max(((move * bound > 0 ? bound : 0) - this.values[i]) / move, 0);
    const nearsMargin = role === 'zero' ? change * bound < 0 : change * bound > 0;
    return nearsMargin ? Math.max(-this.residuals[i] / change, 0) : Infinity;
  }
}
