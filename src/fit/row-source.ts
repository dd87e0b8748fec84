/** Training rows as a method sees them if it needs only a random sample and passes over the rest. */

import type { RowSet } from '../backend/problems/centers.js';
import { inChunks } from '../core/chunks.js';
import { Random } from '../core/random.js';
import type { Task } from '../core/task.js';
import * as sliced from '../data/sliced.js';
import { weightedRows } from '../data/targets.js';
import type { Triangle } from '../math/cholesky.js';
import type { FitContext } from './context.js';
import type { Batch } from './plan.js';
import type { Training } from './training.js';

export interface RowSource {
  /** The number of rows that take part. */
  readonly count: number;
  /** Whether a pass reads the data anew, and so is dear. */
  readonly streamed: boolean;
  /** A uniform sample, in random order. With one seed, a smaller sample is the start of a larger one. */
  readonly sample: Batch;
  /** The number among all training rows of a row of the sample's `X`. */
  originOf(row: number): number;
  /**
   * Visits all rows, unless `visit` returns false. If the rows seen by then may be unlike the others, it returns a few
   * that stand in for those, with weights to match.
   */
  pass(visit: (batch: Batch) => Task<boolean>): Task<Batch | undefined>;
  /**
   * In place of `pass`, for rows that are held elsewhere: has them added to the one Gram matrix, or to one for each
   * class. Returns whether there was time for all.
   */
  addGrams?(
    basis: { readonly centers: RowSet; readonly whitening: Triangle },
    targetShift: number,
    grams: readonly Triangle[],
    context: FitContext,
  ): Task<boolean>;
}

export function* pickFrom({ X, rows, weights, targets }: Batch, positions: Int32Array): Task<Batch> {
  const pick = (values: Float64Array) => sliced.gather(new Float64Array(positions.length), values, positions);
  const picked = yield* sliced.gather(new Int32Array(positions.length), rows, positions);
  return { X, rows: picked, weights: yield* pick(weights), targets: yield* pick(targets) };
}

/** Gives every row a random key and keeps the `size` lowest, so that the sample does not depend on the batches. */
export class Sampler {
  /** Of the rows that the caller holds. */
  private keys: number[] = [];
  private limit = 1;
  private readonly random: Random;

  constructor(
    private readonly size: number,
    seed: number,
  ) {
    this.random = new Random(seed);
  }

  get isOverfull(): boolean {
    return this.keys.length >= 2 * this.size;
  }

  /** Returns the positions of those among the next `count` rows that the caller must add to what it holds. */
  offer(count: number): Int32Array {
    const taken: number[] = [];
    for (let k = 0; k < count; k++) {
      const key = this.random.fraction();
      if (key >= this.limit) continue;
      this.keys.push(key);
      taken.push(k);
    }
    return Int32Array.from(taken);
  }

  /** Returns the positions of those among the held rows that the caller must keep, in their new order. */
  trim(): Int32Array {
    const { keys, size } = this;
    const kept = [...keys.keys()].sort((a, b) => keys[a] - keys[b]).slice(0, size);
    this.keys = kept.map((position) => keys[position]);
    if (kept.length === size) this.limit = this.keys[size - 1];
    return Int32Array.from(kept);
  }
}

/** The rows to offer a sampler at a time, which bounds its pauses. */
export const SAMPLING_STEP = 2 ** 13;
const SCATTER_COST = 32;

/** Positions among `count` rows, in the sample's order. */
export function* samplePositions(count: number, sampleSize: number, seed: number): Task<Int32Array> {
  const sampler = new Sampler(sampleSize, seed);
  let held: number[] = [];
  for (let first = 0; first < count; first += SAMPLING_STEP) {
    for (const k of sampler.offer(Math.min(SAMPLING_STEP, count - first))) held.push(first + k);
    if (sampler.isOverfull) held = Array.from(sampler.trim(), (position) => held[position]);
    yield;
  }
  return sampler.trim().map((position) => held[position]);
}

export function* rowsInMemory({ X, plan }: Training, sampleSize: number, seed: number): Task<RowSource> {
  const rows = yield* weightedRows(plan.sampleWeights);
  const all = { X, rows, ...(yield* inRowOrder(plan, rows)) };
  const sampled = yield* samplePositions(rows.length, sampleSize, seed);
  const spread = yield* spreadOut(all);
  return {
    count: rows.length,
    streamed: false,
    sample: yield* pickFrom(all, sampled),
    originOf: (row) => row,
    *pass(visit) {
      yield* visit(spread);
      return undefined;
    },
  };
}

function* inRowOrder(plan: Training['plan'], rows: Int32Array): Task<Pick<Batch, 'weights' | 'targets'>> {
  if (!plan.byClass) return yield* plan.subproblem(0);
  const { starts, weights: byClass } = plan.byClass;
  const weights = new Float64Array(plan.sampleWeights.length);
  const targets = new Float64Array(plan.sampleWeights.length);
  let position = 0;
  yield* inChunks(rows.length, SCATTER_COST, (from, to) => {
    for (let k = from; k < to; k++) {
      while (k >= starts[position + 1]) position++;
      weights[plan.rows[k]] = byClass[k];
      targets[plan.rows[k]] = position;
    }
  });
  // In place, which ascending rows allow.
  const pick = (values: Float64Array) => sliced.gather(values.subarray(0, rows.length), values, rows);
  return { weights: yield* pick(weights), targets: yield* pick(targets) };
}

/** Steps through the rows by the golden ratio, so that a pass cut short by a time limit has seen all parts of them. */
function* spreadOut(all: Batch): Task<Batch> {
  const count = all.rows.length;
  const commonFactor = (a: number, b: number): number => (b === 0 ? a : commonFactor(b, a % b));
  let step = Math.round((count * (Math.sqrt(5) - 1)) / 2);
  while (commonFactor(count, step) !== 1) step++;
  const [rows, weights, targets] = [new Int32Array(count), new Float64Array(count), new Float64Array(count)];
  let at = 0;
  yield* inChunks(count, SCATTER_COST, (from, to) => {
    for (let k = from; k < to; k++, at = (at + step) % count) {
      rows[k] = all.rows[at];
      weights[k] = all.weights[at];
      targets[k] = all.targets[at];
    }
  });
  return { X: all.X, rows, weights, targets };
}
