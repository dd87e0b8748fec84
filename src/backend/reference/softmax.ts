/** The twin of logistic regression: Newton's method on the exact Hessian, with conjugate gradients and a line search. */

import { inChunks } from '../../core/chunks.js';
import { numericOverflow } from '../../core/errors.js';
import { inTime } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import { addMultiple, sum } from '../../data/arrays.js';
import * as sliced from '../../data/sliced.js';
import { dot } from '../../math/cholesky.js';
import { Design, type Features, storeFeatures } from '../../math/design.js';
import { reserving } from '../memory.js';
import { NOT_STARTED, type Outcome, type StopReason } from '../problems/outcome.js';
import { storedValues } from '../problems/primal.js';
import { SOFTMAX_MEMORY_ADVICE, type SoftmaxProblem, type SoftmaxSettings } from '../problems/softmax.js';
import { inTurn } from './batch.js';

const DEFAULT_CAP = 1000;
const MOST_INNER_STEPS = 1000;
const MOST_HALVINGS = 60;
const MOST_IDLE_STEPS = 5;
/** The shares of the objective, and of a mean square, that are rounding error. */
const ROUNDING = 1e-14;
const ACCURACY = 1e-3;
const BYTES_PER_VALUE = 48;
const BYTES_PER_WEIGHT = 112;

export function solveSoftmax(
  features: Features,
  problems: readonly SoftmaxProblem[],
  settings: SoftmaxSettings,
): Task<Outcome[]> {
  const sizes = problems.map(
    ({ rows, classCount, weights }) => BYTES_PER_VALUE * rows.length * classCount + BYTES_PER_WEIGHT * weights.length,
  );
  function* solveAll(): Task<Outcome[]> {
    const stored = yield* inTime(settings, storeFeatures(features));
    return yield* inTurn(
      problems,
      settings,
      ({ iterations }) => iterations,
      function* (problem, own): Task<Outcome> {
        if (!stored) return NOT_STARTED;
        const newton = new SoftmaxNewton(new Design(stored, problem.rows), problem);
        const stopReason = yield* inTime(own, newton.run(own));
        const { iterations, objective, kktViolation } = newton;
        if (!stopReason) return { ...NOT_STARTED, iterations };
        return { stopReason, iterations, objective, kktViolation, precision: 'double' };
      },
    );
  }
  const bytes = Math.max(...sizes) + (features.scaling ? 8 * storedValues(features) : 0);
  return reserving(settings, bytes, SOFTMAX_MEMORY_ADVICE, solveAll());
}

/** A number for each row, for each class. */
type ByClass = Float64Array[];

class SoftmaxNewton {
  iterations = 0;
  objective = Infinity;
  kktViolation: number | undefined;
  private probabilities: ByClass = [];
  /** For each machine, its weights' place in a vector of all weights, and its class. */
  private readonly machines: { readonly start: number; readonly own: number }[];

  constructor(
    private readonly design: Design,
    private readonly problem: SoftmaxProblem,
  ) {
    const length = problem.weights.length / design.columns;
    this.machines = Array.from({ length }, (_, m) => ({
      start: m * design.columns,
      own: problem.classCount - length + m,
    }));
  }

