/**
 * Divides rows into folds. Rows of zero weight have no say in it, so the others fall as they would without them.
 * Unshuffled, the folds are those of scikit-learn's KFold, StratifiedKFold, GroupKFold and TimeSeriesSplit.
 */

import { inChunks } from '../../core/chunks.js';
import { describe, WidemarginError } from '../../core/errors.js';
import { invalidOption, isRecord } from '../../core/options.js';
import { Random } from '../../core/random.js';
import type { Task } from '../../core/task.js';
import { isList, sequence } from '../../data/arrays.js';
import { invalidTarget, type Label } from '../../data/labels.js';
import * as sliced from '../../data/sliced.js';
import { weightedRows } from '../../data/targets.js';
import { type Buckets, bucketRows, type Coding, codeByAppearance } from './buckets.js';

/** The row numbers of one of the caller's own folds. */
export interface FoldRows {
  readonly train: ArrayLike<number>;
  readonly test: ArrayLike<number>;
}

export interface FoldOptions {
  /** A count, 5 by default; `leave-one-out`; a fold number for each row, with -1 for none; or the rows of each fold. */
  readonly folds?: number | 'leave-one-out' | ArrayLike<number> | readonly FoldRows[];
  /** A name or number for each row. The rows of one group are held out together. */
  readonly groups?: ArrayLike<Label>;
  /** Each fold trains on the rows before its own. Default false. */
  readonly timeOrdered?: boolean;
  /** Whether a count of folds is drawn at random. Default true. */
  readonly shuffle?: boolean;
  /** Whether a count of folds keeps the shares of the classes. Default true for a classifier. */
  readonly stratify?: boolean;
  /** Seeds the shuffle, and the draws of a search. Default 0. */
  readonly seed?: number;
}

/** Ascending row numbers. */
export interface Fold {
  readonly train: Int32Array;
  readonly test: Int32Array;
}

/** Its folds are built on demand, because leave-one-out has as many as there are rows. */
export interface Split {
  readonly count: number;
  at(index: number): Fold;
  /** The test rows alone, which cost far less than the whole fold. */
  test(index: number): Int32Array;
  /** Whether every fold trains on all the rows that it does not test. */
  readonly trainsOnTheRest: boolean;
}

const DEFAULT_FOLDS = 5;
const SHUFFLE_STREAM = 0x666f6c64;

function refusal(message: string): WidemarginError {
  return new WidemarginError('INVALID_OPTION', message);
}

/** `labels` are given for a task with classes. */
export function* makeSplit(options: FoldOptions, weights: Float64Array, labels?: ArrayLike<Label>): Task<Split> {
  const { folds = DEFAULT_FOLDS, groups } = options;
  checkFoldOptions(options, labels !== undefined);
  if (typeof folds === 'object') return yield* givenSplit(folds, weights.length);
  if (folds === 'leave-one-out') {
    const all = sequence(weights.length);
    return yield* partition(groups ? yield* codeByAppearance(groups, all) : { codes: all, count: all.length });
  }
  const rows = yield* weightedRows(weights);
  if (options.timeOrdered) return timeOrdered(rows, folds, weights.length);
  if (rows.length < folds) throw refusal(`Option folds is ${folds}, but there are only ${rows.length} rows. Lower it.`);

  const strata = options.stratify === false ? undefined : labels;
  const classes = strata ? yield* codeByAppearance(strata, rows) : { codes: new Int32Array(weights.length), count: 1 };
  if (options.shuffle !== false) yield* new Random(options.seed ?? 0, SHUFFLE_STREAM).shuffle(rows);
  const byClass = yield* bucketRows(rows, classes);
  if (strata) requireRowsForEachFold(byClass, strata, folds);
  const codes = groups
    ? yield* dealGroups(groups, rows, classes, byClass, folds)
    : yield* dealRows(byClass, folds, weights.length);
  return yield* partition({ codes, count: folds });
}

