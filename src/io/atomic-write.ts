import { randomUUID } from 'node:crypto';
import { open, readlink, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { fileError } from '../data/errors.js';

type Chunks = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

const OPEN_DESCRIPTOR = /^\/(dev\/(std(in|out|err)$|fd\/)|proc\/[^/]+\/fd\/)/;
const PERMISSIONS = 0o777;

/**
 * The path to rename a new file onto, past any links. Undefined for what renaming would destroy or miss: a pipe, a
 * device, or the name of an open descriptor, such as /dev/stdout.
 */
export async function replaceablePath(path: string): Promise<string | undefined> {
  if (OPEN_DESCRIPTOR.test(path)) return undefined;
  // A loop of links fails here.
  const existing = await stat(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw error;
  });
  if (existing && !existing.isFile() && !existing.isDirectory()) return undefined;
  const link = await readlink(path).catch(() => undefined);
  return link === undefined ? path : replaceablePath(resolve(await realpath(dirname(path)), link));
}

/** A reader sees the old file or the whole new one, even after a crash. A pipe or a device just gets the bytes. */
export async function writeAtomically(path: string | URL, chunks: Chunks): Promise<void> {
  try {
    const target = await replaceablePath(typeof path === 'string' ? path : fileURLToPath(path));
    await (target === undefined ? writeFile(path, chunks) : replace(target, chunks));
  } catch (error) {
    throw fileError('write', path, error);
  }
}

async function replace(target: string, chunks: Chunks): Promise<void> {
  const old = await stat(target).catch(() => undefined);
  const temporary = join(dirname(target), `.widemargin-${randomUUID()}.tmp`);
  const file = await open(temporary, 'wx');
  try {
    try {
      // A model holds training rows, so a private file stays private. Some file systems have no permissions to set.
      if (old) await file.chmod(old.mode & PERMISSIONS).catch(() => undefined);
      await writeFile(file, chunks);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(temporary, target);
  } catch (error) {
    // The failure to write is the one to report, whatever becomes of the cleaning up.
    await rm(temporary, { force: true }).catch(() => undefined);
    throw error;
  }
}
