/** The values of a text column, numbered from 1 as they are met. 0 stands for none of them. */
import { describe } from '../../core/errors.js';
import { hasLeadingZeros, numberKey } from '../spelling.js';
import { type CellDecoder, detached, NameIndex } from './cell-text.js';
import { columnLabel, type Field } from './fields.js';
import { isMissing, looksNumeric } from './numbers.js';

const MOST_CATEGORIES = 100_000;
/** V8 hashes a string of over 16,383 characters by its length alone, so look-ups of such would be linear. */
const LONGEST_CATEGORY = 16_000;
/** Of all columns together. These keep a schema within what a model file's header may hold. */
const MOST_CATEGORIES_IN_ALL = 1_000_000;
const MOST_CATEGORY_BYTES = 2 ** 25;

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
  /** A warning, if codes that differ were matched with one category of the schema. */
  merged: string | undefined;
  private readonly byCell = new Map<string, number>();
  private readonly byName = new Map<string, number>();
  /** The schema's names. */
  readonly known: NameIndex | undefined;
  private byNumber: NameIndex | undefined;
  /** How the file first wrote each of the schema's numbers. */
  private readonly spellings = new Map<number, string>();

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
    // ARFF, which alone has a mark, states each column's kind.
    return (
      !this.field.declared &&
      !this.field.missingMark &&
      numbers > this.names.filter((name) => !isMissing(name)).length - numbers
    );
  }

  /** The code of the one category of the schema that differs from `name` at most in case, spacing or notation. */
  private match(name: string): number | undefined {
    const matches = this.known?.find(name);
    if (!matches) return undefined;
    const key = numberKey(name);
    if (key === undefined) return matches.length === 1 ? matches[0] + 1 : undefined;
    this.byNumber ??= new NameIndex(this.field.categories?.map(numberKey) ?? []);
    const [position, twin] = matches.length > 0 ? matches : this.byNumber.find(key);
    if (position === undefined || twin !== undefined) return undefined;
    const first = this.spellings.get(position) ?? name;
    this.spellings.set(position, first);
    if (first !== name && [first, name].some(hasLeadingZeros)) {
      this.merged ??= `In ${columnLabel(this.field)}, both ${describe(first)} and ${describe(name)} are read as the training data's ${describe(this.names[position])}. If they are different codes, train on rows with both.`;
    }
    return position + 1;
  }

  private marksMissingLabel(name: string): boolean {
    const { missingMark, declared, holdsCodes } = this.field;
    if (missingMark !== undefined) return name === missingMark;
    return declared && !holdsCodes && !this.known ? name === '' : isMissing(name);
  }

  private learn(cell: string): number | undefined {
    const { spent, field } = this;
    if (cell.length > LONGEST_CATEGORY) return undefined;
    const name = this.decoder.decode(cell);
    const hasRoom = spent.categories < MOST_CATEGORIES_IN_ALL && spent.bytes + cell.length <= MOST_CATEGORY_BYTES;
    let code = this.match(name) ?? this.byName.get(name);
    if (code === undefined) {
      if (field.role === 'target' && this.marksMissingLabel(name)) code = 0;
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
