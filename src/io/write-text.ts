/** Writes text of any length, a piece at a time. */
import { realpath, stat, writeFile } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { createGzip } from 'node:zlib';
import { fileError, throwIfAborted } from '../data/errors.js';
import { writeAtomically } from './atomic-write.js';

/** Formatting this much takes a few milliseconds. */
const PIECE_CHARACTERS = 2 ** 16;

export interface TextOptions {
  readonly gzip?: boolean;
  readonly signal?: AbortSignal;
}

/**
 * The path to rename a new file onto, past any links. Undefined for what renaming would destroy or miss: a pipe, a
 * device, or the name of an open descriptor, such as /dev/stdout.
 */
export async function replaceablePath(path: string | URL): Promise<string | URL | undefined> {
  if (/^(file:\/\/)?\/(dev\/(std|fd\/)|proc\/)/.test(String(path))) return undefined;
  const existing = await stat(path).catch(() => undefined);
  if (!existing || existing.isDirectory()) return path;
  return existing.isFile() ? realpath(path).catch(() => path) : undefined;
}

/** A regular file is replaced in one step, and only by the whole text. */
export async function writeLines(path: string | URL, lines: Iterable<string>, options: TextOptions): Promise<void> {
  const { gzip, signal } = options;
  const text = inPieces(lines, signal);
  async function* packed(): AsyncGenerator<Buffer> {
    // A failure also destroys the returned stream, and so reaches its reader without the callback.
    yield* pipeline(text, createGzip(), () => {});
  }
  const bytes = gzip ? packed() : text;
  try {
    const target = await replaceablePath(path);
    if (target !== undefined) return await writeAtomically(target, bytes);
    await writeFile(path, bytes).catch((error: NodeJS.ErrnoException) => {
      // The reader of a pipe may leave when it has had enough.
      if (error.code !== 'EPIPE') throw fileError('write', path, error);
    });
  } catch (error) {
    throwIfAborted(signal);
    throw error;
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
