/** Recognises the columns that say which row it is, or when, and are no measurement: counters, identifiers, dates. */
import { isMissing, looksNumeric } from './numbers.js';

export type Meaning = 'counter' | 'identifier' | 'date';

/** With no name to go by, a pattern in fewer rows than this may be chance. */
const ROWS_FOR_A_PATTERN = 16;
const ROWS_WITH_A_NAME = 3;
/** A text column with up to this many values makes good categories, whatever it is called. */
const FEW_CATEGORIES = 20;
const NEARLY_ALL = 0.9;

/** These are matched against a name's words, in lower case and with single spaces between them. */
const IDENTIFIER_NAME = /^id |(^| )(id|uuid|guid|identifier)$|^(row|user|customer|passenger|item|order)id$/;
const SERIAL_NAME = /^(unnamed \d+|index|idx|level 0|rownames?|rownum|row|serial|key|case|obs|)$|(^| )(no|nr|number)$/;
const TIME_NAME = /date|time|stamp|epoch|^ts$| at$/;

const MONTH = '(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\\.?';
const [DAY, YEAR] = ['[0-3]?\\d', '[12]\\d{3}'];
const CLOCK = '[0-2]?\\d:[0-5]\\d(:[0-6]\\d([.,]\\d+)?)?( ?[ap]m)?( ?(z|utc|gmt|[+-]\\d\\d(:?\\d\\d)?))*';
const CALENDAR = [
  `${YEAR}[-/.][01]?\\d[-/.]${DAY}`,
  `${YEAR}[-/]([01]\\d|q[1-4]|w[0-5]\\d)`,
  `${DAY}[-/.] ?${DAY}[-/.] ?${YEAR}`,
  `${DAY}[-/]${DAY}[-/]\\d\\d`,
  `[0-3]\\d\\.[01]\\d\\.\\d\\d`,
  `[01]?\\d/${YEAR}`,
  `(${DAY}(st|nd|rd|th|\\.)?[- /]?)?${MONTH}[- /,]*(${YEAR}|\\d\\d)`,
  `${MONTH} ${DAY}(st|nd|rd|th)?,? ${YEAR}`,
  `${YEAR}[- ]${MONTH}([- ]${DAY})?`,
].join('|');
const DATE = new RegExp(`^((mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(${CALENDAR})((t|,? )${CLOCK})?$|^${CLOCK}$`, 'i');
const COMPACT_DATE = /^(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(T?\d{4}(\d\d)?Z?)?$/;
/** Seconds to nanoseconds since 1970, from the year 1995 to 2039. */
const UNIX_TIME = /^([89]\d{8}|(1\d|2[01])\d{8})(\d{3}){0,3}(\.\d+)?$/;

export function isDate(text: string): boolean {
  return DATE.test(text);
}

/** `cells` are the column's first ones, in the file's order. */
export function meaningOf(name: string | undefined, cells: readonly string[]): Meaning | undefined {
  const present = cells.filter((cell) => !isMissing(cell));
  const distinct = new Set(present).size;
  if (distinct < 2) return undefined;
  const words = name === undefined ? undefined : wordsOf(name);
  const isNamed = (pattern: RegExp): boolean => words !== undefined && pattern.test(words);
  const matches = (pattern: RegExp): boolean =>
    present.filter((cell) => pattern.test(cell)).length >= NEARLY_ALL * present.length;
  if (matches(DATE) || matches(COMPACT_DATE) || (isNamed(TIME_NAME) && matches(UNIX_TIME))) return 'date';

  const isUnique = distinct >= Math.max(ROWS_WITH_A_NAME, NEARLY_ALL * present.length);
  if (!present.every((cell) => /^\d+([.,]0*)?$/.test(cell))) {
    const isText = !present.some(looksNumeric);
    return isText && isNamed(IDENTIFIER_NAME) && (isUnique || distinct > FEW_CATEGORIES) ? 'identifier' : undefined;
  }
  const isPattern = distinct === present.length && distinct >= ROWS_FOR_A_PATTERN;
  const hasName = isNamed(IDENTIFIER_NAME) || (isUnique && isNamed(SERIAL_NAME));
  if ((isPattern || (hasName && isUnique)) && counts(present.map((cell) => Number.parseInt(cell, 10))))
    return 'counter';
  const isLongCode = isPattern && present.every(({ length }) => length >= 9 && length === present[0].length);
  return (hasName && distinct >= ROWS_WITH_A_NAME) || isLongCode ? 'identifier' : undefined;
}

function wordsOf(name: string): string {
  return name
    .replace(/(?<=\p{Ll})(?=\p{Lu})/gu, ' ')
    .toLowerCase()
    .replace(/[^\p{L}\d]+/gu, ' ')
    .trim();
}

/** Whether the numbers are consecutive ones in any order, or run one way with gaps such as a filter leaves. */
function counts(values: readonly number[]): boolean {
  const span = Math.max(...values) - Math.min(...values) + 1;
  const direction = Math.sign(values[1] - values[0]);
  const runsOneWay = values.every((value, k) => k === 0 || Math.sign(value - values[k - 1]) === direction);
  return span === values.length || (runsOneWay && span <= 2 * values.length);
}
