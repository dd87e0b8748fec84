/**
 * Turns Weka's ARFF, dense or sparse, into CSV for the table reader. Each line becomes one line, so that the reader's
 * messages name the right ones: declarations and comments become blank, and `@data` becomes the header.
 */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, throwIfAborted } from '../../core/errors.js';
import { LONGEST_RECORD, MOST_COLUMNS } from '../table/records.js';
import type { TextFile } from '../text-file.js';
import { type Attribute, parseAttribute } from './attributes.js';
import { ARFF_MISSING, type Complain, splitAtCommas, splitValues, unquoted, withoutComment } from './values.js';

/** Sparse rows grow as they are spelt out, so the event loop gets a turn after this much. */
const PIECE_BYTES = 2 ** 16;

export class ArffAsCsv {
  /** Complete once the first row has been given. */
  readonly attributes: Attribute[] = [];
  /** The cells of a sparse row without values. It is set at `@data`. */
  private emptyRow: string[] | undefined;
  private line = 0;
  private readonly complain: Complain = (problem) => this.file.invalid(problem, this.line);

  constructor(private readonly file: TextFile) {}

  async *chunks(signal?: AbortSignal): AsyncGenerator<Buffer> {
    let [unfinished, piece, endedInReturn] = ['', '', false];
    for await (const chunk of this.file.chunks(signal)) {
      const text = chunk.toString('latin1', endedInReturn && chunk[0] === 0x0a ? 1 : 0);
      endedInReturn = text.endsWith('\r');
      const lines = text.split(/\r\n?|\n/);
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop() ?? '';
      for (const line of lines) {
        piece += `${this.convert(line)}\n`;
        if (piece.length < PIECE_BYTES) continue;
        yield Buffer.from(piece, 'latin1');
        piece = '';
        await nextTurn();
        throwIfAborted(signal);
      }
      if (unfinished.length > LONGEST_RECORD) {
        throw this.file.invalid(
          `The line is longer than the limit of ${LONGEST_RECORD} bytes. Use LIBSVM text instead.`,
          this.line + 1,
        );
      }
    }
    piece += this.convert(unfinished);
    if (!this.emptyRow)
      throw this.file.invalid('The ARFF file has no @data line. Put one between the attributes and the rows.');
    yield Buffer.from(piece, 'latin1');
  }

  private convert(line: string): string {
    this.line++;
    const text = withoutComment(line);
    // DOS programs end a file with this mark.
    if (text === '' || text === '\x1a') return '';
    if (!this.emptyRow) return this.declare(text);
    if (/(,|\})[ \t]*\{[ \t]*[\d.]+[ \t]*\}$/.test(text)) {
      throw this.complain(
        'The row ends in a weight in braces, which is not read. Make the weights a numeric attribute, and name it in option weight.',
      );
    }
    return (text[0] === '{' ? this.sparseRow(text, this.emptyRow) : this.denseRow(text)).join(',');
  }

  private declare(text: string): string {
    const { attributes, complain } = this;
    if (/^@attribute\b/i.test(text)) {
      if (attributes.push(parseAttribute(text, complain)) <= MOST_COLUMNS) return '';
      throw complain(`The limit is ${MOST_COLUMNS} attributes. Use LIBSVM text for wider data.`);
    }
    if (/^@relation\b/i.test(text)) return '';
    if (!/^@data$/i.test(text)) {
      throw complain(
        `Found ${describe(text)} in place of ARFF's @relation, @attribute or @data. Start a comment with %, and put a line @data before the rows.`,
      );
    }
    if (attributes.length === 0)
      throw complain(
        'The ARFF file has no attributes. Declare each column above @data, as in @attribute size numeric.',
      );
    this.emptyRow = attributes.map(({ omitted }) => csvCell(omitted));
    return attributes.map(({ name }) => csvCell(name)).join(',');
  }

  private denseRow(text: string): string[] {
    const items = splitValues(text);
    const { length } = this.attributes;
    while (items.length > length && items.at(-1) === '') items.pop();
    if (items.length === length) return items.map((item, index) => this.cell(item, index));
    throw this.complain(
      `The row has ${items.length} values, but there are ${length} attributes. Write ? for a missing value, and put a value with a comma in quotes.`,
    );
  }

  private sparseRow(text: string, emptyRow: readonly string[]): string[] {
    if (!text.endsWith('}'))
      throw this.complain('The sparse row does not end in a brace. Write it on one line, as in {0 1.5, 3 yes}.');
    const cells = emptyRow.slice();
    const seen = new Set<number>();
    for (const item of splitAtCommas(text.slice(1, -1))) {
      if (item === '') continue;
      const [, digits, value] = /^(\d+)[ \t]+(.+)$/.exec(item) ?? [];
      const index = Number(digits);
      if (!(index < cells.length) || seen.has(index)) {
        throw this.complain(
          `Found ${describe(item)} in a sparse row. Write an index from 0 to ${cells.length - 1}, a space and a value, and give each index at most once.`,
        );
      }
      seen.add(index);
      cells[index] = this.cell(value, index);
    }
    return cells;
  }

  private cell(item: string, index: number): string {
    if (item === ARFF_MISSING || item === '') return ARFF_MISSING;
    const value = unquoted(item, this.complain);
    const { name, values } = this.attributes[index];
    if (!values || values.has(value)) return csvCell(value);
    const [shown, attribute] = [value, name].map((bytes) => describe(Buffer.from(bytes, 'latin1').toString()));
    throw this.complain(
      `${shown} is not among the values of the attribute ${attribute}. Correct it, or add it to the list in the @attribute line.`,
    );
  }
}

function csvCell(value: string): string {
  return /[",]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value;
}
