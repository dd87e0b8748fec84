/** Parses delimited text with Papa Parse, and finds its delimiter. */
import Papa from 'papaparse';
import { looksNumeric } from './numbers.js';

const DELIMITERS = ['\t', ';', ',', '|'];
export const PROBED_RECORDS = 50;
const PROBED_CELLS = 100;
/** No byte has this value, so a parser that takes it for the quote leaves all quotes as text. */
const NO_QUOTE = '\uffff';

/** `length` is that of the records' text. `faultLine`, from 0, is where the first malformed cell starts. */
export function parse(text: string, delimiter: string, hasQuotes: boolean, preview?: number) {
  // The fast mode is no faster on text of this size, and its `preview` counts differently.
  const parser = new Papa.Parser({
    delimiter,
    quoteChar: hasQuotes ? '"' : NO_QUOTE,
    newline: '\n',
    preview,
    fastMode: false,
  });
  const { data, errors, meta }: Papa.ParseResult<string[]> = parser.parse(text, 0, true);
  const faultLine = errors.length > 0 ? countLines(text.slice(0, errors[0].index)) : undefined;
  return { records: data, length: meta.cursor, faultLine };
}

/** Removes the spaces before an opening quote, after which the parser would take the quote for text. */
export function unpadQuotes(text: string, delimiter: string): string {
  if (delimiter === ' ' || !text.includes(' "')) return text;
  const escaped = `\\x${delimiter.charCodeAt(0).toString(16).padStart(2, '0')}`;
  const opening = new RegExp(`(?<=^|${escaped}) *"`, 'gm');
  let [kept, from] = ['', 0];
  for (let match = opening.exec(text); match; match = opening.exec(text)) {
    kept += text.slice(from, match.index);
    from = opening.lastIndex - 1;
    // The search goes on after the cell, so that nothing between quotes is changed.
    let closing = text.indexOf('"', from + 1);
    while (closing >= 0 && text[closing + 1] === '"') closing = text.indexOf('"', closing + 2);
    if (closing < 0) break;
    opening.lastIndex = closing + 1;
  }
  return kept + text.slice(from);
}

/**
 * The delimiter that gives the most records the same number of cells and, between equals, the most numbers.
 * Undefined if none splits any record.
 */
export function detectDelimiter(head: string, hasQuotes: boolean): string | undefined {
  const text = `${head.replace(/^[ \t,;|]*\n/gm, '')}\n`;
  const scores = DELIMITERS.map((delimiter) => {
    const { records, faultLine } = parse(unpadQuotes(text, delimiter), delimiter, hasQuotes, PROBED_RECORDS);
    const lengths = records.map((cells) => cells.length).filter((length) => length > 1);
    if (lengths.length === 0) return 0;
    const width = commonest(lengths);
    const cells = records.flatMap((record) => record.slice(0, PROBED_CELLS));
    const numbers = cells.filter((cell) => looksNumeric(cell.trim())).length;
    const regular = lengths.filter((length) => length === width).length;
    return (regular + numbers / (cells.length + 1)) / (faultLine === undefined ? 1 : 2);
  });
  const best = Math.max(...scores);
  return best > 0 ? DELIMITERS[scores.indexOf(best)] : undefined;
}

/** The greatest of the values that occur most often. */
export function commonest(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0][0];
}

export function countLines(text: string): number {
  return countOf('\n', text);
}

export function countOf(character: string, text: string): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0; at = text.indexOf(character, at + 1)) count++;
  return count;
}
