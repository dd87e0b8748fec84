/** Moves a model's state to and from bytes, with no Node.js API. */

import { allocating } from '../../core/allocation.js';
import { describe, WidemarginError } from '../../core/errors.js';
import { runSync } from '../../core/task.js';
import { typedArrayName } from '../../data/arrays.js';
import type { ModelState } from '../../inference/state.js';
import { checkState, savedForm } from './checks.js';
import { decodeFile, encodeFile } from './codec.js';

export function serializeState(state: object): Uint8Array {
  const { byteLength, chunks } = encodeFile(savedForm(state));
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
  return runSync(checkState(decodeBytes(input, source, 'Model'), source));
}

/** The tree that the bytes hold, unchecked. `kind` completes the names of the functions that a message advises. */
export function decodeBytes(input: unknown, source: string, kind: 'Model' | 'Learner'): unknown {
  const bytes = asBytes(input, kind);
  const decoder = decodeFile(bytes.length, source);
  for (let position = 0; ; ) {
    const step = allocating(() => decoder.next());
    if (step.done) return step.value;
    step.value.set(bytes.subarray(position, position + step.value.length));
    position += step.value.length;
  }
}

function asBytes(input: unknown, kind: string): Uint8Array {
  if (typedArrayName(input) === 'Uint8Array') return input as Uint8Array;
  if (input instanceof ArrayBuffer) return new Uint8Array(input);
  throw new WidemarginError(
    'INVALID_MODEL_FILE',
    `deserialize${kind} takes the bytes that serialize returned, but got ${describe(input)}. For a file use load${kind}.`,
  );
}
