/** Reads a LIBSVM model file as a stream. Memory follows what the file holds, and never a count that it states. */

import { withMemoryCode } from '../../../core/allocation.js';
import { describe, WidemarginError } from '../../../core/errors.js';
import { runAsync, type Task } from '../../../core/task.js';
import { MAX_INDEX, type SparseMatrix } from '../../../data/matrix.js';
import type { Schema } from '../../../data/schema.js';
import { DecimalScanner, isDigit } from '../../decimal.js';
import { foreignFormat, UNPACK } from '../../foreign-formats.js';
import { RowBuffer } from '../../row-buffer.js';
import { RowStack } from '../../row-stack.js';
import { TextFile } from '../../text-file.js';
import { LINE_TOO_LONG, LONGEST_FIELD, LONGEST_LINE } from '../faults.js';
import type { LibsvmHeader, LibsvmModel } from './contents.js';
import { type Complain, HeaderReader } from './header.js';

const [TAB, LINE_FEED, CARRIAGE_RETURN, SPACE, ZERO, COLON] = Buffer.from('\t\n\r 0:');

function isBlank(byte: number): boolean {
  return byte === SPACE || byte === LINE_FEED || byte === CARRIAGE_RETURN || byte === TAB;
}

/** `schema` fixes the vectors' index base and least width. */
export async function readLibsvmModel(path: string | URL, schema?: Schema, signal?: AbortSignal): Promise<LibsvmModel> {
  const complain: Complain = (problem, line) =>
    new WidemarginError('INVALID_MODEL_FILE', `${path}${line === undefined ? '' : `, line ${line}`}: ${problem}`);
  const parser = new ModelParser(complain, schema);
  const file = new TextFile(path);
  try {
    const foreign = foreignFormat((await file.head(signal)).toString('latin1'));
    if (foreign?.cure.startsWith(UNPACK)) throw complain(`The file is ${foreign.name}. ${UNPACK}`);
    for await (const chunk of file.chunks(signal)) parser.write(chunk);
    return await runAsync(parser.end(), signal);
  } catch (error) {
    const isPackingFault = error instanceof WidemarginError && error.code === 'INVALID_DATA_FILE';
    throw isPackingFault ? new WidemarginError('INVALID_MODEL_FILE', error.message) : withMemoryCode(error);
  } finally {
    await file.close();
  }
}

/** Sparse rows that arrive a value at a time. */
class Rows {
  readonly buffer = new RowBuffer('double');
  readonly stack = new RowStack();

  add(index: number, value: number): void {
    const { buffer } = this;
    buffer.reserve(1);
    buffer.indices[buffer.stored] = index;
    buffer.values[buffer.stored++] = value;
  }

  endRow(): void {
    this.buffer.reserve(1);
    this.buffer.finishRow();
  }

  flush(): void {
    this.stack.push(this.buffer.take());
  }
}

class ModelParser {
  private readonly decimal = new DecimalScanner();
  private readonly headerReader: HeaderReader;
  private readonly coefficients = new Rows();
  private readonly vectors = new Rows();
  /** Known from the "SV" line on. */
  private header: LibsvmHeader | undefined;
  private rivals = 1;
  private missingVectors = 0;
  /** The start of a field that the last chunk cut in two. */
  private carried: Buffer = Buffer.alloc(0);
  private line = 1;
  private lineBytes = 0;
  private previousByte = 0;
  /** Read on this line. */
  private fields = 0;
  private previousIndex = -1;
  private sawIndexZero = false;

  constructor(
    private readonly complain: Complain,
    private readonly schema: Schema | undefined,
  ) {
    this.headerReader = new HeaderReader(complain);
  }

  write(chunk: Buffer): void {
    const bytes = Buffer.concat([this.carried, chunk]);
    let start = 0;
    for (let at = this.carried.length; at < bytes.length; at++) {
      const byte = bytes[at];
      if (!isBlank(byte)) continue;
      const afterReturn = at === start && this.previousByte === CARRIAGE_RETURN;
      this.lineBytes += at + 1 - start;
      if (at > start) this.readField(bytes, start, at);
      if (byte === CARRIAGE_RETURN || (byte === LINE_FEED && !afterReturn)) this.endLine();
      this.previousByte = byte;
      start = at + 1;
    }
    this.carried = bytes.subarray(start);
    if (this.carried.length > LONGEST_FIELD) throw this.fault(`A field has over ${LONGEST_FIELD} characters.`);
    if (this.lineBytes > LONGEST_LINE) throw this.fault(LINE_TOO_LONG);
    this.coefficients.flush();
    this.vectors.flush();
  }

