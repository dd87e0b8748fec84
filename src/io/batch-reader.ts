/** A data file as a stream of row batches, in memory that does not grow with the file. */
import type { Schema } from '../data/schema.js';
import { LibsvmParser } from './libsvm-parser.js';
import { type Precision, type RowBatch, RowBuffer } from './row-buffer.js';
import type { TextFile } from './text-file.js';

/** A batch is handed over once its rows and entries together reach this count. */
const BATCH_SIZE = 2 ** 18;

/** One pass over one file. */
export class BatchReader {
  /** Rows handed over so far. */
  rows = 0;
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

  async *batches(signal?: AbortSignal): AsyncGenerator<RowBatch> {
    const { buffer, parser, file } = this;
    for await (const chunk of file.chunks(signal)) {
      parser.write(chunk);
      if (buffer.rows > 0 && buffer.rows + buffer.stored >= BATCH_SIZE) yield this.take();
    }
    parser.end();
    if (buffer.rows > 0) yield this.take();
    if (this.rows === 0)
      throw file.invalid('The file has no rows: it is empty, or holds only comments and blank lines.');
  }

  private take(): RowBatch {
    this.rows += this.buffer.rows;
    return this.buffer.take();
  }
}
