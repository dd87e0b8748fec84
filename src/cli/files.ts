/** The files that commands write. */
import { realpath, rm, stat, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { fileError } from '../core/errors.js';
import { replaceablePath } from '../io/atomic-write.js';
import { temporaryPath } from '../io/temporary-files.js';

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
  try {
    const probe = await temporaryPath(await realpath(dirname(target)));
    await writeFile(probe, '', { flag: 'wx' });
    await rm(probe);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw refuse(code === 'ENOENT' ? 'its folder does not exist.' : `its folder is not writable (${code}).`);
  }
}
