/** Names the temporary files of saves, and removes those that killed processes have left. */
import { createHash, randomUUID } from 'node:crypto';
import { lstat, readdir, readlink, unlink } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';

/** Earlier releases named no machine and no process. */
const TEMPORARY = /^\.widemargin-(?:([\da-f]{12})-(\d+)-)?[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\.tmp$/;
/** A save keeps writing to its file, so one that has not changed for this long belongs to none. */
const ABANDONED_MILLISECONDS = 24 * 60 * 60 * 1000;
/** A larger folder is not listed at every save, which would make filling it take quadratic time. */
const NAMES_PER_SAVE = 1000;

const savesUntilListing = new Map<string, number>();
let machineName: Promise<string> | undefined;

/** Names the place in which this process's id has a meaning. Containers may share a host name and a folder. */
function machine(): Promise<string> {
  machineName ??= readlink('/proc/self/ns/pid')
    .catch(() => '')
    .then((namespace) => createHash('sha256').update(`${hostname()} ${namespace}`).digest('hex').slice(0, 12));
  return machineName;
}

export async function temporaryPath(folder: string): Promise<string> {
  return join(folder, `.widemargin-${await machine()}-${process.pid}-${randomUUID()}.tmp`);
}

/** Never fails: a file that cannot be removed is no reason to give up a save. */
export async function removeAbandoned(folder: string): Promise<void> {
  const wait = savesUntilListing.get(folder);
  if (wait) {
    savesUntilListing.set(folder, wait - 1);
    return;
  }
  const names = await readdir(folder).catch(() => []);
  if (names.length >= NAMES_PER_SAVE) savesUntilListing.set(folder, Math.floor(names.length / NAMES_PER_SAVE));
  for (const name of names) {
    const match = TEMPORARY.exec(name);
    if (match) await removeIfAbandoned(join(folder, name), match[1], Number(match[2])).catch(() => undefined);
  }
}

async function removeIfAbandoned(path: string, writtenOn: string | undefined, writer: number): Promise<void> {
  const writerIsGone = writtenOn === (await machine()) && !isRunning(writer);
  if (writerIsGone || Date.now() - (await lstat(path)).mtimeMs > ABANDONED_MILLISECONDS) await unlink(path);
}

function isRunning(processId: number): boolean {
  try {
    // Signal 0 only asks whether the process exists.
    return process.kill(processId, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'ESRCH';
  }
}
