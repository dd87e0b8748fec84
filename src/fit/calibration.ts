/**
 * `probability: true`: a sigmoid for each machine, fitted to its values on rows that it did not learn from.
 *
 * A fit's intercept moves against the class that it has less of, which is the class that its fold holds more of. Pooled
 * values would carry that bias, so all folds hold out equally many rows of a class, and keep its share of the weight.
 */
import type { Outcome, StopReason } from '../backend/problems/outcome.js';
import type { HeldRows } from '../backend/problems/pairs.js';
import { inChunks } from '../core/chunks.js';
import { WidemarginError } from '../core/errors.js';
import { inTime } from '../core/job.js';
import { Random } from '../core/random.js';
import type { Task } from '../core/task.js';
import { gatherRows } from '../data/matrix.js';
import * as sliced from '../data/sliced.js';
import { askOnce } from '../inference/evaluator.js';
import { CODED, codeSign, multiclassRule, REST } from '../inference/multiclass.js';
import type { Body, Calibration, ClassifierHead, Head, Report } from '../inference/state.js';
import type { FitContext } from './context.js';
import type { Plan } from './plan.js';
import type { Shortfall } from './report.js';
import { fitSigmoid, type Sigmoid } from './sigmoid-fit.js';
import type { FitData } from './training.js';

export const CALIBRATION_FOLDS = 5;
const FOLD_STREAM = 0x63616c;
/** Lets a machine of very few rows have as steep a sigmoid as any ordinary fit needs. */
const SPARE_ROWS = 20;

/** Fits all folds and the sigmoids in one go, which lets the folds share their work. */
export type FoldedCalibrator = (folds: {
  readonly plans: readonly Plan[];
  readonly held: HeldRows;
}) => Task<{ readonly calibration: Calibration; readonly outcomes: readonly Outcome[] }>;

/** How an estimator fits the folds. */
interface FoldFits<H extends Head> {
  /** The plan for these sample weights, which it takes over. */
  replan(weights: Float64Array): Task<Plan<H>>;
  refit(plan: Plan<H>, fold: number): Task<{ readonly body: Body; readonly report: Report }>;
  /** If present, it takes the place of `refit`. */
  readonly together?: FoldedCalibrator;
}

export function refuseProbability({ probability }: { readonly probability?: boolean }, where: string): void {
  if (!probability) return;
  throw new WidemarginError(
    'INVALID_OPTION',
    `Option probability must be false for ${where}, which cannot hold rows out to calibrate on. Use fit.`,
  );
}

interface Calibrated {
  readonly calibration: Calibration;
  readonly shortfall?: Shortfall;
}

/** If the time limit comes first, each machine's own values stand for its log-odds. */
export function* calibrate<H extends Head>(
  training: FitData & FitContext,
  seed: number,
  fits: FoldFits<H>,
): Task<Calibrated> {
  const calibrated = yield* inTime(training, calibrateOnFolds(training, seed, fits));
  const all = (value: number): number[] => new Array(training.plan.machineCount).fill(value);
  const warning =
    'The time limit came before the probabilities were calibrated, so they only rank the classes. Raise timeLimitSeconds. predict is not affected.';
  return (
    calibrated ?? { calibration: { slopes: all(1), offsets: all(0) }, shortfall: { stopReason: 'time-limit', warning } }
  );
}

function* calibrateOnFolds<H extends Head>(
  training: FitData & FitContext,
  seed: number,
  { replan, refit, together }: FoldFits<H>,
): Task<Calibrated> {
  const { X, plan } = training;
  const classes = yield* drawFolds(plan, seed);
  if (together) {
    const plans: Plan[] = [];
    for (let fold = 0; fold < CALIBRATION_FOLDS; fold++)
      plans.push(yield* replan(yield* foldWeights(plan, classes, fold)));
    const { calibration, outcomes } = yield* together({ plans, held: yield* heldRows(plan, classes) });
    const unfinished = outcomes.findLast(({ stopReason }) => stopReason !== 'converged');
    return { calibration, shortfall: unfinished && shortfallOf(unfinished.stopReason) };
  }
  const samples = yield* emptySamples(plan, classes);
  let shortfall: Shortfall | undefined;
  for (let fold = 0; fold < CALIBRATION_FOLDS; fold++) {
    const { body, report } = yield* refit(yield* replan(yield* foldWeights(plan, classes, fold)), fold);
    if (!report.converged) shortfall = shortfallOf(report.stopReason);
    const { rows, classOf, slots } = yield* testRows(classes, fold);
    const tested = yield* gatherRows(X, rows);
    yield* askOnce(body, X.columns, training, (evaluator) =>
      evaluator.visit(tested, (k, all, start) => record(samples, classOf[k], slots[k], all, start)),
    );
  }
  const calibration = { slopes: [] as number[], offsets: [] as number[] };
  for (let machine = 0, first = 0; machine < plan.machineCount; machine++) {
    const parts = samples.partsOf(machine);
    const values = samples.values.subarray(
      first,
      first + parts.reduce((total, { c }) => total + classes[c].held.length, 0),
    );
    const { slope, offset } = yield* fitMachine(plan, classes, parts, values, samples.gaps[machine]);
    calibration.slopes.push(slope);
    calibration.offsets.push(offset);
    first += values.length;
    yield;
  }
  return { calibration, shortfall };
}

