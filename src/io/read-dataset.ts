import { describe, WidemarginError } from '../core/errors.js';
import { abortSignal, callback, oneOf, optional, parseOptions, withDefault } from '../core/options.js';
import { runAsync } from '../core/task.js';
import type { Matrix } from '../data/matrix.js';
import { type Schema, schemaRule } from '../data/schema.js';
import { BatchReader } from './batch-reader.js';
import { type Format, formatOf } from './format.js';
import { RowStack } from './row-stack.js';
import { TableStack } from './table/assemble.js';
import { TABLE_RULES, type TableOptions } from './table/options.js';
import { TableReader } from './table/reader.js';
import { type DataSource, TextFile } from './text-file.js';

/** A table's text labels are strings. All other targets are numbers. */
export type Targets = Float64Array | string[];

/**
 * What a file holds is known only once it is read. `Targets` itself would suit neither a regressor nor the inference
 * of a classifier's label type, so the elements are left unchecked, and only the kind of array is told truly.
 */
// biome-ignore lint/suspicious/noExplicitAny: see above
export type UnknownTargets = Float64Array | any[];

export interface Dataset<Y extends Targets = UnknownTargets> {
  readonly X: Matrix;
  /** A `Float64Array`, or strings for a table with text labels. Empty for a table without a target. */
  readonly y: Y;
  /** Pass it to `fit`, and the model's copy to `readDataset` for the test file. */
  readonly schema: Schema;
  /** From a table's `weight` column. Pass it to `fit`. */
  readonly sampleWeight?: Float64Array;
  /** The rows of a table that `missing` dropped, counted from 0 among all its data rows. */
  readonly droppedRows: readonly number[];
  /** What was dropped, filled in, merged, unknown or guessed, and which features look like a mistake. */
  readonly warnings: readonly string[];
}

export interface ReadOptions extends TableOptions {
  /** `auto`, the default, tells it from the content. `csv` takes any delimiter, and `tsv` means tabs. */
  readonly format?: Format;
  /** The training data's schema. It fixes a table's columns and coding, or the index base and the least width. */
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
  ...TABLE_RULES,
  format: withDefault(oneOf('auto', 'libsvm', 'csv', 'tsv', 'arff'), 'auto'),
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
    private readonly reader: { readonly file: TextFile; readonly rows: number },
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

/**
 * Reads a table, ARFF or LIBSVM text, plain or gzipped, without blocking the event loop. A type cannot follow from a file's
 * content: write `readDataset<string[]>` or `readDataset<Float64Array>` if you know what the labels are.
 */
export async function readDataset<Y extends Targets = UnknownTargets>(
  source: DataSource,
  options?: ReadOptions,
): Promise<Dataset<Y>> {
  return (await readData(source, options, false)) as Dataset<Y>;
}

/** With `toPredict`, a table's rows may lack their target, which is then NaN or an empty string. */
export async function readData(
  source: DataSource,
  options: ReadOptions | undefined,
  toPredict: boolean,
): Promise<Dataset<Targets>> {
  if (!(Symbol.asyncIterator in Object(source))) checkPath('readDataset', source);
  const settings = { ...parseOptions('readDataset', options, READ_RULES), toPredict };
  const file = new TextFile(source);
  try {
    const format = await formatOf(file, settings);
    return await (format === 'libsvm' ? readLibsvm : readTable)(file, { ...settings, format });
  } finally {
    await file.close();
  }
}

type ReadSettings = ReadOptions & Required<Pick<ReadOptions, 'format' | 'layout' | 'precision'>>;

async function readTable(file: TextFile, settings: ReadSettings): Promise<Dataset<Targets>> {
  const { layout, signal, onProgress } = settings;
  const reader = new TableReader(file, settings);
  const stack = new TableStack();
  const progress = new ReadProgress(reader, onProgress);
  for await (const batch of reader.batches()) {
    stack.push(batch);
    progress.update();
  }
  const outcome = await runAsync(reader.outcome(), signal);
  const rows = await runAsync(stack.join(outcome, layout), signal);
  progress.finish();
  const { schema, droppedRows, warnings } = outcome;
  return { ...rows, schema, droppedRows, warnings };
}

async function readLibsvm(file: TextFile, settings: ReadSettings): Promise<Dataset> {
  const { schema, layout, precision, signal, onProgress } = settings;
  const reader = new BatchReader(file, precision, schema);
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
      `${file.path} has ${width} columns, but the schema has ${schema.width}. Only a sparse layout can keep the extra columns: leave option layout out.`,
    );
  }
  const sparse = layout === 'auto' ? exceedsSchema || stack.prefersSparse(width) : layout === 'sparse';
  const { X, y } = await runAsync(stack.join(width, indexBase, sparse), signal);
  progress.finish();
  return { X, y, schema: Object.freeze({ width, indexBase }), droppedRows: [], warnings: reader.warnings() };
}
