/** A few training rows that stand for all of them. */
import { inChunks } from '../../data/chunks.js';
import { gatherRows, type Matrix } from '../../data/matrix.js';
import { scramble } from '../../data/random.js';
import type { Task } from '../../data/task.js';
import type { Head } from '../../model/state.js';
import type { Batch } from '../row-source.js';

/** The training rows of a model, or a uniform sample of them. */
export interface TrainingRows extends Batch {
  /** Of a sample: the number of rows with weight that it was drawn from. */
  readonly count?: number;
}

/** The training rows in two strata: those of a classifier's heaviest class, and all others. */
export interface Population extends Batch {
  readonly count: number;
  readonly meanWeight: number;
  /** The position of the heaviest class. It is NaN, which equals no target, for a model without classes. */
  readonly heaviest: number;
  /** The weight of the heaviest class, and of all other rows. */
  readonly totals: readonly [number, number];
}

/** Its arrays run beside the rows of `X`. */
export interface Sample {
  readonly X: Matrix;
  /** The place of each row in the training matrix. */
  readonly rows: readonly number[];
  readonly targets: Float64Array;
  /** The share of the population's weight that each row stands for. */
  readonly shares: Float64Array;
  /** Whether it holds every row of the population. */
  readonly isWhole: boolean;
}

export function* populationOf(training: TrainingRows, head: Head): Task<Population> {
  const { X, rows, weights, targets, count = rows.length } = training;
  const hasClasses = head.task === 'classification';
  const byClass = new Float64Array(hasClasses ? head.classes.length : 1);
  yield* inChunks(rows.length, 4, (from, to) => addWeights(byClass, training, from, to));
  let [heaviest, total] = [0, 0];
  for (let c = 0; c < byClass.length; c++) {
    total += byClass[c];
    if (byClass[c] > byClass[heaviest]) heaviest = c;
  }
  const totals = hasClasses ? ([byClass[heaviest], total - byClass[heaviest]] as const) : ([0, total] as const);
  const meanWeight = total / rows.length;
  return { X, rows, weights, targets, count, meanWeight, heaviest: hasClasses ? heaviest : Number.NaN, totals };
}

function addWeights(byClass: Float64Array, { weights, targets }: Batch, from: number, to: number): void {
  for (let k = from; k < to; k++) byClass[byClass.length > 1 ? targets[k] : 0] += weights[k];
}

/**
 * Draws up to `size` rows in proportion to their weights, and the same ones every time. Each stratum gets half of the
 * draws, so that a rare class is seen as often as a common one.
 */
export function* drawSample(population: Population, size: number): Task<Sample> {
  const draw = new Draw(population, size);
  yield* inChunks(population.rows.length, 8, (from, to) => draw.scan(from, to));
  const { rows, targets, shares, isWhole } = draw;
  const X = yield* gatherRows(population.X, rows);
  return { X, rows, targets: new Float64Array(targets), shares: new Float64Array(shares), isWhole };
}

/** Cuts each stratum's weight into equal steps, and takes the row that lies at one random point of each step. */
class Draw {
  readonly rows: number[] = [];
  readonly targets: number[] = [];
  readonly shares: number[] = [];
  readonly isWhole: boolean;
  private readonly steps: number;
  /** For each stratum: the steps that the scan has passed, the points that it has taken, and the next point. */
  private readonly passed = [0, 0];
  private readonly taken = [0, 0];
  private readonly next = [pointOf(0), pointOf(0)];

  constructor(
    private readonly population: Population,
    size: number,
  ) {
    this.isWhole = size >= population.rows.length;
    this.steps = population.totals[0] > 0 ? size / 2 : size;
  }

  scan(from: number, to: number): void {
    const { passed, taken, next, steps, isWhole } = this;
    const { rows, weights, targets, heaviest, totals } = this.population;
    for (let k = from; k < to; k++) {
      const stratum = targets[k] === heaviest ? 0 : 1;
      passed[stratum] += (weights[k] / totals[stratum]) * steps;
      let weight = isWhole ? weights[k] : 0;
      while (!isWhole && taken[stratum] < steps && next[stratum] < passed[stratum]) {
        weight += totals[stratum] / steps;
        next[stratum] = pointOf(++taken[stratum]);
      }
      if (weight === 0) continue;
      this.rows.push(rows[k]);
      this.targets.push(targets[k]);
      this.shares.push(weight / (totals[0] + totals[1]));
    }
  }
}

/** Evenly spaced points could fall in step with periodic data. */
function pointOf(step: number): number {
  return step + (scramble(step + 1) >>> 0) / 2 ** 32;
}

export function meanOf({ shares }: Sample, valueAt: (row: number) => number): number {
  let mean = 0;
  for (let row = 0; row < shares.length; row++) mean += shares[row] * valueAt(row);
  return mean;
}
