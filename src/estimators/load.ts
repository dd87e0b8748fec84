import { selectBackend } from '../backend/select.js';
import { parseOptions } from '../data/options.js';
import { deserializeState, loadState } from '../io/model-file.js';
import type { ModelState } from '../model/state.js';
import { ClassifierModel, type Model, OneClassModel, RegressorModel } from './models.js';
import { type RuntimeOptions, runtimeRules } from './options.js';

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

function restore(state: ModelState, { backend, threads }: RuntimeOptions): Model {
  // Asking for the twin is remembered, so that predictions keep their bits. A missing binary never stops a load.
  const runtime = { backend: selectBackend(backend ?? (state.options.backend === 'js' ? 'js' : 'auto')), threads };
  const { head } = state;
  if (head.task === 'classification') return new ClassifierModel({ ...state, head }, runtime);
  return head.task === 'regression' ? new RegressorModel(state, runtime) : new OneClassModel(state, runtime);
}