  *run({ tolerance, maxIterations = DEFAULT_CAP, onProgress }: SoftmaxSettings): Task<StopReason> {
    const { weights, labels, costs, classCount } = this.problem;
    yield* this.center(weights);
    this.objective = yield* this.visit(weights);
    if (!(this.objective < (yield* sliced.sum(costs)) * Math.log(classCount))) {
      this.objective = yield* this.visit(weights.fill(0));
    }
    let [lastObjective, leastEnergy, idleSteps, firstChange] = [Infinity, Infinity, 0, 0];
    for (;;) {
      const p = this.probabilities;
      const gradient = yield* this.combine(weights, (k, i) => (k === labels[i] ? -this.doubt(k, i) : p[k][i]));
      const { step, energy, isSolved } = yield* this.newtonStep(gradient);
      if (!Number.isFinite(energy + this.objective)) throw numericOverflow('The gradient');
      idleSteps = this.objective < lastObjective * (1 - ROUNDING) || energy < leastEnergy / 4 ? 0 : idleSteps + 1;
      [lastObjective, leastEnergy] = [this.objective, Math.min(leastEnergy, energy)];
      if (idleSteps === MOST_IDLE_STEPS) return 'stalled';
      if (this.iterations >= maxIterations) return 'max-iterations';
      this.iterations++;
      let change = 0;
      for (const values of yield* this.multiply(step)) change = Math.max(change, yield* sliced.largest(values));
      this.kktViolation = change;
      yield* this.follow(step, dot(gradient, step));
      if (isSolved && change <= tolerance) return 'converged';
      firstChange = Math.max(firstChange, change);
      onProgress(Math.log(firstChange / change) / Math.log(firstChange / tolerance) || 0, this.iterations);
    }
  }

  /** Halves the step until the objective falls enough (Armijo's rule), or the step is nothing. */
  private *follow(step: Float64Array, slope: number): Task<void> {
    const { weights } = this.problem;
    for (let halvings = 0; halvings <= MOST_HALVINGS; halvings++) {
      const length = halvings < MOST_HALVINGS ? 2 ** -halvings : 0;
      const trial = yield* sliced.map(weights, (weight, j) => weight + length * step[j]);
      const objective = yield* this.visit(trial);
      if (!(objective <= this.objective * (1 + ROUNDING) + 1e-4 * length * slope)) continue;
      this.objective = objective;
      weights.set(trial);
      return;
    }
  }

  private *multiply(weights: Float64Array): Task<ByClass> {
    const { design, machines } = this;
    const values: ByClass = machines.length === 1 ? [new Float64Array(design.rows)] : [];
    for (const { start } of machines) {
      values.push(yield* design.multiply(weights.subarray(start, start + design.columns)));
      yield;
    }
    return values;
  }

  /** The penalty's gradient at `weights`, plus the sum over the rows of `cost * coefficient * F[i]` for each machine. */
  private *combine(weights: Float64Array, coefficient: (k: number, i: number) => number): Task<Float64Array> {
    const { design } = this;
    const sums = new Float64Array(weights.length);
    for (const { start, own } of this.machines) {
      sums.set(yield* design.combine(yield* design.perRow((i) => this.problem.costs[i] * coefficient(own, i))), start);
      addMultiple(sums.subarray(start, start + design.columns - 1), 1, weights.subarray(start));
      yield;
    }
    return sums;
  }

  /** `1 - p[k][i]`, without cancellation. */
  private doubt(k: number, i: number): number {
    const own = this.probabilities[k][i];
    return own < 0.5 ? 1 - own : this.probabilities.reduce((total, p, c) => (c === k ? total : total + p[i]), 0);
  }

  /** Returns the objective at `weights`, and keeps their probabilities. */
  private *visit(weights: Float64Array): Task<number> {
    const { labels, costs } = this.problem;
    const { rows, columns } = this.design;
    const values = yield* this.multiply(weights);
    let total = yield* sliced.reduce(weights, (before, w, j) => before + ((j + 1) % columns && (w * w) / 2));
    yield* inChunks(rows, 32 * values.length, (from, to) => {
      for (let i = from; i < to; i++) {
        const top = values.reduce((best, each) => (each[i] > best[i] ? each : best));
        const [largest, own] = [top[i], values[labels[i]][i]];
        for (const each of values) each[i] = Math.exp(each[i] - largest);
        const others = values.reduce((before, each) => (each === top ? before : before + each[i]), 0);
        for (const each of values) each[i] /= 1 + others;
        total += costs[i] * (Math.log1p(others) + (largest - own));
      }
    });
    this.probabilities = values;
    return total;
  }

