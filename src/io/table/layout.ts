/** Finds a table in the first records of a file: where it starts, whether it has a header, and how wide it is. */

import { mapInChunks } from '../../core/chunks.js';
import type { Task } from '../../core/task.js';
import { COLUMN_COST, type Column } from '../../data/schema.js';
import { NameIndex } from './cell-text.js';
import { commonest } from './delimited.js';
import { isMissing, kindOf, looksNumeric } from './numbers.js';
import type { TableOptions } from './options.js';

/** Decoded records, none of them blank. */
export type Sample = readonly (readonly string[])[];

export interface Layout {
  /** The table's first record in the sample. Those before it are titles. */
  readonly start: number;
  /** `doubtful` if the first record could as well be names as data. */
  readonly header: boolean | 'doubtful';
  /** Without the empty columns that spreadsheets leave at the right. */
  readonly width: number;
  /** Without a header: the empty columns at the left that are no part of the table. */
  readonly margin: number;
}

const LONGEST_PREAMBLE = 30;
/** A value that never recurs is suspect in a column whose others occur this often on average. */
const USUAL_REPEATS = 10;

export function* findLayout(sample: Sample, options: TableOptions, known?: readonly Column[]): Task<Layout> {
  const named = known && options.header !== false ? yield* findNames(known, sample) : -1;
  if (named >= 0) return { start: named, header: true, width: filledWidth(sample[named]), margin: 0 };
  const isHeader = headerTest(sample, options, known);
  const usualWidth = commonest(sample.map(filledWidth));
  const isTitle = (cells: readonly string[]): boolean => usualWidth > 1 && filledCount(cells) === 1;
  // A lone number is a row with gaps, unless a header follows it.
  let start = Math.max(
    0,
    sample.findIndex((cells) => !isTitle(cells) || cells.some(looksNumeric)),
  );
  const firstFull = sample.findIndex((cells) => !isTitle(cells) && filledWidth(cells) >= usualWidth);
  const hasPreamble = firstFull > start && firstFull <= LONGEST_PREAMBLE && options.header !== false;
  if (hasPreamble && (yield* isHeader(firstFull)) === true) start = firstFull;

  const header = options.header ?? (yield* isHeader(start));
  if (header === true || (header === 'doubtful' && (yield* namesAColumn(sample[start], options)))) {
    return { start, header: true, width: filledWidth(sample[start]), margin: 0 };
  }
  const rows = sample.slice(start);
  const usualLength = commonest(rows.map((cells) => cells.length));
  const width = Math.max(...rows.filter((cells) => cells.length === usualLength).map(filledWidth));
  const margin = Math.min(...rows.map((cells) => cells.findIndex((cell) => cell !== '')));
  // Where the cells are as many as a schema's columns, an empty one at an edge is a gap, and must not shift the rest.
  const form = known && positionalForms(known).find(({ length }) => length === usualLength);
  if (!form) return { start, header, width, margin };
  const isNeeded = ({ role }: Column): boolean => role !== 'target';
  return {
    start,
    header,
    width: Math.max(width, form.findLastIndex(isNeeded) + 1),
    margin: Math.min(margin, form.findIndex(isNeeded)),
  };
}

/** The columns that a file may have, where they are matched by position. */
export function positionalForms(columns: readonly Column[]): (readonly Column[])[] {
  return [columns, columns.filter(({ role }) => role !== 'target'), columns.filter(({ role }) => role === 'feature')];
}

/** The first record that names every feature of a schema, or -1. Names that could all be values show nothing. */
function* findNames(known: readonly Column[], sample: Sample): Task<number> {
  const isValue = valueTest(known);
  if (!known.some(({ role, name }) => role === 'feature' && name !== undefined && !isValue(name))) return -1;
  for (const [at, cells] of sample.slice(0, LONGEST_PREAMBLE + 1).entries()) {
    if (yield* namesEveryFeature(known, cells)) return at;
  }
  return -1;
}

function* namesEveryFeature(known: readonly Column[], cells: readonly string[]): Task<boolean> {
  const index = yield* new NameIndex(cells).prepared();
  for (const { role, name } of known) {
    if (role === 'feature' && (name === undefined || index.find(name).length === 0)) return false;
    yield;
  }
  return true;
}

