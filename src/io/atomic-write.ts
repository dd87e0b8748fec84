import { open, readlink, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, isAbsolute, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { fileError } from '../core/errors.js';
import { removeAbandoned, temporaryPath } from './temporary-files.js';
import { unlessAborted } from './unless-aborted.js';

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

/** Saves find their files one at a time, and so join the queues in the order of their calls. */
let arrivals: Promise<unknown> = Promise.resolve();
/** For each file that is being saved, the end of the last save in its queue. */
const queues = new Map<string, Promise<unknown>>();

/**
 * A reader sees the old file or the whole new one, even after a crash. A pipe or a device just gets the bytes.
 * Saves to one file land in the order of their calls, so a caller must not wait for anything first: work that comes
 * before the writing belongs in `contents`. `signal` ends the wait for earlier saves.
 */
export async function writeAtomically(
  path: string | URL,
  contents: () => Chunks | Promise<Chunks>,
  signal?: AbortSignal,
): Promise<void> {
  const fail = (error: unknown): never => {
    throw fileError('write', path, error);
  };
  let leave = (): void => undefined;
  const left = new Promise<void>((done) => {
    leave = done;
  });
  const arrival = joinQueue(path, left, arrivals);
  arrivals = Promise.allSettled([arrivals, arrival]).then(() => undefined);
  try {
    const { target, turn } = await arrival.catch(fail);
    await unlessAborted(turn, signal);
    const chunks = await contents();
    await (target === undefined ? writeFile(path, chunks) : replace(target, chunks)).catch(fail);
  } finally {
    leave();
  }
}

async function joinQueue(
  path: string | URL,
  left: Promise<void>,
  earlierArrivals: Promise<unknown>,
): Promise<{ target: string | undefined; turn: Promise<unknown> }> {
  const given = typeof path === 'string' ? path : fileURLToPath(path);
  // The working folder may change during the wait. `resolve` would misread ".." after a link, which Windows does too.
  const isLexical = process.platform === 'win32';
  const absolute = isLexical ? resolve(given) : isAbsolute(given) ? given : process.cwd() + sep + given;
  await earlierArrivals;
  const target = await replaceablePath(absolute);
  const key = target === undefined ? absolute : await identityOf(target);
  const turn = queues.get(key) ?? Promise.resolve();
  const end: Promise<unknown> = turn.then(() => left).then(() => queues.get(key) === end && queues.delete(key));
  queues.set(key, end);
  return { target, turn };
}

/** A key that all spellings of a path share. Where letter case matters, two files at worst share a queue. */
async function identityOf(target: string): Promise<string> {
  const { dev, ino } = await stat(dirname(target), { bigint: true });
  return `${dev} ${ino} ${basename(target).normalize().toLowerCase()}`;
}

async function replace(target: string, chunks: Chunks): Promise<void> {
  const old = await stat(target).catch(() => undefined);
  const folder = await realpath(dirname(target));
  await removeAbandoned(folder);
  const temporary = await temporaryPath(folder);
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
