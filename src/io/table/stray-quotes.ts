/**
 * A quote that is only text, as in `"tall` or `5"`, can pair with one further down. All rows between the two then
 * become one cell, and the file is still well formed. Such a cell shows itself by holding whole rows.
 */

import { looksNumeric } from './numbers.js';

/** Of the lines in a record, at least this share must look like rows. */
const USUAL_SHARE = 0.75;

export interface SwallowedRows {
  /** One for each line of the record, with the quotes as text. */
  readonly rows: string[][];
  /** Whether every line is blank or has the record's number of cells, with numbers where the record has them. */
  readonly areWhole: boolean;
}

export function swallowedRows(record: readonly string[], delimiter: string): SwallowedRows | undefined {
  if (record.length < 2 || !record.some((cell) => cell.includes('\n'))) return undefined;
  const rows: string[][] = [[]];
  for (const cell of record) {
    if (!cell.includes('\n')) {
      rows[rows.length - 1].push(cell);
      continue;
    }
    const [first, ...others] = `"${cell.replaceAll('"', '""')}"`.split('\n').map((line) => line.split(delimiter));
    rows[rows.length - 1] = rows[rows.length - 1].concat(first);
    for (const cells of others) rows.push(cells);
  }
  const filled = rows.filter((cells) => cells.some((cell) => cell !== ''));
  const whole = filled.filter((cells) => cells.length === record.length).length;
  if (whole < USUAL_SHARE * filled.length) return undefined;
  const holdsNumbers = (at: number): boolean => filled.every((cells) => looksNumeric(cells[at].trim()));
  const areWhole =
    whole === filled.length && record.every((cell, at) => !looksNumeric(cell.trim()) || holdsNumbers(at));
  return { rows, areWhole };
}
