import { backendInfo } from '../backend/select.js';
import { withMemoryErrors } from '../core/allocation.js';
import { describe, type ErrorCode, WidemarginError } from '../core/errors.js';
import { isRecord, parseOptions } from '../core/options.js';
import { runAsync, runSync, type Task } from '../core/task.js';
import { decodeBytes } from '../io/model-file/bytes.js';
import { damagedFile, newerFile } from '../io/model-file/codec.js';
import { loadTree } from '../io/model-file/file.js';
import { type RuntimeOptions, runtimeRules } from '../models/runtime.js';
import { resume } from './learner.js';
import { parseLearnerFile } from './learner-file.js';
import { IncrementalMulticlassSVC } from './multiplicative/learner.js';
import { OnlineNuSVR, OnlineSVC, OnlineSVR } from './online-svm.js';

const LEARNERS = { OnlineSVR, OnlineNuSVR, OnlineSVC, IncrementalMulticlassSVC };

/** Any learner. `task` or `instanceof` tells which. */
export type Learner = OnlineSVR | OnlineNuSVR | OnlineSVC | IncrementalMulticlassSVC;

/** These say something of the process, and not of the file. */
const NOT_DAMAGE: ErrorCode[] = ['UNSUPPORTED_MODEL_VERSION', 'BACKEND_UNAVAILABLE', 'MEMORY_BUDGET', 'OUT_OF_MEMORY'];

/** Reads a file that `learner.save` wrote. The learner goes on as the saved one would have. */
export async function loadLearner(path: string | URL, options?: RuntimeOptions): Promise<Learner> {
  const given = parseOptions('loadLearner', options, runtimeRules);
  const { tree, source } = await loadTree(path);
  return runAsync(restore(tree, source, given));
}

/** Undoes `learner.serialize`. The learner keeps no reference to `bytes`. */
export function deserializeLearner(bytes: Uint8Array | ArrayBuffer, options?: RuntimeOptions): Learner {
  const given = parseOptions('deserializeLearner', options, runtimeRules);
  const source = 'The serialized learner';
  return runSync(restore(decodeBytes(bytes, source, 'Learner'), source, given));
}

function* restore(tree: unknown, source: string, runtime: RuntimeOptions): Task<Learner> {
  if (isRecord(tree) && 'body' in tree) {
    throw new WidemarginError(
      'INVALID_MODEL_FILE',
      `${source} holds a model, which has too few of its rows to go on learning. Use loadModel or deserializeModel.`,
    );
  }
  try {
    const file = parseLearnerFile(tree);
    if (!Object.hasOwn(LEARNERS, file.learner)) throw newerFile(source, `a learner called ${describe(file.learner)}`);
    // As with a model, asking for the twin is remembered, and a missing binary never stops a load.
    const backend =
      file.options.backend === 'native' && backendInfo().backend !== 'native' ? 'auto' : file.options.backend;
    const options = { ...file.options, backend, ...runtime } as RuntimeOptions;
    const learner = new LEARNERS[file.learner as keyof typeof LEARNERS](options);
    yield* withMemoryErrors(resume(learner, file));
    return learner;
  } catch (error) {
    if (!(error instanceof WidemarginError) || NOT_DAMAGE.includes(error.code)) throw error;
    throw damagedFile(source, `holds no valid learner (${error.message})`, error);
  }
}
