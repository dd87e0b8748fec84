import { parseOptions } from '../core/options.js';
import type { ModelState } from '../inference/state.js';
import { deserializeState } from '../io/model-file/bytes.js';
import { loadState } from '../io/model-file/file.js';
import { type Model, restoreModel } from './models.js';
import { type NodeRuntime, nodeRuntime, type RuntimeOptions, runtimeRules } from './runtime.js';

/** Reads a file that `model.save` wrote. */
export async function loadModel(path: string | URL, options?: RuntimeOptions): Promise<Model> {
  const given = parseOptions('loadModel', options, runtimeRules);
  return restore(await loadState(path), given);
}

/** Undoes `model.serialize`. The model keeps no reference to `bytes`. */
export function deserializeModel(bytes: Uint8Array | ArrayBuffer, options?: RuntimeOptions): Model {
  const given = parseOptions('deserializeModel', options, runtimeRules);
  return restore(deserializeState(bytes), given);
}

function restore(state: ModelState, options: RuntimeOptions): Model {
  return restoreModel(state, runtimeOf(state, options));
}

export function runtimeOf(state: ModelState, { backend, threads }: RuntimeOptions): NodeRuntime {
  // Asking for the twin is remembered, so that predictions keep their bits. A missing binary never stops a load.
  return nodeRuntime(backend ?? (state.options.backend === 'js' ? 'js' : 'auto'), threads);
}
