/**
 * Greedy basis selection (Bo, Wang and Jiao, 2007). Each round scores 100 candidates by the slope of the objective in
 * their coefficient, over the length of their kernel column, adds the best and refits everything. Columns are kept as
 * those of the kernel matrix's incomplete Cholesky factor, which reveals its rank.
 */

import { inChunks } from '../../../core/chunks.js';
import { numericOverflow } from '../../../core/errors.js';
import { isLate, type Job } from '../../../core/job.js';
import { Pacer } from '../../../core/pacer.js';
import type { Task } from '../../../core/task.js';
import * as sliced from '../../../data/sliced.js';
import { solveUpper, triangleBytes } from '../../../math/cholesky.js';
import type { KernelData } from '../../../math/kernels.js';
import { createRowKernel, type RowKernel } from '../../../math/row-kernel.js';
import { requireMemory } from '../../memory.js';
import type { StopReason } from '../../problems/outcome.js';
import { GREEDY_MEMORY_ADVICE, type GreedyProblem, type GreedySolution } from '../../problems/sparse-svm.js';
import { HuberFit } from './huber-fit.js';

const CANDIDATES = 100;
/** A row with less than this share of its own kernel value unexplained lies in the span of those chosen. */
const LEAST_UNEXPLAINED = 1e-8;
/** Of the rows' length, beside the columns. */
const OTHER_VECTORS = 8;

export function* solveGreedy(
  data: KernelData,
  problem: GreedyProblem,
  { budget, deadline, onProgress }: Job,
): Task<GreedySolution> {
  const { rows, targets, weights, mostVectors } = problem;
  const bytes = 8 * rows.length * (mostVectors + OTHER_VECTORS) + 2 * triangleBytes(mostVectors);
  requireMemory(budget, bytes, GREEDY_MEMORY_ADVICE);
  const fit = new HuberFit(problem, yield* sliced.scaled(targets, -1));
  const selection = new Selection(data, yield* createRowKernel(data), problem, fit);
  yield* selection.measureRows();
  const { positions } = selection;
  const squaredErrors: number[] = [];
  let stopReason: StopReason;
  for (;;) {
    const isOptimal = yield* fit.refit(deadline);
    stopReason = isOptimal ? 'converged' : 'stalled';
    squaredErrors.push(yield* sliced.sum(yield* sliced.map(fit.residuals, (error, i) => weights[i] * error * error)));
    const isFull = positions.length === mostVectors;
    if (isFull && isOptimal) break;
    const chosen = isFull ? -1 : yield* selection.choose(deadline);
    if (isLate({ deadline })) stopReason = 'time-limit';
    if (chosen < 0 || stopReason === 'time-limit') break;
    yield* selection.add(chosen);
    onProgress?.(positions.length / mostVectors, positions.length);
    yield;
  }
  return {
    stopReason,
    iterations: positions.length,
    objective: yield* fit.objective(),
    precision: 'double',
    positions: Int32Array.from(positions),
    coefficients: yield* selection.coefficients(),
    intercept: fit.intercept,
    squaredErrors: Float64Array.from(squaredErrors),
    spansRows: !(yield* sliced.some(rows, (_, i) => selection.isNew(i))),
  };
}

class Selection {
  readonly positions: number[] = [];
  private readonly factor: Float64Array[] = [];
  private readonly diagonal: Float64Array;
  private readonly unexplained: Float64Array;
  private turn = 0;

  constructor(
    private readonly data: KernelData,
    private readonly kernel: RowKernel,
    private readonly problem: GreedyProblem,
    private readonly fit: HuberFit,
  ) {
    this.diagonal = new Float64Array(problem.rows.length);
    this.unexplained = new Float64Array(problem.rows.length);
  }

  *measureRows(): Task<void> {
    const { rows } = this.problem;
    yield* inChunks(rows.length, 4 * this.kernel.cost, (from, to) => {
      for (let i = from; i < to; i++) {
        this.kernel.setQuery(this.data.rows, rows[i]);
        this.diagonal[i] = this.unexplained[i] = this.kernel.value(rows[i]);
      }
    });
    if (!(yield* sliced.allFinite(this.diagonal))) throw numericOverflow('A kernel value');
  }

  isNew(i: number): boolean {
    return this.unexplained[i] > LEAST_UNEXPLAINED * Math.abs(this.diagonal[i]);
  }

  /** -1 if all rows outside the span are within the tube: the fit is then the optimum over every row. */
  *choose(deadline: number | undefined): Task<number> {
    const { fit, problem } = this;
    const slopes = yield* sliced.map(fit.residuals, (_, i) => fit.slope(i));
    let [best, steepest, bestScore] = [-1, 0, 0];
    yield* inChunks(slopes.length, 8, (from, to) => {
      for (let i = from; i < to; i++) {
        if (Math.abs(slopes[i]) > steepest && this.isNew(i)) [best, steepest] = [i, Math.abs(slopes[i])];
      }
    });
    const pacer = new Pacer();
    for (const candidate of best < 0 ? [] : this.draw()) {
      if (isLate({ deadline })) break;
      let slope = 2 * problem.ridge * (fit.residuals[candidate] + problem.targets[candidate] - fit.intercept);
      let squares = 0;
      yield* this.forEachValue(candidate, 0, (i, value) => {
        slope += slopes[i] * value;
        squares += problem.weights[i] * value * value;
      });
      for (const i of this.positions) squares += this.kernel.value(problem.rows[i]) ** 2;
      if (!Number.isFinite(squares)) throw numericOverflow('A sum of kernel values');
      const score = (slope / squares) * slope;
      if (score > bestScore) [best, bestScore] = [candidate, score];
      if (pacer.spend(slopes.length * this.kernel.cost)) yield;
    }
    return best;
  }

  *add(chosen: number): Task<void> {
    const column = new Float64Array(this.diagonal.length);
    const pivot = Math.sqrt(this.unexplained[chosen]);
    yield* this.forEachValue(chosen, 4 * this.factor.length, (i, value) => {
      column[i] = this.factor.reduce((rest, earlier) => rest - earlier[i] * earlier[chosen], value) / pivot;
      this.unexplained[i] -= column[i] ** 2;
    });
    column[chosen] = pivot;
    this.unexplained[chosen] = 0;
    this.positions.push(chosen);
    this.factor.push(column);
    this.fit.addColumn(column);
  }

  /** The factor's rows at the chosen positions are a triangle L, and `w = L'beta`. */
  coefficients(): Task<Float64Array> {
    const triangle = this.positions.map((i, k) =>
      Float64Array.from(this.factor.slice(0, k + 1), (column) => column[i]),
    );
    return solveUpper(triangle, this.fit.weights);
  }

  private draw(): number[] {
    const { order } = this.problem;
    const candidates: number[] = [];
    for (let seen = 0; seen < order.length && candidates.length < CANDIDATES; seen++) {
      if (this.isNew(order[this.turn])) candidates.push(order[this.turn]);
      this.turn = (this.turn + 1) % order.length;
    }
    return candidates;
  }

  /** Visits the kernel column of a position, and leaves that row as the kernel's query. */
  private forEachValue(position: number, cost: number, visit: (i: number, value: number) => void): Task<void> {
    const { rows } = this.problem;
    this.kernel.setQuery(this.data.rows, rows[position]);
    return inChunks(rows.length, this.kernel.cost + cost, (from, to) => {
      for (let i = from; i < to; i++) visit(i, this.kernel.value(rows[i]));
    });
  }
}
