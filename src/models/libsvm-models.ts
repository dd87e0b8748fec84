/** Exchanges models with LIBSVM. */

import { withMemoryErrors } from '../core/allocation.js';
import { describe, WidemarginError } from '../core/errors.js';
import { abortSignal, optional, parseOptions } from '../core/options.js';
import { runAsync } from '../core/task.js';
import { type Schema, schemaRule } from '../data/schema.js';
import type { LibsvmModel } from '../io/libsvm/model/contents.js';
import { libsvmOfState } from '../io/libsvm/model/from-state.js';
import { readLibsvmModel } from '../io/libsvm/model/read.js';
import { stateOfLibsvm } from '../io/libsvm/model/to-state.js';
import { writeLibsvmModel } from '../io/libsvm/model/write.js';
import { checkPath } from '../io/read-dataset.js';
import { stateOf } from './base-model.js';
import { type Model, restoreModel } from './models.js';
import { nodeRuntime, type RuntimeOptions, runtimeRules } from './runtime.js';

export interface LibsvmLoadOptions extends RuntimeOptions {
  /** The file states neither its width nor its first index. Default: what its support vectors show. */
  readonly schema?: Schema;
  readonly signal?: AbortSignal;
}

const signalRules = { signal: optional(abortSignal) };
const loadRules = { ...runtimeRules, ...signalRules, schema: optional(schemaRule) };

/** Reads a model file of LIBSVM. The model predicts as `svm-predict` does, ties included. */
export async function loadLibsvmModel(path: string | URL, options?: LibsvmLoadOptions): Promise<Model> {
  checkPath('loadLibsvmModel', path);
  const given = parseOptions<LibsvmLoadOptions>('loadLibsvmModel', options, loadRules);
  const contents = await readLibsvmModel(path, given.schema, given.signal);
  if (contents.labels?.length === 1) {
    throw new WidemarginError(
      'INVALID_MODEL_FILE',
      `${path}: The model has only the class ${contents.labels[0]}, but a classifier needs two. Train on more classes.`,
    );
  }
  return modelOfLibsvm(contents, given);
}

export async function modelOfLibsvm(contents: LibsvmModel, options: LibsvmLoadOptions): Promise<Model> {
  const state = await runAsync(withMemoryErrors(stateOfLibsvm(contents, options.schema)), options.signal);
  return restoreModel(state, nodeRuntime(options.backend ?? 'auto', options.threads));
}

/** Writes a model file from which `svm-predict` predicts as the model does, or rejects with NOT_EXPORTABLE. */
export async function saveLibsvmModel(
  path: string | URL,
  model: Model,
  options?: { readonly signal?: AbortSignal },
): Promise<void> {
  checkPath('saveLibsvmModel', path);
  const state = stateOf(model);
  if (!state) {
    throw new WidemarginError(
      'INVALID_OPTION',
      `saveLibsvmModel takes a path and a model, but got ${describe(model)}.`,
    );
  }
  const { signal } = parseOptions('saveLibsvmModel', options, signalRules);
  await writeLibsvmModel(path, () => runAsync(withMemoryErrors(libsvmOfState(state)), signal), signal);
}
