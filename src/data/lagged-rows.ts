import { allocating } from '../core/allocation.js';
import { describe } from '../core/errors.js';
import { parseOptions, positiveInteger, withDefault } from '../core/options.js';
import { runSync } from '../core/task.js';
import { isList } from './arrays.js';
import { invalidMatrix } from './copy-matrix.js';
import type { DenseMatrix } from './matrix.js';
import { readNumbers } from './targets.js';

export interface LagOptions {
  /** How many consecutive values make a row. */
  readonly lags: number;
  /** How many steps after a row's last value its target lies. Default 1. */
  readonly horizon?: number;
}

export interface LaggedRows {
  /** Row `i` is the `lags` values from `series[i]` on, oldest first. */
  readonly X: DenseMatrix;
  readonly y: Float64Array;
  /** The last `lags` values: the row whose target is still to come. */
  readonly next: Float64Array;
}

const lagRules = { lags: positiveInteger, horizon: withDefault(positiveInteger, 1) };

/** Turns a time series into rows and targets for forecasting. */
export function laggedRows(series: ArrayLike<number>, options: LagOptions): LaggedRows {
  const { lags, horizon } = parseOptions('laggedRows', options, lagRules);
  if (!isList(series))
    throw invalidMatrix(`The series must be an array or a typed array, but got ${describe(series)}.`);
  if (series.length < lags) {
    throw invalidMatrix(
      `The series has ${series.length} values, but a row needs ${lags}. Lower lags, or wait for more.`,
    );
  }
  const refusal = (at: number) =>
    invalidMatrix(`The series has ${describe(series[at])} at ${at}, but must hold finite numbers. Fill it in.`);
  return allocating(() => {
    const values = runSync(readNumbers(series, series.length, 'finite', refusal));
    const y = values.slice(lags + horizon - 1);
    const data = new Float64Array(y.length * lags);
    for (let row = 0; row < y.length; row++) data.set(values.subarray(row, row + lags), row * lags);
    return { X: { rows: y.length, columns: lags, data }, y, next: values.slice(-lags) };
  });
}
