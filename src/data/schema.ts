import { MAX_INDEX } from './matrix.js';
import { integerBetween, nested, oneOf, optional, type Rule } from './options.js';

/** How a file's fields map to a matrix's columns. A model carries it, so that test files are read as the training file was. */
export interface Schema {
  /** The number of feature columns. */
  readonly width: number;
  /** The index that a LIBSVM file gives to the first column. Absent when the training data came from no such file. */
  readonly indexBase?: 0 | 1;
}

export const schemaRule: Rule<Schema> = nested<Schema>({
  width: integerBetween(0, MAX_INDEX),
  indexBase: optional(oneOf(0, 1)),
});
