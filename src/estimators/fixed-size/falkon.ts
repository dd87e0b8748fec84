/**
 * Preconditioned conjugate gradients on the normal equations, after Falkon (Rudi, Carratino and Rosasco, 2017). A step
 * takes one pass over the rows, at a cost of centers, not centers squared, for each.
 *
 * Falkon's preconditioner is the normal equations of the centers alone, scaled up to all rows. Here it is those of the
 * sample that the centers came from, which also suits weighted rows and centers that are not random, and whose solution
 * is the starting point. The recurrence runs on this thread because a pass may have to wait for a stream.
 */
import type { StopReason } from '../../backend/problems/outcome.js';
import { numericOverflow } from '../../core/errors.js';
import { isLate, partOf } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import type { FitContext } from '../../fit/context.js';
import { dot, zeroTriangle } from '../../math/cholesky.js';
import { toCoefficients, toWeightGradient } from './centers.js';
import { addToGram } from './direct.js';
import { NormalEquations, type Problem } from './normal-equations.js';
import type { Solution, System } from './systems.js';

const DEFAULT_MAX_ITERATIONS = 500;
/** The recurrence's residual goes on falling below this, but the true one does not. */
const LEAST_ERROR = 1e-15;
const PRECONDITIONER_SHARE = 0.3;

/** The objective over C at some weights, and its gradient. Without targets, the gradient is the matrix times them. */
interface Slope {
  readonly gradient: Float64Array;
  readonly value: number;
}

/** One machine's recurrence. */
class Descent {
  iterations = 0;
  direction: Float64Array;
  stopReason: StopReason | undefined;
  private slope: Slope | undefined;
  /** The gradient's squared length under the preconditioner: about the weighted sum of squared errors of `f`. */
  private remaining = 0;

  constructor(
    readonly weights: Float64Array,
    private targetSquares: number,
    private readonly preconditioner: NormalEquations,
    private readonly options: Problem['options'],
  ) {
    this.direction = new Float64Array(weights.length);
  }

  /** The distance of `f` from the optimum over the size of the targets, both as root mean squares. */
  get error(): number {
    return this.remaining <= 0 ? 0 : Math.sqrt(this.remaining / this.targetSquares);
  }

  get solution(): Solution {
    const { weights, slope, iterations, stopReason = 'time-limit' } = this;
    const measures = slope && { objective: this.options.C * Math.max(slope.value, 0), kktViolation: this.error };
    return {
      weights,
      wasRidgeRaised: this.preconditioner.wasRidgeRaised,
      outcome: { stopReason, iterations, ...measures, precision: 'double' },
    };
  }

  *arriveAt(slope: Slope): Task<void> {
    const { tolerance, maxIterations = DEFAULT_MAX_ITERATIONS } = this.options;
    const downhill = yield* this.preconditioner.divide(slope.gradient);
    const remaining = dot(slope.gradient, downhill);
    if (!Number.isFinite(remaining + slope.value)) throw numericOverflow('A sum of squares');
    const momentum = this.slope ? remaining / this.remaining : 0;
    this.direction = this.direction.map((value, i) => momentum * value - downhill[i]);
    [this.slope, this.remaining] = [slope, remaining];
    // The sample may have missed every target that is not zero.
    this.targetSquares ||= 2 * slope.value;
    if (this.error <= tolerance) this.stopReason = 'converged';
    else if (this.error <= LEAST_ERROR) this.stopReason = 'stalled';
    else if (this.iterations >= maxIterations) this.stopReason = 'max-iterations';
  }

  /** `product` is the matrix times the direction. */
  *step(product: Float64Array): Task<void> {
    const length = this.remaining / dot(this.direction, product);
    if (!this.slope || !(length > 0 && length < Infinity)) {
      this.stopReason = 'stalled';
      return;
    }
    for (let i = 0; i < product.length; i++) this.weights[i] += length * this.direction[i];
    this.iterations++;
    const gradient = this.slope.gradient.map((value, i) => value + length * product[i]);
    yield* this.arriveAt({ gradient, value: this.slope.value - (length * this.remaining) / 2 });
  }
}

export function* solveByCg(problem: Problem, system: System, context: FitContext): Task<Solution[]> {
  const descents = yield* startFromSample(problem, system, partOf(context, 0, PRECONDITIONER_SHARE));
  const rest = partOf(context, PRECONDITIONER_SHARE, 1);
  const starts = descents.map(({ weights }) => weights);
  const first = yield* slopesAt(problem, system, starts, true, partOf(rest, 0, 0));
  for (const [k, slope] of first?.entries() ?? []) yield* descents[k].arriveAt(slope);
  const worst = (): number => descents.reduce((most, { error }) => Math.max(most, error), 0);
  const firstError = worst();
  for (let open = first ? descents : []; ; ) {
    open = open.filter(({ stopReason }) => !stopReason);
    if (open.length === 0) break;
    const reached = Math.max(0, Math.log(firstError / worst()) / Math.log(firstError / problem.options.tolerance));
    const directions = open.map(({ direction }) => direction);
    const products = yield* slopesAt(problem, system, directions, false, partOf(rest, reached, reached));
    if (!products) break;
    for (const [k, descent] of open.entries()) {
      yield* descent.step(products[k].gradient);
      if (descent.stopReason !== 'stalled') context.usage.iterations++;
    }
  }
  return descents.map(({ solution }) => solution);
}

function* startFromSample(problem: Problem, system: System, context: FitContext): Task<Descent[]> {
  const { basis, source, options } = problem;
  const gram = zeroTriangle(basis.whitening.length + 1 + system.outputs);
  const rows = yield* system.rowsIn(source.sample);
  const summedShare = rows ? (yield* addToGram(basis, rows, gram, context)) / rows.rows.length : 1;
  const scale = source.count / source.sample.rows.length / summedShare;
  const equations = yield* NormalEquations.factor(problem, gram, scale, partOf(context, 1, 1));
  const descents: Descent[] = [];
  for (let output = 0; output < system.outputs; output++) {
    const { weights } = yield* equations.solve(output);
    descents.push(new Descent(weights, equations.targetSquares(output), equations, options));
  }
  return descents;
}

/** One pass for all the points. Returns undefined if time ran out. */
function* slopesAt(
  { basis, source, options }: Problem,
  system: System,
  points: readonly Float64Array[],
  withTargets: boolean,
  context: FitContext,
): Task<Slope[] | undefined> {
  if (isLate(context)) return undefined;
  const width = basis.whitening.length + 1;
  const coefficients = new Float64Array(points.length * width);
  for (const [k, point] of points.entries()) coefficients.set(yield* toCoefficients(basis, point), k * width);
  const sums = new Float64Array(points.length * (width + 1));
  let complete = true;
  yield* source.pass(function* (batch) {
    const own = yield* system.rowsIn(batch);
    if (!own) return true;
    const rows = withTargets ? own : { X: own.X, rows: own.rows, weights: own.weights, outputs: points.length };
    complete = yield* context.backend.addResidualSums(basis.centers, coefficients, rows, sums, context);
    return complete;
  });
  if (!complete) return undefined;
  const slopes: Slope[] = [];
  for (const [k, point] of points.entries()) {
    const own = sums.subarray(k * (width + 1));
    const gradient = yield* toWeightGradient(basis, own.subarray(0, width));
    for (let i = 0; i < width - 1; i++) gradient[i] += point[i] / options.C;
    slopes.push({ gradient, value: (own[width] + dot(point, point, width - 1) / options.C) / 2 });
    yield;
  }
  return slopes;
}
