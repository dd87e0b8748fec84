/** Tables whose cells are separated by any run of spaces and tabs. They are read by making one tab of each run. */
import { looksNumeric } from './numbers.js';

/** The value of the option `delimiter` that asks for them. */
export const WHITESPACE = 'whitespace';

const QUOTED_CELL = /((?<![^ \t\n])"[^"\n]*(?:""[^"\n]*)*")/;
const CELL = /"[^"]*(?:""[^"]*)*"(?![^ \t])|[^ \t]+/g;
const QUOTED_OR_DECIMAL_COMMA = /^("[^"]*"|[+-]?\d+(\.\d{3})*,\d+(e[+-]?\d+)?)$/i;
const PROBED_LINES = 50;
/** A shorter head is the whole file. */
const LEAST_CUT_HEAD = 2 ** 15;
const PROBED_CELLS = 100;

interface Row {
  readonly line: string;
  readonly cells: string[];
}

/** `text` is whole lines. A second pass over the result changes nothing. */
export function withTabs(text: string, hasQuotes: boolean): string {
  const parts = hasQuotes && text.includes('"') ? text.split(QUOTED_CELL) : [text];
  const tabbed = parts.map((part, k) => (k % 2 === 0 ? part.replace(/[ \t]+/g, '\t') : part));
  return tabbed.join('').replace(/^\t|\t$/gm, '');
}

/** The cells of the first lines, if most of those lines have the same number of them, and more than one. */
export function alignedRows(head: string): Row[] | undefined {
  const lines = filledLines(head);
  const byWidth = new Map<number, Row[]>();
  for (const line of lines) {
    const cells = line.match(CELL) ?? [];
    byWidth.set(cells.length, [...(byWidth.get(cells.length) ?? []), { line, cells: cells.slice(0, PROBED_CELLS) }]);
  }
  const [width, rows] = [...byWidth].sort((a, b) => b[1].length - a[1].length)[0] ?? [0, []];
  return width > 1 && 2 * rows.length > lines.length ? rows : undefined;
}

/** What a table of one column could hold, where such a table makes sense: without a target, or for one feature. */
export type SoleColumn = 'numbers' | 'anything' | undefined;

/**
 * Whether white space is the better reading of a file. `rival` is the delimiter that would be used otherwise, if any
 * splits its lines. Where the other reading gives a table too, the evidence must be strong.
 */
export function isAligned(head: string, rival: string | undefined, soleColumn: SoleColumn): boolean {
  const rows = alignedRows(head);
  if (!rows) return false;
  const inMostRows = (holds: (row: Row) => boolean): boolean => 2 * rows.filter(holds).length > rows.length;
  const isPadded = ({ line }: Row): boolean => /\d {2,}[^ \t]/.test(line);
  if (rival === undefined) {
    // A space may group thousands.
    if (soleColumn && inMostRows(({ line }) => looksNumeric(line.trim()))) return false;
    return soleColumn !== 'anything' || inMostRows((row) => isPadded(row) || row.cells.every(looksNumeric));
  }
  if (rows.length < filledLines(head).length) return false;
  if (rival === ' ') return isRagged(rows, ' ');
  if (rival === '\t') {
    const hasRunsOfTabs = rows.every(({ line }) => !line.includes(' ')) && isRagged(rows, '\t');
    return hasRunsOfTabs || inMostRows(({ line }) => /(^|[ \t])[+-]?[\d.]+ {2,}[+-]?[\d.]+([ \t]|$)/.test(line));
  }
  const isNoDelimiter = (cell: string): boolean => !cell.includes(rival) || QUOTED_OR_DECIMAL_COMMA.test(cell);
  return rows.every(({ cells }) => cells.every(isNoDelimiter)) && inMostRows(isPadded);
}

/** Delimiters around empty cells give rows of one length, and padding does not. Spreadsheets pad the ends of rows at will. */
function isRagged(rows: readonly Row[], delimiter: string): boolean {
  const varies = (form: (line: string) => string): boolean =>
    new Set(rows.map(({ line }) => form(line).split(delimiter).length)).size > 1;
  return varies((line) => line) && varies((line) => line.trimEnd());
}

function filledLines(head: string): string[] {
  const lines = head.split('\n', 4 * PROBED_LINES);
  // The last line may have been cut off.
  if (head.length >= LEAST_CUT_HEAD && lines.length > 1) lines.pop();
  return lines.filter((line) => /[^ \t]/.test(line)).slice(0, PROBED_LINES);
}

/** NumPy and gnuplot put "#" before the header. It is no name where the rows have one cell fewer. */
export function withoutHeaderMark(text: string): string {
  const width = alignedRows(text)?.[0].cells.length;
  return text.replace(/^(?:#.*\n)+/, (comments) =>
    comments.replace(/^#(.*)/gm, (line, rest: string, at: number) => {
      const isLast = at + line.length + 1 === comments.length;
      if (isLast && line.match(CELL)?.length === width && /^[ \t]/.test(rest)) return line;
      return isLast && rest.match(CELL)?.length === width ? rest : '';
    }),
  );
}
