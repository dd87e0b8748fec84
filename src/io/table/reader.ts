/** One pass over a table, as a stream of coded batches. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { mapInChunks } from '../../core/chunks.js';
import { WidemarginError } from '../../core/errors.js';
import { runAsync, runSync, type Task } from '../../core/task.js';
import type { Schema } from '../../data/schema.js';
import { ArffAsCsv } from '../arff/as-csv.js';
import type { Format } from '../format.js';
import type { Precision } from '../row-buffer.js';
import type { TextFile } from '../text-file.js';
import type { SoleColumn } from './aligned.js';
import { CellDecoder, NameIndex } from './cell-text.js';
import { columnLabel, type Field, FieldFinder } from './fields.js';
import { columnOf, filledCount, findLayout, startsWithWords } from './layout.js';
import { NumberFormat } from './numbers.js';
import type { TableOptions } from './options.js';
import { ColumnMeans, conclude, type Outcome } from './outcome.js';
import { type Block, type Lines, MOST_COLUMNS, RecordSplitter } from './records.js';
import { type CodedBatch, RowCoder } from './row-coder.js';

export interface TableSettings extends TableOptions {
  readonly format: Format;
  readonly schema?: Schema;
  readonly precision: Precision;
  readonly signal?: AbortSignal;
  /** Reads rows to predict: targets may be missing, and weights are not read. */
  readonly toPredict?: boolean;
}

/** What a format settles. The options of an ARFF file describe the CSV that it is turned into. */
function withFormat(settings: TableSettings): TableSettings {
  if (settings.format === 'tsv') return { ...settings, delimiter: settings.delimiter ?? '\t' };
  if (settings.format !== 'arff') return settings;
  const form = { delimiter: ',', quotes: true, header: true, skipLines: 0, decimal: '.' } as const;
  const names = Object.keys(form) as (keyof typeof form)[];
  const contrary = names.find((name) => (settings[name] ?? form[name]) !== form[name]);
  if (!contrary) return { ...settings, ...form };
  throw new WidemarginError(
    'INVALID_OPTION',
    `Option ${contrary} does not apply to ARFF, which has one form. Leave it out.`,
  );
}

function soleColumnOf({ schema, target }: TableSettings): SoleColumn {
  if (!schema) return target === false ? 'anything' : undefined;
  const features = schema.columns?.filter(({ role }) => role === 'feature');
  if ((features?.length ?? schema.width) !== 1) return undefined;
  return features?.[0].categories ? 'anything' : 'numbers';
}

/** The layout and the columns' kinds are judged on this many rows, or on fewer that have this many cells or bytes. */
const SAMPLE_ROWS = 1000;
const SAMPLE_CELLS = 50_000;
const SAMPLE_BYTES = 2 ** 21;
const LEAST_SAMPLE_ROWS = 10;
/** Blank records among them are held too. */
const MOST_RECORDS_HELD = 200_000;

interface SampledRecord {
  readonly cells: string[];
  readonly block: Block;
  readonly record: number;
}

export class TableReader {
  private readonly settings: TableSettings;
  private readonly arff: ArffAsCsv | undefined;
  private readonly splitter: RecordSplitter;
  private readonly decoder: CellDecoder;
  private readonly knownNames: NameIndex;
  private readonly warnings: string[] = [];
  private fields: readonly Field[] = [];
  private coder: RowCoder | undefined;
  private means: ColumnMeans | undefined;

  constructor(
    readonly file: TextFile,
    settings: TableSettings,
  ) {
    this.settings = withFormat(settings);
    const { format, encoding, schema } = settings;
    if (format === 'arff') this.arff = new ArffAsCsv(file);
    this.decoder = new CellDecoder(file, encoding);
    this.knownNames = new NameIndex(schema?.columns?.map(({ name }) => name) ?? []);
    const isColumnName = (line: string): boolean => this.knownNames.find(this.decoder.decode(line)).length > 0;
    this.splitter = new RecordSplitter(file, { ...this.settings, isColumnName, soleColumn: soleColumnOf(settings) });
  }

