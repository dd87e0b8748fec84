/** A learner as the tree of a file, which has the container of a model file. */

import { inChunks } from '../core/chunks.js';
import { flag, integerBetween, isRecord, nested, optional, parseOptions, rule } from '../core/options.js';
import type { Task } from '../core/task.js';
import { checkMatrix } from '../data/check-matrix.js';
import { isLabel, type Label, readLabels } from '../data/labels.js';
import { isSparse, type Matrix, rowCost } from '../data/matrix.js';
import { schemaRule } from '../data/schema.js';
import { readRowWeights, readTargets } from '../data/targets.js';
import { checkScaling, doubles, ensure, kernelRule, matrix, scalingRule, text } from '../io/model-file/checks.js';
import type { Frame, HeldRow, LearnerRuntime, LearnerSpec } from './engine.js';
import { RowWindow } from './row-window.js';
import { stackRows } from './rows.js';

interface Held {
  readonly frame: Frame;
  readonly nextId: number;
  readonly ids: Float64Array;
  readonly X: Matrix;
  /** A list where they are strings or booleans. */
  readonly targets: ArrayLike<Label>;
  readonly weights: Float64Array;
  readonly engine: unknown;
}

export interface LearnerFile {
  /** The name of its class. */
  readonly learner: string;
  readonly options: Readonly<Record<string, unknown>>;
  /** Absent if no row has ever arrived. */
  readonly held?: Held;
}

export function learnerFile(
  { estimator: learner, options }: LearnerSpec,
  rowWindow: RowWindow | undefined,
): LearnerFile {
  if (!rowWindow) return { learner, options };
  const { frame, nextId } = rowWindow;
  const rows = [...rowWindow.rows.values()];
  const targets = rows.map(({ target }) => target);
  const held = {
    frame,
    nextId,
    ids: Float64Array.from(rows, ({ id }) => id),
    X: stackRows(rows, frame),
    targets: typeof targets[0] === 'number' ? Float64Array.from(targets, Number) : targets,
    weights: Float64Array.from(rows, ({ sampleWeight }) => sampleWeight),
    engine: rowWindow.engine.save(),
  };
  return { learner, options, held };
}

function areClassWeights(value: unknown): boolean {
  if (!(value instanceof Map)) return false;
  return [...value].every(([label, weight]) => isLabel(label) && Number.isFinite(weight) && weight >= 0);
}

const heldRule = nested<Held>({
  frame: nested<Frame>({
    schema: schemaRule,
    sparse: flag,
    kernel: kernelRule,
    scaling: scalingRule,
    classWeight: optional(rule('a map from labels to weights', areClassWeights)),
  }),
  nextId: integerBetween(0, Number.MAX_SAFE_INTEGER),
  ids: doubles,
  X: matrix,
  targets: (value) => value as ArrayLike<Label>,
  weights: doubles,
  engine: (value) => value,
});

/** Checks the shape of a decoded tree. `restoreRowWindow` checks its values. */
export function parseLearnerFile(tree: unknown): LearnerFile {
  const rules = {
    learner: text,
    options: rule<LearnerFile['options']>('an object', isRecord),
    held: optional(heldRule),
  };
  return parseOptions<LearnerFile>('The learner', tree, rules);
}

export function* restoreRowWindow(
  { held }: LearnerFile,
  method: LearnerSpec,
  runtime: LearnerRuntime,
): Task<RowWindow | undefined> {
  if (!held) return undefined;
  const { frame, nextId, ids, X } = held;
  const { width } = frame.schema;
  ensure(width > 0 && X.columns === width && isSparse(X) === frame.sparse, 'rows');
  ensure(frame.kernel.name === method.options.kernel, 'kernel settings');
  if (frame.scaling) checkScaling(frame.scaling, width);
  const ascend = ids.every((id, k) => Number.isInteger(id) && id > (k === 0 ? -1 : ids[k - 1]) && id < nextId);
  ensure(ascend && ids.length === X.rows && X.rows <= (method.options.window ?? Infinity), 'ids');
  yield* checkMatrix(X);
  const targets = yield* (method.task === 'regression' ? readTargets : readLabels)(held.targets, X.rows);
  const batch = { X, targets, weights: yield* readRowWeights(held.weights, X.rows) };
  const rowWindow = new RowWindow(method, frame, runtime, nextId);
  const rows: HeldRow[] = [];
  yield* inChunks(X.rows, 64 * rowCost(X), (from, to) => {
    for (let position = from; position < to; position++) {
      rows.push(rowWindow.check(rowWindow.rowOf(batch, position, ids[position])));
    }
  });
  yield* rowWindow.restore(rows, held.engine);
  return rowWindow;
}
