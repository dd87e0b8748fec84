/**
 * Splits delimited text into records. Cells are byte strings, one character for each byte: numbers
 * need no decoding, and a category is decoded once and not once a row.
 */
import type { TextFile } from '../text-file.js';
import { isAligned, type SoleColumn, WHITESPACE, withoutHeaderMark, withTabs } from './aligned.js';
import { countLines, countOf, detectDelimiter, PROBED_RECORDS, parse, unpadQuotes } from './delimited.js';
import type { TableOptions } from './options.js';
import { swallowedRows } from './stray-quotes.js';

export const LONGEST_RECORD = 2 ** 24;
export const MOST_COLUMNS = 250_000;
/** Quotes and delimiters in one record. The parser cannot pause within a record, and its time goes by these. */
const MOST_MARKS = 4 * MOST_COLUMNS;

/** The strings of this much text die young, which costs the garbage collector least. */
const BLOCK_BYTES = 2 ** 16;
const PROBED_BYTES = 2 ** 20;
const SEPARATOR_LINE = /^"?sep=([^\n"])"?[,;\t ]*\n/i;
const QUOTE_ADVICE =
  'Put a cell with a quote in it between quotes, and double the quote. If all quotes are text, set option quotes: false.';

/** How a file's text is split. */
interface Dialect {
  readonly file: TextFile;
  readonly delimiter: string;
  /** As the option of that name. */
  readonly quotes: boolean | undefined;
  /** The records that seem to hold rows between stray quotes: how many, and a warning about the first. */
  readonly strayQuotes: { count: number; warning?: string };
}

export interface Splitting extends Pick<TableOptions, 'delimiter' | 'quotes' | 'skipLines'> {
  /** Tells a header of one column, whose decimal commas would otherwise pass for delimiters. */
  readonly isColumnName: (line: string) => boolean;
  readonly soleColumn: SoleColumn;
}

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
  readonly delimiter: string;
  /** Whether it has quotes that are text, which the readers of plain rows would take for quoting. */
  readonly hasQuotesAsText: boolean;

  constructor(
    private readonly dialect: Dialect,
    readonly text: string,
    /** Begins with the same as `text`. Numbers are read faster from it. */
    readonly bytes: Buffer,
    /** The number of the line at `offset`. */
    public line: number,
  ) {
    this.delimiter = dialect.delimiter;
    this.hasQuotesAsText = dialect.quotes === false && text.includes('"');
  }

  /** Parses the next records: usually `count` of them, or else all. There are none if what is left is an unfinished one. */
  parse(count?: number): Block {
    // The parser looks ahead for a quote, which in a very long piece would cost more than a few records do.
    const near = count === undefined ? -1 : this.text.indexOf('\n', this.offset + BLOCK_BYTES);
    const text = this.text.slice(this.offset, near < 0 ? undefined : near + 1);
    const { file, delimiter, quotes } = this.dialect;
    const { records, length, faultLine } = parse(text, delimiter, quotes !== false, count);
    if (records.length === 0 && near >= 0) return this.parse();
    if (faultLine !== undefined) {
      throw file.invalid(`A quoted cell goes on after its closing quote. ${QUOTE_ADVICE}`, this.line + faultLine);
    }
    const lineCount = countLines(text.slice(0, length));
    const mayHoldRows = quotes === undefined && lineCount > records.length;
    const block = new Block(mayHoldRows ? this.withSwallowedRows(records) : records, this.line);
    this.offset += length;
    this.line += lineCount;
    return block;
  }

  /** Text seldom holds tabs, so rows of TSV are taken back out of a cell. Text does hold commas, so CSV is only warned of. */
  private withSwallowedRows(records: string[][]): string[][] {
    const { delimiter, strayQuotes } = this.dialect;
    return records.flatMap((cells, record) => {
      const found = swallowedRows(cells, delimiter);
      if (!found) return [cells];
      const isMended = found.areWhole && delimiter === '\t';
      if (strayQuotes.count++ === 0) {
        const first = new Block(records, this.line).lineOf(record);
        const span = `A quote in line ${first} pairs with one in line ${first + found.rows.length - 1}, but these lines look like rows.`;
        strayQuotes.warning = isMended
          ? `${span} They are read as rows, with the quotes as text. Set option quotes: false to confirm that, or option quotes: true if they are one row.`
          : `${span} They are read as one row. Set option quotes: false if quotes are text, or option quotes: true to confirm it.`;
      }
      return isMended ? found.rows : [cells];
    });
  }
}

export class RecordSplitter {
  /** It is known from the first piece on. An aligned table has been given tabs by then. */
  delimiter: string | undefined;
  isAligned = false;
  private readonly strayQuotes: Dialect['strayQuotes'] = { count: 0 };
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
    private readonly splitting: Splitting,
  ) {}

  get warnings(): string[] {
    const { count, warning } = this.strayQuotes;
    return warning ? [count > 1 ? `${warning} The file has ${count} such pairs.` : warning] : [];
  }

  /** Whatever is left unread of one piece begins the next. */
  async *pieces(chunks: AsyncIterable<Buffer>): AsyncGenerator<Lines> {
    for await (const chunk of chunks) {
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
    for (; this.line <= (this.splitting.skipLines ?? 0); this.line++) {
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
    const { file, delimiter = ',', strayQuotes } = this;
    const { quotes } = this.splitting;
    const end = this.pending.lastIndexOf('\n') + 1;
    let text = this.pending.slice(0, end);
    if (this.isAligned) text = withTabs(text, quotes !== false);
    else if (quotes !== false) text = unpadQuotes(text, delimiter);
    if (text.length > this.bytes.length) this.bytes = Buffer.alloc(2 * text.length);
    this.bytes.write(text, 'latin1');
    const lines = new Lines({ file, delimiter, quotes, strayQuotes }, text, this.bytes, this.line);
    yield lines;
    this.line = lines.line;
    this.pending = lines.text.slice(lines.offset) + this.pending.slice(end);
    this.marks = undefined;
  }

  private begin(): void {
    if (this.pending.includes('\0'))
      throw this.file.invalid('This is binary data, but a table of text is expected. Export the table as CSV.');
    const declared = SEPARATOR_LINE.exec(this.pending);
    if (declared) {
      this.pending = this.pending.slice(declared[0].length);
      this.line++;
    }
    const delimiter = this.chooseDelimiter(this.pending.slice(0, PROBED_BYTES), declared?.[1]);
    this.isAligned = delimiter === WHITESPACE;
    this.delimiter = this.isAligned ? '\t' : delimiter;
    if (this.isAligned) this.pending = withoutHeaderMark(this.pending);
    this.begun = true;
  }

  private chooseDelimiter(head: string, declared: string | undefined): string {
    const { delimiter: given = declared, quotes, isColumnName, soleColumn } = this.splitting;
    if (given !== undefined && given !== ' ') return given;
    const [first] = head.split('\n', 1);
    if (given === undefined && isColumnName(first)) return '\t';
    const rival = given ?? detectDelimiter(head, quotes !== false);
    const namesTwoColumns = soleColumn !== undefined && first.trim().split(/ +/, 2).every(isColumnName);
    return isAligned(head, rival, namesTwoColumns ? undefined : soleColumn) ? WHITESPACE : (rival ?? '\t');
  }

  private pastLimit(problem: string): Error {
    const cause = this.pending.includes('"') ? `A quote may be left open. ${QUOTE_ADVICE}` : 'Use LIBSVM text instead.';
    return this.file.invalid(`The row ${problem}. ${cause}`, this.line);
  }
}
