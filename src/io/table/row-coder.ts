/** Turns records into coded rows: one number for each feature of the file, be it a value or a category's code. */
import { describe } from '../../core/errors.js';
import type { DenseMatrix } from '../../data/matrix.js';
import type { Precision } from '../row-buffer.js';
import type { TextFile } from '../text-file.js';
import { Categories } from './categories.js';
import type { CellDecoder } from './cell-text.js';
import { columnLabel, type Field } from './fields.js';
import { LabelCells } from './label-cells.js';
import { MissingCells } from './missing-cells.js';
import { NativeRows } from './native-rows.js';
import type { NumberFormat } from './numbers.js';
import type { TableOptions } from './options.js';
import { type KnownCells, PlainRows, SKIPPED, UNUSED } from './plain-rows.js';
import type { Block, Lines } from './records.js';
import { explainLack, explainShape } from './row-faults.js';

/** Consecutive rows. `X` is overwritten by the next batch, and has NaN where a mean is to be filled in. */
export interface CodedBatch {
  readonly X: DenseMatrix;
  /** Values or codes. All are 0 without a target. */
  readonly y: Float64Array;
  readonly sampleWeight?: Float64Array;
}

export interface Coding {
  readonly file: TextFile;
  readonly fields: readonly Field[];
  readonly width: number;
  readonly isAligned: boolean;
  /** Positions that had neither a name nor a value in the first rows. */
  readonly unused: readonly number[];
  readonly format: NumberFormat;
  readonly decoder: CellDecoder;
  readonly precision: Precision;
  readonly options: TableOptions;
  /** Keeps rows without a target, which then is NaN, or code 0. */
  readonly allowsUnlabelled: boolean;
}

interface PlainReaders {
  readonly plain: PlainRows;
  readonly native: NativeRows | undefined;
  /** Present if they give a numeric target as the code of its cell. */
  readonly labels: LabelCells | undefined;
}

const BATCH_VALUES = 2 ** 17;
const LARGEST = { single: 3.4028234663852886e38, double: Number.MAX_VALUE };
/** The most records that the parser takes before plain reading is tried again. */
const LONGEST_RUN = 1024;

export class RowCoder {
  readonly features: readonly Field[];
  readonly texts = new Map<Field, Categories>();
  /** Positions among all the data rows, from 0. */
  readonly droppedRows: number[] = [];
  /** The rows kept so far. */
  rows = 0;
  /** How often, and where first, a row was dropped, a cell filled, or a category unknown. */
  readonly events = new Map<'dropped' | 'filled' | Categories, { count: number; first: string }>();
  readonly missing = new MissingCells();
  /** Of a numeric target. */
  readonly labels: LabelCells | undefined;

  /** The features, then the target, then the weight. */
  private readonly row: Float64Array;
  private readonly fieldsBySlot: (Field | undefined)[];
  /** For each cell of a record, its place in `row`. */
  private readonly slots: Int32Array;
  private readers: PlainReaders | undefined;
  private readonly numericSlots: { slot: number; position: number }[] = [];
  /** The target comes first, so that a row which it drops adds no category. */
  private readonly textSlots: { slot: number; position: number; categories: Categories }[] = [];
  private readonly values: Float64Array | Float32Array;
  private readonly targets: Float64Array;
  private readonly weights: Float64Array | undefined;
  private held = 0;
  private run = 1;
  private isDropped = false;

  constructor(private readonly coding: Coding) {
    const { fields, width, decoder, precision } = coding;
    const [target, weight] = ['target', 'weight'].map((role) => fields.find((field) => field.role === role));
    this.features = fields.filter(({ role }) => role === 'feature');
    this.fieldsBySlot = [...this.features, target, weight];
    this.row = new Float64Array(this.fieldsBySlot.length);
    const slots = new Int32Array(width).fill(SKIPPED);
    for (const position of coding.unused) slots[position] = UNUSED;
    this.slots = slots;
    const spent = { categories: 0, bytes: 0 };
    for (const [slot, field] of this.fieldsBySlot.entries()) {
      if (!field) continue;
      const { position } = field;
      slots[position] = slot;
      if (field.categories) {
        const categories = new Categories(field, decoder, spent);
        this.texts.set(field, categories);
        this.textSlots[field === target ? 'unshift' : 'push']({ slot, position, categories });
      } else this.numericSlots.push({ slot, position });
    }
    if (target && !target.categories && !target.namedNumeric) this.labels = new LabelCells(decoder);
    const capacity = Math.ceil(BATCH_VALUES / this.row.length);
    this.values = new (precision === 'single' ? Float32Array : Float64Array)(capacity * this.features.length);
    this.targets = new Float64Array(capacity);
    this.weights = weight && new Float64Array(capacity);
  }

