/** The values of a text column, numbered from 1 as they are met. 0 stands for none of them. */
import { describe } from '../../data/errors.js';
import { type CellDecoder, detached, NameIndex } from './cell-text.js';
import { columnLabel, type Field } from './fields.js';
import { isMissing, looksNumeric } from './numbers.js';

const MOST_CATEGORIES = 100_000;
/** V8 hashes a string of over 16,383 characters by its length alone, so look-ups of such would be linear. */
const LONGEST_CATEGORY = 16_000;
/** Of all columns together. These keep a schema within what a model file's header may hold. */
const MOST_CATEGORIES_IN_ALL = 1_000_000;
const MOST_CATEGORY_BYTES = 2 ** 25;

/** More categories than this, and than half the rows, look like identifiers. */
const FEW_CATEGORIES = 20;
/** The start of a number that has a unit or a mark, as in 5 kg, <0.1 or '2.5. */
const AMOUNT = /^([^\p{L}\d+-]*)[+-]?\d[\d.,]*/u;

/** What the columns of one file have taken together. */
export interface Allowance {
  categories: number;
  bytes: number;
}

export class Categories {
  /** In the order of their codes. */
  readonly names: string[];
  /** The first value that the schema lacks. */
  firstUnknown: string | undefined;
  private readonly byCell = new Map<string, number>();
  private readonly byName = new Map<string, number>();
  private readonly known: NameIndex | undefined;

  constructor(
    readonly field: Field,
    private readonly decoder: CellDecoder,
    private readonly spent: Allowance,
  ) {
    this.names = [...(field.categories ?? [])];
    if (this.names.length > 0) this.known = new NameIndex(this.names);
  }

  codeMetBefore(cell: string): number | undefined {
    return this.byCell.get(cell);
  }

  /** The cell's code, or undefined if it is new and there is no room for it. */
  code(cell: string): number | undefined {
    return this.byCell.get(cell) ?? this.learn(detached(cell));
  }

  /** Whole sentences on the limit that `code` has met. */
  explainLimit(cell: string): string {
    let limit = `The table has more than ${MOST_CATEGORIES_IN_ALL} categories, or ${MOST_CATEGORY_BYTES} bytes of them`;
    if (this.names.length >= MOST_CATEGORIES) limit = `The column has more than ${MOST_CATEGORIES} categories`;
    if (cell.length > LONGEST_CATEGORY) limit = `The category has more than ${LONGEST_CATEGORY} bytes`;
    return `${limit}, which is the limit. Name columns of identifiers, dates or free text in option ignore.`;
  }

  /** Whether numbers came to outnumber the text that the first rows showed. */
  get turnedNumeric(): boolean {
    const numbers = this.names.filter(looksNumeric).length;
    return !this.field.declared && numbers > this.names.filter((name) => !isMissing(name)).length - numbers;
  }

  /** What may be amiss with a column that was taken for text. */
  doubt(rows: number): string | undefined {
    const { names, field } = this;
    if (field.declared) return undefined;
    const taken = `The values of ${columnLabel(field)} are taken as ${names.length} categories`;
    if (names.length > Math.max(FEW_CATEGORIES, rows / 2)) {
      return `${taken} in ${rows} rows. If they are identifiers, dates or free text, set option ignore.`;
    }
    const number = names.find(looksNumeric);
    if (number)
      return `${taken}, though ${describe(number)} is a number. Option numeric or option categorical settles it.`;
    const present = names.filter((name) => !isMissing(name));
    const shapes = new Set(present.map((name) => (AMOUNT.test(name) ? name.replace(AMOUNT, '$1 ') : undefined)));
    if (field.role === 'feature' && present.length > 1 && shapes.size === 1 && !shapes.has(undefined)) {
      return `${taken}, such as ${describe(present[0])}. If they are amounts, save them as plain numbers, and if not, set option categorical.`;
    }
    const lower = names.map((name) => name.toLowerCase());
    const lastOf = new Map(lower.map((name, k) => [name, k]));
    const twin = lower.findIndex((name, k) => lastOf.get(name) !== k);
    if (twin < 0) return undefined;
    return `${taken}, among them both ${describe(names[twin])} and ${describe(names[lastOf.get(lower[twin]) ?? 0])}.`;
  }

  private learn(cell: string): number | undefined {
    const { spent, field } = this;
    if (cell.length > LONGEST_CATEGORY) return undefined;
    const name = this.decoder.decode(cell);
    const hasRoom = spent.categories < MOST_CATEGORIES_IN_ALL && spent.bytes + cell.length <= MOST_CATEGORY_BYTES;
    const matches = this.known?.find(name);
    let code = matches?.length === 1 ? matches[0] + 1 : this.byName.get(name);
    if (code === undefined) {
      if (field.role === 'target' && (field.declared && !this.known ? name === '' : isMissing(name))) code = 0;
      else if (field.role === 'feature' && this.known) {
        this.firstUnknown ??= name;
        return 0;
      } else if (!hasRoom || this.names.length >= MOST_CATEGORIES) return undefined;
      else code = this.names.push(name);
      this.byName.set(name, code);
    }
    if (hasRoom) {
      this.byCell.set(cell, code);
      spent.categories++;
      spent.bytes += cell.length;
    }
    return code;
  }
}
