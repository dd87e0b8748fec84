/** svm-scale. It reads the file in passes, and never holds all of it. */

import { setImmediate as nextTurn } from 'node:timers/promises';
import { throwIfAborted, WidemarginError } from '../../core/errors.js';
import { finiteNumber } from '../../core/options.js';
import type { SparseMatrix } from '../../data/matrix.js';
import { type DatasetStream, streamDataset } from '../../io/stream-dataset.js';
import { writeLines } from '../../io/write-text.js';
import { warn } from '../data.js';
import { checkWritable } from '../files.js';
import { print, tell } from '../terminal.js';
import { type Flags, readArguments, usageError } from './arguments.js';
import { formatG } from './c-format.js';
import type { Program } from './program.js';
import { type Interval, type Ranges, rangeLines, readRanges, rescale } from './ranges.js';
import { FROM_ZERO } from './rows.js';

export const SCALE: Program = {
  name: 'scale',
  description: 'print a data file with each feature mapped to a range, as svm-scale does',
  files: 'data_filename',
  help: `  -l lower        what each feature's least value becomes (default: -1)
  -u upper        what its greatest becomes (default: 1)
  -y lower upper  also scale the labels
  -s file         save the ranges
  -r file         use saved ranges, as a test file must`,
  run: scale,
};

const PIECE_CHARACTERS = 2 ** 16;

interface Given {
  lower: number;
  upper: number;
  labelsTo?: Interval;
  save?: string;
  restore?: string;
}

function readGiven(args: readonly string[]): Given & { path: string } {
  const given: Given = { lower: -1, upper: 1 };
  const flags: Flags = {
    l: (read) => Object.assign(given, { lower: read.number(finiteNumber) }),
    u: (read) => Object.assign(given, { upper: read.number(finiteNumber) }),
    y: (read) => Object.assign(given, { labelsTo: [read.number(finiteNumber), read.number(finiteNumber)] }),
    s: (read) => Object.assign(given, { save: read.text() }),
    r: (read) => Object.assign(given, { restore: read.text() }),
  };
  const [path] = readArguments(args, flags, SCALE.files);
  for (const [lower, upper] of [[given.lower, given.upper], ...(given.labelsTo ? [given.labelsTo] : [])]) {
    if (upper <= lower) throw usageError(`The upper limit ${upper} must be above the lower limit ${lower}.`);
  }
  if (given.save !== undefined && given.restore !== undefined) throw usageError('Give -s or -r, but not both.');
  return { ...given, path };
}

async function scale(args: readonly string[], signal: AbortSignal): Promise<void> {
  const { path, lower, upper, labelsTo, save, restore } = readGiven(args);
  if (save !== undefined) await checkWritable(save, [path]);
  const restored = restore === undefined ? undefined : await readRanges(restore, signal);
  const stream = warn(await streamDataset<Float64Array>(path, { format: 'libsvm', schema: FROM_ZERO, signal }));
  const found = await survey(stream);
  const labels = restored?.labels ?? (labelsTo && { from: found.labels, to: labelsTo });
  const ranges: Ranges = { to: [lower, upper], features: found.features, ...restored, labels };
  for (const index of found.features.keys()) {
    if (ranges.features.has(index)) continue;
    tell(
      `WARNING: feature index ${index} appeared in file ${path} was not seen in the scaling factor file ${restore}. The feature is scaled to 0.`,
    );
  }
  if (save !== undefined) await writeLines(save, rangeLines(ranges), { signal });

  const scaler = new RowScaler(ranges);
  if (!(await printRows(stream, scaler, signal)) || scaler.written <= found.stored) return;
  tell(`WARNING: original #nonzeros ${found.stored}\n       > new      #nonzeros ${scaler.written}`);
  tell('If feature values are non-negative and sparse, use -l 0 rather than the default -l -1');
}

/** The range of the labels, and of each feature that varies. A feature that a row leaves out is zero there. */
async function survey({ batches, rows }: DatasetStream<Float64Array>) {
  const seen = new Map<number, { least: number; most: number; count: number }>();
  let [least, most, stored] = [Infinity, -Infinity, 0];
  for await (const { X, y } of batches()) {
    for (const label of y) [least, most] = [Math.min(least, label), Math.max(most, label)];
    for (let k = 0; k < X.data.length; k++) {
      const value = X.data[k];
      const feature = seen.get(X.indices[k]) ?? { least: value, most: value, count: 0 };
      if (feature.count++ === 0) seen.set(X.indices[k], feature);
      if (value < feature.least) feature.least = value;
      if (value > feature.most) feature.most = value;
    }
    stored += X.data.length;
  }
  const features = new Map<number, Interval>();
  for (const [index, own] of [...seen].sort(([a], [b]) => a - b)) {
    const interval: Interval =
      own.count < rows ? [Math.min(own.least, 0), Math.max(own.most, 0)] : [own.least, own.most];
    if (interval[0] !== interval[1]) features.set(index, interval);
  }
  return { labels: [least, most] as Interval, features, stored };
}

/** Returns false if standard output was closed before the last row. */
async function printRows(
  { batches }: DatasetStream<Float64Array>,
  scaler: RowScaler,
  signal: AbortSignal,
): Promise<boolean> {
  for await (const { X, y } of batches()) {
    for (let row = 0; row < X.rows; ) {
      const lines: string[] = [];
      for (let characters = 0; row < X.rows && characters < PIECE_CHARACTERS; row++) {
        lines.push(scaler.line(X, row, y[row]));
        characters += lines[lines.length - 1].length;
      }
      if (!(await print(lines))) return false;
      await nextTurn();
      throwIfAborted(signal);
    }
  }
  return true;
}

class RowScaler {
  /** The number of values so far. */
  written = 0;
  /** The features whose zero becomes another number, and so are written even for a row that leaves them out. */
  private readonly filled: { index: number; text: string }[];

  constructor(private readonly ranges: Ranges) {
    this.filled = Array.from(ranges.features.keys(), (index) => ({ index, text: this.pair(index, 0) })).filter(
      ({ text }) => text !== '',
    );
  }

  line({ data, indices, indptr }: SparseMatrix, row: number, label: number): string {
    const { filled } = this;
    const { labels } = this.ranges;
    let line = `${formatG(labels ? checked(rescale(label, labels.from, labels.to), 'A label') : label, 17)} `;
    let next = 0;
    for (let k = indptr[row]; k <= indptr[row + 1]; k++) {
      const index = k < indptr[row + 1] ? indices[k] : Infinity;
      for (; next < filled.length && filled[next].index <= index; next++) {
        if (filled[next].index < index) line += this.counted(filled[next].text);
      }
      if (index < Infinity) line += this.counted(this.pair(index, data[k]));
    }
    return line;
  }

  private counted(text: string): string {
    if (text !== '') this.written++;
    return text;
  }

  private pair(index: number, value: number): string {
    const interval = this.ranges.features.get(index);
    const scaled = interval ? checked(rescale(value, interval, this.ranges.to), 'A feature') : 0;
    return scaled === 0 ? '' : `${index}:${formatG(scaled)} `;
  }
}

function checked(scaled: number, what: string): number {
  if (Number.isFinite(scaled)) return scaled;
  throw new WidemarginError(
    'NUMERIC_OVERFLOW',
    `${what} scales to ${scaled}: its range is empty, or too wide for a double.`,
  );
}
