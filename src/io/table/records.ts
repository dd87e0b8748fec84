/**
 * Splits delimited text into records, with Papa Parse. Cells are byte strings, one character for each byte: numbers
 * need no decoding, and a category is decoded once and not once a row.
 */
import Papa from 'papaparse';
import type { TextFile } from '../text-file.js';
import { looksNumeric } from './numbers.js';

const LONGEST_RECORD = 2 ** 24;
export const MOST_COLUMNS = 250_000;
/** Quotes and delimiters in one record. The parser cannot pause within a record, and its time goes by these. */
const MOST_MARKS = 4 * MOST_COLUMNS;

/** The strings of this much text die young, which costs the garbage collector least. */
const BLOCK_BYTES = 2 ** 16;
const DELIMITERS = ['\t', ';', ',', '|'];
const PROBED_RECORDS = 50;
const PROBED_BYTES = 2 ** 20;
const PROBED_CELLS = 100;
const SEPARATOR_LINE = /^"?sep=([^\n"])"?[,;\t ]*\n/i;
const QUOTE_ADVICE = 'Put a cell with a quote in it between quotes, and double the quote.';

/** Consecutive records. */
export class Block {
  constructor(
    readonly records: readonly string[][],
    private readonly firstLine: number,
  ) {}

  /** The line on which a record starts. Quoted cells may span lines. */
  lineOf(record: number): number {
    return this.records.slice(0, record).reduce((line, cells) => line + 1 + countLines(cells.join('')), this.firstLine);
  }
}

/** Whole lines, and how far they have been read. */
export class Lines {
  offset = 0;

  constructor(
    private readonly file: TextFile,
    readonly text: string,
    /** Begins with the same as `text`. Numbers are read faster from it. */
    readonly bytes: Buffer,
    readonly delimiter: string,
    /** The number of the line at `offset`. */
    public line: number,
  ) {}

  /** Parses the next records: usually `count` of them, or else all. There are none if what is left is an unfinished one. */
  parse(count?: number): Block {
    // The parser looks ahead for a quote, which in a very long piece would cost more than a few records do.
    const near = count === undefined ? -1 : this.text.indexOf('\n', this.offset + BLOCK_BYTES);
    const text = this.text.slice(this.offset, near < 0 ? undefined : near + 1);
    const { records, length, faultLine } = parse(text, this.delimiter, count);
    if (records.length === 0 && near >= 0) return this.parse();
    if (faultLine !== undefined) {
      throw this.file.invalid(`A quoted cell goes on after its closing quote. ${QUOTE_ADVICE}`, this.line + faultLine);
    }
    const block = new Block(records, this.line);
    this.offset += length;
    this.line += countLines(text.slice(0, length));
    return block;
  }
}

export class RecordSplitter {
  private pending = '';
  /** Doubles while a record is unfinished, so that a long one is not parsed anew for every piece of it. */
  private wanted = BLOCK_BYTES;
  /** The quotes and delimiters that are pending. They are counted only once there may be too many. */
  private marks: number | undefined;
  private bytes = Buffer.alloc(0);
  private line = 1;
  private begun = false;
  private endedInReturn = false;

  constructor(
    private readonly file: TextFile,
    /** Unless it is given, it is known from the first piece on. */
    public delimiter: string | undefined,
    private readonly skipLines: number,
    /** Tells a header of one column, whose decimal commas would otherwise pass for delimiters. */
    private readonly isColumnName: (line: string) => boolean,
  ) {}

  /** Whatever is left unread of one piece begins the next. */
  async *pieces(signal?: AbortSignal): AsyncGenerator<Lines> {
    for await (const chunk of this.file.chunks(signal)) {
      for (let start = 0; start < chunk.length; start += BLOCK_BYTES) {
        const added = this.append(chunk.toString('latin1', start, start + BLOCK_BYTES));
        if (this.pending.length < this.wanted && !this.hasTooManyMarks(added)) continue;
        if (this.begun || this.pending.length >= PROBED_BYTES || countLines(this.pending) > PROBED_RECORDS) {
          yield* this.cut();
        }
        if (this.pending.length > LONGEST_RECORD)
          throw this.pastLimit(`is longer than the limit of ${LONGEST_RECORD} bytes`);
        if (this.hasTooManyMarks(''))
          throw this.pastLimit(`has more than the limit of ${MOST_MARKS} quotes and delimiters`);
        this.wanted = Math.min(2 * this.pending.length, LONGEST_RECORD + 1);
      }
    }
    this.pending += '\n';
    yield* this.cut();
    if (this.pending !== '') throw this.file.invalid(`A quote opens and never closes. ${QUOTE_ADVICE}`, this.line);
  }

