/** A data file as LIBSVM sees it, where column `j` is index `j` and a precomputed kernel has row numbers at index 0. */
import { WidemarginError } from '../../core/errors.js';
import { type Matrix, selectRows } from '../../data/matrix.js';
import type { Schema } from '../../data/schema.js';
import { readDataset } from '../../io/read-dataset.js';
import { warn } from '../data.js';
import { withProgressBar } from '../terminal.js';

export interface Rows {
  readonly X: Matrix;
  readonly y: Float64Array;
  /** The index of the first column of `X`. */
  readonly indexBase: 0 | 1;
}

/** LIBSVM matches a row with a vector index by index. Counting both from 0 does the same, whatever each file uses. */
export const FROM_ZERO: Schema = Object.freeze({ width: 0, indexBase: 0 });

export async function readRows(
  path: string,
  signal: AbortSignal,
  as: { dense: boolean; schema?: Schema },
): Promise<Rows> {
  const data = await withProgressBar('Reading', (onProgress) =>
    readDataset<Float64Array>(path, {
      format: 'libsvm',
      schema: as.dense ? undefined : as.schema,
      layout: as.dense ? 'dense' : 'auto',
      signal,
      onProgress,
    }),
  );
  const { X, y, schema } = warn(data);
  return { X, y, indexBase: schema.indexBase ?? 1 };
}

export function highestIndex({ X, indexBase }: Rows): number {
  return X.columns - 1 + indexBase;
}

export function someRows({ X, y, indexBase }: Rows, rows: Int32Array): Rows {
  return { X: selectRows(X, rows), y: Float64Array.from(rows, (row) => y[row]), indexBase };
}

/** LIBSVM's class order: as they first occur, but 1 before -1 where those are the only two. */
export function classesInOrder(y: Float64Array): number[] {
  const labels = [...new Set(y)];
  return labels.length === 2 && labels[0] === -1 && labels[1] === 1 ? [1, -1] : labels;
}

/** The number that each training row of a precomputed kernel gives at index 0: the index that holds its kernel values. */
export function serialNumbers(rows: Rows): Float64Array {
  const { X, y, indexBase } = rows;
  const serials = y.map((_, row) => (indexBase === 0 ? X.data[row * X.columns] : 0));
  const bad = serials.findIndex((serial) => !Number.isInteger(serial) || serial < 1 || serial > highestIndex(rows));
  if (bad < 0) return serials;
  throw new WidemarginError(
    'INVALID_DATA_FILE',
    `With -t 4 a row must begin with 0:N, where N is its number from 1 to ${highestIndex(rows)}, but row ${bad + 1} does not.`,
  );
}

/** The values of dense rows at the given indices. */
export function kernelValues({ X, indexBase }: Rows, indices: ArrayLike<number>): Matrix {
  const columns = indices.length;
  const data = new Float64Array(X.rows * columns);
  for (let row = 0; row < X.rows; row++) {
    for (let k = 0; k < columns; k++) data[row * columns + k] = X.data[row * X.columns + indices[k] - indexBase];
  }
  return { rows: X.rows, columns, data };
}
