/**
 * Newton's method for linear machines whose rows are in shards (Zhuang, Chin, Juan and Lin, 2015):
 *
 *     minimise  |w|^2 / 2  +  sum_i cost_i * (the distance of w'x_i from row i's interval)^2
 *
 * Every term is a sum over rows, so a pass over the shards is all that a step needs of them. Passes are dear: machines
 * share them, and the pass that tests a full step also prepares the next. The stopping rule is that of a fit in memory.
 */

import { requireMemory } from '../../backend/memory.js';
import type { Outcome, StopReason } from '../../backend/problems/outcome.js';
import { numericOverflow, WidemarginError } from '../../core/errors.js';
import { isLate } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import { addMultiple } from '../../data/arrays.js';
import type { CommonOptions, Resolved } from '../../fit/options.js';
import type { ShardMethod } from '../../fit/shards/fit-shards.js';
import { addInto, type ShardedRows } from '../../fit/shards/sharded-rows.js';
import { unitOfSize } from '../../fit/target-spread.js';
import type { Trained, Training } from '../../fit/training.js';
import { dot, packed, solveSafely, triangleBytes, zeroTriangle } from '../../math/cholesky.js';
import { LENGTHS, type Query, sumLosses } from './shard-sums.js';
import type { PrimalSpec } from './solve.js';

const DEFAULT_CAP = 1000;
const MOST_IDLE_STEPS = 4;
const ROUNDING_SHARE = 1e-15;
const SUFFICIENT_DECREASE = 1e-4;
/** Beyond this, a shard's Hessian costs more than the passes of conjugate gradients. */
const MOST_FACTORED_COLUMNS = 1024;
const MOST_CG_STEPS = 250;
const CG_REDUCTION = 0.05;
/** Of one shard's answer, for all the machines that share a pass. */
const MOST_ANSWER_BYTES = 2 ** 25;

/** The totals of all shards, as `Query` describes them. */
type Reply = readonly [sums: Float64Array, largest: Float64Array];
/** A machine's method yields a query where it needs a pass, and nothing where it only pauses. */
type Asking<T> = Generator<Query | undefined, T, Reply | undefined>;

interface Point {
  readonly weights: Float64Array;
  readonly objective: number;
  readonly gradient: Float64Array;
  /** The loss's Hessian, or its diagonal. */
  readonly curvature: Float64Array;
  readonly extremes: Float64Array;
}

export function newtonOverShards(estimator: string, options: Resolved<CommonOptions>, spec: PrimalSpec): ShardMethod {
  if (spec.penalty === 'l1' || !spec.squaredLoss || spec.solver === 'coordinate') {
    throw new WidemarginError(
      'INVALID_OPTION',
      `A fit to shards uses Newton's method, which needs a squared loss and the L2 penalty. Set loss: ` +
        `'${spec.epsilon === undefined ? 'squared-hinge' : 'squared-epsilon-insensitive'}', and leave penalty and solver out.`,
    );
  }
  return {
    estimator,
    options,
    train: (training, rows) => train(training, rows, options, spec),
    sum: (batch, plan, question, context) => sumLosses(batch, plan, question, spec, context),
  };
}

