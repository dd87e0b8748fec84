/** The first pass over a stream, which learns all that a method must know before it can start. */

import type { Task } from '../../core/task.js';
import { gather, sequence, sum } from '../../data/arrays.js';
import { invalidMatrix } from '../../data/copy-matrix.js';
import { checkTotalWeight, weightedRows } from '../../data/targets.js';
import { type ColumnStatistics, columnStatistics, joinStatistics } from '../../inference/column-statistics.js';
import type { Head } from '../../inference/state.js';
import type { Batch } from '../plan.js';
import { pickFrom, type RowSource, SAMPLING_STEP, Sampler } from '../row-source.js';
import { type Chunk, ChunkStack, gatherChunk } from './chunk-stack.js';
import type { StreamReader } from './reader.js';
import type { StreamTargets } from './targets.js';

export interface Survey {
  readonly rows: number;
  readonly weightedRows: number;
  readonly statistics: ColumnStatistics;
  readonly sample: Chunk;
  /** The number in the stream of each sampled row. */
  readonly origins: readonly number[];
}

/** Enough to speak for every common class, and few enough to sum after the time limit. */
const MOST_STAND_INS = 1024;

export function* survey(reader: StreamReader, sampleSize: number, seed: number): Task<Survey> {
  const sampler = new Sampler(sampleSize, seed);
  const held = new ChunkStack();
  let origins: number[] = [];
  let statistics: ColumnStatistics | undefined;
  let [rows, weighted, totalWeight] = [0, 0, 0];

  function* trim(): Task<Chunk> {
    const kept = sampler.trim();
    origins = Array.from(kept, (position) => origins[position]);
    return yield* gatherChunk(yield* held.take(), kept);
  }

  yield* reader.pass(function* (chunk, firstRow) {
    const [taking, weight] = [yield* weightedRows(chunk.weights), sum(chunk.weights)];
    rows += chunk.X.rows;
    if (taking.length === 0) return true;
    weighted += taking.length;
    totalWeight += weight;
    checkTotalWeight(totalWeight);
    const own = yield* columnStatistics(chunk.X, chunk.weights);
    statistics = statistics ? yield* joinStatistics(statistics, own, weight / totalWeight) : own;
    for (let first = 0; first < taking.length; first += SAMPLING_STEP) {
      const taken = sampler.offer(Math.min(SAMPLING_STEP, taking.length - first)).map((k) => taking[first + k]);
      for (const row of taken) origins.push(firstRow + row);
      if (taken.length > 0) held.push(yield* gatherChunk(chunk, taken));
      if (sampler.isOverfull) held.push(yield* trim());
      yield;
    }
    return true;
  });
  if (rows === 0) throw invalidMatrix('The stream has no rows. A fit needs at least one.');
  checkTotalWeight(totalWeight);
  const sample = yield* trim();
  return { rows, weightedRows: weighted, statistics: statistics as ColumnStatistics, sample, origins };
}

/** The chunk's rows with weight. `targets` has made its plan. */
export function* batchOf(chunk: Chunk, targets: StreamTargets<Head>): Task<Batch> {
  const rows = yield* weightedRows(chunk.weights);
  return targets.resolve({
    X: chunk.X,
    rows,
    weights: gather(chunk.weights, rows),
    targets: gather(chunk.targets, rows),
  });
}

/** The surveyed stream as a method sees it. `targets` has made its plan. */
export function* streamedRows(reader: StreamReader, targets: StreamTargets<Head>, surveyed: Survey): Task<RowSource> {
  const { weightedRows: count, origins } = surveyed;
  const sample = yield* batchOf(surveyed.sample, targets);

  // Files are often sorted, so the start of one says little about the rest.
  function* standIns(firstUnseen: number): Task<Batch | undefined> {
    const unseen = sequence(origins.length).filter((k) => origins[k] >= firstUnseen);
    if (unseen.length === 0) return undefined;
    const few = yield* pickFrom(sample, unseen.subarray(0, MOST_STAND_INS));
    const rowsEach = ((count / origins.length) * unseen.length) / few.rows.length;
    return { ...few, weights: few.weights.map((weight) => weight * rowsEach) };
  }

  return {
    count,
    streamed: true,
    sample,
    originOf: (row) => origins[row],
    *pass(visit) {
      let stoppedAt: number | undefined;
      yield* reader.pass(function* (chunk, firstRow) {
        const batch = yield* batchOf(chunk, targets);
        if (batch.rows.length > 0 && !(yield* visit(batch))) stoppedAt = firstRow;
        return stoppedAt === undefined;
      });
      return stoppedAt === undefined ? undefined : yield* standIns(stoppedAt);
    },
  };
}
