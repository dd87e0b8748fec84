/** The arguments of a learner's calls. */

import { allocating } from '../core/allocation.js';
import { describe, WidemarginError } from '../core/errors.js';
import { parseOptions, type Rule } from '../core/options.js';
import type { Task } from '../core/task.js';
import { copyList } from '../data/arrays.js';
import { checkMatrix } from '../data/check-matrix.js';
import { copyMatrix } from '../data/copy-matrix.js';
import { invalidTarget, isLabel, type Label, readLabels } from '../data/labels.js';
import type { Matrix } from '../data/matrix.js';
import type { Schema } from '../data/schema.js';
import { invalidWeight, perRow, readRowWeights, readTargets } from '../data/targets.js';
import { type FitOptions, sharedFitRules } from '../fit/fit.js';
import type { LearnerSpec } from './engine.js';
import type { Batch } from './frame.js';

export interface AddOptions {
  /** At least 0. Default 1. A row with no weight has an id and a place in the window, but no effect. */
  readonly sampleWeight?: number;
}
export type AddManyOptions = Pick<FitOptions, 'sampleWeight' | 'signal' | 'onProgress'>;
export type StartOptions = Pick<FitOptions, 'sampleWeight' | 'schema' | 'signal' | 'onProgress'>;

const sampleWeight: Rule<unknown> = (value) => value;
export const watchRules = { signal: sharedFitRules.signal, onProgress: sharedFitRules.onProgress };
export const addManyRules = { sampleWeight, ...watchRules };
export const startRules = { sampleWeight, ...sharedFitRules };

/** Categories and fills come from the rows, and would outlive them. */
export function requireForgettable({ columns = [] }: Schema): void {
  const at = columns.findIndex(({ categories, fill }) => categories !== undefined || fill !== undefined);
  if (at < 0) return;
  throw new WidemarginError(
    'INVALID_OPTION',
    `Option schema has categories or a fill for column ${columns[at].name ?? at}, which a learner could not forget with ` +
      'their rows. Leave it out, and keep it yourself for readDataset.',
  );
}

export function readSampleWeight(options: unknown): number {
  if (options === undefined) return 1;
  const { sampleWeight: weight = 1 } = parseOptions('add', options, { sampleWeight });
  if (typeof weight === 'number' && weight >= 0 && weight < Infinity) return weight;
  throw invalidWeight(`sampleWeight must be a finite number of at least 0, but got ${describe(weight)}.`);
}

export function readTarget({ task }: LearnerSpec, value: unknown): Label {
  if (task === 'regression' ? Number.isFinite(value) : isLabel(value)) return withoutNegativeZero(value as Label);
  const expected = task === 'regression' ? 'a finite number' : 'an integer, a string or a boolean';
  throw invalidTarget(`The target must be ${expected}, but got ${describe(value)}. Convert it or drop the row.`);
}

/** The header of a file cannot tell the two zeros apart. */
function withoutNegativeZero(target: Label): Label {
  return target === 0 ? 0 : target;
}

/** Copies the input now. The task checks its values. */
export function takeBatch(
  { task }: LearnerSpec,
  input: { readonly X: unknown; readonly y: unknown; readonly sampleWeight: unknown },
): { X: Matrix; reading: Task<Batch> } {
  const X = allocating(() => copyMatrix(input.X));
  const y = copyList(perRow(input.y, X.rows, 'y', 'INVALID_TARGET'));
  const weights =
    input.sampleWeight === undefined
      ? undefined
      : copyList(perRow(input.sampleWeight, X.rows, 'sampleWeight', 'INVALID_WEIGHT'));
  function* read(): Task<Batch> {
    const targets = yield* task === 'regression' ? readTargets(y, X.rows) : readLabels(y, X.rows);
    yield* checkMatrix(X);
    return {
      X,
      targets: Array.from<Label, Label>(targets, withoutNegativeZero),
      weights: yield* readRowWeights(weights, X.rows),
    };
  }
  return { X, reading: read() };
}
