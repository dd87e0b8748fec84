import type { Backend, BackendName } from '../backend/backend.js';
import { selectBackend } from '../backend/select.js';
import { oneOf, optional, positiveInteger, type Rules } from '../core/options.js';
import type { Runtime } from '../inference/evaluator.js';
import { saveState } from '../io/model-file/file.js';

/** Its backend can also train. */
export interface NodeRuntime extends Runtime {
  readonly backend: Backend;
}

export function nodeRuntime(backend: 'auto' | BackendName | Backend, threads: number | undefined): NodeRuntime {
  return { backend: typeof backend === 'string' ? selectBackend(backend) : backend, threads, save: saveState };
}

/** Where a fit or a model computes. */
export interface RuntimeOptions {
  /** `auto`, the default, is the native backend if its binary loads, and otherwise the TypeScript one. */
  readonly backend?: 'auto' | 'native' | 'js';
  /** The most threads to use. Default: all of the budget set by `configure`. It never changes a result. */
  readonly threads?: number;
}

export const runtimeRules: Rules<RuntimeOptions> = {
  backend: optional(oneOf('auto', 'native', 'js')),
  threads: optional(positiveInteger),
};