  /** Codes all the finished records. */
  *readLines(lines: Lines): Generator<CodedBatch> {
    while (lines.offset < lines.text.length) {
      if (this.addPlainRows(lines) > 0) this.run = 1;
      if (this.held === this.targets.length) yield* this.flush();
      else if (lines.offset < lines.text.length) {
        const block = lines.parse(this.run);
        if (block.records.length === 0) return;
        this.run = Math.min(2 * this.run, LONGEST_RUN);
        yield* this.readBlock(block, 0);
      }
    }
  }

  /** Codes a block's records from `first` on. */
  *readBlock(block: Block, first: number): Generator<CodedBatch> {
    for (let record = first; record < block.records.length; record++) {
      if (!this.coding.decoder.isBlank(block.records[record])) this.add(block, record);
      if (this.held === this.targets.length) yield* this.flush();
    }
  }

  *flush(): Generator<CodedBatch> {
    const [rows, columns] = [this.held, this.features.length];
    if (rows === 0) return;
    this.held = 0;
    const X = { rows, columns, data: this.values.subarray(0, rows * columns) };
    yield { X, y: this.targets.slice(0, rows), sampleWeight: this.weights?.slice(0, rows) };
  }

  /** Stops when the batch is full or a row is not plain. Returns how many it added. */
  private addPlainRows(lines: Lines): number {
    const { row, held } = this;
    const { plain, native, labels } = this.plainReaders();
    const { scanner } = this.coding.format;
    const added = native?.read(lines, scanner, held) ?? 0;
    this.held += added;
    this.rows += added;
    while (this.held < this.targets.length && lines.offset < lines.text.length) {
      const next = plain.read(lines, scanner);
      if (next === 0 || row[row.length - 1] < 0) break;
      lines.offset = next;
      lines.line++;
      this.keep();
    }
    labels?.decode(this.targets, held, this.held);
    return this.held - held;
  }

  /** They are made anew when the targets turn out to be amounts, which are read faster as numbers. */
  private plainReaders(): PlainReaders {
    const labels = this.labels?.spellings.isWatching ? this.labels : undefined;
    if (this.readers && this.readers.labels === labels) return this.readers;
    const { slots, values, targets, weights } = this;
    const known = new Array<KnownCells | undefined>(slots.length).fill(undefined);
    for (const { position, categories } of this.textSlots) known[position] = categories;
    if (labels) known[slots.indexOf(this.features.length)] = labels;
    const largest = LARGEST[this.coding.precision];
    const native = NativeRows.create(slots, known, { values, targets, weights }, largest);
    this.readers = { plain: new PlainRows(slots, known, this.row, largest), native, labels };
    return this.readers;
  }

  private add(block: Block, record: number): void {
    const { row, coding } = this;
    const cells = block.records[record];
    if (cells.length !== coding.width || coding.unused.length > 0) this.checkShape(block, record);
    this.isDropped = false;
    const largest = LARGEST[coding.precision];
    for (const { slot, position } of this.numericSlots) {
      const value = coding.format.readPlain(cells[position]);
      row[slot] = (Math.abs(value) <= largest ? value : this.readUnusual(block, record, slot, cells[position])) + 0;
    }
    const last = row.length - 1;
    if (row[last] < 0) throw this.fault(block, record, last, `The weight is ${row[last]}, but must be at least 0.`);
    this.readTexts(block, record);
    if (this.isDropped) {
      this.droppedRows.push(this.rows + this.droppedRows.length);
      return;
    }
    if (this.labels?.spellings.isWatching && !Number.isNaN(row[last - 1])) {
      this.labels.note(cells[(this.fieldsBySlot[last - 1] as Field).position], row[last - 1]);
    }
    this.keep();
  }

