/** What is known only at the end of a table: its categories, the means that fill its gaps, and what to warn of. */

import { mapInChunks } from '../../core/chunks.js';
import { describe } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import { COLUMN_COST, type Schema, tableSchema } from '../../data/schema.js';
import type { TextFile } from '../text-file.js';
import { doubtsAbout } from './column-doubts.js';
import { columnLabel, type Field } from './fields.js';
import { type Expansion, OneHot } from './one-hot.js';
import type { TableOptions } from './options.js';
import type { CodedBatch, RowCoder } from './row-coder.js';

export interface Outcome {
  readonly schema: Schema;
  readonly oneHot: OneHot;
  /** `none` without a target. For text, the label of each code. */
  readonly labels: 'none' | 'numbers' | readonly string[];
  readonly droppedRows: readonly number[];
  readonly warnings: readonly string[];
}

/** The means of the values that are present, under the sample weights. */
export class ColumnMeans {
  private readonly sums: Float64Array;
  private readonly weights: Float64Array;

  constructor(columns: number) {
    this.sums = new Float64Array(columns);
    this.weights = new Float64Array(columns);
  }

  add({ X, sampleWeight }: CodedBatch): void {
    for (let row = 0; row < X.rows; row++) {
      const weight = sampleWeight?.[row] ?? 1;
      for (let column = 0; column < X.columns; column++) {
        const value = X.data[row * X.columns + column];
        if (Number.isNaN(value)) continue;
        this.sums[column] += weight * value;
        this.weights[column] += weight;
      }
    }
  }

  of(column: number): number {
    return this.sums[column] / this.weights[column];
  }
}

interface Pass {
  readonly file: TextFile;
  readonly coder: RowCoder;
  readonly fields: readonly Field[];
  readonly means: ColumnMeans | undefined;
  readonly settings: TableOptions & { readonly schema?: Schema };
}

export function* conclude({ file, coder, fields, means, settings }: Pass): Task<Outcome> {
  const labelCure = settings.schema
    ? 'If they are different classes, train with the target named in option categorical.'
    : 'If labels are codes, name the target in option categorical. If they are numbers, name it in option numeric.';
  const warnings = [
    ...eventWarnings(coder),
    ...coder.missing.warnings(),
    ...(coder.labels?.spellings.warnings(settings.schema !== undefined, labelCure) ?? []),
  ];
  const sorted = new Map<Field, string[]>();
  for (const [field, categories] of coder.texts) {
    if (categories.turnedNumeric) {
      throw file.invalid(
        `The first rows of ${columnLabel(field)} hold text, but most of its values are numbers. Name it in option numeric or option categorical.`,
      );
    }
    // A schema's order holds, whatever it is.
    sorted.set(field, field.categories?.length ? categories.names : categories.names.toSorted());
    yield;
  }

  for (const field of fields) {
    if (!field.meaning && !coder.texts.has(field)) continue;
    warnings.push(...(yield* doubtsAbout(field, coder.texts.get(field), coder.rows)));
    yield;
  }

  const gapped = coder.features.filter((field) => field.missingMark && sorted.get(field)?.includes(field.missingMark));
  if (gapped.length > 0 && !settings.schema) {
    warnings.push(
      `Missing values are a category of their own in ${gapped.map(columnLabel).join(', ')}. To leave their rows out, set option missing: 'drop'.`,
    );
  }

  const fills = new Map<Field, number>();
  const expansions = yield* mapInChunks(coder.features, COLUMN_COST, (field, feature): Expansion => {
    const names = coder.texts.get(field)?.names;
    if (names) return { ranks: ranksIn(sorted.get(field) ?? [], names) };
    if (typeof settings.missing === 'number') fills.set(field, settings.missing);
    if (!means) return {};
    const fill = means.of(feature);
    if (!Number.isFinite(fill)) {
      throw file.invalid(
        `There is no mean to fill ${columnLabel(field)} with: it has no numbers, or their sum overflows. Name it in option ignore.`,
      );
    }
    fills.set(field, fill);
    return { fill };
  });
  const oneHot = new OneHot(expansions);
  yield;
  const columns = yield* mapInChunks(fields, COLUMN_COST, (field) => ({
    name: field.name,
    role: field.role,
    categories: sorted.get(field),
    fill: fills.get(field),
  }));
  const schema = settings.schema ?? (yield* tableSchema(oneHot.width, columns));
  const target = fields.find(({ role }) => role === 'target');
  const names = target && coder.texts.get(target)?.names;
  const labels = names ? ['', ...names] : target ? 'numbers' : 'none';
  return { schema, oneHot, labels, droppedRows: coder.droppedRows, warnings };
}

function ranksIn(sorted: readonly string[], names: readonly string[]): Int32Array {
  const ranks = new Map(sorted.map((name, rank) => [name, rank]));
  return Int32Array.from(names, (name) => ranks.get(name) ?? 0);
}

function* eventWarnings(coder: RowCoder): Generator<string> {
  for (const [event, { count, first }] of coder.events) {
    const counted = (noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
    if (event === 'dropped')
      yield `Dropped ${counted('row')} for a missing value, first at ${first}.${coder.missing.byColumn(event)}`;
    else if (event === 'filled')
      yield `Filled in ${counted('missing value')}, first at ${first}.${coder.missing.byColumn(event)}`;
    else yield `Coded ${counted('unknown value')} as all zeros, first ${describe(event.firstUnknown)} at ${first}.`;
  }
}