  /** Returns what it adds to the pending text. */
  private append(piece: string): string {
    let text = this.endedInReturn && piece.startsWith('\n') ? piece.slice(1) : piece;
    this.endedInReturn = piece.endsWith('\r');
    if (text.includes('\r')) text = text.replace(/\r\n?/g, '\n');
    for (; this.line <= this.skipLines; this.line++) {
      if (!text.includes('\n')) return '';
      text = text.slice(text.indexOf('\n') + 1);
    }
    this.pending += text;
    return text;
  }

  private hasTooManyMarks(added: string): boolean {
    if (!this.begun || this.pending.length <= MOST_MARKS) return false;
    const text = this.marks === undefined ? this.pending : added;
    this.marks = (this.marks ?? 0) + countOf('"', text) + countOf(this.delimiter ?? ',', text);
    return this.marks > MOST_MARKS;
  }

  private *cut(): Generator<Lines> {
    if (!this.begun) this.begin();
    const { file, delimiter = ',' } = this;
    const end = this.pending.lastIndexOf('\n') + 1;
    const text = unpadQuotes(this.pending.slice(0, end), delimiter);
    if (text.length > this.bytes.length) this.bytes = Buffer.alloc(2 * text.length);
    this.bytes.write(text, 'latin1');
    const lines = new Lines(file, text, this.bytes, delimiter, this.line);
    yield lines;
    this.line = lines.line;
    this.pending = lines.text.slice(lines.offset) + this.pending.slice(end);
    this.marks = undefined;
  }

  private begin(): void {
    if (this.pending.includes('\0')) throw this.file.invalid('This is binary data, but a table of text is expected.');
    const declared = SEPARATOR_LINE.exec(this.pending);
    if (declared) {
      this.pending = this.pending.slice(declared[0].length);
      this.line++;
    }
    const head = this.pending.slice(0, PROBED_BYTES);
    this.delimiter ??= declared?.[1] ?? (this.isColumnName(head.split('\n', 1)[0]) ? '\t' : detectDelimiter(head));
    this.begun = true;
  }

  private pastLimit(problem: string): Error {
    const cause = this.pending.includes('"') ? `A quote may be left open. ${QUOTE_ADVICE}` : 'Use LIBSVM text instead.';
    return this.file.invalid(`The row ${problem}. ${cause}`, this.line);
  }
}

/** `length` is that of the records' text. `faultLine`, from 0, is where the first malformed cell starts. */
function parse(text: string, delimiter: string, preview?: number) {
  // The fast mode is no faster on text of this size, and its `preview` counts differently.
  const parser = new Papa.Parser({ delimiter, newline: '\n', preview, fastMode: false });
  const { data, errors, meta }: Papa.ParseResult<string[]> = parser.parse(text, 0, true);
  const faultLine = errors.length > 0 ? countLines(text.slice(0, errors[0].index)) : undefined;
  return { records: data, length: meta.cursor, faultLine };
}

/** Removes the spaces before an opening quote, after which the parser would take the quote for text. */
function unpadQuotes(text: string, delimiter: string): string {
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

/** The delimiter that gives the most records the same number of cells and, between equals, the most numbers. */
function detectDelimiter(head: string): string {
  const text = `${head.replace(/^[ \t,;|]*\n/gm, '')}\n`;
  const scores = DELIMITERS.map((delimiter) => {
    const { records, faultLine } = parse(unpadQuotes(text, delimiter), delimiter, PROBED_RECORDS);
    const lengths = records.map((cells) => cells.length).filter((length) => length > 1);
    if (lengths.length === 0) return 0;
    const width = commonest(lengths);
    const cells = records.flatMap((record) => record.slice(0, PROBED_CELLS));
    const numbers = cells.filter((cell) => looksNumeric(cell.trim())).length;
    const regular = lengths.filter((length) => length === width).length;
    return (regular + numbers / (cells.length + 1)) / (faultLine === undefined ? 1 : 2);
  });
  return DELIMITERS[scores.indexOf(Math.max(...scores))];
}

/** The greatest of the values that occur most often. */
export function commonest(values: readonly number[]): number {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0][0];
}

function countLines(text: string): number {
  return countOf('\n', text);
}

function countOf(character: string, text: string): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0; at = text.indexOf(character, at + 1)) count++;
  return count;
}