  private keep(): void {
    const { row, values, weights, held } = this;
    const columns = this.features.length;
    for (let slot = 0; slot < columns; slot++) values[held * columns + slot] = row[slot];
    this.targets[held] = row[columns];
    if (weights) weights[held] = row[columns + 1];
    this.held++;
    this.rows++;
  }

  private readUnusual(block: Block, record: number, slot: number, cell: string): number {
    const { format, decoder, precision, options, allowsUnlabelled } = this.coding;
    const field = this.fieldsBySlot[slot] as Field;
    const { role, fill } = field;
    const text = decoder.decode(cell);
    const value = format.read(text);
    if (typeof value === 'string') throw this.fault(block, record, slot, value);
    const held = role === 'feature' ? precision : 'double';
    if (Math.abs(value) <= LARGEST[held]) return value;
    if (!Number.isNaN(value)) {
      throw this.fault(block, record, slot, `${describe(text)} is too large for ${held} precision. Rescale the data.`);
    }
    if (role === 'target' && allowsUnlabelled) return value;
    const { missing = fill ?? 'error' } = options;
    if (missing === 'error' || missing === 'drop' || role !== 'feature') return this.lack(block, record, slot, text);
    this.note('filled', block, record, slot);
    this.missing.note('filled', field, text);
    return missing === 'mean' ? (fill ?? value) : missing;
  }

  private readTexts(block: Block, record: number): void {
    const { options, decoder, allowsUnlabelled } = this.coding;
    const cells = block.records[record];
    for (const { slot, position, categories } of options.missing === 'drop' ? this.textSlots : []) {
      const { role, missingMark } = categories.field;
      if (role === 'feature' && cells[position] === missingMark) this.lack(block, record, slot, missingMark);
    }
    for (const { slot, position, categories } of this.textSlots) {
      if (this.isDropped) return;
      const code = categories.code(cells[position]);
      if (code === undefined) throw this.fault(block, record, slot, categories.explainLimit(cells[position]));
      this.row[slot] = code;
      if (code > 0) continue;
      const text = decoder.decode(cells[position]);
      if (categories.field.role === 'target') {
        if (!allowsUnlabelled) this.lack(block, record, slot, text);
      } else if (options.handleUnknown === 'error') {
        const advice = "Correct it, or set option handleUnknown: 'ignore' to code it as all zeros.";
        throw this.fault(block, record, slot, `The training data has no category ${describe(text)}. ${advice}`);
      } else this.note(categories, block, record, slot);
    }
  }

  /** Drops the row, if that is allowed. A target or a weight is never made up, so filling drops it too. */
  private lack(block: Block, record: number, slot: number, text: string): number {
    const { missing = 'error' } = this.coding.options;
    if (missing === 'error') throw this.fault(block, record, slot, explainLack(text, this.fieldsBySlot[slot] as Field));
    if (!this.isDropped) this.note('dropped', block, record, slot);
    this.missing.note('dropped', this.fieldsBySlot[slot] as Field, text);
    this.isDropped = true;
    return 0;
  }

  checkShape(block: Block, record: number): void {
    const { file, width, unused, decoder, isAligned } = this.coding;
    const cells = block.records[record];
    if (cells.length < width || !decoder.isBlank(cells, width)) {
      throw file.invalid(explainShape(cells, width, isAligned), block.lineOf(record));
    }
    const position = unused.find((at) => decoder.decode(cells[at]) !== '');
    if (position === undefined) return;
    const problem = `There is a value in ${columnLabel({ position })}, which has no name and was empty at first.`;
    throw file.invalid(`${problem} Name the column in a header, or remove it.`, block.lineOf(record));
  }

  private note(event: 'dropped' | 'filled' | Categories, block: Block, record: number, slot: number): void {
    const noted = this.events.get(event);
    if (noted) noted.count++;
    else this.events.set(event, { count: 1, first: `line ${this.place(block, record, slot)}` });
  }

  private fault(block: Block, record: number, slot: number, problem: string): Error {
    return this.coding.file.invalid(problem, this.place(block, record, slot));
  }

  private place(block: Block, record: number, slot: number): string {
    return `${block.lineOf(record)}, ${columnLabel(this.fieldsBySlot[slot] as Field)}`;
  }
}
