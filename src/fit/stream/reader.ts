/** Reads a stream of row batches pass after pass, checking each batch, and that every pass brings the same rows. */

import { inChunks } from '../../core/chunks.js';
import { describe, WidemarginError } from '../../core/errors.js';
import { isRecord } from '../../core/options.js';
import { scramble } from '../../core/random.js';
import { awaiting, runSync, type Task } from '../../core/task.js';
import { checkMatrix } from '../../data/check-matrix.js';
import { copyMatrix } from '../../data/copy-matrix.js';
import { isSparse, MAX_INDEX, type Matrix, type MatrixInput, rowCost, rowStart } from '../../data/matrix.js';
import type { Schema } from '../../data/schema.js';
import { readRowWeights } from '../../data/targets.js';
import type { Head } from '../../inference/state.js';
import { checkShape } from '../training.js';
import { type Chunk, ChunkStack } from './chunk-stack.js';
import type { StreamTargets } from './targets.js';

/** Consecutive training rows. They are copied on arrival, so a stream may reuse its arrays. */
export interface StreamBatch<Target> {
  readonly X: MatrixInput;
  readonly y: ArrayLike<Target>;
  readonly sampleWeight?: ArrayLike<number>;
}

/** Starts a pass over the training rows. Every pass must bring the same rows, in batches of any size. */
export type BatchStream<Target> = () => AsyncIterable<StreamBatch<Target>> | Iterable<StreamBatch<Target>>;

/** Small batches are joined until they have this many rows or values, so that each job is worth starting. */
const CHUNK_ROWS = 2 ** 15;
const CHUNK_VALUES = 2 ** 21;
const STREAM_SHAPE = 'fitStream takes a function that returns an async iterable of { X, y } batches';

function invalidStream(message: string): WidemarginError {
  return new WidemarginError('INVALID_STREAM', message);
}

export class StreamReader {
  /** Settles once the iterator of a pass that was left early has been closed. */
  closed: Promise<unknown> = Promise.resolve();
  /** Whether the stream owes an answer. Until it gives it, it cannot be expected to close. */
  busy = false;
  private first: { readonly rows: number; readonly checksum: number } | undefined;
  private readonly hasSchema: boolean;

  constructor(
    private readonly stream: unknown,
    private readonly targets: StreamTargets<Head>,
    /** The given one, or from the first batch on one of its width. */
    public schema: Schema | undefined,
    /** Called now and then while the stream keeps the fit waiting. */
    private readonly poll: () => void,
  ) {
    if (typeof stream !== 'function') {
      throw invalidStream(`${STREAM_SHAPE}, since it reads them more than once, but got ${describe(stream)}.`);
    }
    this.hasSchema = schema !== undefined;
  }

  /** Gives `visit` each chunk and the number of its first row, until it returns false. */
  *pass(visit: (chunk: Chunk, firstRow: number) => Task<boolean>): Task<void> {
    const iterator = this.open();
    const stack = new ChunkStack();
    let [rows, checksum, ended] = [0, 0, false];
    try {
      for (let number = 0; !ended; number++) {
        const step = yield* this.next(iterator);
        ended = step.done === true;
        const batch = ended ? undefined : yield* this.accept(step.value, number, rows);
        if (batch) {
          rows += batch.X.rows;
          checksum = (checksum + (yield* checksumOf(batch))) | 0;
          stack.push(batch);
        }
        this.compare(rows, ended ? checksum : undefined);
        if (stack.rows === 0 || !(ended || stack.rows >= CHUNK_ROWS || stack.values >= CHUNK_VALUES)) continue;
        const firstRow = rows - stack.rows;
        if (!(yield* visit(yield* stack.take(), firstRow))) return;
      }
      this.first ??= { rows, checksum };
    } finally {
      // A failure to close must not hide the reason for leaving.
      if (!ended) this.closed = (async () => iterator.return?.())().catch(() => undefined);
    }
  }

