/**
 * Parses LIBSVM text: on each line a label, perhaps `qid:N`, then `index:value` pairs, perhaps a `#` comment.
 * It can stop between any two fields, so a line may span many chunks.
 */
import { MAX_INDEX } from '../../data/matrix.js';
import { DecimalScanner, isDigit, NOT_A_NUMBER } from '../decimal.js';
import { LabelSpellings } from '../label-spellings.js';
import type { RowBuffer } from '../row-buffer.js';
import type { TextFile } from '../text-file.js';
import { explainFeature, explainLabel, LINE_TOO_LONG, LONGEST_FIELD, LONGEST_LINE } from './faults.js';

const TAB = 0x09;
const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const SPACE = 0x20;
const HASH = 0x23;
const PLUS = 0x2b;
const MINUS = 0x2d;
const ZERO = 0x30;
const COLON = 0x3a;
const QUERY_PREFIX = Buffer.from('qid:');
/** A one-digit label and its line end. */
const SHORTEST_FIELD_BYTES = 2;

function endsLine(byte: number): boolean {
  return byte === LINE_FEED || byte === CARRIAGE_RETURN;
}

function endsField(byte: number): boolean {
  return byte === SPACE || endsLine(byte) || byte === TAB || byte === HASH;
}

/** `end` is where a scan for the field's number ended. */
function isWholeField(bytes: Buffer, start: number, end: number): boolean {
  return end !== NOT_A_NUMBER && endsField(bytes[end]) && end - start <= LONGEST_FIELD;
}

export class LibsvmParser {
  /** Whether index 0 has occurred, which shows that the file counts from 0. */
  sawIndexZero = false;
  readonly spellings = new LabelSpellings();
  private readonly decimal = new DecimalScanner();
  /** The start of a field that the last chunk cut in two. */
  private carried: Buffer = Buffer.alloc(0);
  private line = 1;
  /** Counted from the start of the bytes being parsed, and so negative for a line that began in an earlier chunk. */
  private lineStart = 0;
  private endedInReturn = false;
  private inComment = false;
  private inRow = false;
  private previousIndex = -1;
  private ascending = true;

  /** `indexBase` is given when a schema fixes it. */
  constructor(
    private readonly file: TextFile,
    private readonly rows: RowBuffer,
    private readonly indexBase: 0 | 1 | undefined,
  ) {}

  write(chunk: Buffer): void {
    // Joining the carried bytes to the first line alone spares a copy of the whole chunk.
    const firstLine = this.carried.length > 0 ? chunk.indexOf(LINE_FEED) + 1 : 0;
    if (firstLine > 0) this.consume(chunk.subarray(0, firstLine));
    this.consume(chunk.subarray(firstLine));
  }

  /** Ends the last line, which may lack a line end. */
  end(): void {
    this.consume(Buffer.of(LINE_FEED));
  }

  private consume(chunk: Buffer): void {
    const bytes = this.carried.length > 0 ? Buffer.concat([this.carried, chunk]) : chunk;
    let end = bytes.length;
    while (end > 0 && !endsField(bytes[end - 1])) end--;
    this.rows.reserve(Math.ceil(end / SHORTEST_FIELD_BYTES));
    this.parse(bytes, end);
    this.endedInReturn = bytes[bytes.length - 1] === CARRIAGE_RETURN;
    this.carried = bytes.subarray(this.inComment ? bytes.length : end);
    if (this.carried.length > LONGEST_FIELD) throw this.badField(bytes, end);
    this.checkLength(bytes.length);
    this.lineStart -= bytes.length - this.carried.length;
  }

  /** The byte before `end` ends a field, so no scan within a field needs to look out for `end`. */
  private parse(bytes: Buffer, end: number): void {
    let at = this.inComment ? this.skipComment(bytes, 0, end) : 0;
    while (at < end) {
      const byte = bytes[at];
      if (byte === SPACE || byte === TAB) at++;
      else if (endsLine(byte)) this.endLine(bytes, at++);
      else if (byte === HASH) at = this.skipComment(bytes, at, end);
      else if (!this.inRow) at = this.readLabel(bytes, at);
      else if (isDigit(byte)) at = this.readFeature(bytes, at);
      else at = this.skipQuery(bytes, at);
    }
  }

