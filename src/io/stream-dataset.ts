import { stat } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import { fileError } from '../core/errors.js';
import { parseOptions } from '../core/options.js';
import { runAsync } from '../core/task.js';
import type { SparseMatrix } from '../data/matrix.js';
import type { Schema } from '../data/schema.js';
import { BatchReader } from './batch-reader.js';
import { formatOf } from './format.js';
import {
  checkPath,
  type Dataset,
  READ_RULES,
  type ReadOptions,
  ReadProgress,
  type Targets,
  type UnknownTargets,
} from './read-dataset.js';
import { expandBatch } from './table/assemble.js';
import { TableReader } from './table/reader.js';
import { TextFile } from './text-file.js';

export interface DatasetStream<Y extends Targets = UnknownTargets> extends Pick<Dataset, 'droppedRows' | 'warnings'> {
  /** Reads the file from its start, a few megabytes at a time. Pass it to `fitStream`. */
  readonly batches: () => AsyncIterable<{
    readonly X: SparseMatrix;
    readonly y: Y;
    readonly sampleWeight?: Float64Array;
  }>;
  readonly rows: number;
  /** Pass it to `fitStream`, and the model's copy to `readDataset` for the test file. */
  readonly schema: Schema;
}

/** `signal` also stops later passes. `onProgress` is about the first alone. */
export type StreamOptions = Omit<ReadOptions, 'layout'>;

const { layout: _, ...STREAM_RULES } = READ_RULES;

/** Reads a data file once, keeping nothing, to check it and learn its schema. `Y` is as in `readDataset`. */
export async function streamDataset<Y extends Targets = UnknownTargets>(
  path: string | URL,
  options?: StreamOptions,
): Promise<DatasetStream<Y>> {
  checkPath('streamDataset', path);
  const settings = parseOptions('streamDataset', options, STREAM_RULES);
  const file = new TextFile(path);
  // The reader reports a path that does not exist.
  if (file.path !== path || (await stat(path).catch(() => undefined))?.isFile() === false) {
    throw fileError(
      'stream',
      file.path,
      'it is not a regular file, so it cannot be read more than once. Save its data to a file first.',
    );
  }
  try {
    const format = await formatOf(file, settings);
    const stream = format === 'libsvm' ? streamLibsvm : streamTable;
    return (await stream(file, { ...settings, format })) as DatasetStream<Y>;
  } finally {
    await file.close();
  }
}

type StreamSettings = StreamOptions & Required<Pick<StreamOptions, 'format' | 'precision'>>;

async function streamTable(file: TextFile, settings: StreamSettings): Promise<DatasetStream<Targets>> {
  const scan = new TableReader(file, settings);
  const progress = new ReadProgress(scan, settings.onProgress);
  for await (const _ of scan.batches()) progress.update();
  const outcome = await runAsync(scan.outcome(), settings.signal);
  progress.finish();

  // A later pass meets the categories in the same order, so the first one's outcome decodes it.
  async function* batches(): ReturnType<DatasetStream<Targets>['batches']> {
    const reader = new TableReader(new TextFile(file.path), settings);
    for await (const batch of reader.batches()) yield expandBatch(batch, outcome);
    const again = await runAsync(reader.outcome(), settings.signal);
    if (!isDeepStrictEqual([again.oneHot, again.labels], [outcome.oneHot, outcome.labels])) {
      throw file.invalid('The file has changed since it was first read. Stream it again.');
    }
  }
  const { schema, droppedRows, warnings } = outcome;
  return { batches, rows: scan.rows, schema, droppedRows, warnings };
}

async function streamLibsvm(file: TextFile, settings: StreamSettings): Promise<DatasetStream> {
  const { schema: given, precision, signal, onProgress } = settings;
  const scan = new BatchReader(file, precision, given);
  const progress = new ReadProgress(scan, onProgress);
  for await (const _ of scan.batches(signal)) progress.update();
  const { indexBase, rows, columns } = scan;
  const schema = Object.freeze({ width: Math.max(columns - indexBase, given?.width ?? 0), indexBase });
  progress.finish();

  async function* batches(): ReturnType<DatasetStream['batches']> {
    for await (const { X, y } of new BatchReader(new TextFile(file.path), precision, schema).batches(signal)) {
      for (let k = 0; k < X.indices.length; k++) X.indices[k] -= indexBase;
      yield { X: { ...X, columns: Math.max(X.columns - indexBase, schema.width) }, y };
    }
  }
  return { batches, rows, schema, droppedRows: [], warnings: scan.warnings() };
}