  *end(): Task<LibsvmModel> {
    this.write(Buffer.of(LINE_FEED));
    const { header, missingVectors, schema } = this;
    if (!header || missingVectors > 0) {
      const lack = header ? `lacks the last ${missingVectors} of its vectors` : 'has no SV line';
      throw this.complain(`The file is cut short: it ${lack}. Restore it from a good copy.`);
    }
    const coefficients = (yield* this.coefficients.stack.join(this.rivals, 0, true)).X as SparseMatrix;
    const { stack } = this.vectors;
    if (header.kernel.name === 'precomputed') {
      return { ...header, coefficients, vectors: (yield* stack.join(1, 0, false)).X, indexBase: 0 };
    }
    const indexBase = schema?.indexBase ?? (this.sawIndexZero ? 0 : 1);
    const width = Math.max(stack.columns - indexBase, schema?.width ?? 0, 1);
    const { X: vectors } = yield* stack.join(width, indexBase, stack.prefersSparse(width));
    return { ...header, coefficients, vectors, indexBase };
  }

  private readField(bytes: Buffer, start: number, end: number): void {
    const place = this.fields++;
    if (!this.header) this.readHeaderField(bytes.toString('latin1', start, end), this.number(bytes, start, end), place);
    else if (this.missingVectors === 0) throw this.fault('There are more vectors than total_sv says.');
    else if (place < this.rivals) this.readCoefficient(bytes, start, end, place);
    else this.readPair(bytes, start, end);
  }

  private readHeaderField(text: string, number: number, place: number): void {
    if (place > 0 || text !== 'SV') {
      this.headerReader.add(text, number, this.line);
      return;
    }
    this.header = this.headerReader.finish();
    this.rivals = (this.header.labels?.length ?? 2) - 1;
    this.missingVectors = this.header.vectorCounts.reduce((sum, count) => sum + count);
    this.fields = 0;
  }

  private readCoefficient(bytes: Buffer, start: number, end: number, place: number): void {
    const value = this.number(bytes, start, end);
    if (!Number.isFinite(value)) throw this.misplaced(bytes, start, end, `coefficient ${place + 1} of ${this.rivals}`);
    if (value !== 0) this.coefficients.add(place, value);
  }

  private readPair(bytes: Buffer, start: number, end: number): void {
    let index = 0;
    let at = start;
    for (; isDigit(bytes[at]); at++) index = index * 10 + (bytes[at] - ZERO);
    const value =
      at > start && bytes[at] === COLON && index <= MAX_INDEX ? this.number(bytes, at + 1, end) : Number.NaN;
    if (!Number.isFinite(value)) throw this.misplaced(bytes, start, end, 'index:value');
    if (index <= this.previousIndex) {
      throw this.fault(
        `Index ${index} follows index ${this.previousIndex}, but indices must ascend. LIBSVM computes wrong kernel values from such rows, so the model is not the one that its data should give. Train again with widemargin libsvm train, which sorts the indices of each row.`,
      );
    }
    if (this.header?.kernel.name === 'precomputed') {
      if (index > 0 || !Number.isInteger(value) || value < 1 || value > MAX_INDEX) {
        throw this.misplaced(bytes, start, end, '0:row, with the number of a training row');
      }
    } else if (index === 0) {
      if (this.schema?.indexBase === 1)
        throw this.fault(
          'Index 0 occurs, but the schema counts columns from 1. Give the schema of the training file, or none.',
        );
      this.sawIndexZero = true;
    }
    this.vectors.add(index, value);
    this.previousIndex = index;
  }

  private endLine(): void {
    if (this.header && this.fields > 0) {
      if (this.fields < this.rivals)
        throw this.fault(`Found ${this.fields} of a vector's ${this.rivals} coefficients.`);
      if (this.header.kernel.name === 'precomputed' && this.previousIndex < 0) {
        throw this.fault('The vector lacks 0:row, with the number of its training row.');
      }
      this.coefficients.endRow();
      this.vectors.endRow();
      this.missingVectors--;
    }
    this.line++;
    this.lineBytes = 0;
    this.fields = 0;
    this.previousIndex = -1;
  }

  /** NaN unless the bytes are one decimal number. */
  private number(bytes: Buffer, start: number, end: number): number {
    return this.decimal.scan(bytes, start) === end ? this.decimal.value : Number.NaN;
  }

  private misplaced(bytes: Buffer, start: number, end: number, expected: string): Error {
    return this.fault(`Found ${describe(bytes.toString('utf8', start, end))} in place of ${expected}.`);
  }

  private fault(problem: string): Error {
    return this.complain(problem, this.line);
  }
}
