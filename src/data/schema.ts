import { mapInChunks } from '../core/chunks.js';
import { WidemarginError } from '../core/errors.js';
import {
  finiteNumber,
  integerBetween,
  invalidOption,
  nested,
  oneOf,
  optional,
  type Rule,
  rule,
} from '../core/options.js';
import type { Task } from '../core/task.js';
import { MAX_INDEX } from './matrix.js';

/** How a file's fields map to a matrix's columns. A model carries it, so that test files are read as the training file was. */
export interface Schema {
  /** The number of feature columns. */
  readonly width: number;
  /** The index that a LIBSVM file gives to the first column. Absent when the training data came from no such file. */
  readonly indexBase?: 0 | 1;
  /** A table's columns, in the file's order. Its features, with their categories spread out, are the matrix's. */
  readonly columns?: readonly Column[];
}

/** A column of a table. */
export interface Column {
  /** Absent when the file had no header. */
  readonly name?: string;
  readonly role: 'feature' | 'target' | 'weight' | 'ignored';
  /** The values of a text column. As a feature it takes one column of the matrix for each, in this order. */
  readonly categories?: readonly string[];
  /** What stands in for a missing number, if the training data was read with a fill. */
  readonly fill?: number;
}

/** The rough number of operations in a step that handles one column's name or description. */
export const COLUMN_COST = 500;

function listOf<T>(item: Rule<T>): Rule<readonly T[]> {
  return (value, name) => {
    if (!Array.isArray(value) || value.length === 0) throw invalidOption(name, 'an array that is not empty', value);
    return Object.freeze(Array.from(value, (entry, k) => item(entry, `${name}[${k}]`)));
  };
}

const text = rule<string>('a string', (value) => typeof value === 'string');

const column = nested<Column>({
  name: optional(text),
  role: oneOf('feature', 'target', 'weight', 'ignored'),
  categories: optional(listOf(text)),
  fill: optional(finiteNumber),
});

const fields = nested<Schema>({
  width: integerBetween(0, MAX_INDEX),
  indexBase: optional(oneOf(0, 1)),
  columns: optional(listOf(column)),
});

/** These are frozen throughout, so they need no second check, which for a wide table would pause the event loop. */
const checked = new WeakSet<object>();

/** For a reader, whose columns agree with `width`. */
export function* tableSchema(width: number, given: readonly Column[]): Task<Schema> {
  const columns = Object.freeze(yield* mapInChunks(given, COLUMN_COST, (each) => column(each, 'column')));
  const schema = Object.freeze({ width, columns });
  checked.add(schema);
  return schema;
}

export const schemaRule: Rule<Schema> = (value, name) => {
  if (checked.has(value as object)) return value as Schema;
  const schema = fields(value, name);
  const fault = schema.columns && faultOf(schema.columns, schema.width);
  if (fault) throw new WidemarginError('INVALID_OPTION', `Option ${name} ${fault}. Pass it on as readDataset gave it.`);
  checked.add(schema);
  return schema;
};

function faultOf(columns: readonly Column[], width: number): string | undefined {
  const having = (wanted: Column['role']): Column[] => columns.filter(({ role }) => role === wanted);
  const coded = having('feature').reduce((total, { categories }) => total + (categories?.length ?? 1), 0);
  if (coded !== width || coded === 0) return `has columns for ${coded} features, but its width is ${width}`;
  if (having('target').length > 1 || having('weight').length > 1) return 'has more than one target or weight';
  if (having('weight')[0]?.categories) return 'has categories as weights';
  const repeats = columns.some(({ categories }) => categories && new Set(categories).size < categories.length);
  return repeats ? 'lists a category twice' : undefined;
}
