/** Writes text of any length, a piece at a time. */
import { pipeline } from 'node:stream';
import { createGzip } from 'node:zlib';
import { throwIfAborted } from '../data/errors.js';
import { writeAtomically } from './atomic-write.js';

/** Formatting this much takes a few milliseconds. */
const PIECE_CHARACTERS = 2 ** 16;

export interface TextOptions {
  readonly gzip?: boolean;
  readonly signal?: AbortSignal;
}

/** A regular file is replaced in one step, and only by the whole text. */
export async function writeLines(path: string | URL, lines: Iterable<string>, options: TextOptions): Promise<void> {
  const { gzip, signal } = options;
  const text = inPieces(lines, signal);
  async function* packed(): AsyncGenerator<Buffer> {
    // A failure also destroys the returned stream, and so reaches its reader without the callback.
    yield* pipeline(text, createGzip(), () => {});
  }
  try {
    await writeAtomically(path, gzip ? packed() : text);
  } catch (error) {
    throwIfAborted(signal);
    // The reader of a pipe may leave when it has had enough.
    if ((error as { cause?: NodeJS.ErrnoException }).cause?.code !== 'EPIPE') throw error;
  }
}

function* inPieces(lines: Iterable<string>, signal: AbortSignal | undefined): Generator<Buffer> {
  let piece = '';
  for (const line of lines) {
    piece += `${line}\n`;
    if (piece.length < PIECE_CHARACTERS) continue;
    throwIfAborted(signal);
    yield Buffer.from(piece);
    piece = '';
  }
  throwIfAborted(signal);
  yield Buffer.from(piece);
}
