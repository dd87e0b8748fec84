/** Gives each column of a file its use: from the options and the first rows, or from a schema. */

import { mapInChunks } from '../../core/chunks.js';
import { describe, WidemarginError } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import { COLUMN_COST, type Column, type Schema } from '../../data/schema.js';
import type { Attribute } from '../arff/attributes.js';
import { ARFF_MISSING } from '../arff/values.js';
import { mergingCodes } from '../label-spellings.js';
import type { TextFile } from '../text-file.js';
import { detached, NameIndex } from './cell-text.js';
import { type Meaning, meaningOf } from './column-meaning.js';
import { columnOf, positionalForms, type Sample } from './layout.js';
import { isMissing, kindOf } from './numbers.js';
import type { TableOptions } from './options.js';

/** A column, and its place in the file. One that holds text has `categories`, which are empty without a schema. */
export interface Field extends Column {
  /** From 0. */
  readonly position: number;
  /** Whether an option or a schema says that it holds text, so that its cells need not show it. */
  readonly declared?: boolean;
  /** Whether it is a target whose labels have shown that they are text, though they are all digits. */
  readonly holdsCodes?: boolean;
  /** Whether option `numeric` names it. */
  readonly namedNumeric?: boolean;
  /** What a feature seems to be, if that is no measurement and no option has confirmed its use. */
  readonly meaning?: Meaning;
  /** How the file's format writes a missing value, if it has one way. */
  readonly missingMark?: string;
}

export interface TableHead {
  readonly file: TextFile;
  /** One for each column, or none without a header. */
  readonly names: readonly string[] | undefined;
  readonly width: number;
  /** Without a header: the empty columns at the left. */
  readonly margin: number;
  /** The first rows. */
  readonly body: Sample;
  /** One for each column of an ARFF file. */
  readonly attributes?: readonly Attribute[];
}

const MOST_NAMES_LISTED = 12;
const FEW_LABELS = 20;

export function columnLabel({ name, position }: Pick<Field, 'name' | 'position'>): string {
  return name ? `column ${position + 1} (${describe(name)})` : `column ${position + 1}`;
}

