/** Makes a trained kernel model smaller, from the model alone. */

import { withMemoryErrors } from '../core/allocation.js';
import { inChunks } from '../core/chunks.js';
import { describe, throwIfAborted, WidemarginError } from '../core/errors.js';
import { parseOptions, positiveInteger } from '../core/options.js';
import { runAsync, type Task } from '../core/task.js';
import { type FitContext, openContext } from '../fit/context.js';
import { type FitOptions, sharedFitRules } from '../fit/fit.js';
import { Evaluator } from '../inference/evaluator.js';
import { multiclassRule } from '../inference/multiclass.js';
import type { Compression, Head, KernelBody, ModelState } from '../inference/state.js';
import { stateOf } from '../models/base-model.js';
import { runtimeOf } from '../models/load.js';
import { type Model, restoreModel } from '../models/models.js';
import { type NodeRuntime, type RuntimeOptions, runtimeRules } from '../models/runtime.js';
import { type Reduction, reduceBody } from './reduced-set.js';

export interface CompressOptions extends RuntimeOptions, Pick<FitOptions, 'signal' | 'onProgress'> {
  /** The most support vectors to keep, over all machines. */
  readonly maxVectors: number;
}

const compressRules = {
  maxVectors: positiveInteger,
  ...runtimeRules,
  signal: sharedFitRules.signal,
  onProgress: sharedFitRules.onProgress,
};

/**
 * A new model that keeps at most `maxVectors` of the support vectors and answers as nearly like `model` as it can.
 * Its `report.compression` tells how far it moved, and its `path` how far smaller ones would.
 */
export async function compress<M extends Model>(model: M, options: CompressOptions): Promise<M> {
  const state = stateOf(model);
  if (!state) throw refusal(`a fitted model, but got ${describe(model)}. Pass what fit or loadModel returned.`);
  const given = parseOptions('compress', options, compressRules);
  const body = vectorBody(state);
  throwIfAborted(given.signal);
  const runtime = runtimeOf(state, given);
  const context = openContext(
    { backend: runtime.backend.name, threads: runtime.threads },
    { listener: given.onProgress },
  );
  const task = compressState({ ...state, body }, given.maxVectors, runtime, context);
  return restoreModel(await runAsync(withMemoryErrors(task), given.signal), runtime) as M;
}

function refusal(needs: string): WidemarginError {
  return new WidemarginError('INVALID_OPTION', `compress needs ${needs}`);
}

function vectorBody({ body, estimator }: ModelState): KernelBody {
  if (body.kind !== 'kernel') {
    const contents = body.kind === 'linear' ? 'weights, which are already small' : 'learnt units. Fit it with fewer';
    throw refusal(`a model with support vectors, but this ${estimator} has ${contents}.`);
  }
  if (body.kernel.name !== 'precomputed') return body;
  throw refusal('the support vectors themselves, which a precomputed kernel hides. Fit with a named kernel.');
}

function* compressState(
  state: ModelState & { readonly body: KernelBody },
  maxVectors: number,
  runtime: NodeRuntime,
  context: FitContext,
): Task<ModelState> {
  const { head, body: original, schema } = state;
  const originalVectors = original.rows.rows;
  const { clock } = context;
  const isSmall = originalVectors <= maxVectors;
  const { body, path, originalValues, warnings }: Reduction = isSmall
    ? { body: original, path: [], originalValues: new Float64Array(0), warnings: [unchanged(originalVectors)] }
    : yield* reduceBody(original, maxVectors, runtime, context);
  const values = isSmall ? originalValues : yield* new Evaluator(body, schema.width, runtime).values(original.rows);
  const compression = { originalVectors, ...(yield* movement(head, originalValues, values, body.intercepts.length)) };
  const vectors = body.rows.rows;
  const iterations = isSmall ? 0 : vectors;
  const report = Object.freeze({
    // A fit that stopped early is no better for being compressed.
    converged: state.report.converged,
    stopReason: state.report.stopReason,
    iterations,
    solver: 'reduced-set',
    backend: runtime.backend.name,
    precision: 'double',
    simd: runtime.backend.simd,
    threads: context.usage.threads,
    seconds: clock.seconds,
    warnings: Object.freeze([...state.report.warnings, ...warnings]),
    compression: Object.freeze(compression),
  });
  clock.finish(iterations);
  // The listener may have aborted the work.
  yield;
  const smaller = path.filter((point) => point.vectors < vectors);
  return { ...state, body, report, path: [...smaller, { vectors, error: compression.rmsChange }] };
}

function unchanged(vectors: number): string {
  return `The model has only ${vectors} support vectors, which is within maxVectors, so it is unchanged.`;
}

/** Both arrays are rows x machines. */
function* movement(
  head: Head,
  before: Float64Array,
  after: Float64Array,
  machines: number,
): Task<Omit<Compression, 'originalVectors'>> {
  const rows = before.length / machines;
  const { winner } =
    head.task === 'classification' ? multiclassRule(head.multiclass, head.classes.length) : multiclassRule('ovr', 2);
  let [squares, maxChange, changed] = [0, 0, 0];
  yield* inChunks(rows, 16 * machines, (from, to) => {
    for (let k = from * machines; k < to * machines; k++) {
      squares += (after[k] - before[k]) ** 2 / before.length;
      maxChange = Math.max(maxChange, Math.abs(after[k] - before[k]));
    }
    if (head.task === 'regression') return;
    for (let row = from; row < to; row++)
      if (winner(before, row * machines) !== winner(after, row * machines)) changed++;
  });
  const classes = head.task === 'regression' ? {} : { changedShare: changed / Math.max(rows, 1) };
  return { rmsChange: Math.sqrt(squares), maxChange, ...classes };
}
