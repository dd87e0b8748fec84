import { describe, WidemarginError } from '../data/errors.js';
import type { Matrix } from '../data/matrix.js';
import { abortSignal, callback, oneOf, optional, parseOptions, withDefault } from '../data/options.js';
import { type Schema, schemaRule } from '../data/schema.js';
import { runAsync } from '../data/task.js';
import { BatchReader } from './batch-reader.js';
import { RowStack } from './row-stack.js';

export interface Dataset {
  readonly X: Matrix;
  readonly y: Float64Array;
  /** Pass it to `fit`, and the model's copy to `readDataset` for the test file. */
  readonly schema: Schema;
}

export interface ReadOptions {
  /** The training data's schema. It fixes the index base and the least width. */
  readonly schema?: Schema;
  /** `auto`, the default, gives whichever takes less memory. */
  readonly layout?: 'auto' | 'dense' | 'sparse';
  /** How the features are stored: `double` by default. Labels are always double. */
  readonly precision?: 'double' | 'single';
  readonly signal?: AbortSignal;
  /** Called at most ten times a second while reading, and once at the end with `fraction` 1. */
  readonly onProgress?: (progress: { fraction: number; rows: number; seconds: number }) => void;
}

export const READ_RULES = {
  schema: optional(schemaRule),
  layout: withDefault(oneOf('auto', 'dense', 'sparse'), 'auto'),
  precision: withDefault(oneOf('double', 'single'), 'double'),
  signal: optional(abortSignal),
  onProgress: optional(callback<ReadOptions['onProgress']>()),
};

const PROGRESS_SECONDS = 0.1;
/** Joining the batches is still to come when the last byte has been read. */
const READING_SHARE = 0.99;

export function checkPath(owner: string, path: unknown): void {
  if (typeof path !== 'string' && !(path instanceof URL)) {
    throw new WidemarginError('INVALID_OPTION', `${owner} takes a path or a file URL, but got ${describe(path)}.`);
  }
}

/** Tells a listener how far a reader has come. */
export class ReadProgress {
  private readonly started = performance.now();
  private nextReport = 0;

  constructor(
    private readonly reader: BatchReader,
    private readonly listener: ReadOptions['onProgress'],
  ) {}

  update(): void {
    if (performance.now() >= this.nextReport) this.report(READING_SHARE * this.reader.file.fraction);
  }

  finish(): void {
    this.report(1);
  }

  private report(fraction: number): void {
    const { listener, reader, started } = this;
    const now = performance.now();
    this.nextReport = now + 1000 * PROGRESS_SECONDS;
    listener?.({ fraction, rows: reader.rows, seconds: (now - started) / 1000 });
  }
}

/** Reads a file of LIBSVM text, plain or gzipped, without blocking the event loop. */
export async function readDataset(path: string | URL, options?: ReadOptions): Promise<Dataset> {
  checkPath('readDataset', path);
  const { schema, layout, precision, signal, onProgress } = parseOptions('readDataset', options, READ_RULES);
  const reader = new BatchReader(path, precision, schema);
  const stack = new RowStack();
  const progress = new ReadProgress(reader, onProgress);
  for await (const batch of reader.batches(signal)) {
    stack.push(batch);
    progress.update();
  }

  const { indexBase } = reader;
  const width = Math.max(stack.columns - indexBase, schema?.width ?? 0);
  // Only sparse input may be wider than the model that it is given to.
  const exceedsSchema = schema !== undefined && width > schema.width;
  if (exceedsSchema && layout === 'dense') {
    throw new WidemarginError(
      'SHAPE_MISMATCH',
      `${path} has ${width} columns, but the schema has ${schema.width}. Only a sparse layout can keep the extra columns.`,
    );
  }
  const sparse = layout === 'auto' ? exceedsSchema || stack.prefersSparse(width) : layout === 'sparse';
  const { X, y } = await runAsync(stack.join(width, indexBase, sparse), signal);
  progress.finish();
  return { X, y, schema: Object.freeze({ width, indexBase }) };
}
