/** The files that commands write. */
import { randomUUID } from 'node:crypto';
import { rm, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { fileError } from '../data/errors.js';

/** Fails now if saving to `output` would fail after a long fit, or would destroy `input`. */
export async function checkWritable(
  output: string,
  input: string,
  flag = '--output',
  inputName = 'the data file',
): Promise<void> {
  const refuse = (reason: unknown): Error => fileError(`write ${flag}`, output, reason);
  if (/(^|[\\/])$/.test(output)) throw refuse('it needs a file name.');

  const existing = await stat(output, { bigint: true }).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw refuse(error);
  });
  if (existing) {
    if (!existing.isFile()) throw refuse(existing.isDirectory() ? 'it is a folder.' : 'it is not a regular file.');
    const source = await stat(input === '-' ? '/dev/stdin' : input, { bigint: true }).catch(() => undefined);
    if (source?.dev === existing.dev && source.ino === existing.ino) throw refuse(`it is ${inputName}.`);
  }

  // Permission bits do not tell of read-only mounts or access lists. Making a file does.
  const probe = join(dirname(output), `.widemargin-${randomUUID()}`);
  await writeFile(probe, '', { flag: 'wx' }).catch(({ code }: NodeJS.ErrnoException) => {
    throw refuse(code === 'ENOENT' ? 'its folder does not exist.' : `its folder is not writable (${code}).`);
  });
  await rm(probe);
}
