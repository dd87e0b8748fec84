import {
  flag,
  integerBetween,
  invalidOption,
  oneOf,
  optional,
  type Rule,
  type Rules,
  rule,
} from '../../core/options.js';
import { WHITESPACE } from './aligned.js';

/** A column is given by its name, in any letter case, or by its position from 1 as a string, such as `'3'`. */
export interface TableOptions {
  /** The label column: by default the last that has no other use. `false` says that there is none. */
  readonly target?: string | false;
  /** The column of sample weights. */
  readonly weight?: string;
  /** Columns to leave out. */
  readonly ignore?: readonly string[];
  /** Columns that hold categories, whatever they look like. */
  readonly categorical?: readonly string[];
  /** Columns that hold numbers, however much text is among them. */
  readonly numeric?: readonly string[];
  /** What a missing or non-numeric cell of a numeric column does: an error, a dropped row, or the value to fill in. */
  readonly missing?: 'error' | 'drop' | 'mean' | number;
  /** A category that the schema lacks is coded as all zeros, with a warning (`ignore`, the default), or refused. */
  readonly handleUnknown?: 'ignore' | 'error';
  /** One character, or `whitespace` for any run of spaces and tabs. This and the rest are detected unless given. */
  readonly delimiter?: string;
  /** Whether a double quote at the start of a cell always quotes the cell (`true`), or is always text (`false`). */
  readonly quotes?: boolean;
  /** The decimal mark. The other of the two may then group thousands. */
  readonly decimal?: '.' | ',';
  readonly header?: boolean;
  /** Lines to pass over at the top of the file. */
  readonly skipLines?: number;
  /** A name that `TextDecoder` knows, for a file without a byte-order mark. */
  readonly encoding?: string;
}

const isColumn = (value: unknown): boolean => typeof value === 'string' && value.trim() !== '';
const COLUMN = "a column's name, or its position from 1 as a string";

const columnList: Rule<readonly string[]> = (value, name) => {
  if (!Array.isArray(value)) throw invalidOption(name, 'an array of column names', value);
  return Array.from(value, (item, k) => rule<string>(COLUMN, isColumn)(item, `${name}[${k}]`));
};

function isEncoding(value: unknown): boolean {
  try {
    return typeof value === 'string' && new TextDecoder(value).encoding !== '';
  } catch {
    return false;
  }
}

export const TABLE_RULES: Rules<TableOptions> = {
  target: optional(rule(`${COLUMN}, or false`, (value) => value === false || isColumn(value))),
  weight: optional(rule(COLUMN, isColumn)),
  ignore: optional(columnList),
  categorical: optional(columnList),
  numeric: optional(columnList),
  missing: optional(
    rule(
      "'error', 'drop', 'mean' or a finite number",
      (value) => Number.isFinite(value) || value === 'error' || value === 'drop' || value === 'mean',
    ),
  ),
  handleUnknown: optional(oneOf('ignore', 'error')),
  delimiter: optional(
    rule(
      `'${WHITESPACE}', a tab, or one ASCII character that is no letter, digit, quote, point or sign`,
      (value) => value === WHITESPACE || (typeof value === 'string' && /^(?![A-Za-z\d".+-])[\t -~]$/.test(value)),
    ),
  ),
  quotes: optional(flag),
  decimal: optional(oneOf('.', ',')),
  header: optional(flag),
  skipLines: optional(integerBetween(0, Number.MAX_SAFE_INTEGER)),
  encoding: optional(rule("the name of an encoding, such as 'windows-1250'", isEncoding)),
};
