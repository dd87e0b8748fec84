/** What is learnt from the columns alone: the scalers, and `gamma: 'scale'`. Both follow scikit-learn, with weights. */

import { WidemarginError } from '../core/errors.js';
import { KERNELS, type KernelName, type Scaling } from '../math/kernels.js';
import type { ColumnStatistics } from './column-statistics.js';

export type ScaleName = 'none' | 'standard' | 'minmax' | 'maxabs';

/** Values this close, relative to their size, are one value computed in different ways. */
const ROUNDING = 10 * Number.EPSILON;

/** A column without spread is shifted, but not stretched. */
export function fitScaling(name: Exclude<ScaleName, 'none'>, statistics: ColumnStatistics): Scaling {
  const { columns, least, most, mean, deviation } = statistics;
  const shift = { standard: mean, minmax: least, maxabs: new Float64Array(columns.length) }[name];
  const spreadOf = {
    standard: (slot: number) => deviation[slot],
    minmax: (slot: number) => most[slot] - least[slot],
    maxabs: (slot: number) => Math.max(most[slot], -least[slot]),
  }[name];
  const factor = new Float64Array(columns.length);
  for (let slot = 0; slot < columns.length; slot++) {
    const spread = spreadOf(slot);
    if (!Number.isFinite(spread)) {
      throw new WidemarginError(
        'NUMERIC_OVERFLOW',
        `Column ${columns[slot]} of X runs from ${least[slot]} to ${most[slot]}, which overflows. Divide it by a constant.`,
      );
    }
    const isConstant = name !== 'maxabs' && most[slot] - least[slot] <= ROUNDING * Math.abs(most[slot]);
    factor[slot] = isConstant || 1 / spread === Infinity ? 1 : 1 / spread;
  }
  return { columns, shift, factor };
}

/** `1 / (width * variance)` of all the scaled values, or 1 if they are all equal. `scaling` comes from `statistics`. */
export function gammaForScale(
  statistics: ColumnStatistics,
  scaling: Scaling | undefined,
  width: number,
  kernel: KernelName = 'rbf',
): number {
  const { mean, deviation } = statistics;
  const means = scaling ? mean.map((value, slot) => (value - scaling.shift[slot]) * scaling.factor[slot]) : mean;
  const unused = width - means.length;
  // Summing around one of the means keeps the variance of constant data at exactly zero.
  const origin = unused > 0 ? 0 : means[0];
  const overall = means.reduce((total, value) => total + (value - origin) / width, origin);
  let squares = unused > 0 ? unused * overall ** 2 : 0;
  for (let slot = 0; slot < means.length; slot++) {
    squares += (deviation[slot] * (scaling?.factor[slot] ?? 1)) ** 2 + (means[slot] - overall) ** 2;
  }
  // Squares that have underflowed are no sign of constant data.
  if (squares === 0 && means.every((value, slot) => value === overall && deviation[slot] === 0)) return 1;
  const gamma = 1 / squares;
  if (gamma > 0 && gamma < Infinity) return KERNELS[kernel].scaleGamma?.(gamma) ?? gamma;
  throw new WidemarginError(
    'NUMERIC_OVERFLOW',
    "The variance of X is too large or too small for gamma: 'scale'. Scale the data (scale: 'standard').",
  );
}