function* train(
  training: Training,
  rows: ShardedRows,
  options: Resolved<CommonOptions>,
  { innerSolver, interceptScaling }: PrimalSpec,
): Task<Trained> {
  const { plan, scaling } = training;
  const { columns } = yield* training.statistics();
  const size = columns.length + 1;
  const factors = innerSolver === 'auto' ? size <= MOST_FACTORED_COLUMNS : innerSolver === 'cholesky';
  const bytes = factors ? triangleBytes(size) : 16 * size;
  requireMemory(training.budget, 4 * bytes, "solverOptions: { innerSolver: 'cg' } needs no matrix.");
  const atOnce = Math.ceil(MOST_ANSWER_BYTES / bytes);

  const machines = Array.from(
    { length: plan.machineCount },
    () => new Descent(size, factors, options, plan.byClass !== undefined),
  );
  const total = (of: (machine: Descent) => number): number => machines.reduce((sum, each) => sum + of(each), 0);
  const onProgress = (): void =>
    training.onProgress(
      total((machine) => machine.fraction) / machines.length,
      total((machine) => machine.iterations),
    );
  let open: { machine: number; asking: Asking<void>; reply?: Reply }[] = [];
  for (let begun = 0; begun < machines.length || open.length > 0; ) {
    for (; begun < machines.length && open.length < atOnce; begun++) {
      open.push({ machine: begun, asking: machines[begun].descend() });
    }
    const queries: (Query & { machine: number })[] = [];
    for (const { machine, asking, reply } of open) {
      let step = asking.next(reply);
      for (; !step.done && !step.value; step = asking.next(undefined)) yield;
      if (step.value) queries.push({ ...step.value, machine });
    }
    open = open.filter(({ machine }) => !machines[machine].stopReason);
    if (open.length === 0) continue;
    const totals = yield* totalsOf(rows, { columns, scaling, factors, queries }, { ...training, onProgress });
    if (!totals) break;
    for (const [k, each] of open.entries()) each.reply = [totals[2 * k], totals[2 * k + 1]];
  }

  const weights = new Float64Array(machines.length * columns.length);
  for (const [k, machine] of machines.entries()) weights.set(machine.weights.subarray(0, -1), k * columns.length);
  const intercepts = Float64Array.from(machines, (machine) => interceptScaling * machine.weights[size - 1]);
  const body = { kind: 'linear', columns, weights, intercepts, scaling } as const;
  return { body, outcomes: machines.map(({ outcome }) => outcome), solver: 'newton', warnings: [] };
}

/** Undefined if time ran out. */
function* totalsOf(rows: ShardedRows, question: object, training: Training): Task<Float64Array[] | undefined> {
  if (isLate(training)) return undefined;
  let totals: Float64Array[] = [];
  const isComplete = yield* rows.sum(question, training, function* (parts) {
    if (totals.length === 0) totals = parts.map(({ length }) => new Float64Array(length));
    for (let k = 0; k < parts.length; k += 2) {
      yield* addInto(totals[k], parts[k]);
      totals[k + 1] = totals[k + 1].map((most, j) => Math.max(most, parts[k + 1][j]));
    }
    return !isLate(training);
  });
  return isComplete ? totals : undefined;
}

/** One machine's solve. Its fields are usable whenever it waits for a pass. */
class Descent {
  weights: Float64Array;
  iterations = 0;
  fraction = 0;
  stopReason: StopReason | undefined;
  private measures: Pick<Outcome, 'objective' | 'kktViolation' | 'dualityGap'> = {};

  constructor(
    private readonly size: number,
    private readonly factors: boolean,
    private readonly options: Resolved<CommonOptions>,
    private readonly classifies: boolean,
  ) {
    this.weights = new Float64Array(size);
  }

  get outcome(): Outcome {
    const { stopReason = 'time-limit', iterations, measures } = this;
    return { stopReason, iterations, ...measures, precision: 'double' };
  }

  *descend(): Asking<void> {
    this.stopReason = yield* this.iterate();
    this.fraction = 1;
  }

  private *iterate(): Asking<StopReason> {
    const { tolerance, maxIterations = DEFAULT_CAP } = this.options;
    let point = yield* this.pointAt(this.weights);
    const longestRow = Math.sqrt(point.extremes[0]);
    let [leastObjective, leastNorm, idleSteps, firstViolation, confirmed] = [Infinity, Infinity, 0, 0, Infinity];
    // No process holds all the targets, so the size of the values after the first step stands for theirs.
    let unit = 1;
    for (;;) {
      const { weights, objective, gradient } = point;
      const norm = Math.sqrt(dot(gradient, gradient));
      const kktViolation = Math.min(longestRow * norm, confirmed <= tolerance * unit ? confirmed : Infinity);
      [this.weights, this.measures] = [weights, { objective, kktViolation, dualityGap: norm ** 2 / 2 }];
      firstViolation ||= kktViolation;
      this.fraction = Math.min(1, Math.log(firstViolation / kktViolation) / Math.log(firstViolation / tolerance) || 0);
      const sufficientNorm = tolerance * Math.min(unit / longestRow, Math.sqrt(dot(weights, weights)));
      if (norm <= sufficientNorm || confirmed <= tolerance * unit) return 'converged';
      idleSteps = objective < leastObjective * (1 - ROUNDING_SHARE) || norm < leastNorm / 2 ? 0 : idleSteps + 1;
      [leastObjective, leastNorm] = [Math.min(leastObjective, objective), Math.min(leastNorm, norm)];
      if (idleSteps === MOST_IDLE_STEPS) return 'stalled';
      if (this.iterations >= maxIterations) return 'max-iterations';

      const { step, exact } = yield* this.factors ? this.stepByFactor(point) : this.stepByCg(point, norm);
      const full = yield* this.pointAt(moved(weights, 1, step), step);
      const [, largestChange, crosses] = full.extremes;
      if (this.iterations === 0 && !this.classifies) unit = unitOfSize(largestChange);
      const isKept = crosses === 0 || full.objective <= objective + SUFFICIENT_DECREASE * dot(gradient, step);
      // On unscaled data, rounding can keep the gradient from showing an optimum that a step confirms.
      confirmed = exact && crosses === 0 ? largestChange : Infinity;
      point = isKept ? full : yield* this.pointAt(moved(weights, yield* bestLength(point, step), step));
      this.iterations++;
    }
  }

