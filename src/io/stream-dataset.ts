import { stat } from 'node:fs/promises';
import { fileError } from '../data/errors.js';
import type { SparseMatrix } from '../data/matrix.js';
import { parseOptions } from '../data/options.js';
import type { Schema } from '../data/schema.js';
import { BatchReader } from './batch-reader.js';
import { checkPath, READ_RULES, type ReadOptions, ReadProgress } from './read-dataset.js';

export interface DatasetStream {
  /** Reads the file from its start, a few megabytes at a time. Pass it to `fitStream`. */
  readonly batches: () => AsyncIterable<{ readonly X: SparseMatrix; readonly y: Float64Array }>;
  readonly rows: number;
  /** Pass it to `fitStream`, and the model's copy to `readDataset` for the test file. */
  readonly schema: Schema;
}

/** `signal` also stops later passes. `onProgress` is about the first alone. */
export type StreamOptions = Omit<ReadOptions, 'layout'>;

const { layout: _, ...STREAM_RULES } = READ_RULES;

/** Reads a file of LIBSVM text once, keeping nothing, to check it and learn its width and index base. */
export async function streamDataset(path: string | URL, options?: StreamOptions): Promise<DatasetStream> {
  checkPath('streamDataset', path);
  const { schema: given, precision, signal, onProgress } = parseOptions('streamDataset', options, STREAM_RULES);
  // The reader reports a path that does not exist.
  if ((await stat(path).catch(() => undefined))?.isFile() === false) {
    throw fileError('stream', path, 'it is not a regular file, so it cannot be read more than once.');
  }
  const scan = new BatchReader(path, precision, given);
  const progress = new ReadProgress(scan, onProgress);
  let columns = 0;
  for await (const { X } of scan.batches(signal)) {
    columns = Math.max(columns, X.columns);
    progress.update();
  }
  const { indexBase, rows } = scan;
  const schema = Object.freeze({ width: Math.max(columns - indexBase, given?.width ?? 0), indexBase });
  progress.finish();

  async function* batches(): ReturnType<DatasetStream['batches']> {
    for await (const { X, y } of new BatchReader(path, precision, schema).batches(signal)) {
      for (let k = 0; k < X.indices.length; k++) X.indices[k] -= indexBase;
      yield { X: { ...X, columns: Math.max(X.columns - indexBase, schema.width) }, y };
    }
  }
  return { batches, rows, schema };
}
