/** The kernels, each as a function of one measure of two rows. native/kernel/kernel.h has the same table. */

import { integerBetween, oneOf, type Rule } from '../core/options.js';
import { MAX_INDEX, type Matrix } from '../data/matrix.js';

/** With `precomputed`, the caller's matrix holds the kernel values themselves. */
export type Measure = 'dot-product' | 'squared-distance' | 'manhattan-distance' | 'precomputed';

interface Parameters {
  readonly gamma: number;
  readonly degree: number;
  readonly coef0: number;
}

/** Sums over the columns: of their standard deviations, their variances, and their mean squares. */
interface RowSizes {
  readonly deviations: number;
  readonly variances: number;
  readonly squares: number;
}

interface KernelKind {
  readonly measure: Measure;
  /** The kernel's value, given its measure of two rows. */
  value(measure: number, parameters: Parameters): number;
  /** Whether its matrices are sure to be positive semidefinite, so that a problem over them is convex. */
  isDefinite(coef0: number): boolean;
  /** For a kernel of distances: that of a typical row from the mean, in the units that gamma multiplies. */
  reach?(rows: Omit<RowSizes, 'squares'>): number;
  /** What `gamma: 'scale'` is, given one over the width times the variance. Absent, it is that number. */
  scaleGamma?(usual: number): number;
  /** The gammas that a search tries by default: `typical * 4^k`, for `k` from `from` to `to`. Absent, those of `rbf`. */
  gammas?(rows: RowSizes): [typical: number, from: number, to: number];
}

const always = (): boolean => true;
const never = (): boolean => false;
const asItIs = (measure: number): number => measure;
const decay = (distance: number, { gamma }: Parameters): number => Math.exp(-gamma * distance);

const TABLE = {
  rbf: { measure: 'squared-distance', value: decay, isDefinite: always, reach: ({ variances }) => variances },
  linear: { measure: 'dot-product', value: asItIs, isDefinite: always },
  poly: {
    measure: 'dot-product',
    value: (dot, { gamma, coef0, degree }) => (gamma * dot + coef0) ** degree,
    isDefinite: (coef0) => coef0 >= 0,
    gammas: ({ squares }) => [1 / squares, -2, 1],
  },
  sigmoid: {
    measure: 'dot-product',
    value: (dot, { gamma, coef0 }) => Math.tanh(gamma * dot + coef0),
    isDefinite: never,
    gammas: ({ squares }) => [1 / squares, -4, 0],
  },
  laplacian: {
    measure: 'manhattan-distance',
    value: decay,
    isDefinite: always,
    reach: ({ deviations }) => deviations,
    gammas: ({ deviations }) => [1 / deviations, -3, 2],
  },
  exponential: {
    measure: 'squared-distance',
    value: (square, parameters) => decay(Math.sqrt(Math.max(0, square)), parameters),
    isDefinite: always,
    reach: ({ variances }) => Math.sqrt(variances),
    scaleGamma: Math.sqrt,
    gammas: ({ variances }) => [1 / Math.sqrt(variances), -3, 1],
  },
  precomputed: { measure: 'precomputed', value: asItIs, isDefinite: never },
} satisfies Record<string, KernelKind>;

export type KernelName = keyof typeof TABLE;

export const KERNELS: Readonly<Record<KernelName, KernelKind>> = TABLE;
export const KERNEL_NAMES = Object.keys(TABLE) as KernelName[];

export interface Kernel extends Parameters {
  readonly name: KernelName;
}

/** Whether the kernel depends on the difference of two rows alone. Its value of a row with itself is then 1. */
export function isRadial(name: KernelName): boolean {
  const { measure } = KERNELS[name];
  return measure === 'squared-distance' || measure === 'manhattan-distance';
}

/** Whether the kernel's logarithm is gamma times its measure, so that one table of measures serves every gamma. */
export function decaysWithMeasure(name: KernelName): boolean {
  return KERNELS[name].value === decay;
}

export function isDefinite({ name, coef0 }: Pick<Kernel, 'name' | 'coef0'>): boolean {
  return KERNELS[name].isDefinite(coef0);
}

/** These two hold for options and for model files alike. */
export const kernelNameRule: Rule<KernelName> = oneOf(...KERNEL_NAMES);
export const degreeRule = integerBetween(1, MAX_INDEX);

/** Column `columns[k]` is read as `(x - shift[k]) * factor[k]`. `columns` ascends. Other columns are read as they are. */
export interface Scaling {
  readonly columns: Int32Array;
  readonly shift: Float64Array;
  readonly factor: Float64Array;
}

/** Unscaled rows and the kernel over them. With the precomputed kernel, `rows` is the square matrix of its values. */
export interface KernelData {
  readonly rows: Matrix;
  readonly kernel: Kernel;
  readonly scaling?: Scaling;
}
