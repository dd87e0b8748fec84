/** Moves a model's state to and from a file. */
import { open } from 'node:fs/promises';
import { withMemoryCode } from '../../core/allocation.js';
import { describe, fileError, WidemarginError } from '../../core/errors.js';
import { runAsync } from '../../core/task.js';
import type { ModelState } from '../../inference/state.js';
import { writeAtomically } from '../atomic-write.js';
import { checkState, savedForm } from './checks.js';
import { damagedFile, decodeFile, encodeFile } from './codec.js';

export async function saveState(state: object, path: string | URL): Promise<void> {
  requirePath(path);
  const { chunks } = encodeFile(savedForm(state));
  await writeAtomically(path, () => chunks);
}

export async function loadState(path: string | URL): Promise<ModelState> {
  const { tree, source } = await loadTree(path);
  return runAsync(checkState(tree, source));
}

/** The tree that a file holds, unchecked, and the file's name for messages. */
export async function loadTree(path: string | URL): Promise<{ tree: unknown; source: string }> {
  const source = `The model file ${requirePath(path)}`;
  const tree = await readTree(path, source).catch((cause: unknown) => {
    const error = withMemoryCode(cause);
    throw error instanceof WidemarginError ? error : fileError('read', path, error);
  });
  return { tree, source };
}

async function readTree(path: string | URL, source: string): Promise<unknown> {
  const file = await open(path);
  try {
    const stats = await file.stat();
    if (!stats.isFile()) throw new Error('it is not a regular file');
    const decoder = decodeFile(stats.size, source);
    for (;;) {
      const step = decoder.next();
      if (step.done) return step.value;
      for (let filled = 0; filled < step.value.length; ) {
        const { bytesRead } = await file.read(step.value, filled, step.value.length - filled);
        if (bytesRead === 0) throw damagedFile(source, 'was cut short while it was being read');
        filled += bytesRead;
      }
    }
  } finally {
    await file.close();
  }
}

function requirePath(path: unknown): string | URL {
  if ((typeof path === 'string' && path !== '') || path instanceof URL) return path;
  throw new WidemarginError('FILE_ERROR', `A model's path must be a string or a file URL, but got ${describe(path)}.`);
}
