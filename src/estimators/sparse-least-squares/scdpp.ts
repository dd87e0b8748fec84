/**
 * The probabilistic form of the pursuit in scdp.ts (Karsmakers and others, 2011). Each step takes the best of a few
 * random candidates, whose gradients cost a pass over the rows, so no matrix of the pool is ever formed.
 */
import type { RowSet, TargetRows } from '../../backend/problems/centers.js';
import {
  firstHighest,
  LEAST_GRADIENT_SHARE,
  LEAST_KERNEL_SHARE,
  LEAST_PIVOT_SHARE,
  type NestedFits,
} from '../../backend/problems/subsets.js';
import { numericOverflow } from '../../core/errors.js';
import { partOf, untimed } from '../../core/job.js';
import { Random } from '../../core/random.js';
import type { Task } from '../../core/task.js';
import { findNonFinite, sum } from '../../data/arrays.js';
import * as sliced from '../../data/sliced.js';
import type { FitContext } from '../../fit/context.js';
import { dot, entryOf, extendFactor, type Triangle } from '../../math/cholesky.js';
import { type Chosen, leadingWeights, unlessCutShort } from './choice.js';
import type { MethodSettings } from './options.js';
import { choosePool, errorWeight, type Problem, penaltyMatrix, pickRows, type Rows } from './problem.js';
import { drawFolds, growModel, type Pursuit } from './size-rule.js';

/** So many draws hold one of the best twentieth, nineteen times in twenty. */
const DRAWS = 59;
/** After this many draws in a row with nothing to add, the pool counts as spent. */
const MOST_BARREN_DRAWS = 4;
/** Each fold costs as much as the fit itself, so no more are run once two or more have held out this many rows. */
const ENOUGH_HELD_OUT_ROWS = 10_000;
const DRAW_STREAM = 3;

export function* pursueByDraws(problem: Problem, context: FitContext): Task<Chosen> {
  const { batch, options } = problem;
  const pool = yield* choosePool(problem, partOf(context, 0, 0.05));
  const pursuit = (rows: Rows, heldOut?: Rows): Pursuit => {
    const state = new SampledPursuit(pool.centers, rows, heldOut, options);
    return (count, part) => state.growTo(count, part);
  };
  const { order, ranges } = yield* drawFolds(problem);
  const folds: Pursuit[] = [];
  let heldOutWeight = 0;
  for (const [from, to] of ranges) {
    if (folds.length >= 2 && from >= ENOUGH_HELD_OUT_ROWS) break;
    const others = yield* sliced.set(new Int32Array(order.length - (to - from)), order.subarray(0, from));
    yield* sliced.set(others, order.subarray(to), from);
    const heldOut = yield* pickRows(batch, order.subarray(from, to));
    folds.push(pursuit(yield* pickRows(batch, others), heldOut));
    heldOutWeight += yield* errorWeight(heldOut);
  }
  const runs = { whole: pursuit(batch), folds, weight: yield* errorWeight(batch), heldOutWeight, resumes: true };
  return unlessCutShort(yield* growModel(problem, pool.centers.rows, runs, partOf(context, 0.05, 1)), pool.complete);
}

class SampledPursuit {
  /** The positions in the pool that are neither chosen nor spent. */
  private open: Int32Array = new Int32Array(0);
  private readonly random: Random;
  private readonly chosen: number[] = [];
  /** Of the normal equations on the constant and the chosen, and of the penalty on the chosen. */
  private readonly factor: Triangle = [];
  private readonly kernelFactor: Triangle = [];
  private readonly projections: number[] = [];
  private readonly errors: number[] = [];
  /** For each output: the intercept, and then the coefficients. */
  private weights: Float64Array[];
  private targetSquares = 0;
  private barrenDraws = 0;

  constructor(
    private readonly pool: RowSet,
    private readonly rows: Rows,
    private readonly heldOut: Rows | undefined,
    private readonly options: MethodSettings,
  ) {
    this.random = new Random(options.seed, DRAW_STREAM);
    this.weights = Array.from({ length: rows.outputs }, () => new Float64Array(1));
  }

  *growTo(count: number, context: FitContext): Task<NestedFits> {
    if (this.factor.length === 0) yield* this.fitConstant(untimed(partOf(context, 0, 0)));
    const first = this.chosen.length;
    let complete = true;
    while (complete && this.chosen.length < count && this.open.length > 0 && this.barrenDraws < MOST_BARREN_DRAWS) {
      const reached = (this.chosen.length - first) / (count - first);
      complete = yield* this.step(partOf(context, reached, reached));
    }
    yield* this.measure(partOf(context, 1, 1));
    return { ...this.fits(), complete };
  }

  private fits(): NestedFits {
    const [projections, errors] = [Float64Array.from(this.projections), Float64Array.from(this.errors)];
    return { positions: Int32Array.from(this.chosen), factor: [...this.factor], projections, errors, complete: true };
  }

  /** The constant goes first. Left to the draws, it is sometimes never chosen, and the model is then far worse. */
  private *fitConstant(context: FitContext): Task<void> {
    this.open = yield* sliced.where(this.pool.rows.length, () => true);
    const sums = (yield* this.residualSums([0], this.rows, this.weights, context)) as Float64Array[];
    this.targetSquares = squaredError(sums);
    this.factor.push(Float64Array.of(Math.sqrt(yield* sliced.sum(this.rows.weights))));
    yield* this.advance(
      sums.map((own) => own[1]),
      context,
    );
  }

