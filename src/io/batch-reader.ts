/** A data file as a stream of row batches, in memory that does not grow with the file. */
import type { Schema } from '../data/schema.js';
import { LibsvmParser } from './libsvm/parser.js';
import { type Precision, type RowBatch, RowBuffer } from './row-buffer.js';
import type { TextFile } from './text-file.js';

/** A batch is handed over once its rows and entries together reach this count. */
const BATCH_SIZE = 2 ** 18;

/** One pass over one file. */
export class BatchReader {
  /** Rows handed over so far. */
  rows = 0;
  /** One more than the highest index so far. */
  columns = 0;
  private readonly buffer: RowBuffer;
  private readonly parser: LibsvmParser;

  constructor(
    readonly file: TextFile,
    precision: Precision,
    private readonly schema?: Schema,
  ) {
    this.buffer = new RowBuffer(precision);
    this.parser = new LibsvmParser(this.file, this.buffer, schema?.indexBase);
  }

  /** The index of the first column. Unless the schema gives it, it is certain only after the last batch. */
  get indexBase(): 0 | 1 {
    return this.schema?.indexBase ?? (this.parser.sawIndexZero ? 0 : 1);
  }

  /** What may have been misread. Call it after the last batch. */
  warnings(): string[] {
    const { schema, parser, file } = this;
    const warnings = parser.spellings.warnings(
      Boolean(schema?.width),
      'If labels are codes, give each class a plain number of at most 15 digits, and write it one way.',
    );
    // A file that reaches the model's last column when counted from 1 would go beyond it when counted from 0.
    if (schema && schema.indexBase === undefined && !parser.sawIndexZero && this.columns <= schema.width) {
      warnings.push(
        'The schema does not say whether indices count from 0 or from 1, and this file does not show it. They are read as from 1, so every column is shifted if the training file had an index 0. ' +
          `Pass the training file's schema to fit. Or add 0:0 to a line of this file if it counts from 0, and ${schema.width}:0 if from 1.`,
      );
    }
    return warnings.map((warning) => `${file.path}: ${warning}`);
  }

  async *batches(signal?: AbortSignal): AsyncGenerator<RowBatch> {
    const { buffer, parser, file } = this;
    for await (const chunk of file.chunks(signal)) {
      parser.write(chunk);
      if (buffer.rows > 0 && buffer.rows + buffer.stored >= BATCH_SIZE) yield this.take();
    }
    parser.end();
    if (buffer.rows > 0) yield this.take();
    if (this.rows === 0)
      throw file.invalid(
        'The file has no rows: it is empty, or holds only comments and blank lines. Check the step that wrote it.',
      );
  }

  private take(): RowBatch {
    this.rows += this.buffer.rows;
    const batch = this.buffer.take();
    this.columns = Math.max(this.columns, batch.X.columns);
    return batch;
  }
}