  private *pointAt(weights: Float64Array, step?: Float64Array): Asking<Point> {
    const [sums, extremes] = (yield { kind: 'slope', weights, vector: step }) as Reply;
    const gradient = moved(sums.subarray(1, 1 + this.size), 1, weights);
    const objective = sums[0] + dot(weights, weights) / 2;
    if (!Number.isFinite(objective + dot(gradient, gradient) + extremes[0])) throw numericOverflow('The gradient');
    return { weights, objective, gradient, curvature: sums.subarray(1 + this.size), extremes };
  }

  private *stepByFactor({ gradient, curvature }: Point): Asking<{ step: Float64Array; exact: boolean }> {
    const matrix = zeroTriangle(this.size);
    packed(matrix).set(curvature);
    for (const [j, row] of matrix.entries()) row[j]++;
    const downhill = gradient.map((value) => -value);
    // It only ever pauses.
    return yield* solveSafely(matrix, downhill) as Generator<
      undefined,
      { step: Float64Array; exact: boolean },
      unknown
    >;
  }

  /** Truncated conjugate gradients, preconditioned by the diagonal. */
  private *stepByCg(
    { weights, gradient, curvature }: Point,
    norm: number,
  ): Asking<{ step: Float64Array; exact: false }> {
    const step = new Float64Array(this.size);
    const residual = gradient.map((value) => -value);
    let [direction, remaining]: [Float64Array, number] = [step, Infinity];
    for (let count = 0; count < MOST_CG_STEPS && dot(residual, residual) > (CG_REDUCTION * norm) ** 2; count++) {
      const scaled = residual.map((value, j) => value / (1 + Math.max(curvature[j], 0)));
      const before = remaining;
      remaining = dot(residual, scaled);
      direction = moved(scaled, remaining / before, direction);
      const product = moved(((yield { kind: 'product', weights, vector: direction }) as Reply)[0], 1, direction);
      const length = remaining / dot(direction, product);
      if (!(length > 0 && length < Infinity)) break;
      addMultiple(step, length, direction);
      addMultiple(residual, -length, product);
    }
    return { step, exact: false };
  }
}

function moved(from: Float64Array, length: number, along: Float64Array): Float64Array {
  return from.map((value, j) => value + length * along[j]);
}

/** The objective's derivative along the step rises. Its root is taken on the chord between the lengths around it. */
function* bestLength({ weights, gradient }: Point, step: Float64Array): Asking<number> {
  const [ofLoss] = (yield { kind: 'line', weights, vector: step }) as Reply;
  const [first, curvature] = [dot(weights, step), dot(step, step)];
  const slopes = [...ofLoss.map((slope, k) => slope + first + LENGTHS[k] * curvature), dot(gradient, step)];
  const k = slopes.findIndex((slope) => slope < 0);
  if (k <= 0) return k === 0 ? 1 : 0;
  const below = LENGTHS[k] ?? 0;
  return below + ((LENGTHS[k - 1] - below) * slopes[k]) / (slopes[k] - slopes[k - 1]);
}