  get rows(): number {
    return this.coder?.rows ?? 0;
  }

  async *batches(): AsyncGenerator<CodedBatch> {
    const pieces = this.splitter.pieces((this.arff ?? this.file).chunks(this.settings.signal));
    try {
      const { coder, held, first } = await this.begin(pieces);
      for (let from = first; held.length > 0; from = 0) {
        await nextTurn();
        yield* this.averaged(coder.readBlock(held.shift() as Block, from));
      }
      for await (const lines of pieces) yield* this.averaged(coder.readLines(lines));
      yield* this.averaged(coder.flush());
    } finally {
      await pieces.return(undefined);
    }
  }

  /** What the whole file has shown. Call it after the last batch. */
  *outcome(): Task<Outcome> {
    const { file, coder, fields, means, settings, decoder } = this;
    if (!coder || coder.rows === 0) {
      const first = coder?.events.get('dropped')?.first;
      throw file.invalid(
        `Every row was dropped for a missing value, the first at ${first}. Set option ignore for a column that is mostly empty.`,
      );
    }
    const outcome = yield* conclude({ file, coder, fields, means, settings });
    const warnings = [...this.warnings, ...this.splitter.warnings, ...outcome.warnings, ...decoder.warnings];
    return { ...outcome, warnings: warnings.map((warning) => `${file.path}: ${warning}`) };
  }

  private *averaged(batches: Iterable<CodedBatch>): Generator<CodedBatch> {
    for (const batch of batches) {
      this.means?.add(batch);
      yield batch;
    }
  }

  /** Reads and judges the first rows. The data starts at record `first` of the blocks that were `held` for that. */
  private async begin(
    pieces: AsyncIterator<Lines, undefined>,
  ): Promise<{ coder: RowCoder; held: Block[]; first: number }> {
    await runAsync(this.knownNames.prepared(), this.settings.signal);
    const held: Block[] = [];
    const sample: SampledRecord[] = [];
    let [cellCount, byteCount, recordCount] = [0, 0, 0];
    const isEnough = (): boolean =>
      sample.length >= SAMPLE_ROWS ||
      (sample.length >= LEAST_SAMPLE_ROWS && (cellCount >= SAMPLE_CELLS || byteCount >= SAMPLE_BYTES));
    while (!isEnough() && recordCount < MOST_RECORDS_HELD) {
      const { done, value: lines } = await pieces.next();
      if (done) break;
      await nextTurn();
      const block = lines.parse();
      for (const [record, cells] of block.records.entries()) {
        if (isEnough()) break;
        if (cells.length > MOST_COLUMNS) {
          const problem = `The row has ${cells.length} cells, and the limit is ${MOST_COLUMNS} columns.`;
          throw this.file.invalid(`${problem} Use LIBSVM text for wider data.`, block.lineOf(record));
        }
        if (this.decoder.isBlank(cells)) continue;
        const decoding = mapInChunks(cells, 100, (cell) => this.decoder.decode(cell));
        const isWide = cells.length > SAMPLE_CELLS / LEAST_SAMPLE_ROWS;
        sample.push({
          cells: isWide ? await runAsync(decoding, this.settings.signal) : runSync(decoding),
          block,
          record,
        });
        cellCount += cells.length;
      }
      if (sample.at(-1)?.block !== block) continue;
      held.push(block);
      byteCount += lines.offset;
      recordCount += block.records.length;
    }
    const { coder, start } = await runAsync(this.judge(sample), this.settings.signal);
    this.coder = coder;
    return { coder, held: held.slice(held.indexOf(start.block)), first: start.record };
  }