function shortfallOf(stopReason: StopReason): Shortfall {
  const warning = `A fit behind the probabilities ended with '${stopReason}', so they may be poor. predict is not affected.`;
  return { stopReason, warning };
}

/** The rows of one class. */
interface ClassFolds {
  /** The rows that the folds hold out, fold after fold. Up to four rows come again, to make the folds equal. */
  readonly held: Int32Array;
  /** In the plan's order. */
  readonly rows: Int32Array;
}

function heldBy({ held }: ClassFolds, fold: number): Int32Array {
  const size = held.length / CALIBRATION_FOLDS;
  return held.subarray(fold * size, (fold + 1) * size);
}

/** Deals each class's rows out in turn. A fold that comes short also takes a row of another fold. */
function* drawFolds(plan: Plan, seed: number): Task<ClassFolds[]> {
  const starts = plan.byClass?.starts ?? [];
  const random = new Random(seed, FOLD_STREAM);
  const classes: ClassFolds[] = [];
  for (let c = 0; c + 1 < starts.length; c++) {
    const rows = plan.rows.subarray(starts[c], starts[c + 1]);
    const order = yield* sliced.set(new Int32Array(rows.length), rows);
    yield* random.shuffle(order);
    const size = Math.ceil(rows.length / CALIBRATION_FOLDS);
    const held = new Int32Array(CALIBRATION_FOLDS * size);
    yield* inChunks(held.length, 16, (from, to) => {
      for (let k = from; k < to; k++) {
        const fold = (starts[c] + k) % CALIBRATION_FOLDS;
        // A row that is dealt again must not be one that this fold already has.
        const again = rows.length > CALIBRATION_FOLDS ? (k + 1) % CALIBRATION_FOLDS : k % rows.length;
        held[fold * size + Math.floor(k / CALIBRATION_FOLDS)] = order[k < rows.length ? k : again];
      }
    });
    classes.push({ held, rows });
  }
  return classes;
}

/** Each class keeps four fifths of its weight. A row that is alone in its class stays, since no fit can do without it. */
function* foldWeights({ sampleWeights }: Plan, classes: readonly ClassFolds[], fold: number): Task<Float64Array> {
  const weights = yield* sliced.copy(sampleWeights);
  for (const own of classes) {
    const whole = yield* weightOf(own.rows, weights);
    if (own.rows.length > 1) yield* scaleRows(heldBy(own, fold), weights, 0);
    const kept = yield* weightOf(own.rows, weights);
    yield* scaleRows(own.rows, weights, (whole - whole / CALIBRATION_FOLDS) / kept);
  }
  return weights;
}

function* weightOf(rows: Int32Array, weights: Float64Array): Task<number> {
  return yield* sliced.sum(yield* sliced.gather(new Float64Array(rows.length), weights, rows));
}

function scaleRows(rows: Int32Array, weights: Float64Array, factor: number): Task<void> {
  return inChunks(rows.length, 8, (from, to) => {
    for (let k = from; k < to; k++) weights[rows[k]] *= factor;
  });
}

/** Class weights move the boundary, and must not also bend the probabilities, so only sample weights count here. */
function* heldWeights({ sampleWeights }: Plan, { held, rows }: ClassFolds): Task<Float64Array> {
  const own = yield* sliced.gather(new Float64Array(held.length), sampleWeights, held);
  return yield* sliced.scaled(own, (yield* weightOf(rows, sampleWeights)) / (yield* sliced.sum(own)));
}

