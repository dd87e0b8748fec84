/** What the forward selections share. */
import type { JobSettings } from '../../backend.js';
import { isLate } from '../centre-selection.js';

/** Even a call that is out of time chooses this many, as in the native core. */
const FEWEST_COLUMNS = 8;

export function hasTimeForMore(chosen: number, count: number, settings: JobSettings): boolean {
  settings.onProgress?.(chosen / count, 0);
  return chosen < FEWEST_COLUMNS || !isLate(settings);
}

/** `target += factor * source` */
export function addMultiple(factor: number, source: Float64Array, target: Float64Array): void {
  for (let i = 0; i < target.length; i++) target[i] += factor * source[i];
}