  /** Adds the best candidate of one draw that the chosen ones do not explain. Returns whether there was time. */
  private *step(context: FitContext): Task<boolean> {
    const size = this.chosen.length;
    const drawn = this.draw();
    const sums = yield* this.residualSums(drawn, this.rows, this.weights, context);
    if (!sums) return false;
    if (!this.heldOut) this.errors[size] = squaredError(sums);
    const kernel = yield* penaltyMatrix(this.centers(drawn), context);
    const gradientsOf = (k: number): number[] =>
      sums.map(
        (own, output) => own[size + k] + dot(this.weights[output].subarray(1), kernel[size + k]) / this.options.C,
      );
    const scores = Float64Array.from(drawn, (_, k) => sum(Float64Array.from(gradientsOf(k), (slope) => slope ** 2)));
    this.barrenDraws++;
    for (let k = firstHighest(scores); k >= 0 && this.chosen.length === size; k = firstHighest(scores)) {
      const penalties = new Float64Array(size + 1).map((_, j) => entryOf(kernel, size + k, j < size ? j : size + k));
      const admitted = yield* this.border(drawn[k], penalties, scores[k], context);
      if (admitted === undefined) return false;
      scores[k] = 0;
      this.close(drawn[k]);
      if (!admitted) continue;
      this.chosen.push(drawn[k]);
      this.barrenDraws = 0;
      yield* this.advance(gradientsOf(k), context);
    }
    return true;
  }

  /** Moves the draws to the start of the open positions. */
  private draw(): number[] {
    const { open } = this;
    const count = Math.min(DRAWS, open.length);
    for (let k = 0; k < count; k++) {
      const other = k + this.random.below(open.length - k);
      [open[k], open[other]] = [open[other], open[k]];
    }
    return [...open.subarray(0, count)];
  }

  private close(position: number): void {
    this.open[this.open.indexOf(position)] = this.open[0];
    this.open = this.open.subarray(1);
  }

  /** Extends both factors by a candidate, unless it is spent. Undefined if time ran out. */
  private *border(
    position: number,
    penalties: Float64Array,
    score: number,
    context: FitContext,
  ): Task<boolean | undefined> {
    yield;
    if (!extendFactor(this.kernelFactor, penalties.slice(), LEAST_KERNEL_SHARE)) return false;
    const size = this.chosen.length;
    const unit = new Float64Array(size + 2).fill(1, -1);
    const sums = (yield* this.residualSums(
      [position],
      { ...this.rows, targets: undefined, codebook: undefined, outputs: 1 },
      [unit],
      context,
    ))?.[0];
    const row =
      sums && Float64Array.of(sums[size + 1], ...penalties.map((penalty, j) => sums[j] + penalty / this.options.C));
    const admitted =
      row &&
      score > LEAST_GRADIENT_SHARE * row[size + 1] * this.targetSquares &&
      extendFactor(this.factor, row, LEAST_PIVOT_SHARE);
    if (!admitted) this.kernelFactor.pop();
    return admitted;
  }

  /** Solves anew, given each output's gradient in the unknown that the factor has just gained. */
  private *advance(gradients: number[], context: FitContext): Task<void> {
    const size = this.factor.length;
    this.projections.push(...gradients.map((gradient) => -gradient / this.factor[size - 1][size - 1]));
    this.weights = yield* leadingWeights(this.fits(), this.rows.outputs, size);
    if (this.heldOut) yield* this.measure(context);
  }

  /** Records the error at the present size, unless a step has done so on its way. */
  private *measure(context: FitContext): Task<void> {
    if (this.errors.length > this.chosen.length) return;
    // A backend wants at least one center, so the pool's first is added with no weight.
    const sums = yield* this.residualSums([0], this.heldOut ?? this.rows, this.weights, untimed(context));
    this.errors.push(squaredError(sums as Float64Array[]));
  }

  private centers(extra: number[]): RowSet {
    return {
      data: this.pool.data,
      rows: Int32Array.from([...this.chosen, ...extra], (position) => this.pool.rows[position]),
    };
  }

  /** For each output, the sums of `weight * e * [q(x), 1, e]` over the chosen and the extra centers, if there is time. */
  private *residualSums(
    extra: number[],
    rows: TargetRows,
    weights: Float64Array[],
    context: FitContext,
  ): Task<Float64Array[] | undefined> {
    const centers = this.centers(extra);
    const width = centers.rows.length + 1;
    const [coefficients, sums] = [width, width + 1].map((length) => new Float64Array(weights.length * length));
    for (const [output, own] of weights.entries()) {
      coefficients.set(own.subarray(1), output * width);
      coefficients[(output + 1) * width - 1] = own[0];
    }
    const inTime = yield* context.backend.addResidualSums(centers, coefficients, rows, sums, context);
    if (!inTime) return undefined;
    if (findNonFinite(sums) >= 0) throw numericOverflow('A sum of squares');
    return weights.map((_, output) => sums.subarray(output * (width + 1), (output + 1) * (width + 1)));
  }
}

function squaredError(sums: Float64Array[]): number {
  return sums.reduce((total, own) => total + own[own.length - 1], 0);
}
