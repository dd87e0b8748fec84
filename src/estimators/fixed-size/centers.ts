/** Chooses centers from a sample of the rows, and makes an orthonormal basis of the functions that they span. */

import type { RowSet, Selection, SelectionRule } from '../../backend/problems/centers.js';
import { inChunks } from '../../core/chunks.js';
import { notPositiveDefinite } from '../../core/errors.js';
import { partOf } from '../../core/job.js';
import { Random } from '../../core/random.js';
import type { Task } from '../../core/task.js';
import { sequence } from '../../data/arrays.js';
import type { FitContext } from '../../fit/context.js';
import type { RowSource } from '../../fit/row-source.js';
import type { Training } from '../../fit/training.js';
import type { ColumnStatistics } from '../../inference/column-statistics.js';
import { dot, type Triangle } from '../../math/cholesky.js';
import type { KernelData } from '../../math/kernels.js';
import type { FixedSizeSettings } from './options.js';

const EXCHANGES_PER_CENTER = 10;
/** Stream 0 of the seed draws the sample. */
const EXCHANGE_STREAM = 1;

/** Rows of a data set that a rule chose. */
export interface Choice extends Omit<Selection, 'positions'> {
  readonly centers: RowSet;
}

/** `count` rows of the source's sample, or fewer if the others would add nothing. */
export function* chooseCenters(
  training: Training,
  data: KernelData,
  source: RowSource,
  count: number,
  options: FixedSizeSettings,
  context: FitContext,
): Task<Choice> {
  const { rows } = source.sample;
  const { centerSelection } = options;
  if (centerSelection === 'random' || count === rows.length) {
    return { centers: { data, rows: rows.slice(0, count) }, indefinite: false, complete: true };
  }
  if (centerSelection === 'pivoted-cholesky') {
    return yield* choosePivots(inTrainingOrder({ data, rows }, source), count, options, context);
  }
  const statistics = data.kernel.name === 'precomputed' ? undefined : yield* training.statistics();
  const chosen =
    centerSelection === 'renyi-entropy' && statistics
      ? yield* chooseByEntropy(densityKernel(data, statistics, source.count), training, source, count, options, context)
      : yield* select({ data: distanceKernel(data, statistics), rows }, { name: 'farthest-point', count }, context);
  return { ...chosen, centers: { data, rows: chosen.centers.rows } };
}

export function inTrainingOrder({ data, rows }: RowSet, source: RowSource): RowSet {
  return { data, rows: rows.toSorted((a, b) => source.originOf(a) - source.originOf(b)) };
}

function* select(pool: RowSet, rule: SelectionRule, context: FitContext): Task<Choice> {
  const { positions, ...rest } = yield* context.backend.selectCenters(pool, rule, context);
  return { ...rest, centers: { data: pool.data, rows: positions.map((position) => pool.rows[position]) } };
}

/** Its feature space is the scaled rows themselves. Centering them keeps distances from cancelling. */
function distanceKernel(data: KernelData, statistics: ColumnStatistics | undefined): KernelData {
  if (!statistics) return data;
  const { columns, mean } = statistics;
  const factor = data.scaling?.factor ?? new Float64Array(columns.length).fill(1);
  return { rows: data.rows, kernel: { ...data.kernel, name: 'linear' }, scaling: { columns, shift: mean, factor } };
}

/** The overlap of two Gaussian bumps, each column's width being Silverman's rule of thumb. */
function densityKernel(data: KernelData, { columns, mean, deviation }: ColumnStatistics, rows: number): KernelData {
  const width = deviation.filter((spread) => spread > 0).length;
  const narrowing = (4 / ((width + 2) * rows)) ** (1 / (width + 4));
  const factor = deviation.map((spread) => 1 / (spread * narrowing)).map((value) => (value < Infinity ? value : 1));
  const kernel = { ...data.kernel, name: 'rbf', gamma: 1 / 4 } as const;
  return { rows: data.rows, kernel, scaling: { columns, shift: mean, factor } };
}

