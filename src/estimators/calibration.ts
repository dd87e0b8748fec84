/**
 * `probability: true`: a sigmoid for each machine, fitted to its values on rows that it did not learn from.
 *
 * A fit's intercept moves against the class that it has less of, which is the class that its fold holds more of. Pooled
 * values would carry that bias, so all folds hold out equally many rows of a class, and keep its share of the weight.
 */
import { inChunks } from '../core/chunks.js';
import { WidemarginError } from '../core/errors.js';
import { gatherRows } from '../data/matrix.js';
import { Random } from '../core/random.js';
import type { Task } from '../core/task.js';
import { passingEvaluator } from '../model/passing-evaluator.js';
import type { Body, Calibration, Head, Report } from '../model/state.js';
import type { Training } from './fit.js';
import type { Plan } from './plan.js';
import { fitSigmoid, type Sigmoid } from './sigmoid-fit.js';
import * as sliced from '../data/sliced.js';

export const CALIBRATION_FOLDS = 5;
const FOLD_STREAM = 0x63616c;
/** Lets a machine of very few rows have as steep a sigmoid as any ordinary fit needs. */
const SPARE_ROWS = 20;

/** Fits the estimator with these sample weights, which it takes over. */
export type Refit = (weights: Float64Array, fold: number) => Task<{ readonly body: Body; readonly report: Report }>;

export function refuseProbability({ probability }: { readonly probability?: boolean }, where: string): void {
  if (!probability) return;
  throw new WidemarginError(
    'INVALID_OPTION',
    `Option probability must be false for ${where}, which cannot hold rows out to calibrate on. Use fit.`,
  );
}

/** `unfinished` is the report of a fold's fit that did not converge, if there is one. */
export function* calibrate(
  training: Pick<Training, 'X' | 'backend' | 'threads'> & { readonly plan: Plan<Head> },
  seed: number,
  refit: Refit,
): Task<{ calibration: Calibration; unfinished?: Report }> {
  const { X, plan } = training;
  const classes = yield* drawFolds(plan, seed);
  const { samples, uses } = yield* emptySamples(plan, classes);
  let unfinished: Report | undefined;
  for (let fold = 0; fold < CALIBRATION_FOLDS; fold++) {
    const { body, report } = yield* refit(yield* foldWeights(plan, classes, fold), fold);
    if (!report.converged) unfinished = report;
    const evaluator = passingEvaluator(body, X.columns, training);
    const { rows, classOf, slots } = yield* testRows(classes, fold);
    yield* evaluator.visit(yield* gatherRows(X, rows), (k, all, start) => {
      for (const { machine, first, side } of uses[classOf[k]]) {
        const [sample, value] = [samples[machine], all[start + machine]];
        if (slots[k] === TRAINED_ON) sample.gap += side * value;
        else sample.values[first + slots[k]] = value;
      }
    });
  }

  const calibration = { slopes: [] as number[], offsets: [] as number[] };
  for (const sample of samples) {
    const { slope, offset } = yield* fitMachine(plan, classes, sample);
    calibration.slopes.push(slope);
    calibration.offsets.push(offset);
  }
  return { calibration, unfinished };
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

/** What a machine's sigmoid is fitted to. */
interface Sample {
  /** Its classes, with where their `held` rows begin in `values`, and their side: -1 or +1. */
  readonly parts: readonly { readonly c: number; readonly first: number; readonly side: number }[];
  readonly values: Float64Array;
  /** Summed over the folds: the mean value of trained-on rows of the positive side, less that of the negative side. */
  gap: number;
}

/** Room for each machine's values on its own rows alone, since rows x pairs of classes can be far larger. */
function* emptySamples(plan: Plan, classes: readonly ClassFolds[]) {
  const classAt = new Map(classes.map(({ rows }, c) => [rows[0], c]));
  const samples: Sample[] = [];
  // A class's `side` is divided by the number of classes on that side, so that a sum of them is a mean.
  const uses = classes.map((): { machine: number; first: number; side: number }[] => []);
  for (let machine = 0; machine < plan.machineCount; machine++) {
    const { rows, targets } = yield* plan.subproblem(machine);
    const parts: Sample['parts'][number][] = [];
    let length = 0;
    for (let at = 0; at < rows.length; ) {
      const c = classAt.get(rows[at]) as number;
      parts.push({ c, first: length, side: targets[at] });
      length += classes[c].held.length;
      at += classes[c].rows.length;
    }
    const positives = parts.filter(({ side }) => side > 0).length;
    for (const { c, first, side } of parts) {
      uses[c].push({ machine, first, side: side / (side > 0 ? positives : parts.length - positives) });
    }
    samples.push({ parts, values: new Float64Array(length), gap: 0 });
    yield;
  }
  return { samples, uses };
}

function* fitMachine(plan: Plan, classes: readonly ClassFolds[], { parts, values, gap }: Sample): Task<Sigmoid> {
  const [sides, weights] = [new Float64Array(values.length), new Float64Array(values.length)];
  let count = 0;
  for (const { c, first, side } of parts) {
    const { held, rows } = classes[c];
    // Class weights move the boundary, and must not also bend the probabilities.
    const own = yield* sliced.gather(new Float64Array(held.length), plan.sampleWeights, held);
    const share = (yield* weightOf(rows, plan.sampleWeights)) / (yield* sliced.sum(own));
    yield* sliced.set(weights, yield* sliced.scaled(own, share), first);
    yield* sliced.fill(sides, side, first, first + held.length);
    count += rows.length;
  }
  // One row more or less moves all of a fit's values by about gap / count, and so the final model's differ from the
  // folds' by that much. A steeper sigmoid, as a very narrow kernel asks for, would turn the difference into certainty.
  const steepest = (count + SPARE_ROWS) / Math.abs(gap / CALIBRATION_FOLDS);
  return yield* fitSigmoid(values, sides, weights, { count, steepest });
}