  /** Subtracts the mean over several machines from each. That changes no probability, and the optimum's mean is zero. */
  private *center(weights: Float64Array): Task<Float64Array> {
    const { machines } = this;
    if (machines.length === 1) return weights;
    yield* inChunks(this.design.columns, 4 * machines.length, (from, to) => {
      for (let j = from; j < to; j++) {
        const mean = machines.reduce((total, { start }) => total + weights[start + j], 0) / machines.length;
        for (const { start } of machines) weights[start + j] -= mean;
      }
    });
    return weights;
  }

  private *timesHessian(direction: Float64Array): Task<Float64Array> {
    const p = this.probabilities;
    const changes = yield* this.multiply(direction);
    const means = new Float64Array(this.design.rows);
    yield* inChunks(means.length, 4 * p.length, (from, to) => {
      for (let i = from; i < to; i++) for (let k = 0; k < p.length; k++) means[i] += p[k][i] * changes[k][i];
    });
    return yield* this.combine(direction, (k, i) => p[k][i] * (changes[k][i] - means[i]));
  }

  /** Inverts each machine's Hessian as if its columns, centered as the curvature weighs them, were uncorrelated. */
  private *preconditioner(): Task<(residual: Float64Array) => Task<Float64Array>> {
    const { design, machines } = this;
    const last = design.columns - 1;
    const hasIntercept = design.offset[last] !== 0;
    const blocks: { means: Float64Array; diagonal: Float64Array; total: number }[] = [];
    for (const { own } of machines) {
      const p = this.probabilities[own];
      const curvatures = yield* design.perRow((i) => this.problem.costs[i] * p[i] * this.doubt(own, i));
      const total = Math.max(sum(curvatures), Number.MIN_VALUE);
      const [sums, squares] = [new Float64Array(last), new Float64Array(last)];
      yield* design.perRow((i) => {
        design.addStored(sums, curvatures[i], i);
        design.forEachStored(i, (j, value) => {
          squares[j] += curvatures[i] * value * value;
        });
        return 0;
      });
      const means = yield* sliced.map(sums, (value, j) => value / total + design.offset[j]);
      const diagonal = yield* sliced.map(squares, (square, j) => {
        const spread = Math.max(square - sums[j] * (sums[j] / total), ROUNDING * square);
        return 1 + spread + (hasIntercept ? 0 : total * means[j] ** 2);
      });
      blocks.push({ means, diagonal, total });
      yield;
    }
    const center = this.center.bind(this);
    return function* (residual) {
      const result = yield* center(residual.slice());
      for (const [m, { means, diagonal, total }] of blocks.entries()) {
        const own = result.subarray(machines[m].start);
        for (let j = 0; j < last; j++) own[j] = (own[j] - own[last] * means[j]) / diagonal[j];
        own[last] = hasIntercept ? own[last] / total - dot(means, own) : 0;
        yield;
      }
      return yield* center(result);
    };
  }

  /** `energy` is the gradient's squared length, as the preconditioner measures it. */
  private *newtonStep(gradient: Float64Array): Task<{ step: Float64Array; energy: number; isSolved: boolean }> {
    const precondition = yield* this.preconditioner();
    const step = new Float64Array(gradient.length);
    const residual = yield* sliced.scaled(gradient, -1);
    let direction = yield* precondition(residual);
    const energy = dot(residual, direction);
    let left = energy;
    for (let count = 0; count < MOST_INNER_STEPS && left > ACCURACY ** 2 * energy; count++) {
      const product = yield* this.timesHessian(direction);
      const length = left / dot(direction, product);
      if (!(length > 0 && length < Infinity)) break;
      addMultiple(step, length, direction);
      addMultiple(residual, -length, product);
      const [next, before] = [yield* precondition(residual), left];
      left = dot(residual, next);
      addMultiple(next, left / before, direction);
      direction = next;
    }
    return { step, energy, isSolved: left <= ACCURACY ** 2 * energy };
  }
}
