/** Chooses between the native backend and its TypeScript twin. */
import { WidemarginError } from '../core/errors.js';
import type { Budget } from '../core/job.js';
import type { Backend, BackendName, SimdLevel } from './backend.js';
import { currentBudget } from './budget.js';
import { createNativeBackend } from './native/index.js';
import { loadAddon } from './native/load.js';
import type { PlainRowReader } from './problems/table.js';
import { referenceBackend } from './reference/index.js';

export interface BackendInfo extends Budget {
  /** What `backend: 'auto'` runs on. */
  readonly backend: BackendName;
  readonly simd: SimdLevel;
  /** The binary that loaded. */
  readonly path?: string;
  /** Why no binary loaded. */
  readonly reason?: string;
}

const REMEDY =
  'To build one, install a C++17 compiler with OpenMP and run "npm explore widemargin -- npm run build:native".';

let nativeBackend: Backend | undefined;
let warned = false;

/** Tells which binary loaded, or why none did, and the budget in force. */
export function backendInfo(): BackendInfo {
  const loaded = loadAddon();
  return loaded.addon
    ? { backend: 'native', simd: loaded.simd, path: loaded.path, ...currentBudget() }
    : { backend: 'js', simd: 'none', reason: loaded.reason, ...currentBudget() };
}

/** Undefined where no binary loads. */
export function nativePlainRowReader(): PlainRowReader | undefined {
  return loadAddon().addon;
}

export function selectBackend(choice: 'auto' | BackendName): Backend {
  if (choice === 'js') return referenceBackend;
  const loaded = loadAddon();
  if (loaded.addon) {
    nativeBackend ??= createNativeBackend(loaded.addon, loaded.simd);
    return nativeBackend;
  }
  const problem = `No native binary of widemargin loaded: ${loaded.reason}.`;
  if (choice === 'native') throw new WidemarginError('BACKEND_UNAVAILABLE', `${problem} ${REMEDY}`);
  if (!warned) {
    warned = true;
    process.emitWarning(`${problem} The much slower TypeScript backend runs instead. ${REMEDY}`, {
      code: 'WIDEMARGIN_FALLBACK',
    });
  }
  return referenceBackend;
}
