/** What svm-predict answers for some rows. */

import { setImmediate as nextTurn } from 'node:timers/promises';
import { throwIfAborted, WidemarginError } from '../../core/errors.js';
import { sequence } from '../../data/arrays.js';
import { type Matrix, viewRows } from '../../data/matrix.js';
import type { LibsvmModel } from '../../io/libsvm/model/contents.js';
import { modelOfLibsvm } from '../../models/libsvm-models.js';
import type { ClassifierModel } from '../../models/models.js';
import { highestIndex, kernelValues, type Rows } from './rows.js';

export interface Answers {
  readonly predictions: Float64Array;
  /** Rows x classes, in the order of the model file's labels. */
  readonly probabilities?: Float64Array;
}

/** `predictProba` blocks, so it gets only this many rows between two chances to hear Ctrl-C. */
const SLICE_ROWS = 256;

/** The model's vectors and the rows must count their columns from the same index. */
export async function answer(
  contents: LibsvmModel,
  rows: Rows,
  probability: boolean,
  signal?: AbortSignal,
): Promise<Answers> {
  const { labels } = contents;
  if (labels?.length === 1) {
    return { predictions: rows.y.map(() => labels[0]), probabilities: probability ? rows.y.map(() => 1) : undefined };
  }
  const precomputed = contents.kernel.name === 'precomputed';
  const X = precomputed ? againstTrainingRows(contents, rows) : rows.X;
  const model = await modelOfLibsvm(contents, { schema: precomputed ? { width: X.columns } : undefined, signal });
  if (probability && labels && model.task === 'classification') return mostProbable(model, labels, X, signal);
  return { predictions: Float64Array.from((await model.predictAsync(X, { signal })) as ArrayLike<number>) };
}

function againstTrainingRows({ vectors }: LibsvmModel, rows: Rows): Matrix {
  const width = highestIndex(rows);
  const missing = vectors.data.find((serial) => serial > width);
  if (missing !== undefined) {
    throw new WidemarginError(
      'SHAPE_MISMATCH',
      `The model needs the kernel value at index ${missing}, but the rows end at index ${width}. Give one for each training row.`,
    );
  }
  return kernelValues(rows, sequence(width + 1).subarray(1));
}

/** With probabilities LIBSVM answers with the most probable class, which need not be the winner of the vote. */
async function mostProbable(
  model: ClassifierModel,
  labels: readonly number[],
  X: Matrix,
  signal?: AbortSignal,
): Promise<Answers> {
  const positions = labels.map((label) => model.classes.indexOf(label));
  const predictions = new Float64Array(X.rows);
  const probabilities = new Float64Array(X.rows * labels.length);
  for (let first = 0; first < X.rows; first += SLICE_ROWS) {
    await nextTurn();
    throwIfAborted(signal);
    const slice = viewRows(X, first, Math.min(X.rows, first + SLICE_ROWS));
    const ascending = model.predictProba(slice);
    for (let row = 0; row < slice.rows; row++) {
      const listed = positions.map((position) => ascending[row * labels.length + position]);
      probabilities.set(listed, (first + row) * labels.length);
      predictions[first + row] = labels[listed.indexOf(Math.max(...listed))];
    }
  }
  return { predictions, probabilities };
}
