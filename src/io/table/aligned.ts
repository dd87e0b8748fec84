/** Tables whose cells are separated by any run of spaces and tabs. They are read by making one tab of each run. */
import { looksNumeric } from './numbers.js';

/** The value of the option `delimiter` that asks for them. */
export const WHITESPACE = 'whitespace';

const QUOTED_CELL = /((?<![^ \t\n])"[^"\n]*(?:""[^"\n]*)*")/;
const CELL = /"[^"]*(?:""[^"]*)*"(?![^ \t])|[^ \t]+/g;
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

/**
 * Whether white space is the better reading of a file. `rival` is the delimiter that would be used otherwise, if any
 * splits its lines. `mayBeOneColumn` says that a table of one column would make sense.
 */
export function isAligned(head: string, rival: string | undefined, mayBeOneColumn: boolean): boolean {
  const rows = alignedRows(head);
  if (!rows) return false;
  const inMostRows = (holds: (row: Row) => boolean): boolean => 2 * rows.filter(holds).length > rows.length;
  if (rival === ' ') return isRagged(rows, ' ');
  if (rival === undefined) {
    return (
      !mayBeOneColumn ||
      inMostRows(({ line, cells }) => !looksNumeric(line.trim()) && (looksNumeric(cells[0]) || /\S {2,}\S/.test(line)))
    );
  }
  // Any other rival must be a tab among the padding or a decimal comma, and then no line may speak for it.
  if (rows.length < filledLines(head).length) return false;
  const isPacked = (cell: string): boolean =>
    !looksNumeric(cell.trim()) && cell.trim().split(/ +/, 2).filter(looksNumeric).length === 2;
  const packsNumbers = ({ line }: Row): boolean => line.split(rival, PROBED_CELLS).some(isPacked);
  const isPadded = ({ line }: Row): boolean => /\d {2}/.test(line);
  if (rival === '\t') {
    const hasRunsOfTabs = rows.every(({ line }) => !line.includes(' ')) && isRagged(rows, '\t');
    return hasRunsOfTabs || inMostRows((row) => isPadded(row) && packsNumbers(row));
  }
  const isNoDelimiter = (cell: string): boolean =>
    !cell.includes(rival) || /^("[^"]*"|[+-]?\d[\d.]*,\d+(e[+-]?\d+)?)$/i.test(cell);
  return (
    rows.every(({ cells }) => cells.every(isNoDelimiter)) && inMostRows((row) => isPadded(row) || packsNumbers(row))
  );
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