  private open(): AsyncIterator<unknown> | Iterator<unknown> {
    const batches = (this.stream as () => Partial<AsyncIterable<unknown> & Iterable<unknown>> | undefined).call(
      undefined,
    );
    const iterator = batches?.[Symbol.asyncIterator]?.() ?? batches?.[Symbol.iterator]?.();
    if (!iterator) throw invalidStream(`${STREAM_SHAPE}, but it returned ${describe(batches)}.`);
    return iterator;
  }

  private *next(iterator: AsyncIterator<unknown> | Iterator<unknown>): Task<IteratorResult<unknown>> {
    const answer = Promise.resolve(iterator.next());
    this.busy = true;
    const settled = answer.finally(() => {
      this.busy = false;
    });
    return yield* awaiting(settled, this.poll);
  }

  private *accept(batch: unknown, number: number, firstRow: number): Task<Chunk | undefined> {
    try {
      if (!isRecord(batch) || !('X' in batch)) throw invalidStream(`${STREAM_SHAPE}, but got ${describe(batch)}.`);
      const misspelt = Object.keys(batch).find((key) => /weight/i.test(key) && key !== 'sampleWeight');
      if (misspelt) throw invalidStream(`A batch has no field ${describe(misspelt)}. Did you mean sampleWeight?`);
      const X = copyMatrix(batch.X);
      // The stream may reuse its arrays, so all are copied before the first pause.
      const weights = runSync(readRowWeights(batch.sampleWeight, X.rows));
      const targets = this.targets.read(batch.y, weights);
      yield* checkMatrix(X);
      return X.rows === 0 ? undefined : { X: { ...X, columns: this.widthFor(X) }, targets, weights };
    } catch (cause) {
      if (!(cause instanceof WidemarginError)) throw cause;
      const place = `In batch ${number} of the stream, which starts at row ${firstRow}`;
      throw new WidemarginError(cause.code, `${place}: ${cause.message}`, { cause });
    }
  }

  private widthFor(X: Matrix): number {
    this.schema ??= Object.freeze({ width: X.columns });
    const { width } = this.schema;
    if (!this.hasSchema && X.columns !== width) {
      const advice = isSparse(X) ? ', or pass a schema with the greatest' : '';
      throw new WidemarginError(
        'SHAPE_MISMATCH',
        `X has ${X.columns} columns, but earlier batches had ${width}. Give every batch the same width${advice}.`,
      );
    }
    checkShape(X, this.schema);
    return width;
  }

  /** `checksum` is given once the pass has ended. */
  private compare(rows: number, checksum: number | undefined): void {
    if (rows > MAX_INDEX) throw invalidStream(`The stream has more than ${MAX_INDEX} rows, the most that a fit takes.`);
    const { first } = this;
    if (!first || (checksum === undefined ? rows <= first.rows : rows === first.rows && checksum === first.checksum)) {
      return;
    }
    const now = rows === first.rows ? 'other values' : rows > first.rows ? 'more' : `${rows}`;
    throw invalidStream(
      `The stream brought ${first.rows} rows on its first pass, but ${now} on a later one. Each call of its function ` +
        'must start a new iterable over the same rows, so seed any random numbers inside it.',
    );
  }
}

const scratch = new Float64Array(1);
const scratchBits = new Int32Array(scratch.buffer);

function mixIn(hash: number, value: number): number {
  scratch[0] = value;
  return scramble(Math.imul(hash, 31) + scratchBits[0]) ^ scratchBits[1];
}

/** It depends neither on the layout nor on the order of the rows, which do not change the sums of a pass. */
function* checksumOf({ X, targets, weights }: Chunk): Task<number> {
  const { data } = X;
  const indices = isSparse(X) ? X.indices : undefined;
  let total = 0;
  yield* inChunks(X.rows, 4 * rowCost(X), (from, to) => {
    for (let row = from; row < to; row++) {
      let hash = mixIn(mixIn(0, targets[row]), weights[row]);
      for (let start = rowStart(X, row), end = rowStart(X, row + 1), k = start; k < end; k++) {
        if (data[k] !== 0) hash = mixIn(hash + (indices ? indices[k] : k - start), data[k]);
      }
      total = (total + scramble(hash)) | 0;
    }
  });
  return total;
}
