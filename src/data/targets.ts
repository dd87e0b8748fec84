/** Per-row numbers: regression targets and sample weights. */

import { inChunks } from '../core/chunks.js';
import { describe, type ErrorCode, WidemarginError } from '../core/errors.js';
import { runSync, type Task } from '../core/task.js';
import { isList } from './arrays.js';
import * as sliced from './sliced.js';

/** Checks that `input` is an array with an entry for each row. */
export function perRow(input: unknown, rows: number, name: string, code: ErrorCode): ArrayLike<unknown> {
  if (!isList(input)) {
    throw new WidemarginError(code, `${name} must be an array or a typed array, but got ${describe(input)}.`);
  }
  if (input.length !== rows) {
    throw new WidemarginError(
      'SHAPE_MISMATCH',
      `${name} has ${input.length} entries, but X has ${rows} rows. Give one for each row.`,
    );
  }
  return input;
}

/** Copies a list that has, or had when it was checked, `rows` entries. `refusal` words the error for a bad one. */
export function* readNumbers(
  list: ArrayLike<unknown>,
  rows: number,
  kind: 'finite' | 'integer',
  refusal: (row: number) => WidemarginError,
): Task<Float64Array> {
  const copy = new Float64Array(rows);
  const wholeOnly = kind === 'integer';
  yield* inChunks(rows, 2 * sliced.WRITE_COST, (from, to) => {
    for (let row = from; row < to; row++) {
      const value = list[row];
      if (!(wholeOnly ? Number.isInteger(value) : Number.isFinite(value))) throw refusal(row);
      copy[row] = value as number;
    }
  });
  return copy;
}

function readFinite(input: unknown, rows: number, name: string, code: ErrorCode): Task<Float64Array> {
  const list = perRow(input, rows, name, code);
  const refusal = (row: number): WidemarginError =>
    new WidemarginError(
      code,
      `${name} has ${describe(list[row])} at row ${row}, but must hold finite numbers. Convert it or drop the row.`,
    );
  return readNumbers(list, rows, 'finite', refusal);
}

export function readTargets(input: unknown, rows: number): Task<Float64Array> {
  return readFinite(input, rows, 'y', 'INVALID_TARGET');
}

export function copyTargets(input: unknown, rows: number): Float64Array {
  return runSync(readTargets(input, rows));
}

export function invalidWeight(message: string): WidemarginError {
  return new WidemarginError('INVALID_WEIGHT', message);
}

/** Absent weights are all 1. */
export function* readWeights(input: unknown, rows: number): Task<Float64Array> {
  const weights = yield* readRowWeights(input, rows);
  if (input !== undefined) checkTotalWeight(yield* sliced.sum(weights));
  return weights;
}

/** Reads the weights of a part of the rows, which may all be zero. */
export function* readRowWeights(input: unknown, rows: number): Task<Float64Array> {
  if (input === undefined) return yield* sliced.fill(new Float64Array(rows), 1);
  const weights = yield* readFinite(input, rows, 'sampleWeight', 'INVALID_WEIGHT');
  yield* inChunks(rows, 1, (from, to) => {
    for (let row = from; row < to; row++) {
      if (weights[row] < 0) {
        throw invalidWeight(`sampleWeight has ${weights[row]} at row ${row}, but weights must be at least 0.`);
      }
    }
  });
  return weights;
}

export function checkTotalWeight(total: number): void {
  if (total === 0) throw invalidWeight('Every sampleWeight is zero. Give at least one row a weight above 0.');
  if (total === Infinity) throw invalidWeight('The sum of sampleWeight overflows. Divide the weights by a constant.');
}

/** The rows whose weight is above zero. */
export function weightedRows(weights: Float64Array): Task<Int32Array> {
  return sliced.where(weights.length, (row) => weights[row] > 0);
}
