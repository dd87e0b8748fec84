/** Numbers as spreadsheets write them: with a decimal point or comma, and perhaps with grouped thousands. */
import { describe } from '../../core/errors.js';
import { DecimalScanner } from '../decimal.js';

type Mark = '.' | ',';

function pattern(mark: Mark, group: Mark): RegExp {
  const whole = `(?:\\d+|[1-9]\\d{0,2}(?:[${group}'\u2019 \u00a0\u202f]\\d{3})+)`;
  return new RegExp(`^[+\u2212-]?(?:${whole}(?:[${mark}]\\d*)?|[${mark}]\\d+)(?:e[+\u2212-]?\\d+)?$`, 'i');
}

const PATTERNS = { '.': pattern('.', ','), ',': pattern(',', '.') };
const NOT_DIGITS = { '.': /[^\d.eE-]/g, ',': /[^\d,eE-]/g };
const OTHER = { '.': ',', ',': '.' } as const;
const NAMES = { '.': 'point', ',': 'comma' };
const MISSING = /^(|\?|[#<]?n[/.]?a[.>]?|[+-]?(nan|inf|infinity)|null|\\n|#[\w/]+[!?])$/i;
const DECORATED = /^[(+-]?\p{Sc}? ?[+-]?\d[\d.,]*\s?[%\p{Sc}]?\)?$/u;
/** No byte has this value, so a scanner with it reads whole numbers only. */
const NO_MARK = -1;
const LONGEST_PLAIN = 32;

/** Whether it is one of the usual ways to write that there is no value. */
export function isMissing(text: string): boolean {
  return MISSING.test(text);
}

/** Amounts such as $5 and 12% count, so that a column of them is refused and does not become categories. */
export function looksNumeric(text: string): boolean {
  return PATTERNS['.'].test(text) || PATTERNS[','].test(text) || DECORATED.test(text);
}

/** The mark that a cell shows, if only one makes a number of it. */
function markShownBy(text: string): Mark | undefined {
  const withPoint = PATTERNS['.'].test(text);
  if (withPoint === PATTERNS[','].test(text)) return undefined;
  return withPoint ? '.' : ',';
}

/** How one file writes its numbers. */
export class NumberFormat {
  /** Reads the plain numbers of this format. */
  scanner = new DecimalScanner(NO_MARK);
  private mark: Mark | undefined;
  /** Whether the other mark is known to group thousands. */
  private readonly groups: boolean;
  private readonly scratch = Buffer.alloc(LONGEST_PLAIN + 1);

  /** `sample` holds cells of the numeric columns. */
  constructor(
    given: Mark | undefined,
    private readonly delimiter: string | undefined,
    sample: readonly string[],
  ) {
    const showing = { '.': [] as string[], ',': [] as string[] };
    for (const text of sample) {
      const mark = markShownBy(text);
      if (mark) showing[mark].push(text);
    }
    const mark = given ?? (showing[','].length > showing['.'].length ? ',' : '.');
    this.groups = given !== undefined || showing[mark].some((text) => text.includes(OTHER[mark]));
    if (given || showing[mark].length > 0) this.settle(mark);
  }

  /** The value of a byte string that holds a plain number and nothing else, or NaN. */
  readPlain(cell: string): number {
    const { scratch, scanner } = this;
    if (cell.length > LONGEST_PLAIN) return Number.NaN;
    for (let at = 0; at < cell.length; at++) scratch[at] = cell.charCodeAt(at);
    scratch[cell.length] = 0;
    return scanner.scan(scratch, 0) === cell.length ? scanner.value : Number.NaN;
  }

  /** The value, NaN for what is no number, or whole sentences on why it is in doubt. */
  read(text: string): number | string {
    const shown = markShownBy(text);
    if (shown === undefined) return PATTERNS['.'].test(text) ? this.readEitherWay(text) : Number.NaN;
    if (this.mark === undefined) this.settle(shown);
    if (shown === this.mark) return valueWith(shown, text);
    return (
      `${describe(text)} is written for a decimal ${NAMES[shown]}, but the file is read with a decimal ` +
      `${NAMES[OTHER[shown]]}. Write all numbers one way, set option decimal, or name the column in option categorical.`
    );
  }

  /** A whole number, or one mark before three digits. */
  private readEitherWay(text: string): number | string {
    if (!/[.,]/.test(text)) return valueWith('.', text);
    const written = text.includes('.') ? '.' : ',';
    // Semicolons are the sign of a language in which points group thousands.
    if (this.mark === undefined && written === '.' && this.delimiter !== ';') this.settle('.');
    if (this.mark === written || (this.mark && this.groups)) return valueWith(this.mark, text);
    return (
      `${describe(text)} is ambiguous. Set option decimal: '.' if it means ${valueWith('.', text)}, ` +
      `or option decimal: ',' if it means ${valueWith(',', text)}.`
    );
  }

  private settle(mark: Mark): void {
    this.mark = mark;
    this.scanner = new DecimalScanner(mark.charCodeAt(0));
  }
}

function valueWith(mark: Mark, text: string): number {
  return Number(text.replaceAll('\u2212', '-').replace(NOT_DIGITS[mark], '').replace(',', '.'));
}

/**
 * What a column's cells show it to hold. Numbers win unless text outnumbers them both in cells and in different
 * values, so no word for "unknown" can turn a numeric column into categories, however often it occurs.
 */
export function kindOf(cells: readonly string[]): 'number' | 'text' | 'unknown' {
  const numbers: string[] = [];
  const texts: string[] = [];
  for (const cell of cells) {
    if (looksNumeric(cell)) numbers.push(cell);
    else if (!isMissing(cell)) texts.push(cell);
  }
  if (numbers.length === 0) return texts.length === 0 ? 'unknown' : 'text';
  return numbers.length >= texts.length || new Set(numbers).size >= new Set(texts).size ? 'number' : 'text';
}
