/** Dense symmetric systems, for the twins of the direct solvers. */

import { notPositiveDefinite, numericOverflow } from '../core/errors.js';
import { Pacer } from '../core/pacer.js';
import type { Task } from '../core/task.js';
import { findNonFinite } from '../data/arrays.js';

/** Row `i` holds columns `0..i`: one half of a symmetric matrix, or a lower triangular one. */
export type Triangle = Float64Array[];

/** A pivot fails unless it is above this share of its diagonal entry. Below, it is rounding error. */
const LEAST_PIVOT_SHARE = 1e-14;

export function triangleBytes(size: number): number {
  return 4 * size * (size + 1);
}

export function zeroTriangle(size: number): Triangle {
  const values = new Float64Array((size * (size + 1)) / 2);
  return Array.from({ length: size }, (_, i) => values.subarray((i * (i + 1)) / 2, ((i + 1) * (i + 2)) / 2));
}

/** Entry `(i, j)` of a symmetric matrix. */
export function entryOf(matrix: Triangle, i: number, j: number): number {
  return i >= j ? matrix[i][j] : matrix[j][i];
}

/** Adds `weight * row * row'`. */
export function addOuterProduct(matrix: Triangle, row: Float64Array, weight: number): void {
  for (let i = 0; i < matrix.length; i++) {
    const factor = weight * row[i];
    const sums = matrix[i];
    if (factor !== 0) for (let j = 0; j <= i; j++) sums[j] += factor * row[j];
  }
}

/** The dot product of the first `count` entries. */
export function dot(a: Float64Array, b: Float64Array, count = a.length): number {
  let total = 0;
  for (let k = 0; k < count; k++) total += a[k] * b[k];
  return total;
}

/** Turns row `i` of A into row `i` of L, given L's earlier rows. Returns whether its pivot is good. */
export function factorRow(matrix: Triangle, i: number, leastShare = LEAST_PIVOT_SHARE): boolean {
  const row = matrix[i];
  for (let j = 0; j < i; j++) row[j] = (row[j] - dot(row, matrix[j], j)) / matrix[j][j];
  const pivot = row[i] - dot(row, row, i);
  if (!(pivot > leastShare * Math.abs(row[i]) && pivot < Infinity)) return false;
  row[i] = Math.sqrt(pivot);
  return true;
}

/** Borders A by a row, which it takes over, if its pivot is above this share of its last entry. Returns whether it did. */
export function extendFactor(factor: Triangle, row: Float64Array, leastShare: number): boolean {
  const extended = factorRow(factor, factor.push(row) - 1, leastShare);
  if (!extended) factor.pop();
  return extended;
}

/** Overwrites A with the L of `A = L L'`. Returns whether it could: a singular or indefinite A is left spoilt. */
export function* tryCholesky(matrix: Triangle): Task<boolean> {
  const pacer = new Pacer();
  for (let i = 0; i < matrix.length; i++) {
    if (!factorRow(matrix, i)) return false;
    if (pacer.spend((i * i) / 2)) yield;
  }
  return true;
}

/** As `tryCholesky`, but a failure is NOT_POSITIVE_DEFINITE. `name` names the matrix, as in "The Hessian". */
export function* cholesky(matrix: Triangle, name: string): Task<void> {
  if (!(yield* tryCholesky(matrix))) throw notPositiveDefinite(name);
}

/** `L^-1 b` */
export function* solveLower(factor: Triangle, b: Float64Array): Task<Float64Array> {
  const x = b.slice(0, factor.length);
  const pacer = new Pacer();
  for (let i = 0; i < x.length; i++) {
    x[i] = (x[i] - dot(factor[i], x, i)) / factor[i][i];
    if (pacer.spend(i)) yield;
  }
  return x;
}

/** `L'^-1 b` */
export function* solveUpper(factor: Triangle, b: Float64Array): Task<Float64Array> {
  const x = b.slice(0, factor.length);
  const pacer = new Pacer();
  for (let i = x.length - 1; i >= 0; i--) {
    const row = factor[i];
    x[i] /= row[i];
    for (let j = 0; j < i; j++) x[j] -= row[j] * x[i];
    if (pacer.spend(i)) yield;
  }
  return x;
}

/** `A^-1 b`, from A's factor. */
export function* solveFactored(factor: Triangle, b: Float64Array): Task<Float64Array> {
  return yield* solveUpper(factor, yield* solveLower(factor, b));
}

/** At a huge C, rounding can swallow the identity term. A damped step still leads downhill. */
const DAMPINGS = [0, 1e-12, 1e-9, 1e-6];

export interface Step {
  readonly step: Float64Array;
  readonly exact: boolean;
}

export function* solveSafely(matrix: Triangle, rightSide: Float64Array): Task<Step> {
  if (findNonFinite(Float64Array.from(matrix, (row, i) => row[i])) >= 0) throw numericOverflow('The Hessian');
  for (const damping of DAMPINGS) {
    const factor = matrix.map((row, i) => row.with(i, row[i] * (1 + damping)));
    if (yield* tryCholesky(factor)) return { step: yield* solveFactored(factor, rightSide), exact: damping === 0 };
  }
  throw notPositiveDefinite('The matrix of a Newton step');
}

/** The one array behind a triangle from `zeroTriangle`. */
export function packed(triangle: Triangle): Float64Array {
  return triangle.length === 0 ? new Float64Array(0) : new Float64Array(triangle[0].buffer);
}
