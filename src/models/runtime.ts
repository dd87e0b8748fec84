import type { Backend, BackendName } from '../backend/backend.js';
import { selectBackend } from '../backend/select.js';
import { saveState } from '../io/model-file/file.js';
import type { Runtime } from '../inference/evaluator.js';

/** Its backend can also train. */
export interface NodeRuntime extends Runtime {
  readonly backend: Backend;
}

export function nodeRuntime(backend: 'auto' | BackendName | Backend, threads: number | undefined): NodeRuntime {
  return { backend: typeof backend === 'string' ? selectBackend(backend) : backend, threads, save: saveState };
}