  private *judge(sample: readonly SampledRecord[]): Task<{ coder: RowCoder; start: SampledRecord }> {
    const { file, settings, decoder, arff } = this;
    const { schema, precision, toPredict = false } = settings;
    if (sample.length === 0)
      throw file.invalid(
        'The file has no rows: it is empty, or holds only blank lines. Check the step that wrote it, and option skipLines.',
      );
    const rows = sample.map(({ cells }) => cells);
    const { start, header, width, margin } = yield* findLayout(rows, settings, schema?.columns);
    const line = sample[start].block.lineOf(sample[start].record);
    if (header === 'doubtful') {
      throw file.invalid(
        'The row could be a header with values as names, or data with a stray value. Set option header: true or option header: false. If it is a title, set option skipLines.',
        line,
      );
    }
    if (rows.slice(0, start).some((cells) => filledCount(cells) > 1)) {
      this.warnings.push(`The lines above the header, which is line ${line}, are passed over.`);
    }
    const body = rows.slice(header ? start + 1 : start);
    if (body.length === 0) {
      const cure = arff ? 'Put them after the @data line.' : 'If this is a row, set option header: false.';
      throw file.invalid(`The file has a header and no rows. ${cure}`, line);
    }
    if (
      header &&
      !schema &&
      !arff &&
      (settings.missing ?? 'error') === 'error' &&
      !settings.categorical &&
      startsWithWords(body)
    ) {
      const { block, record } = sample[start + 1];
      throw file.invalid(
        `The row reads like a second header. If line ${line} is a title, set option skipLines. If this row holds units or notes, remove it or set option missing: 'drop'.`,
        block.lineOf(record),
      );
    }

    yield;
    const finder = new FieldFinder(
      {
        file,
        names: header ? rows[start].slice(0, width) : undefined,
        width,
        margin,
        body,
        attributes: arff?.attributes,
      },
      settings,
    );
    const fields = (yield* finder.fields(schema)).filter(({ role }) => !toPredict || role !== 'weight');
    yield;
    this.fields = fields;
    this.warnings.push(...finder.warnings);
    const numeric = fields.filter(({ role, categories }) => role !== 'ignored' && !categories);
    this.checkFill(numeric);
    const numbers: string[] = [];
    for (const { position } of numeric) {
      if (numbers.push(...columnOf(body, position)) >= 2 * SAMPLE_CELLS) break;
      yield;
    }
    yield;
    const format = new NumberFormat(settings.decimal, this.splitter.delimiter, numbers.slice(0, 2 * SAMPLE_CELLS));
    const isUsed = new Uint8Array(width);
    for (const position of finder.used) isUsed[position] = 1;
    const unused = [...isUsed.keys()].filter((position) => !isUsed[position]);
    yield;
    const coder = new RowCoder({
      file,
      fields,
      width,
      isAligned: this.splitter.isAligned,
      unused,
      format,
      decoder,
      precision,
      options: settings,
      allowsUnlabelled: toPredict,
    });
    for (const { known } of coder.texts.values()) if (known) yield* known.prepared();
    // A row of the wrong length distorts the kinds of the columns, so it is reported before any fault of a cell.
    for (const { cells, block, record } of sample.slice(-body.length)) {
      if (cells.length !== width) coder.checkShape(block, record);
    }
    if (settings.missing === 'mean' && !schema) this.means = new ColumnMeans(coder.features.length);
    return { coder, start: sample[sample.length - body.length] };
  }

  private checkFill(numeric: readonly Field[]): void {
    const { missing, schema, precision } = this.settings;
    if (typeof missing === 'number' && precision === 'single' && !Number.isFinite(Math.fround(missing))) {
      throw new WidemarginError(
        'INVALID_OPTION',
        `Option missing is ${missing}, which is too large for single precision.`,
      );
    }
    const unfilled = numeric.find(({ role, fill }) => role === 'feature' && fill === undefined);
    if (missing !== 'mean' || !schema || !unfilled) return;
    throw new WidemarginError(
      'INVALID_OPTION',
      `The schema has no mean for ${columnLabel(unfilled)}. Read the training data with option missing: 'mean' too, or fill with a number.`,
    );
  }
}
