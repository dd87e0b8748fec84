/** svm-train's cross-validation, on the very folds that it draws. */
import { sequence, sum } from '../../data/arrays.js';
import { isClassifier } from '../../io/libsvm/model/contents.js';
import { answer } from './answers.js';
import { unseededRand } from './c-random.js';
import { type Fitted, fitLibsvm, type Watch } from './fit.js';
import { classesInOrder, type Rows, someRows } from './rows.js';
import type { LibsvmSettings } from './settings.js';

/** Each row's prediction by the model that did not see it. There must be at least two rows. */
export async function heldOutPredictions(
  settings: LibsvmSettings,
  rows: Rows,
  foldCount: number,
  { signal, onProgress }: Watch,
  onFit: (fitted: Fitted, training: Rows) => Promise<void>,
): Promise<Float64Array> {
  const folds = drawFolds(rows.y, Math.min(foldCount, rows.y.length), isClassifier(settings.type));
  const predictions = new Float64Array(rows.y.length);
  for (const [fold, heldOut] of folds.entries()) {
    const kept = Int32Array.from(folds.toSpliced(fold, 1).flat());
    // Classes of one row each all fall into the last fold, which leaves nothing to learn from.
    if (kept.length === 0) predictions.fill(Number.NaN);
    if (heldOut.length === 0 || kept.length === 0) continue;
    const training = someRows(rows, kept);
    const fitted = await fitLibsvm(settings, training, {
      signal,
      onProgress: (progress) => onProgress?.({ ...progress, fraction: (fold + progress.fraction) / folds.length }),
    });
    await onFit(fitted, training);
    const answers = await answer(fitted.model, someRows(rows, Int32Array.from(heldOut)), settings.probability, signal);
    for (const [k, row] of heldOut.entries()) predictions[row] = answers.predictions[k];
  }
  return predictions;
}

/** Each class is shuffled and cut into equal runs. Without classes, or for leave-one-out, so are all rows together. */
function drawFolds(y: Float64Array, count: number, byClass: boolean): number[][] {
  const all = sequence(y.length);
  const groups =
    byClass && count < y.length ? classesInOrder(y).map((label) => all.filter((row) => y[row] === label)) : [all];
  const rand = unseededRand();
  for (const group of groups) {
    for (let i = 0; i < group.length; i++) {
      const j = i + (rand() % (group.length - i));
      [group[i], group[j]] = [group[j], group[i]];
    }
  }
  const cut = (group: Int32Array, fold: number): number => Math.floor((fold * group.length) / count);
  return Array.from({ length: count }, (_, fold) =>
    groups.flatMap((group) => Array.from(group.subarray(cut(group, fold), cut(group, fold + 1)))),
  );
}

export const NOISE_FOLDS = 5;
const OUTLIER_DEVIATIONS = 5;

/** The scale of a Laplace distribution of held-out errors, without their outliers, as LIBSVM estimates it. */
export function noiseScale(predictions: Float64Array, y: Float64Array): number {
  const errors = y.map((target, row) => Math.abs(target - predictions[row]));
  const deviation = (Math.SQRT2 * sum(errors)) / errors.length;
  const ordinary = errors.filter((error) => error <= OUTLIER_DEVIATIONS * deviation);
  return sum(ordinary) / ordinary.length;
}
