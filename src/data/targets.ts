/** Per-row numbers: regression targets and sample weights. */
import { copyNumbers, findNonFinite, isList, sum } from './arrays.js';
import { describe, type ErrorCode, WidemarginError } from './errors.js';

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

function copyFinite(input: unknown, rows: number, name: string, code: ErrorCode): Float64Array {
  const list = perRow(input, rows, name, code);
  const copy = new Float64Array(rows);
  const notNumber = copyNumbers(list, copy);
  const bad = notNumber >= 0 ? notNumber : findNonFinite(copy);
  if (bad < 0) return copy;
  throw new WidemarginError(
    code,
    `${name} has ${describe(list[bad])} at row ${bad}, but must hold finite numbers. Convert it or drop the row.`,
  );
}

export function copyTargets(input: unknown, rows: number): Float64Array {
  return copyFinite(input, rows, 'y', 'INVALID_TARGET');
}

export function invalidWeight(message: string): WidemarginError {
  return new WidemarginError('INVALID_WEIGHT', message);
}

/** Absent weights are all 1. */
export function copyWeights(input: unknown, rows: number): Float64Array {
  const weights = copyRowWeights(input, rows);
  if (input !== undefined) checkTotalWeight(sum(weights));
  return weights;
}

/** The same for a part of the rows, whose weights may all be zero. */
export function copyRowWeights(input: unknown, rows: number): Float64Array {
  if (input === undefined) return new Float64Array(rows).fill(1);
  const weights = copyFinite(input, rows, 'sampleWeight', 'INVALID_WEIGHT');
  for (let row = 0; row < rows; row++) {
    if (weights[row] < 0) {
      throw invalidWeight(`sampleWeight has ${weights[row]} at row ${row}, but weights must be at least 0.`);
    }
  }
  return weights;
}

export function checkTotalWeight(total: number): void {
  if (total === 0) throw invalidWeight('Every sampleWeight is zero. Give at least one row a weight above 0.');
  if (total === Infinity) throw invalidWeight('The sum of sampleWeight overflows. Divide the weights by a constant.');
}

/** The rows whose weight is above zero. */
export function weightedRows(weights: Float64Array): Int32Array {
  const rows = new Int32Array(weights.length);
  let count = 0;
  for (let row = 0; row < weights.length; row++) {
    if (weights[row] > 0) rows[count++] = row;
  }
  return rows.subarray(0, count);
}