/** The same folds, which test such rows but never train on them. */
export function trainingWithout(split: Split, isLeftOut: (row: number) => boolean): Split {
  const at = (index: number): Fold => {
    const { train, test } = split.at(index);
    return { train: train.filter((row) => !isLeftOut(row)), test };
  };
  return { ...split, at, trainsOnTheRest: false };
}

export function holdsSingleRows(split: Split): boolean {
  for (let fold = 0; fold < split.count; fold++) if (split.test(fold).length !== 1) return false;
  return true;
}

/** Refuses the options that the kind of folds would ignore. */
function checkFoldOptions(options: FoldOptions, hasClasses: boolean): void {
  const { folds, timeOrdered } = options;
  const refuseWith = (kind: string, ...names: (keyof FoldOptions)[]): void => {
    const name = names.find((each) => options[each]);
    if (name) throw refusal(`Option ${name} has no effect with ${kind}. Leave it out.`);
  };
  if (typeof folds === 'object') refuseWith('your own folds', 'groups', 'timeOrdered', 'shuffle', 'stratify');
  if (folds === 'leave-one-out') refuseWith('leave-one-out', 'timeOrdered', 'shuffle', 'stratify');
  if (timeOrdered) refuseWith('time-ordered folds', 'groups', 'shuffle', 'stratify');
  if (!hasClasses) refuseWith('a target that has no classes', 'stratify');
}

function requireRowsForEachFold(byClass: Buckets, labels: ArrayLike<Label>, folds: number): void {
  for (let code = 0; code < byClass.count; code++) {
    const rows = byClass.at(code);
    if (rows.length >= folds) continue;
    throw invalidTarget(
      `Class ${describe(labels[rows[0]])} has ${rows.length} ${rows.length === 1 ? 'row' : 'rows'}, fewer than the ` +
        `${folds} folds. Use fewer folds, drop the class, or set stratify: false.`,
    );
  }
}

/** Each fold gets as many of a class as dealing all rows round the folds would give it, but in one run. */
function* dealRows(byClass: Buckets, folds: number, total: number): Task<Int32Array> {
  const foldOf = new Int32Array(total);
  yield* inChunks(total, sliced.WRITE_COST, (from, to) => {
    for (let row = from; row < to; row++) foldOf[row] = row % folds;
  });
  for (let code = 0, dealt = 0; code < byClass.count; code++) {
    const rows = byClass.at(code);
    for (let fold = 0, next = 0; fold < folds; fold++) {
      const share = Math.ceil((dealt + rows.length - fold) / folds) - Math.ceil((dealt - fold) / folds);
      for (const end = next + share; next < end; next++) foldOf[rows[next]] = fold;
    }
    dealt += rows.length;
    yield;
  }
  return foldOf;
}

/** Largest first, each group goes to the fold that holds the least of its classes, and among those to the smallest. */
function* dealGroups(
  names: ArrayLike<Label>,
  rows: Int32Array,
  classes: Coding,
  byClass: Buckets,
  folds: number,
): Task<Int32Array> {
  const groups = yield* bucketRows(rows, yield* codeByAppearance(names, rows));
  if (groups.count < folds) {
    throw refusal(`Option folds is ${folds}, but there are only ${groups.count} groups. Lower it.`);
  }
  const numbers = sequence(groups.count);
  const shortfalls = numbers.map((group) => rows.length - groups.at(group).length);
  const largestFirst = (yield* bucketRows(numbers, { codes: shortfalls, count: rows.length })).rows;
  const perRow = Float64Array.from({ length: classes.count }, (_, code) => byClass.at(code).length ** -2);
  const held = Array.from({ length: folds }, () => new Int32Array(classes.count));
  const sizes = new Int32Array(folds);
  const foldOfName = new Map<Label, number>();
  for (const group of largestFirst) {
    const members = groups.at(group);
    const crowding = held.map((counts) =>
      members.reduce((total, row) => total + counts[classes.codes[row]] * perRow[classes.codes[row]], 0),
    );
    let chosen = 0;
    for (let fold = 1; fold < folds; fold++) {
      if ((crowding[fold] - crowding[chosen] || sizes[fold] - sizes[chosen]) < 0) chosen = fold;
    }
    for (const row of members) held[chosen][classes.codes[row]]++;
    sizes[chosen] += members.length;
    foldOfName.set(names[members[0]], chosen);
    yield;
  }
  const foldOf = new Int32Array(names.length);
  yield* inChunks(names.length, 32, (from, to) => {
    for (let row = from; row < to; row++) foldOf[row] = foldOfName.get(names[row]) ?? 0;
  });
  return foldOf;
}