  private readLabel(bytes: Buffer, start: number): number {
    const end = this.decimal.scan(bytes, start);
    if (!isWholeField(bytes, start, end) || !Number.isFinite(this.decimal.value)) {
      throw this.badField(bytes, start);
    }
    // Adding 0 turns -0 into 0, so that the two spellings make one class.
    this.rows.labels[this.rows.rows] = this.decimal.value + 0;
    if (this.spellings.isWatching) this.noteSpelling(bytes, start, end);
    this.inRow = true;
    this.previousIndex = -1;
    this.ascending = true;
    return end;
  }

  /** Makes no string of a label that is as long as it was before, unless it is too long for a double. */
  private noteSpelling(bytes: Buffer, start: number, end: number): void {
    const value = this.decimal.value + 0;
    const length = end - start - (bytes[start] === PLUS || bytes[start] === MINUS ? 1 : 0);
    if (this.spellings.lengthOf(value) === length && Number.isSafeInteger(value)) return;
    this.spellings.note(bytes.toString('latin1', start, end), value);
  }

  private readFeature(bytes: Buffer, start: number): number {
    const { rows, decimal } = this;
    let index = 0;
    let at = start;
    for (; isDigit(bytes[at]); at++) index = index * 10 + (bytes[at] - ZERO);
    const end = bytes[at] === COLON && index <= MAX_INDEX ? decimal.scan(bytes, at + 1) : NOT_A_NUMBER;
    if (!isWholeField(bytes, start, end)) throw this.badField(bytes, start);

    const slot = rows.stored++;
    rows.indices[slot] = index;
    rows.values[slot] = decimal.value;
    // Read back, since a finite double may overflow single precision.
    if (!Number.isFinite(rows.values[slot])) throw this.badField(bytes, start);
    if (index === 0) this.noteIndexZero();
    if (index <= this.previousIndex) this.ascending = false;
    this.previousIndex = index;
    return end;
  }

  private noteIndexZero(): void {
    this.sawIndexZero = true;
    if (this.indexBase !== 1) return;
    throw this.file.invalid(
      "Index 0 occurs, but the training data's schema counts columns from 1. Write both files with the same first index.",
      this.line,
    );
  }

  private skipQuery(bytes: Buffer, start: number): number {
    const isQuery = QUERY_PREFIX.every((byte, offset) => bytes[start + offset] === byte);
    const end = isQuery ? this.decimal.scan(bytes, start + QUERY_PREFIX.length) : NOT_A_NUMBER;
    if (!isWholeField(bytes, start, end)) throw this.badField(bytes, start);
    return end;
  }

  private skipComment(bytes: Buffer, start: number, end: number): number {
    let at = start;
    while (at < end && !endsLine(bytes[at])) at++;
    this.inComment = at === end;
    return at;
  }

  private checkLength(lineEnd: number): void {
    if (lineEnd - this.lineStart > LONGEST_LINE) throw this.file.invalid(LINE_TOO_LONG, this.line);
  }

  private endLine(bytes: Buffer, at: number): void {
    this.checkLength(at);
    this.lineStart = at + 1;
    if (this.inRow) {
      const repeated = this.ascending ? undefined : this.rows.sortRow();
      if (repeated !== undefined) {
        throw this.file.invalid(`Index ${repeated} occurs twice. Give each index at most once a line.`, this.line);
      }
      this.rows.finishRow();
      this.inRow = false;
    }
    const afterReturn = at > 0 ? bytes[at - 1] === CARRIAGE_RETURN : this.endedInReturn;
    if (!(afterReturn && bytes[at] === LINE_FEED)) this.line++;
  }

  private badField(bytes: Buffer, start: number): Error {
    const [restOfLine] = bytes.toString('utf8', start, start + 2 * LONGEST_FIELD).split(/[\r\n#]/, 1);
    return this.file.invalid(this.inRow ? explainFeature(restOfLine) : explainLabel(restOfLine), this.line);
  }
}