function valueTest(known: readonly Column[]): (cell: string) => boolean {
  const values = new Set(known.flatMap(({ categories }) => categories ?? []));
  return (cell) => looksNumeric(cell) || (cell !== '' && values.has(cell));
}

/** Whether the first of the rows has no number, and words over several columns of numbers, as names and units do. */
export function startsWithWords(rows: Sample): boolean {
  const [first, ...rest] = rows;
  if (first.some(looksNumeric)) return false;
  const isOverNumbers = (cell: string, at: number): boolean =>
    !isMissing(cell) && kindOf(columnOf(rest, at)) === 'number';
  return first.filter(isOverNumbers).length > 1;
}

export function columnOf(rows: Sample, position: number): string[] {
  return rows.map((cells) => cells[position] ?? '');
}

export function filledCount(cells: readonly string[]): number {
  return cells.filter((cell) => cell !== '').length;
}

function filledWidth(cells: readonly string[]): number {
  return cells.findLastIndex((cell) => cell !== '') + 1;
}

function* namesAColumn(cells: readonly string[], options: TableOptions): Task<boolean> {
  const { target, weight, ignore, categorical, numeric } = options;
  const index = yield* new NameIndex(cells).prepared();
  const names = [target || [], weight ?? [], ignore ?? [], categorical ?? [], numeric ?? []].flat();
  return names.some((name) => !looksNumeric(name) && index.find(name).length > 0);
}

function headerTest(sample: Sample, options: TableOptions, known: readonly Column[] | undefined) {
  return function* (at: number): Task<Layout['header']> {
    if (known) return yield* isHeaderFor(known, sample[at]);
    const verdict = yield* compareWithBody(sample[at], sample.slice(at + 1));
    return verdict || (yield* namesAColumn(sample[at], options));
  };
}

/** A header repeats the schema's names, or at least has nothing that a row would have. */
function* isHeaderFor(known: readonly Column[], cells: readonly string[]): Task<Layout['header']> {
  const names = yield* new NameIndex(known.map(({ name }) => name)).prepared();
  const isValue = valueTest(known);
  const isNamed = yield* mapInChunks(cells, COLUMN_COST, (cell) => names.find(cell).length > 0);
  const named = cells.filter((_, position) => isNamed[position]);
  if (named.some((cell) => !isValue(cell)) || named.length === filledCount(cells)) return true;
  if (yield* namesEveryFeature(known, cells)) return 'doubtful';
  return known.some(({ role, categories }) => role === 'feature' && !categories)
    ? !cells.some((cell) => isValue(cell) || (cell !== '' && isMissing(cell)))
    : known.some(({ name }) => name !== undefined) && !cells.some(isValue);
}

function* compareWithBody(first: readonly string[], body: Sample): Task<Layout['header']> {
  const seen = { wordOverNumbers: 0, numberOverNumbers: 0, gapOverNumbers: 0, recurring: 0, unique: 0 };
  for (const [position, cell] of first.entries()) {
    if (cell === '') continue;
    const below = columnOf(body, position);
    if (kindOf(below) !== 'text') {
      if (looksNumeric(cell)) seen.numberOverNumbers++;
      else if (isMissing(cell)) seen.gapOverNumbers++;
      else if (below.some(looksNumeric)) seen.wordOverNumbers++;
    } else if (below.includes(cell)) seen.recurring++;
    else if (new Set(below).size * USUAL_REPEATS <= below.length) seen.unique++;
    yield;
  }
  if (seen.numberOverNumbers > 0 && seen.numberOverNumbers >= seen.wordOverNumbers) {
    // pandas names columns 0, 1, 2 and so on when it has no names for them.
    const numbers = first.filter((cell) => cell !== '');
    const countsUp = numbers.length > 2 && numbers.every((cell, position) => cell === String(position));
    return seen.wordOverNumbers > 0 || (seen.unique > 0 && seen.recurring === 0) || countsUp ? 'doubtful' : false;
  }
  // Most of the row speaks against what the rest of it shows.
  if (seen.wordOverNumbers > 0 && seen.recurring > seen.wordOverNumbers + seen.unique) return 'doubtful';
  if (seen.wordOverNumbers === 0 && seen.recurring > 0 && seen.unique > seen.recurring) return 'doubtful';
  return seen.wordOverNumbers > 0 || seen.gapOverNumbers + seen.recurring === 0;
}