function* heldRows(plan: Plan, classes: readonly ClassFolds[]): Task<HeldRows> {
  const count = classes.reduce((total, { held }) => total + held.length, 0);
  const [rows, weights, starts] = [new Int32Array(count), new Float64Array(count), new Int32Array(classes.length + 1)];
  for (const [c, own] of classes.entries()) {
    yield* sliced.set(rows, own.held, starts[c]);
    yield* sliced.set(weights, yield* heldWeights(plan, own), starts[c]);
    starts[c + 1] = starts[c] + own.held.length;
    yield;
  }
  return { rows, weights, starts };
}

const TRAINED_ON = -1;

/** The rows that a fold holds out, each with its place in `held`, and one row of each class that it trains on. */
function* testRows(classes: readonly ClassFolds[], fold: number) {
  const count = classes.reduce((total, own) => total + heldBy(own, fold).length + 1, 0);
  const [rows, classOf, slots] = [new Int32Array(count), new Int32Array(count), new Int32Array(count)];
  let at = 0;
  for (const [c, own] of classes.entries()) {
    const held = heldBy(own, fold);
    classOf.fill(c, at, at + held.length + 1);
    yield* inChunks(held.length, 8, (from, to) => {
      for (let k = from; k < to; k++, at++) {
        rows[at] = held[k];
        slots[at] = fold * held.length + k;
      }
    });
    rows[at] = heldBy(own, (fold + 1) % CALIBRATION_FOLDS)[0];
    slots[at++] = TRAINED_ON;
  }
  return { rows, classOf, slots };
}

/** A class that a machine learns from, and its side: -1 or +1. */
interface Part {
  readonly c: number;
  readonly side: number;
}

/** What the sigmoids are fitted to. Each machine has values for its own rows alone, since rows x pairs can be far more. */
interface Samples {
  partsOf(machine: number): Part[];
  /** Machine after machine, the `held` rows of each of its parts. */
  readonly values: Float64Array;
  /** Summed over the folds: the mean value of trained-on rows of the positive side, less that of the negative side. */
  readonly gaps: Float64Array;
  /** For each class, three numbers for each of its machines: the machine, its place in `values`, and its weight in the gap. */
  readonly uses: number[][];
}

function* emptySamples({ head, machineCount }: Plan, classes: readonly ClassFolds[]): Task<Samples> {
  const { sidesOf } = multiclassRule((head as ClassifierHead).multiclass, classes.length);
  function partsOf(machine: number): Part[] {
    const [negative, positive] = sidesOf(machine);
    if (negative === CODED) return classes.map((_, c) => ({ c, side: codeSign(classes.length, c, positive) }));
    const members = negative === REST ? [...classes.keys()] : [negative, positive];
    return members.map((c) => ({ c, side: c === positive ? 1 : -1 }));
  }
  const uses = classes.map((): number[] => []);
  let length = 0;
  for (let machine = 0; machine < machineCount; machine++) {
    const parts = partsOf(machine);
    const positives = parts.filter(({ side }) => side > 0).length;
    for (const { c, side } of parts) {
      uses[c].push(machine, length, side / (side > 0 ? positives : parts.length - positives));
      length += classes[c].held.length;
    }
    yield;
  }
  return { partsOf, values: new Float64Array(length), gaps: new Float64Array(machineCount), uses };
}

/** Takes a row of class `c`, whose machines' values begin at `all[start]`. */
function record({ uses, values, gaps }: Samples, c: number, slot: number, all: Float64Array, start: number): void {
  const own = uses[c];
  for (let k = 0; k < own.length; k += 3) {
    if (slot === TRAINED_ON) gaps[own[k]] += own[k + 2] * all[start + own[k]];
    else values[own[k + 1] + slot] = all[start + own[k]];
  }
}

function* fitMachine(
  plan: Plan,
  classes: readonly ClassFolds[],
  parts: readonly Part[],
  values: Float64Array,
  gap: number,
): Task<Sigmoid> {
  const [sides, weights] = [new Float64Array(values.length), new Float64Array(values.length)];
  let [count, first] = [0, 0];
  for (const { c, side } of parts) {
    const { held, rows } = classes[c];
    yield* sliced.set(weights, yield* heldWeights(plan, classes[c]), first);
    yield* sliced.fill(sides, side, first, first + held.length);
    count += rows.length;
    first += held.length;
  }
  // One row more or less moves all of a fit's values by about gap / count, and so the final model's differ from the
  // folds' by that much. A steeper sigmoid, as a very narrow kernel asks for, would turn the difference into certainty.
  const steepest = (count + SPARE_ROWS) / Math.abs(gap / CALIBRATION_FOLDS);
  return yield* fitSigmoid(values, sides, weights, { count, steepest });
}
