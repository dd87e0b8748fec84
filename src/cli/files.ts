/** The files that commands write. */
import { randomUUID } from 'node:crypto';
import { rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileError } from '../data/errors.js';
import { replaceablePath } from '../io/atomic-write.js';

/** Fails now if saving to `output` would fail after long work, or would destroy an input. Pipes are welcome. */
export async function checkWritable(output: string, inputs: readonly string[], flag?: string): Promise<void> {
  const refuse = (reason: unknown): Error => fileError(flag ? `write ${flag}` : 'write', output, reason);
  if (/(^|[\\/])$/.test(output)) throw refuse('it needs a file name.');

  const [existing, ...sources] = await Promise.all(
    [output, ...inputs.map((input) => (input === '-' ? '/dev/stdin' : input))].map((path) =>
      stat(path, { bigint: true }).catch(() => undefined),
    ),
  );
  if (existing?.isDirectory()) throw refuse('it is a folder.');
  if (existing?.isFile() && sources.some((source) => source?.dev === existing.dev && source.ino === existing.ino)) {
    throw refuse('it is also an input.');
  }
  const target = await replaceablePath(output).catch((error: unknown) => {
    throw refuse(error);
  });
  if (target === undefined) return;

  // Permission bits do not tell of read-only mounts or access lists. Making a file does.
  const probe = join(dirname(target), `.widemargin-${randomUUID()}`);
  await writeFile(probe, '', { flag: 'wx' }).catch(({ code }: NodeJS.ErrnoException) => {
    throw refuse(code === 'ENOENT' ? 'its folder does not exist.' : `its folder is not writable (${code}).`);
  });
  await rm(probe);
}