/** Within each class, sharing out the centers by class size (Mall and Suykens, 2015). */
function* chooseByEntropy(
  data: KernelData,
  { plan }: Training,
  { sample }: RowSource,
  count: number,
  { seed }: FixedSizeSettings,
  context: FitContext,
): Task<Choice> {
  const groups: number[][] = [];
  for (const [k, row] of sample.rows.entries()) {
    const group = plan.head.task === 'classification' ? sample.targets[k] : 0;
    groups[group] ??= [];
    groups[group].push(row);
  }
  const random = new Random(seed, EXCHANGE_STREAM);
  const rows = new Int32Array(count);
  let [seen, filled, complete] = [0, 0, true];
  for (const group of groups.flatMap((members) => [Int32Array.from(members)])) {
    seen += group.length;
    const own = Math.round((count * seen) / sample.rows.length) - filled;
    if (own === 0) continue;
    const exchanges = sequence(own < group.length ? 2 * EXCHANGES_PER_CENTER * own : 0).map((at) =>
      at % 2 === 0 ? random.below(own) : own + random.below(group.length - own),
    );
    const part = partOf(context, filled / count, (filled + own) / count);
    const chosen = yield* select({ data, rows: group }, { name: 'renyi-entropy', count: own, exchanges }, part);
    rows.set(chosen.centers.rows, filled);
    filled += own;
    complete &&= chosen.complete;
  }
  return { centers: { data, rows }, indefinite: false, complete };
}

/**
 * A sigmoid kernel is often positive definite only once a constant is added. With a free intercept that constant
 * leaves the span of the centers as it is, and so it is added where more centers can then be kept.
 */
function* choosePivots(
  pool: RowSet,
  count: number,
  { intercept }: FixedSizeSettings,
  context: FitContext,
): Task<Choice & { kernelOffset: number }> {
  function* pivots(kernelOffset: number): Task<Choice & { kernelOffset: number }> {
    return { ...(yield* select(pool, { name: 'pivoted-cholesky', count, kernelOffset }, context)), kernelOffset };
  }
  const plain = yield* pivots(0);
  const raised = plain.indefinite && intercept === 'free' ? yield* pivots(1) : plain;
  const best = raised.centers.rows.length > plain.centers.rows.length ? raised : plain;
  if (plain.indefinite && best.centers.rows.length === 0) throw notPositiveDefinite('The kernel matrix of the centers');
  return { ...best, indefinite: plain.indefinite };
}

/** The functions `whitening q(x)` are orthonormal, `q(x)` being the kernel values between `x` and the centers. */
export interface Basis extends Choice {
  readonly whitening: Triangle;
}

/** Leaves out the centers that the others explain, such as copies, and those that would make the kernel indefinite. */
export function* orthonormalBasis(candidates: RowSet, options: FixedSizeSettings, context: FitContext): Task<Basis> {
  const { kernelOffset, ...kept } = yield* choosePivots(candidates, candidates.rows.length, options, context);
  const last = partOf(context, 1, 1);
  const whitening = yield* last.backend.whitenCenters(kept.centers, kernelOffset, last);
  return { ...kept, whitening };
}

/** From weights of the basis functions to coefficients of the centers. The intercept follows both, unchanged. */
export function* toCoefficients({ whitening }: Pick<Basis, 'whitening'>, weights: Float64Array): Task<Float64Array> {
  const coefficients = weights.slice().fill(0, 0, whitening.length);
  yield* inChunks(whitening.length, whitening.length, (from, to) => {
    for (let i = from; i < to; i++) {
      const row = whitening[i];
      for (let j = 0; j <= i; j++) coefficients[j] += weights[i] * row[j];
    }
  });
  return coefficients;
}

/** The transposed map: from a gradient in the coefficients to one in the weights. */
export function* toWeightGradient({ whitening }: Basis, gradient: Float64Array): Task<Float64Array> {
  const mapped = gradient.slice();
  yield* inChunks(whitening.length, whitening.length, (from, to) => {
    for (let i = from; i < to; i++) mapped[i] = dot(whitening[i], gradient);
  });
  return mapped;
}
