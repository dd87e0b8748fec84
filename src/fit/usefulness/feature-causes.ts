/** Causes of a useless model that lie in X, or in how the kernel reads it. */

import { describe } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import { lowerBound, sum } from '../../data/arrays.js';
import type { Schema } from '../../data/schema.js';
import { columnStatistics } from '../../inference/column-statistics.js';
import { isPrecomputed } from '../../inference/state.js';
import { KERNELS } from '../../math/kernels.js';
import { type Cause, type Evidence, meanDiagonal, roughly } from './cause.js';

/** A column dominates if it holds this share of all variance, and spreads this many times as far as a narrow one. */
const DOMINANT_SHARE = 0.2;
const DOMINANT_RATIO = 10;
/** A quantity that should be near 1 is far off beyond this factor. */
const FAR = 30;
/** The rows of a precomputed matrix that are compared with each other. */
const MOST_COMPARED = 64;

const USE_SCALE = "Use scale: 'standard'";

/** The sample's columns as the kernel sees them. */
interface Spread {
  readonly columns: Int32Array;
  readonly mean: Float64Array;
  readonly deviation: Float64Array;
  readonly variance: number;
}

export function* featureCause(evidence: Evidence): Task<Cause | undefined> {
  const { body, options } = evidence.state;
  if (isPrecomputed(body)) return noKernel(evidence);
  const spread = yield* spreadOf(evidence);
  if (spread.variance === 0) {
    return { text: 'The rows of X are all alike. Check that X holds the features.', isSure: false };
  }
  const unscaled =
    options.scale === 'none' ? (dominantColumn(evidence, spread) ?? farFromUnit(evidence, spread)) : undefined;
  if (!unscaled) return gammaFarOff(evidence, spread);
  // A gamma that was chosen for the raw columns would not suit the scaled ones.
  const gamma = typeof options.gamma === 'number' ? " and gamma: 'scale'" : '';
  return { ...unscaled, text: `${unscaled.text} ${USE_SCALE}${gamma}.` };
}

function* spreadOf({ state, sample }: Evidence): Task<Spread> {
  const { columns, mean, deviation } = yield* columnStatistics(sample.X, sample.shares);
  const { scaling } = state.body;
  let variance = 0;
  for (let slot = 0; slot < columns.length; slot++) {
    const k = scaling ? lowerBound(scaling.columns, columns[slot]) : 0;
    if (scaling?.columns[k] === columns[slot]) deviation[slot] *= scaling.factor[k];
    variance += deviation[slot] ** 2;
  }
  return { columns, mean, deviation, variance };
}

function dominantColumn({ state }: Evidence, { columns, deviation, variance }: Spread): Cause | undefined {
  const widest = largestOf(deviation);
  if (deviation[widest] ** 2 < DOMINANT_SHARE * variance) return undefined;
  const varying = deviation.filter((value) => value > 0).sort();
  const ratio = deviation[widest] / varying[Math.floor((varying.length - 1) / 4)];
  if (ratio < DOMINANT_RATIO) return undefined;
  const name = columnName(state.schema, columns[widest]);
  return {
    text: `${name} spreads ${roughly(ratio)} times as far as some others, so it dominates the distances between rows.`,
    // A linear model can make up for a column's size with its weight.
    isSure: state.body.kind !== 'linear' && state.options.kernel !== 'linear',
  };
}

/** Distances do not depend on the origin, and gamma makes up for their size, unless gamma: 'scale' was misled. */
function farFromUnit(evidence: Evidence, spread: Spread): Cause | undefined {
  const { options, schema } = evidence.state;
  const { columns, mean, variance } = spread;
  const reach = reachOf(evidence, spread);
  if (reach !== undefined && (options.gamma !== 'scale' || !isFar(reach))) return undefined;
  const farthest = largestOf(mean);
  if (mean[farthest] ** 2 > FAR * variance) {
    const text = `${columnName(schema, columns[farthest])} lies near ${roughly(mean[farthest])}, far from zero for its spread.`;
    return { text, isSure: reach !== undefined };
  }
  const size = Math.sqrt(variance);
  if (!isFar(size)) return undefined;
  return { text: `The rows of X differ by about ${roughly(size)}, which is far from 1.`, isSure: size < 1 };
}

function gammaFarOff(evidence: Evidence, spread: Spread): Cause | undefined {
  const { body } = evidence.state;
  if (body.kind !== 'kernel' || body.kernel.name === 'linear') return undefined;
  const { gamma } = body.kernel;
  const reach = reachOf(evidence, spread) ?? gamma * spread.variance;
  if (!isFar(reach)) return undefined;
  const effect = reach < 1 ? 'small that all rows look alike' : 'large that no row looks like another';
  // At such a gamma the sigmoid kernel is far from positive semidefinite.
  const kernel = body.kernel.name === 'sigmoid' ? " and use kernel: 'rbf'" : '';
  const text = `gamma (${roughly(gamma)}) is so ${effect}. Set gamma to ${roughly(gamma / reach)}${kernel}.`;
  return { text, isSure: true };
}

/** For a kernel of distances: gamma times the typical distance of a row from the mean. */
function reachOf({ state: { body } }: Evidence, { deviation, variance }: Spread): number | undefined {
  if (body.kind !== 'kernel') return undefined;
  const { name, gamma } = body.kernel;
  const reach = KERNELS[name].reach?.({ deviations: sum(deviation), variances: variance });
  return reach === undefined ? undefined : gamma * reach;
}

/** In a kernel matrix, no value exceeds the mean of its two rows' values with themselves. */
function noKernel(evidence: Evidence): Cause | undefined {
  const { X, rows } = evidence.sample;
  const step = Math.ceil(rows.length / MOST_COMPARED);
  const at = (i: number, j: number): number => X.data[i * X.columns + rows[j]];
  let [pairs, violations, total] = [0, 0, 0];
  for (let i = 0; i < rows.length; i += step) {
    for (let j = 0; j < i; j += step, pairs++) {
      const own = (at(i, i) + at(j, j)) / 2;
      if (at(i, j) > own + 1e-6 * Math.abs(own)) violations++;
      total += at(i, j);
    }
  }
  if (violations === 0) return undefined;
  const cure =
    meanDiagonal(evidence.sample) === 0 && total > 0
      ? `If it holds distances d, pass exp(-d / ${roughly(total / pairs)}) in their place.`
      : 'Pass inner products, or another positive semidefinite similarity.';
  return {
    text: `X is no kernel matrix, because rows are more like others than like themselves. ${cure}`,
    isSure: true,
  };
}

function isFar(value: number): boolean {
  return value > FAR || value < 1 / FAR;
}

/** The position of the value that is farthest from zero. */
function largestOf(values: Float64Array): number {
  return values.reduce((best, value, k) => (Math.abs(value) > Math.abs(values[best]) ? k : best), 0);
}

/** Names a column of X as its file does, to begin a sentence. */
function columnName({ columns = [], indexBase }: Schema, column: number): string {
  let end = 0;
  for (const [position, { role, name, categories }] of columns.entries()) {
    if (role === 'feature') end += categories?.length ?? 1;
    if (column < end) return name === undefined ? `Column ${position + 1} of the file` : `Column ${describe(name)}`;
  }
  return indexBase === undefined ? `Column ${column} of X` : `Feature ${column + indexBase} of the file`;
}
