/** The declaration of one column of an ARFF file. */
import { describe } from '../../core/errors.js';
import { type Complain, QUOTED, splitValues, unquoted } from './values.js';

export interface Attribute {
  readonly name: string;
  readonly type: 'numeric' | 'nominal' | 'string' | 'date';
  /** Of a nominal attribute. */
  readonly values?: ReadonlySet<string>;
  /** What a sparse row means by leaving the attribute out. */
  readonly omitted: string;
}

const DECLARATION = new RegExp(`^@attribute[ \\t]+(${QUOTED}|[^ \\t{]+)[ \\t]*(.*)$`, 'i');

export function parseAttribute(line: string, complain: Complain): Attribute {
  const [, written = '', type = ''] = DECLARATION.exec(line) ?? [];
  const name = unquoted(written, complain);
  if (/^(numeric|real|integer)\b/i.test(type)) return { name, type: 'numeric', omitted: '0' };
  if (/^string$/i.test(type)) return { name, type: 'string', omitted: '' };
  if (/^date\b/i.test(type)) return { name, type: 'date', omitted: '' };
  if (/^\{.*\}$/.test(type)) {
    const values = splitValues(type.slice(1, -1)).map((item) => unquoted(item, complain));
    return { name, type: 'nominal', values: new Set(values), omitted: values[0] ?? '' };
  }
  throw complain(
    /^relational$/i.test(type)
      ? "A relational ARFF attribute holds a table in each row, which cannot be read. Flatten it with Weka's filter MultiInstanceToPropositional."
      : `${describe(type)} is no type of an ARFF attribute. Write numeric, string, date or a list such as {a, b}, and put a name with spaces in quotes.`,
  );
}
