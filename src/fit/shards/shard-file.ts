/** One shard file in memory. */
import { createHash } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { currentBudget } from '../../backend/budget.js';
import { shareOf } from '../../backend/memory.js';
import { Cache } from '../../core/cache.js';
import { inChunks } from '../../core/chunks.js';
import { fileError } from '../../core/errors.js';
import { runAsync, type Task } from '../../core/task.js';
import { byteLength, type SparseMatrix } from '../../data/matrix.js';
import { type Dataset, READ_RULES, type ReadOptions, readDataset, type Targets } from '../../io/read-dataset.js';

export type ShardReading = Omit<ReadOptions, 'layout' | 'signal' | 'onProgress'>;

const { layout: _layout, signal: _signal, onProgress: _onProgress, ...rules } = READ_RULES;
export const READING_RULES = rules;

export interface Shard extends Dataset<Targets> {
  /** Tells whether the numbers have changed between passes. */
  readonly digest: string;
}

export function inputCache(): Cache {
  return new Cache(shareOf(currentBudget(), 'shards'));
}

/** `path` is absolute. The layout is always sparse, so that shards of different widths fit together. */
export async function readShard(
  path: string,
  reading: ShardReading,
  cache: Cache,
  signal?: AbortSignal,
): Promise<Shard> {
  const file = await stat(path).catch((cause) => {
    throw fileError('read the shard', path, cause);
  });
  if (!file.isFile()) throw fileError('read the shard', path, 'it is not a regular file.');
  async function load(): Promise<Shard> {
    const dataset = await readDataset<Targets>(path, { ...reading, layout: 'sparse', signal });
    return { ...dataset, digest: await runAsync(digestOf(dataset), signal) };
  }
  const key = JSON.stringify([path, file.ino, file.size, file.ctimeMs, reading]);
  return cache.get(key, load, ({ X }) => byteLength(X) + 16 * X.rows);
}

function* digestOf({ X, y, sampleWeight }: Dataset<Targets>): Task<string> {
  const hash = createHash('sha256');
  const { data, indices, indptr } = X as SparseMatrix;
  for (const list of [data, indices, indptr, y, sampleWeight ?? []]) {
    yield* inChunks(list.length, 8, (from, to) => {
      hash.update(Array.isArray(list) ? list.slice(from, to).join() : list.subarray(from, to));
    });
  }
  return hash.digest('hex');
}
