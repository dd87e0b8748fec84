/** A few training rows that stand for all of them. */
import { inChunks } from '../../core/chunks.js';
import { scramble } from '../../core/random.js';
import type { Task } from '../../core/task.js';
import { gatherRows, type Matrix } from '../../data/matrix.js';
import type { Head } from '../../inference/state.js';
import type { Batch } from '../plan.js';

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
  const { rows, weights, targets, totals } = population;
  const isWhole = size >= rows.length;
  const strata = totals.map((total) => new Stratum(total, totals[0] > 0 ? size / 2 : size));
  const draws: Draw[] = isWhole ? Array.from(weights, (weight, position) => ({ position, weight })) : [];
  if (!isWhole) yield* inChunks(rows.length, 4, (from, to) => scan(population, strata, draws, from, to));
  const picked = draws.map(({ position }) => rows[position]);
  return {
    X: yield* gatherRows(population.X, picked),
    rows: picked,
    targets: new Float64Array(draws.map(({ position }) => targets[position])),
    shares: new Float64Array(draws.map(({ weight }) => weight / (totals[0] + totals[1]))),
    isWhole,
  };
}

/** A position in the population, and the weight that it stands for. */
interface Draw {
  readonly position: number;
  readonly weight: number;
}

function scan(
  { weights, targets, heaviest }: Population,
  strata: Stratum[],
  draws: Draw[],
  from: number,
  to: number,
): void {
  for (let position = from; position < to; position++) {
    const stratum = strata[targets[position] === heaviest ? 0 : 1];
    stratum.passed += weights[position];
    if (stratum.passed > stratum.next) draws.push({ position, weight: stratum.take() });
  }
}

/** Its weight is cut into equal steps, with a point in each. Evenly spaced ones could fall in step with periodic data. */
class Stratum {
  /** The weight of the rows so far, and the place of the next point. */
  passed = 0;
  next: number;
  private taken = 0;

  constructor(
    private readonly total: number,
    private readonly steps: number,
  ) {
    this.next = this.point();
  }

  /** Moves beyond the points that have been passed, and returns the weight of their steps. */
  take(): number {
    const first = this.taken;
    for (; this.passed > this.next; this.next = this.point()) this.taken++;
    return ((this.taken - first) / this.steps) * this.total;
  }

  private point(): number {
    const { taken, steps, total } = this;
    return taken < steps ? ((taken + (scramble(taken + 1) >>> 0) / 2 ** 32) / steps) * total : Infinity;
  }
}

export function meanOf({ shares }: Sample, valueAt: (row: number) => number): number {
  let mean = 0;
  for (let row = 0; row < shares.length; row++) mean += shares[row] * valueAt(row);
  return mean;
}
