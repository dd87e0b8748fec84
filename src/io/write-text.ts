/** Writes text of any length, a piece at a time. */
import { pipeline } from 'node:stream';
import { createGzip } from 'node:zlib';
import { throwIfAborted } from '../core/errors.js';
import { writeAtomically } from './atomic-write.js';

/** Formatting this much takes a few milliseconds. */
const PIECE_CHARACTERS = 2 ** 16;

export interface TextOptions {
  readonly gzip?: boolean;
  readonly signal?: AbortSignal;
}

/** The lines, or work that gives them. The save has its place among others to the same file before that work. */
export type LineSource = Iterable<string> | (() => Promise<Iterable<string>>);

/** A regular file is replaced in one step, and only by the whole text. */
export async function writeLines(path: string | URL, lines: LineSource, options: TextOptions): Promise<void> {
  const { gzip, signal } = options;
  async function* packed(text: Iterable<Buffer>): AsyncGenerator<Buffer> {
    // A failure also destroys the returned stream, and so reaches its reader without the callback.
    yield* pipeline(text, createGzip(), () => {});
  }
  async function contents(): Promise<Iterable<Buffer> | AsyncIterable<Buffer>> {
    const text = inPieces(typeof lines === 'function' ? await lines() : lines, signal);
    return gzip ? packed(text) : text;
  }
  try {
    await writeAtomically(path, contents, signal);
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
