import { allocating } from '../core/allocation.js';
import { WidemarginError } from '../core/errors.js';
import { abortSignal, optional, parseOptions } from '../core/options.js';
import { runAsync } from '../core/task.js';
import { checkMatrix } from '../data/check-matrix.js';
import { copyMatrix, invalidMatrix } from '../data/copy-matrix.js';
import type { MatrixInput } from '../data/matrix.js';
import { type Schema, schemaRule } from '../data/schema.js';
import { copyTargets } from '../data/targets.js';
import { formatPairs } from './libsvm/pairs.js';
import { checkPath } from './read-dataset.js';
import { writeLines } from './write-text.js';

export interface WriteOptions {
  /** Its `indexBase` numbers the first column. Default: from 1. */
  readonly schema?: Schema;
  readonly signal?: AbortSignal;
}

const RULES = { schema: optional(schemaRule), signal: optional(abortSignal) };

/** Copies its input, then writes LIBSVM text without blocking the event loop. A name that ends in .gz is gzipped. */
export async function writeDataset(
  path: string | URL,
  X: MatrixInput,
  y: ArrayLike<number>,
  options?: WriteOptions,
): Promise<void> {
  checkPath('writeDataset', path);
  const { schema, signal } = parseOptions('writeDataset', options, RULES);
  if (/\.[ct]sv(\.gz)?$/i.test(String(path))) {
    throw new WidemarginError(
      'INVALID_OPTION',
      `writeDataset writes LIBSVM text, but ${path} is named as a table. End the name in .svm or .svm.gz.`,
    );
  }
  const matrix = allocating(() => copyMatrix(X));
  if (matrix.rows === 0) throw invalidMatrix('X has no rows. A data file needs at least one.');
  const labels = allocating(() => copyTargets(y, matrix.rows));

  function* lines(): Generator<string> {
    for (let row = 0; row < matrix.rows; row++) yield labels[row] + formatPairs(matrix, row, schema?.indexBase ?? 1);
  }
  const checkedLines = (): Promise<Iterable<string>> => runAsync(checkMatrix(matrix), signal).then(lines);
  await writeLines(path, checkedLines, { gzip: /\.gz$/i.test(String(path)), signal });
}
