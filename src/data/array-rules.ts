/** Rules for the typed arrays that reach a process from another. */

import { type Rule, rule } from '../core/options.js';
import { findNonFinite } from './arrays.js';

export function finiteDoubles(length: number): Rule<Float64Array> {
  return rule(
    `a Float64Array of ${length} finite numbers`,
    (value) => value instanceof Float64Array && value.length === length && findNonFinite(value) < 0,
  );
}

export function ascendingIndices(limit: number): Rule<Int32Array> {
  return rule(
    `an Int32Array that ascends from 0 and stays below ${limit}`,
    (value) => value instanceof Int32Array && value.every((index, k) => index > (value[k - 1] ?? -1) && index < limit),
  );
}
