/** What the searches for a cause share. */
import type { ModelState } from '../../inference/state.js';
import { meanOf, type Population, type Sample } from './sample.js';

/** A model, with the rows on which it did badly. */
export interface Evidence {
  readonly state: ModelState;
  readonly population: Population;
  readonly sample: Sample;
}

export interface Cause {
  /** Whole sentences: what is wrong, and then the cure. */
  readonly text: string;
  /** Whether it is known to hold a model back. Otherwise it is a guess, offered only for a model without any skill. */
  readonly isSure: boolean;
}

/** To two significant digits. */
export function roughly(value: number): number {
  return Number(value.toPrecision(2));
}

/** Of a precomputed matrix: the mean value of a row with itself. */
export function meanDiagonal(sample: Sample): number {
  const { X, rows } = sample;
  return meanOf(sample, (row) => X.data[row * X.columns + rows[row]]);
}
