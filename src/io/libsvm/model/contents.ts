/** What a LIBSVM model file holds (Chang and Lin, 2011), in the file's own order and signs. */

import type { Matrix, SparseMatrix } from '../../../data/matrix.js';
import type { Kernel } from '../../../math/kernels.js';

/** In the order of svm-train's `-s`. */
export const SVM_TYPES = ['c_svc', 'nu_svc', 'one_class', 'epsilon_svr', 'nu_svr'] as const;
export type SvmType = (typeof SVM_TYPES)[number];

export const ESTIMATOR_OF_TYPE = {
  c_svc: 'SVC',
  nu_svc: 'NuSVC',
  one_class: 'OneClassSVM',
  epsilon_svr: 'SVR',
  nu_svr: 'NuSVR',
} as const;

/** The file's name for each kernel, in the order of svm-train's `-t`. */
export const KERNEL_TYPES = {
  linear: 'linear',
  poly: 'polynomial',
  rbf: 'rbf',
  sigmoid: 'sigmoid',
  precomputed: 'precomputed',
} as const;
export type LibsvmKernel = Kernel & { readonly name: keyof typeof KERNEL_TYPES };
export const KERNEL_NAMES = Object.keys(KERNEL_TYPES) as LibsvmKernel['name'][];

/** The settings that each kernel reads, and so that its file states. */
export const KERNEL_SETTINGS = {
  linear: [],
  poly: ['degree', 'gamma', 'coef0'],
  rbf: ['gamma'],
  sigmoid: ['gamma', 'coef0'],
  precomputed: [],
} as const;

/**
 * A classifier has a machine for each pair of places in `labels`, (0, 1), (0, 2), ..., (1, 2), ..., and a value above
 * zero votes for the first of the two. Any other model has one machine.
 */
export interface LibsvmHeader {
  readonly type: SvmType;
  readonly kernel: LibsvmKernel;
  /** Of a classifier. */
  readonly labels?: readonly number[];
  /** How many vectors each class has, which come in that order. Without classes, the one total. */
  readonly vectorCounts: readonly number[];
  /** Subtracted from each machine's sum. */
  readonly rho: readonly number[];
  /** A pair's first class has the probability `1 / (1 + exp(probA * value + probB))`. For a regressor, the noise scale. */
  readonly probA?: readonly number[];
  readonly probB?: readonly number[];
}

export interface LibsvmModel extends LibsvmHeader {
  /** Vectors x their rivals, which are the classes other than their own. Without classes, one column. */
  readonly coefficients: SparseMatrix;
  /** With the precomputed kernel, one column at index 0: the number of each vector's training row, from 1. */
  readonly vectors: Matrix;
  readonly indexBase: 0 | 1;
}

export function isClassifier(type: SvmType): boolean {
  return type === 'c_svc' || type === 'nu_svc';
}

export function isRegressor(type: SvmType): boolean {
  return type === 'epsilon_svr' || type === 'nu_svr';
}

/** Where the pair of two different places comes among (0, 1), (0, 2), ..., (1, 2), ... */
export function pairNumber(count: number, one: number, other: number): number {
  const [low, high] = [Math.min(one, other), Math.max(one, other)];
  return (low * (2 * count - low - 1)) / 2 + high - low - 1;
}

/** Calls `visit` for each coefficient of one vector, with the machine that it belongs to. `own` is its class's place. */
export function visitCoefficients(
  { coefficients, vectorCounts }: LibsvmModel,
  vector: number,
  own: number,
  visit: (machine: number, coefficient: number) => void,
): void {
  const { data, indices, indptr } = coefficients;
  for (let k = indptr[vector]; k < indptr[vector + 1]; k++) {
    const rival = indices[k] < own ? indices[k] : indices[k] + 1;
    visit(pairNumber(vectorCounts.length, own, rival), data[k]);
  }
}
