import { randomUUID } from 'node:crypto';
import { open, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { fileError } from '../data/errors.js';

/** Writes beside `path` and renames, so that a reader sees the old file or the whole new one, even after a crash. */
export async function writeAtomically(
  path: string | URL,
  chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
): Promise<void> {
  let temporary: string | undefined;
  try {
    const target = typeof path === 'string' ? path : fileURLToPath(path);
    temporary = join(dirname(target), `.widemargin-${randomUUID()}.tmp`);
    const file = await open(temporary, 'wx');
    try {
      await writeFile(file, chunks);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(temporary, target);
  } catch (error) {
    // The failure to write is the one to report, whatever becomes of the cleaning up.
    if (temporary) await rm(temporary, { force: true }).catch(() => undefined);
    throw fileError('write', path, error);
  }
}
