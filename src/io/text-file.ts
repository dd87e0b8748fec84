/** A text file as a stream of UTF-8 bytes, however it was compressed or encoded. It knows no data format. */
import { open } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { fileError, messageOf, throwIfAborted, WidemarginError } from '../core/errors.js';
import { gunzip } from './gunzip.js';
import { unlessAborted } from './unless-aborted.js';

type Chunks = AsyncIterable<Buffer>;

/** A parser gets through this much in a few milliseconds. */
const CHUNK_BYTES = 256 * 1024;
const HEAD_BYTES = 64 * 1024;
const SIGNATURE_BYTES = 4;
const GZIP_SIGNATURE = '1f8b';
const UTF8_MARK = 'efbbbf';

/** A path, a file URL, `'-'` for standard input, or a stream of bytes. */
export type DataSource = string | URL | AsyncIterable<Uint8Array | string>;

export class TextFile {
  /** What messages call it. */
  readonly path: string | URL;
  /** Whether its first bytes showed UTF-8 or UTF-16. */
  isUnicode = false;
  private readonly stream: AsyncIterable<Uint8Array | string> | undefined;
  private bytesRead = 0;
  private size = 0;
  private pieces: AsyncGenerator<Buffer> | undefined;
  private readonly peeked: Buffer[] = [];

  constructor(source: DataSource) {
    // Opening /dev/stdin fails where it is a socket, as it is in a child of Node.js.
    const given = source === '-' || source === '/dev/stdin' ? process.stdin : source;
    if (typeof given === 'string' || given instanceof URL) this.path = given;
    else {
      this.stream = given;
      this.path = (given as { fd?: unknown }).fd === 0 ? 'standard input' : 'the stream';
    }
  }

  /** How much of the file has been read. It stays 0 for a pipe, whose length is unknown. */
  get fraction(): number {
    return this.size > 0 ? Math.min(1, this.bytesRead / this.size) : 0;
  }

  /** The start of the text, which `chunks` will give again. Follow it with that, or with `close`. */
  async head(signal?: AbortSignal): Promise<Buffer> {
    this.pieces ??= this.read(signal);
    for (let length = 0; length < HEAD_BYTES; ) {
      const { done, value } = await this.pieces.next();
      if (done) break;
      this.peeked.push(value);
      length += value.length;
    }
    return Buffer.concat(this.peeked).subarray(0, HEAD_BYTES);
  }

  /** The text in pieces, with a turn of the event loop before each. */
  async *chunks(signal?: AbortSignal): AsyncGenerator<Buffer> {
    this.pieces ??= this.read(signal);
    try {
      yield* this.peeked.splice(0);
      yield* this.pieces;
    } finally {
      await this.close();
    }
  }

  async close(): Promise<void> {
    await this.pieces?.return(undefined);
    this.pieces = undefined;
  }

  /** An error about the file's content. `problem` is one or more whole sentences. A column may follow the line. */
  invalid(problem: string, line?: number | string): WidemarginError {
    const place = line === undefined ? this.path : `${this.path}, line ${line}`;
    return new WidemarginError('INVALID_DATA_FILE', `${place}: ${problem}`);
  }

  private async *read(signal: AbortSignal | undefined): AsyncGenerator<Buffer> {
    throwIfAborted(signal);
    const text = bySignature(this.unpackedBytes(), (chunks, signature) => {
      this.isUnicode = signature.startsWith(UTF8_MARK) || utf16Encoding(signature) !== undefined;
      return toUtf8(chunks, signature);
    })[Symbol.asyncIterator]();
    try {
      for (;;) {
        const { done, value: chunk } = await unlessAborted(text.next(), signal);
        if (done) return;
        for (let start = 0; start < chunk.length; start += CHUNK_BYTES) {
          await nextTurn();
          throwIfAborted(signal);
          yield chunk.subarray(start, start + CHUNK_BYTES);
        }
      }
    } catch (error) {
      throw this.explain(error);
    } finally {
      if (this.stream instanceof Readable) this.stream.destroy();
      const closed = text.return?.().catch(() => undefined);
      // A pipe closes only once its writer has answered, which may be never.
      if (this.size > 0) await closed;
    }
  }

  private async *storedBytes(): Chunks {
    if (this.stream) {
      // Copied, since a stream may fill the same array again.
      for await (const chunk of this.stream) yield Buffer.from(chunk);
      return;
    }
    const handle = await open(this.path);
    try {
      this.size = (await handle.stat()).size;
      // A stream reads ahead while the parser works.
      for await (const chunk of handle.createReadStream({ highWaterMark: CHUNK_BYTES })) {
        this.bytesRead += chunk.length;
        yield chunk;
      }
    } finally {
      await handle.close();
    }
  }

  private unpackedBytes(): Chunks {
    return bySignature(this.storedBytes(), (chunks, signature) =>
      signature.startsWith(GZIP_SIGNATURE) ? gunzip(chunks, CHUNK_BYTES) : chunks,
    );
  }

  private explain(error: unknown): WidemarginError {
    if (error instanceof WidemarginError) return error;
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ERR_ENCODING_INVALID_ENCODED_DATA') {
      return this.invalid(
        'The file begins as UTF-16 text, but has bytes that are not: it is binary, cut short or damaged. Save it again as UTF-8 text.',
      );
    }
    if (!code?.startsWith('Z_')) return fileError('read', this.path, error);
    // The first member's signature has been checked, so this is about what follows a member.
    if (messageOf(error) === 'incorrect header check') {
      return this.invalid(
        'The gzip data is damaged: other bytes follow its end. If they are rows, pack them with gzip too. If not, unpack the file with gzip -d, which leaves them out.',
      );
    }
    const fault = code === 'Z_BUF_ERROR' ? 'cut short' : 'damaged';
    return this.invalid(`The gzip data is ${fault} (${messageOf(error)}). Copy or download the file again.`);
  }
}

/** Passes a stream through `decode`, which is told its first bytes in hexadecimal. It never seeks, so pipes work. */
async function* bySignature(source: Chunks, decode: (chunks: Chunks, signature: string) => Chunks): Chunks {
  const iterator = source[Symbol.asyncIterator]();
  try {
    let head = Buffer.alloc(0);
    while (head.length < SIGNATURE_BYTES) {
      const step = await iterator.next();
      if (step.done) break;
      head = Buffer.concat([head, step.value]);
    }
    async function* whole(): Chunks {
      yield head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    }
    yield* decode(whole(), head.toString('hex', 0, SIGNATURE_BYTES));
  } finally {
    await iterator.return?.();
  }
}

async function* toUtf8(chunks: Chunks, signature: string): Chunks {
  const encoding = utf16Encoding(signature);
  if (encoding) {
    const decoder = new TextDecoder(encoding, { fatal: true });
    for await (const chunk of chunks) yield Buffer.from(decoder.decode(chunk, { stream: true }));
    yield Buffer.from(decoder.decode());
    return;
  }
  let skipped = signature.startsWith(UTF8_MARK) ? UTF8_MARK.length / 2 : 0;
  for await (const chunk of chunks) {
    yield chunk.subarray(skipped);
    skipped = 0;
  }
}

/** UTF-16 shows in its byte-order mark or, without one, in the zero half of each ASCII character. */
function utf16Encoding(signature: string): string | undefined {
  if (/^(fffe|((?!00)..00){2})/.test(signature)) return 'utf-16le';
  if (/^(feff|(00(?!00)..){2})/.test(signature)) return 'utf-16be';
  return undefined;
}
