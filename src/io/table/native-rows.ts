/** Reads runs of plain rows on the C++ core, which finds the text cells and leaves their coding to this side. */
import type { BatchRoom, PlainLayout, PlainRowReader } from '../../backend/problems/table.js';
import { nativePlainRowReader } from '../../backend/select.js';
import type { DecimalScanner } from '../decimal.js';
import { type KnownCells, plainDelimiter } from './plain-rows.js';
import type { Lines } from './records.js';

/** In place of a slot, beside those of `PlainRows`. */
const TEXT = -3;
const PLACES_PER_CELL = 3;
/** What follows a new category has been read in vain, so runs begin short and double. */
const SHORTEST_RUN = 4;

export class NativeRows {
  private readonly layout: PlainLayout;
  /** By position. */
  private readonly texts: { slot: number; known: KnownCells }[] = [];
  private run = SHORTEST_RUN;

  /** Nothing without a binary, or for a table without numbers, whose plain-looking rows may be blank. */
  static create(
    ...cells: [Int32Array, readonly (KnownCells | undefined)[], BatchRoom, number]
  ): NativeRows | undefined {
    const [slots, categories] = cells;
    const addon = nativePlainRowReader();
    const hasNumbers = slots.some((slot, position) => slot >= 0 && !categories[position]);
    return addon && hasNumbers ? new NativeRows(addon, ...cells) : undefined;
  }

  private constructor(
    private readonly addon: PlainRowReader,
    slots: Int32Array,
    categories: readonly (KnownCells | undefined)[],
    private readonly room: BatchRoom,
    largest: number,
  ) {
    for (const [position, known] of categories.entries()) if (known) this.texts.push({ slot: slots[position], known });
    this.layout = {
      slots: slots.map((slot, position) => (categories[position] ? TEXT : slot)),
      features: room.values.length / room.targets.length,
      largest,
      places: new Int32Array(room.targets.length * (PLACES_PER_CELL * this.texts.length + 1)),
    };
  }

  /** Fills the batch from row `held` on, moves `lines` past what it has read, and returns how many rows that is. */
  read(lines: Lines, scanner: DecimalScanner, held: number): number {
    const { addon, layout, room } = this;
    const delimiter = plainDelimiter(lines, scanner);
    if (delimiter === undefined) return 0;
    const [bytes, end, { mark }] = [lines.bytes, lines.text.length, scanner];
    let firstRow = held;
    while (firstRow < room.targets.length) {
      const mostRows = Math.min(this.run, room.targets.length - firstRow);
      const source = { bytes, offset: lines.offset, end, delimiter, mark, firstRow, mostRows };
      const found = addon.readPlainRows(source, layout, room);
      const coded = this.codeTexts(lines.text, firstRow, found);
      if (coded > 0) lines.offset = layout.places[coded * (PLACES_PER_CELL * this.texts.length + 1) - 1];
      lines.line += coded;
      firstRow += coded;
      if (coded < found) this.run = SHORTEST_RUN;
      if (coded < mostRows) break;
      this.run = Math.min(2 * this.run, room.targets.length);
    }
    return firstRow - held;
  }

  /** Returns how many of the rows come before the first category that has not been met. */
  private codeTexts(text: string, firstRow: number, count: number): number {
    const { texts } = this;
    const { places, features } = this.layout;
    const { values, targets } = this.room;
    for (let row = 0, at = 0; row < count; row++, at++) {
      for (let k = 0; k < texts.length; k++, at += PLACES_PER_CELL) {
        const { slot, known } = texts[k];
        const twin = places[at + 2];
        const code = twin >= 0 ? places[twin] : known.codeMetBefore(text.slice(places[at], places[at + 1]));
        if (!code) return row;
        // For the later cells that equal this one.
        places[at] = code;
        if (slot < features) values[(firstRow + row) * features + slot] = code;
        else targets[firstRow + row] = code;
      }
    }
    return count;
  }
}
