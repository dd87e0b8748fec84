/** Moves a model's state to and from bytes and files. */
import { open } from 'node:fs/promises';
import { typedArrayName } from '../data/arrays.js';
import { describe, fileError, WidemarginError } from '../data/errors.js';
import { allocating, withMemoryCode } from '../data/memory.js';
import { runAsync, runSync } from '../data/task.js';
import type { ModelState } from '../model/state.js';
import { writeAtomically } from './atomic-write.js';
import { checkState } from './model-file-checks.js';
import { damagedFile, decodeFile, encodeFile } from './model-file-codec.js';

export function serializeState(state: ModelState): Uint8Array {
  const { byteLength, chunks } = encodeFile(state);
  const bytes = allocating(() => new Uint8Array(byteLength));
  let position = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, position);
    position += chunk.length;
  }
  return bytes;
}

export function deserializeState(input: unknown): ModelState {
  const source = 'The serialized model';
  const bytes = asBytes(input);
  const decoder = decodeFile(bytes.length, source);
  for (let position = 0; ; ) {
    const step = allocating(() => decoder.next());
    if (step.done) return runSync(checkState(step.value, source));
    step.value.set(bytes.subarray(position, position + step.value.length));
    position += step.value.length;
  }
}

export async function saveState(state: ModelState, path: string | URL): Promise<void> {
  await writeAtomically(requirePath(path), encodeFile(state).chunks);
}

export async function loadState(path: string | URL): Promise<ModelState> {
  const source = `The model file ${requirePath(path)}`;
  const tree = await readTree(path, source).catch((cause: unknown) => {
    const error = withMemoryCode(cause);
    throw error instanceof WidemarginError ? error : fileError('read', path, error);
  });
  return runAsync(checkState(tree, source));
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

function asBytes(input: unknown): Uint8Array {
  if (typedArrayName(input) === 'Uint8Array') return input as Uint8Array;
  if (input instanceof ArrayBuffer) return new Uint8Array(input);
  throw new WidemarginError(
    'INVALID_MODEL_FILE',
    `deserializeModel takes the bytes that serialize returned, but got ${describe(input)}. For a file use loadModel.`,
  );
}

function requirePath(path: unknown): string | URL {
  if ((typeof path === 'string' && path !== '') || path instanceof URL) return path;
  throw new WidemarginError('FILE_ERROR', `A model's path must be a string or a file URL, but got ${describe(path)}.`);
}