function* partition(folds: Coding): Task<Split> {
  const { codes, count } = folds;
  const tests = yield* bucketRows(sequence(codes.length), folds);
  const at = (index: number): Fold => {
    const test = tests.at(index);
    const train = new Int32Array(codes.length - test.length);
    for (let row = 0, size = 0; row < codes.length; row++) if (codes[row] !== index) train[size++] = row;
    return { train, test };
  };
  return { count, at, test: tests.at, trainsOnTheRest: true };
}

function timeOrdered(rows: Int32Array, count: number, total: number): Split {
  const size = Math.floor(rows.length / (count + 1));
  if (size === 0) {
    throw refusal(
      `Option folds is ${count}, but ${rows.length} rows make at most ${rows.length - 1} time-ordered ones.`,
    );
  }
  const all = sequence(total);
  const start = (index: number): number => rows[rows.length - (count - index) * size] ?? total;
  const test = (index: number): Int32Array => all.subarray(start(index), start(index + 1));
  const at = (index: number): Fold => ({ train: all.subarray(0, start(index)), test: test(index) });
  return { count, at, test, trainsOnTheRest: false };
}

function* givenSplit(given: ArrayLike<number> | readonly FoldRows[], total: number): Task<Split> {
  if (!isRecord(given[0])) return yield* partition(yield* readFoldNumbers(given, total));
  const folds: Fold[] = [];
  for (let index = 0; index < given.length; index++) {
    folds.push(readFold(given[index], `folds[${index}]`, total));
    yield;
  }
  const at = (index: number): Fold => folds[index];
  return { count: folds.length, at, test: (index) => folds[index].test, trainsOnTheRest: false };
}

function* readFoldNumbers(given: ArrayLike<unknown>, total: number): Task<Coding> {
  if (given.length !== total) {
    throw new WidemarginError(
      'SHAPE_MISMATCH',
      `Option folds has ${given.length} entries, but X has ${total} rows. Give a fold number for each row.`,
    );
  }
  const seen = new Set<number>();
  yield* inChunks(total, 32, (from, to) => {
    for (let row = from; row < to; row++) {
      const number = given[row] as number;
      if (!Number.isInteger(number) || number < -1) throw invalidOption(`folds[${row}]`, 'a fold number or -1', number);
      if (number >= 0) seen.add(number);
    }
  });
  if (seen.size === 0) throw refusal('Option folds holds no row out. Give some rows a fold number of at least 0.');
  const places = new Map([...seen].sort((a, b) => a - b).map((number, place) => [number, place]));
  const codes = new Int32Array(total);
  yield* inChunks(total, 32, (from, to) => {
    for (let row = from; row < to; row++) codes[row] = places.get(given[row] as number) ?? -1;
  });
  return { codes, count: places.size };
}

function readFold(given: unknown, name: string, total: number): Fold {
  if (!isRecord(given)) throw invalidOption(name, '{ train, test }', given);
  const used = new Uint8Array(total);
  const [train, test] = ['train', 'test'].map((part) => {
    const list = given[part];
    if (!isList(list) || list.length === 0) throw invalidOption(`${name}.${part}`, 'a list of row numbers', list);
    const rows = Int32Array.from(list as ArrayLike<number>, (row, k) => {
      if (!Number.isInteger(row) || row < 0 || row >= total) {
        throw invalidOption(`${name}.${part}[${k}]`, `a row number from 0 to ${total - 1}`, row);
      }
      if (used[row]++)
        throw refusal(`Option ${name} names row ${row} twice. A row is either trained on or tested, once.`);
      return row;
    });
    return rows.sort();
  });
  return { train, test };
}
