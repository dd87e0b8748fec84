/** Class labels: their validation, and their encoding as positions in a sorted list of classes. */

import { inChunks } from '../core/chunks.js';
import { describe, WidemarginError } from '../core/errors.js';
import { runSync, type Task } from '../core/task.js';
import * as sliced from './sliced.js';
import { perRow, readNumbers } from './targets.js';

export type Label = number | string | boolean;

/** Labels of one type. Numeric ones are integers. */
export type Labels = Float64Array | readonly Label[];

export interface EncodedLabels {
  /** Ascending; strings by code unit. */
  readonly classes: Label[];
  /** Each row's position in `classes`. */
  readonly codes: Int32Array;
}

/** Integer labels that span less than this are encoded through a table. */
const WIDEST_TABLE = 2 ** 16;
/** Up to this many classes are never taken for a continuous target. */
const FEW_CLASSES = 20;
const MAP_LOOKUP_COST = 16;
const USE_A_REGRESSOR =
  'For a continuous target use a regressor such as SVR; if these are classes, pass them as strings.';

export function invalidTarget(message: string): WidemarginError {
  return new WidemarginError('INVALID_TARGET', message);
}

export function isLabel(value: unknown): value is Label {
  return typeof value === 'string' || typeof value === 'boolean' || Number.isInteger(value);
}

export function* readLabels(input: unknown, rows: number): Task<Labels> {
  const list = perRow(input, rows, 'y', 'INVALID_TARGET');
  const type = typeof list[0];
  if (type === 'number') return yield* readNumbers(list, rows, 'integer', (row) => invalidLabel(list, row));
  const labels = new Array<Label>(rows);
  yield* inChunks(rows, MAP_LOOKUP_COST, (from, to) => {
    for (let row = from; row < to; row++) {
      const label = list[row];
      if (typeof label !== type || !isLabel(label)) throw invalidLabel(list, row);
      labels[row] = label;
    }
  });
  return labels;
}

export function copyLabels(input: unknown, rows: number): Labels {
  return runSync(readLabels(input, rows));
}

function invalidLabel(list: ArrayLike<unknown>, row: number): WidemarginError {
  const found = `y has ${describe(list[row])} at row ${row}`;
  if (isLabel(list[row])) {
    return invalidTarget(`${found}, but ${describe(list[0])} at row 0. Give every label the same type.`);
  }
  if (Number.isFinite(list[row]))
    return invalidTarget(`${found}, but numeric labels must be integers. ${USE_A_REGRESSOR}`);
  return invalidTarget(`${found}, but a label must be an integer, a string or a boolean. Fill it in or drop the row.`);
}

/** Throws unless there are at least two classes, and they look like classes. */
export function* encodeLabels(labels: Labels): Task<EncodedLabels> {
  const numeric = labels instanceof Float64Array;
  const encoded = (numeric ? yield* encodeByTable(labels) : undefined) ?? (yield* encodeByMap(labels));
  const { classes } = encoded;
  if (classes.length < 2) {
    throw invalidTarget(
      `y has only one class, ${describe(classes[0])}, but a classifier needs at least two. ` +
        'To learn from one class use OneClassSVM.',
    );
  }
  if (numeric && classes.length > FEW_CLASSES && classes.length > labels.length / 2) {
    throw invalidTarget(`y has ${classes.length} different values in ${labels.length} rows. ${USE_A_REGRESSOR}`);
  }
  return encoded;
}

function* encodeByTable(labels: Float64Array): Task<EncodedLabels | undefined> {
  let [least, most] = [Infinity, -Infinity];
  yield* inChunks(labels.length, 2, (from, to) => {
    for (let row = from; row < to; row++) {
      if (labels[row] < least) least = labels[row];
      if (labels[row] > most) most = labels[row];
    }
  });
  if (most - least >= WIDEST_TABLE) return undefined;
  const table = new Int32Array(most - least + 1);
  const codes = new Int32Array(labels.length);
  yield* inChunks(labels.length, 4, (from, to) => {
    for (let row = from; row < to; row++) {
      codes[row] = labels[row] - least;
      table[codes[row]] = 1;
    }
  });
  const classes: number[] = [];
  for (let offset = 0; offset < table.length; offset++) {
    if (table[offset]) table[offset] = classes.push(least + offset) - 1;
  }
  return { classes, codes: yield* sliced.gather(codes, table, codes) };
}

function* encodeByMap(labels: Labels): Task<EncodedLabels> {
  const positions = new Map<Label, number>();
  yield* inChunks(labels.length, MAP_LOOKUP_COST, (from, to) => {
    for (let row = from; row < to; row++) positions.set(labels[row], 0);
  });
  const classes = [...positions.keys()].sort((a, b) => (a < b ? -1 : 1));
  for (const [position, label] of classes.entries()) positions.set(label, position);
  const codes = new Int32Array(labels.length);
  yield* inChunks(labels.length, MAP_LOOKUP_COST, (from, to) => {
    for (let row = from; row < to; row++) codes[row] = positions.get(labels[row]) as number;
  });
  return { classes, codes };
}
