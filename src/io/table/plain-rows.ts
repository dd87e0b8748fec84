/**
 * Reads the common kind of row straight from its bytes: one line of plain numbers and of categories met before. Making
 * a string of every cell would cost more than all the rest of reading. It judges nothing: at any other row it gives
 * up, and the parser takes over.
 */
import { type DecimalScanner, NOT_A_NUMBER } from '../decimal.js';
import type { Lines } from './records.js';

const LINE_FEED = 0x0a;
const SPACE = 0x20;
const QUOTE = 0x22;

/** In place of a slot: a cell that is not read, and one that must be empty. */
export const SKIPPED = -1;
export const UNUSED = -2;

/** The cells of one column that have been met, with codes from 1. */
export interface KnownCells {
  /** In the order of their codes. */
  readonly names: readonly string[];
  codeMetBefore(cell: string): number | undefined;
}

/** The delimiter's byte, unless it could be taken for part of a number, or the lines are not plain at all. */
export function plainDelimiter(lines: Lines, { mark }: DecimalScanner): number | undefined {
  const delimiter = lines.delimiter.charCodeAt(0);
  return delimiter === mark || delimiter === SPACE || lines.hasQuotesAsText ? undefined : delimiter;
}

export class PlainRows {
  constructor(
    /** For each cell of a record, its place in `row`. */
    private readonly slots: Int32Array,
    /** For each cell of a record, if it holds text. */
    private readonly categories: readonly (KnownCells | undefined)[],
    private readonly row: Float64Array,
    private readonly largest: number,
  ) {}

  /** Fills `row` from the next line, and returns where the one after it starts. Returns 0 if the row is not plain. */
  read(lines: Lines, scanner: DecimalScanner): number {
    const { slots, categories, row, largest } = this;
    const { text, bytes } = lines;
    const delimiter = plainDelimiter(lines, scanner);
    if (delimiter === undefined) return 0;
    let isBlank = true;
    let at = lines.offset;
    for (let position = 0; position < slots.length; position++) {
      if (position > 0 && bytes[at++] !== delimiter) return 0;
      const isQuoted = bytes[at] === QUOTE;
      if (isQuoted) at++;
      const slot = slots[position];
      const known = categories[position];
      if (slot >= 0 && known === undefined) {
        while (bytes[at] === SPACE) at++;
        at = scanner.scan(bytes, at);
        if (at === NOT_A_NUMBER || Math.abs(scanner.value) > largest) return 0;
        while (bytes[at] === SPACE) at++;
        // Adding 0 turns -0 into 0, so that the two spellings make one class.
        row[slot] = scanner.value + 0;
        isBlank = false;
      } else if (slot !== UNUSED) {
        const start = at;
        const closer = isQuoted ? QUOTE : delimiter;
        while (bytes[at] !== closer && bytes[at] !== LINE_FEED) at++;
        if (known !== undefined) {
          const code = known.codeMetBefore(text.slice(start, at));
          if (!code) return 0;
          row[slot] = code;
          isBlank &&= known.names[code - 1] === '';
        }
      }
      if (isQuoted && bytes[at++] !== QUOTE) return 0;
    }
    while (bytes[at] === delimiter) at++;
    return bytes[at] === LINE_FEED && !isBlank ? at + 1 : 0;
  }
}
