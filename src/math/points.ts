/** Kernel values between the rows of a learner, which come and go one at a time. */

import { WidemarginError } from '../core/errors.js';
import { KERNELS, type Kernel } from './kernels.js';

/** A scaled row. In one store all points have `indices` or none has, and those without have one length. */
export interface Point {
  readonly values: Float64Array;
  readonly indices?: Int32Array;
  /** Both points' offsets are added to a dot product, which is how sparse points are shifted. */
  readonly offset: number;
}

const product = (x: number, z: number): number => x * z;

const squaredGap = (x: number, z: number): number => (x - z) * (x - z);

const gap = (x: number, z: number): number => Math.abs(x - z);

function sumOverColumns(a: Point, b: Point, term: (x: number, z: number) => number): number {
  let total = 0;
  if (!a.indices || !b.indices) {
    for (let k = 0; k < a.values.length; k++) total += term(a.values[k], b.values[k]);
    return total;
  }
  for (let i = 0, j = 0; i < a.indices.length || j < b.indices.length; ) {
    const [inA, inB] = [a.indices[i] ?? Infinity, b.indices[j] ?? Infinity];
    total += term(inA <= inB ? a.values[i++] : 0, inB <= inA ? b.values[j++] : 0);
  }
  return total;
}

const TERMS = { 'dot-product': product, 'squared-distance': squaredGap, 'manhattan-distance': gap };

export function kernelOfPoints(kernel: Kernel, a: Point, b: Point): number {
  const { measure, value } = KERNELS[kernel.name];
  if (measure === 'precomputed') throw new WidemarginError('INTERNAL', 'Points have no precomputed kernel.');
  const total = sumOverColumns(a, b, TERMS[measure]);
  return value(measure === 'dot-product' ? total + (a.offset + b.offset) : total, kernel);
}