function listed(names: readonly string[]): string {
  const more = names.length - MOST_NAMES_LISTED;
  return names.slice(0, MOST_NAMES_LISTED).map(describe).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

export class FieldFinder {
  readonly warnings: string[] = [];
  /** The columns that have a name or a value. Without a header, only those at the left edge can be unused. */
  readonly used: number[];
  private readonly index: NameIndex;

  constructor(
    private readonly head: TableHead,
    private readonly options: TableOptions,
  ) {
    const { names, width, margin, body } = head;
    this.index = new NameIndex(names ?? []);
    const isUsed = (position: number): boolean => Boolean(names?.[position]) || body.some((cells) => cells[position]);
    const all = Array.from({ length: width }, (_, position) => position);
    this.used = names ? all.filter(isUsed) : all.slice(margin);
  }

  /** The features come in the order of the matrix's columns. */
  *fields(schema: Schema | undefined): Task<Field[]> {
    yield* this.index.prepared();
    if (!schema?.columns) return yield* this.infer(schema?.width);
    yield* this.checkAgainst(schema.columns);
    const byName = this.head.names && schema.columns.some(({ name }) => name !== undefined);
    const positions = byName ? yield* this.matchNames(schema.columns) : this.matchPositions(schema.columns);
    const given = { target: this.locateOption('target'), weight: this.locateOption('weight') };
    const fields: Field[] = [];
    for (const [k, { role, categories, fill }] of schema.columns.entries()) {
      if (role === 'ignored' || (role === 'target' && this.options.target === false)) continue;
      const position = (role === 'feature' ? undefined : given[role]) ?? positions[k];
      if (position !== undefined) fields.push(this.field(position, { role, categories, fill, declared: true }));
      yield;
    }
    for (const role of ['target', 'weight'] as const) {
      const position = given[role];
      if (position === undefined || fields.some((field) => field.role === role)) continue;
      fields.push(
        this.field(position, { role, categories: role === 'target' && this.showsText(position) ? [] : undefined }),
      );
    }
    yield* this.checkDistinct(fields);
    return fields;
  }

  /** `width` is that of a schema without columns, as a model has that was not trained on a table. */
  private *infer(width: number | undefined): Task<Field[]> {
    const { file, names, body, attributes } = this.head;
    const roles = this.roles(width);
    // A sole feature cannot be left out, and is often the time of a series.
    const judgesMeaning = width === undefined && this.used.length - roles.size > 1;
    const [categorical, numeric] = (['categorical', 'numeric'] as const).map(
      (option) => new Set(this.options[option]?.map((name) => this.locate(option, name))),
    );
    const fields: Field[] = [];
    for (const position of this.used) {
      const role = roles.get(position) ?? 'feature';
      const place = this.place(position);
      const [namedText, namedNumeric] = [categorical.has(position), numeric.has(position)];
      const needsNumbers = namedNumeric || role === 'weight' || (role === 'feature' && width !== undefined);
      if (namedText && needsNumbers)
        throw conflict(`Option categorical names ${columnLabel(place)}, which must be numeric.`);
      // The classes of a model that was not trained on a table may be numbers, so the cells decide for its labels.
      const type = width === undefined ? attributes?.[position].type : undefined;
      const isOpen = role === 'target' && width === undefined && !type && !namedText && !namedNumeric;
      const holdsCodes = isOpen && this.showsCodes(position);
      const declared = namedText || holdsCodes || (type === 'nominal' && !needsNumbers);
      const isText =
        role !== 'ignored' && !needsNumbers && (declared || (type ? type !== 'numeric' : this.showsText(position)));
      const isJudged = judgesMeaning && role === 'feature' && !declared && !namedNumeric;
      const meaning = !isJudged
        ? undefined
        : type === 'date'
          ? 'date'
          : meaningOf(place.name, columnOf(body, position));
      if (names && role !== 'ignored') this.checkName(place);
      const categories = isText ? [] : undefined;
      fields.push(this.field(position, { role, categories, declared, holdsCodes, namedNumeric, meaning }));
      yield;
    }
    const features = fields.filter(({ role }) => role === 'feature').length;
    if (width !== undefined && features !== width) {
      throw new WidemarginError(
        'SHAPE_MISMATCH',
        `${file.path} has ${features} feature columns, but the schema has ${width}, and no names to match them by. Give it the training data's columns, or name others in option ignore.`,
      );
    }
    if (features > 0) return fields;
    throw file.invalid(
      this.used.length === 1
        ? 'The table has one column, and so no features beside its target. If it should have more, set option delimiter.'
        : 'No column is left as a feature. Name fewer in option ignore.',
    );
  }

  private roles(width: number | undefined): Map<number, Column['role']> {
    const { options, head, used } = this;
    const roles = new Map<number, Column['role']>();
    const assign = (position: number | undefined, role: Column['role']): void => {
      if (position === undefined) return;
      const earlier = roles.get(position) ?? role;
      if (earlier !== role)
        throw conflict(`The options make ${columnLabel(this.place(position))} both ${earlier} and ${role}.`);
      roles.set(position, role);
    };
    assign(this.locateOption('target'), 'target');
    assign(this.locateOption('weight'), 'weight');
    for (const name of options.ignore ?? []) {
      const twins = this.index.find(name);
      for (const position of twins.length > 0 ? twins : [this.locate('ignore', name)]) assign(position, 'ignored');
    }
    if (head.names?.[used[0]] === '' && !roles.has(used[0])) {
      roles.set(used[0], 'ignored');
      this.warnings.push('The first column has no name, so it is taken for row names and ignored.');
    }
    const free = used.filter((position) => !roles.has(position));
    if (options.target === undefined && free.length !== width) assign(free.at(-1), 'target');
    return roles;
  }

  private *matchNames(columns: readonly Column[]): Task<(number | undefined)[]> {
    const { file, names = [] } = this.head;
    const spelt = new Set(columns.map(({ name }) => name));
    yield;
    const positions = yield* mapInChunks(columns, COLUMN_COST, ({ name, role }) => {
      if (name === undefined || role === 'ignored') return undefined;
      // A name in another case is no match if it is exactly that of another column.
      const [position, twin] = this.index.find(name).filter((at) => names[at] === name || !spelt.has(names[at]));
      if (twin !== undefined) throw this.repeatedName(position, twin);
      return position;
    });
    const absent = columns.filter(({ role }, k) => role === 'feature' && positions[k] === undefined);
    if (absent.length === 0) return positions;
    const lacked = `${absent.length === 1 ? 'column' : 'columns'} ${listed(absent.map(({ name }) => name ?? ''))}`;
    throw file.invalid(
      `The file lacks the ${lacked} of the training data. Its header has ${listed(names)}. Add or rename columns to match.`,
    );
  }

  private matchPositions(columns: readonly Column[]): (number | undefined)[] {
    const { used, head } = this;
    if (head.names?.[used[0]] === '') {
      throw head.file.invalid(
        'The first column has no name, and may hold row names. The training data had no header, so columns are matched by position. Remove the column, or name it.',
      );
    }
    const forms = positionalForms(columns);
    const form = forms.find(({ length }) => length === used.length);
    if (form) {
      const positions = new Map(form.map((column, k) => [column, used[k]]));
      return columns.map((column) => positions.get(column));
    }
    throw head.file.invalid(
      `${head.names ? 'The training data had' : 'The file has'} no header, so columns are matched by position. ` +
        `There are ${used.length}, but ${forms[0].length} are expected, or the ${forms[2].length} features alone. Give it the training file's columns, in their order.`,
    );
  }

  /** The options of the training file may be given again, but cannot change its coding. */
  private *checkAgainst(columns: readonly Column[]): Task<void> {
    const index = yield* new NameIndex(columns.map(({ name }) => name)).prepared();
    const contradicts = {
      ignore: ({ role }: Column) => role === 'feature',
      categorical: ({ role, categories }: Column) => role !== 'ignored' && !categories,
      numeric: ({ categories }: Column) => categories !== undefined,
    };
    for (const option of ['ignore', 'categorical', 'numeric'] as const) {
      const name = this.options[option]?.find((name) => index.find(name).some((k) => contradicts[option](columns[k])));
      if (name)
        throw conflict(`Option ${option} names ${describe(name)}, but the schema has settled that column otherwise.`);
    }
  }

  private *checkDistinct(fields: readonly Field[]): Task<void> {
    const byPosition = new Map<number, Field>();
    for (const field of fields) {
      const { role } = byPosition.get(field.position) ?? {};
      if (role)
        throw conflict(`${this.head.file.path}: ${columnLabel(field)} would be both ${role} and ${field.role}.`);
      byPosition.set(field.position, field);
      yield;
    }
  }

  private checkName(place: Pick<Field, 'name' | 'position'>): void {
    if (place.name === undefined) {
      throw this.head.file.invalid(
        `The header has no name for ${columnLabel(place)}. Give it one, or set option ignore.`,
      );
    }
    const [first, second] = this.index.find(place.name);
    if (second !== undefined) throw this.repeatedName(first, second);
  }

  private repeatedName(first: number, second: number): Error {
    const [one, other] = [first, second].map((position) => columnLabel(this.place(position)));
    return this.head.file.invalid(`The header gives ${one} and ${other} the same name. Rename one of them.`);
  }

  private place(position: number): Pick<Field, 'name' | 'position'> {
    return { position, name: this.head.names?.[position] || undefined };
  }

  /** All fields have one shape. Spread into being, each would have its own, and a wide table would be many times slower. */
  private field(position: number, use: Omit<Field, 'name' | 'position' | 'missingMark'>): Field {
    const { role, categories, fill, declared, holdsCodes, namedNumeric, meaning } = use;
    const { name: given } = this.place(position);
    const [name, missingMark] = [given && detached(given), this.head.attributes && ARFF_MISSING];
    return { position, name, missingMark, role, categories, fill, declared, holdsCodes, namedNumeric, meaning };
  }

  private showsText(position: number): boolean {
    return kindOf(columnOf(this.head.body, position)) === 'text';
  }

  private showsCodes(position: number): boolean {
    const labels = columnOf(this.head.body, position).filter((cell) => !isMissing(cell));
    const codes = mergingCodes(labels);
    // Targets that seldom recur are amounts, even if two of them are one number.
    if (!codes || new Set(labels).size > Math.max(FEW_LABELS, labels.length / 2)) return false;
    this.warnings.push(
      `The labels are read as text, since ${codes.map(describe).join(' and ')} would be one number. Name the target in option categorical to confirm that, or in option numeric.`,
    );
    return true;
  }

  private locateOption(option: 'target' | 'weight'): number | undefined {
    const name = this.options[option];
    return name ? this.locate(option, name) : undefined;
  }

  private locate(option: string, name: string): number {
    const { file, names, width } = this.head;
    const [position = /^\d+$/.test(name) ? Number(name) - 1 : -1, twin] = this.index.find(name);
    if (twin !== undefined) throw this.repeatedName(position, twin);
    if (this.used.includes(position)) return position;
    const choice = names
      ? `Its header has ${listed(names)}.`
      : `It has no header, so give a position from 1 to ${width}.`;
    throw conflict(`Option ${option} names ${describe(name)}, but ${file.path} has no such column. ${choice}`);
  }
}

function conflict(message: string): WidemarginError {
  return new WidemarginError('INVALID_OPTION', message);
}
