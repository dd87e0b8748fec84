/** Finds a table in the first records of a file: where it starts, whether it has a header, and how wide it is. */
import type { Column } from '../../data/schema.js';
import type { Task } from '../../data/task.js';
import { NameIndex } from './cell-text.js';
import { isMissing, kindOf, looksNumeric } from './numbers.js';
import type { TableOptions } from './options.js';
import { commonest } from './records.js';

/** Decoded records, none of them blank. */
export type Sample = readonly (readonly string[])[];

export interface Layout {
  /** The table's first record in the sample. Those before it are titles. */
  readonly start: number;
  /** `doubtful` if the first record could as well be names as data. */
  readonly header: boolean | 'doubtful';
  /** Without the empty columns that spreadsheets leave at the right. */
  readonly width: number;
}

const LONGEST_PREAMBLE = 30;
/** A value that never recurs is suspect in a column whose others occur this often on average. */
const USUAL_REPEATS = 10;

export function* findLayout(sample: Sample, options: TableOptions, known?: readonly Column[]): Task<Layout> {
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
  if (header === true || (header === 'doubtful' && namesAColumn(sample[start], options))) {
    return { start, header: true, width: filledWidth(sample[start]) };
  }
  const rows = sample.slice(start);
  const usualLength = commonest(rows.map((cells) => cells.length));
  const width = Math.max(...rows.filter((cells) => cells.length === usualLength).map(filledWidth));
  return { start, header, width };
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

function namesAColumn(cells: readonly string[], { target, weight, ignore, categorical, numeric }: TableOptions) {
  const index = new NameIndex(cells);
  const names = [target || [], weight ?? [], ignore ?? [], categorical ?? [], numeric ?? []].flat();
  return names.some((name) => !looksNumeric(name) && index.find(name).length > 0);
}

function headerTest(sample: Sample, options: TableOptions, known: readonly Column[] | undefined) {
  return function* (at: number): Task<Layout['header']> {
    if (known) return isHeaderFor(known, sample[at]);
    const verdict = yield* compareWithBody(sample[at], sample.slice(at + 1));
    return verdict || namesAColumn(sample[at], options);
  };
}

/** A header repeats the schema's names, or at least has nothing that a row would have. */
function isHeaderFor(known: readonly Column[], cells: readonly string[]): boolean {
  const names = new NameIndex(known.map(({ name }) => name));
  const values = new Set(known.flatMap(({ categories }) => categories ?? []));
  const isValue = (cell: string): boolean => looksNumeric(cell) || (cell !== '' && values.has(cell));
  const named = cells.filter((cell) => names.find(cell).length > 0);
  if (named.some((cell) => !isValue(cell)) || named.length === filledCount(cells)) return true;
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
  return seen.wordOverNumbers > 0 || seen.gapOverNumbers + seen.recurring === 0;
}
