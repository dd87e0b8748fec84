/**
 * Reduced-set selection (Schoelkopf and others, 1999), with one set for all machines.
 *
 * Machine `m` is `f(x) = w . phi(x) + b`. Vectors are chosen one at a time, each to bring the sum over the machines of
 * `|w - P w|^2` down most, where `P` projects on the span of those chosen. A projection is exact at the chosen vectors
 * and can be far off between them, so each machine then becomes the `v` in that span that minimises
 *
 *     sum over the original's support vectors of (v . phi(x) - w . phi(x))^2  +  ridge |v - P w|^2
 *
 * Intercepts stay, so that far from all vectors a radial model answers as it did.
 */

import { reserving } from '../backend/memory.js';
import type { RowSet } from '../backend/problems/centers.js';
import { inChunks } from '../core/chunks.js';
import { notPositiveDefinite, numericOverflow } from '../core/errors.js';
import { partOf } from '../core/job.js';
import type { Task } from '../core/task.js';
import { gather, sequence } from '../data/arrays.js';
import * as sliced from '../data/sliced.js';
import { toCoefficients } from '../estimators/fixed-size/centers.js';
import type { FitContext } from '../fit/context.js';
import { kernelBody } from '../fit/kernel-body.js';
import { MachineList } from '../fit/machine-list.js';
import { Evaluator, type Runtime } from '../inference/evaluator.js';
import type { KernelBody, PathPoint } from '../inference/state.js';
import { dot, solveLower, solveUpper, type Triangle, triangleBytes, zeroTriangle } from '../math/cholesky.js';

export interface Reduction {
  readonly body: KernelBody;
  readonly path: readonly PathPoint[];
  /** The original's machines at its own support vectors: rows x machines. */
  readonly originalValues: Float64Array;
  readonly warnings: readonly string[];
}

/** The chosen vectors in their order of choice. The functions `whitening q(x)` are orthonormal, and nested. */
interface Span {
  readonly centers: RowSet;
  readonly whitening: Triangle;
}

/** Times the first vector's own kernel value. Accuracy hardly changes over two powers of ten either way. */
const RIDGE_SHARE = 0.01;
/** A Gram sum is quadratic in its machines too, so they go a few at a time. */
const MACHINES_AT_ONCE = 256;
/** Each point of the path costs a solve, so beyond this size they are spaced in proportion. */
const DENSE_PATH_SIZES = 16;

export function reduceBody(body: KernelBody, count: number, runtime: Runtime, context: FitContext): Task<Reduction> {
  const [rows, machines] = [body.rows.rows, body.intercepts.length];
  const sums = 7 * triangleBytes(count + 1 + Math.min(machines, MACHINES_AT_ONCE));
  const bytes = 8 * rows * (count + 3 * machines) + 24 * count * machines + sums;
  return reserving(context, bytes, 'A lower maxVectors needs less.', reduce(body, count, runtime, context));
}

function* reduce(body: KernelBody, count: number, runtime: Runtime, context: FitContext): Task<Reduction> {
  const { rows, intercepts, supportIndices } = body;
  const withoutIntercepts = { ...body, intercepts: new Float64Array(intercepts.length) };
  const values = yield* new Evaluator(withoutIntercepts, rows.columns, runtime).values(rows);
  const { span, indefinite } = yield* chooseSpan(body, values, count, partOf(context, 0.2, 0.8));
  const chosen = span.centers.rows;
  const sizes = pathSizes(chosen.length);
  const squares = new Float64Array(sizes.length);
  const order = sequence(chosen.length).sort((a, b) => chosen[a] - chosen[b]);
  const ascending = chosen.toSorted();
  const machines = new MachineList(intercepts.length);
  for (let first = 0; first < intercepts.length; first += MACHINES_AT_ONCE) {
    const end = Math.min(first + MACHINES_AT_ONCE, intercepts.length);
    const part = partOf(partOf(context, 0.8, 1), first / intercepts.length, end / intercepts.length);
    const refit = yield* Refit.prepare(span, yield* someColumns(values, intercepts.length, first, end), part);
    for (let machine = first; machine < end; machine++) {
      const coefficients = yield* toCoefficients(span, yield* refit.solve(machine - first, sizes, squares));
      yield* machines.add(ascending, gather(coefficients, order), intercepts[machine]);
    }
  }
  if (!(yield* sliced.allFinite(squares))) throw numericOverflow('A sum of squares');
  const reduced = yield* kernelBody(body, ascending, machines);
  return {
    body: { ...reduced, supportIndices: reduced.supportIndices.map((row) => supportIndices[row]) },
    path: sizes.map((vectors, k) => ({ vectors, error: Math.sqrt(squares[k] / values.length) })),
    originalValues: yield* sliced.map(values, (value, k) => value + intercepts[k % intercepts.length]),
    warnings: chosen.length < count ? [shortfall(chosen.length, indefinite)] : [],
  };
}

function shortfall(vectors: number, indefinite: boolean): string {
  const reason = indefinite
    ? 'the kernel is not positive definite on more. See report.compression for what that costs'
    : 'more would add only rounding error';
  return `The model has ${vectors} support vectors, fewer than maxVectors, because ${reason}.`;
}

function* chooseSpan(
  body: KernelBody,
  values: Float64Array,
  count: number,
  context: FitContext,
): Task<{ span: Span; indefinite: boolean }> {
  // A sigmoid kernel is often positive definite only once a constant is added. That guides the choice alone.
  const kernelOffset = body.kernel.name === 'sigmoid' ? 1 : 0;
  const pool = { data: body, rows: sequence(body.rows.rows) };
  const rule = { name: 'reduced-set', count, kernelOffset, values } as const;
  const { positions, indefinite } = yield* context.backend.selectCenters(pool, rule, context);
  const centers = { data: body, rows: positions };
  const whiten = context.backend.whitenCenters(centers, kernelOffset, partOf(context, 1, 1));
  return { span: { centers, whitening: positions.length > 0 ? yield* whiten : [] }, indefinite };
}

function pathSizes(last: number): number[] {
  const sizes: number[] = [];
  for (let size = 0; size < last; size += Math.max(1, Math.ceil(size / DENSE_PATH_SIZES))) sizes.push(size);
  return [...sizes, last];
}

function* someColumns(values: Float64Array, width: number, first: number, end: number): Task<Float64Array> {
  const own = end - first;
  if (own === width) return values;
  const part = new Float64Array((values.length / width) * own);
  yield* inChunks(values.length / width, 32 + own, (from, to) => {
    for (let row = from; row < to; row++) part.set(values.subarray(row * width + first, row * width + end), row * own);
  });
  return part;
}

/** The ridge problem of some machines, factored once for all of them and for every smaller span. */
class Refit {
  private constructor(
    private readonly span: Span,
    /** Rows x outputs. */
    private readonly values: Float64Array,
    private readonly ridge: number,
    /** Of `[basis functions, 1, outputs]`. */
    private readonly gram: Triangle,
    private readonly factor: Triangle,
  ) {}

  static *prepare(span: Span, values: Float64Array, context: FitContext): Task<Refit> {
    const { centers, whitening } = span;
    const X = centers.data.rows;
    const [size, outputs, rows] = [whitening.length, values.length / X.rows, sequence(X.rows)];
    const gram = zeroTriangle(size + 1 + outputs);
    const factor = zeroTriangle(size);
    if (size === 0) {
      // A backend needs a center. With none, only the outputs' own squares are read.
      yield* inChunks(values.length, 8, (from, to) => {
        for (let k = from; k < to; k++) gram[1 + (k % outputs)][1 + (k % outputs)] += values[k] ** 2;
      });
      return new Refit(span, values, 0, gram, factor);
    }
    const weights = new Float64Array(X.rows).fill(1);
    const batch = { X, rows, weights, targets: Float64Array.from(rows), codebook: values, outputs };
    yield* context.backend.addFeatureGram(centers, whitening, batch, gram, context);
    const ridge = RIDGE_SHARE / whitening[0][0] ** 2;
    yield* inChunks(size, size, (from, to) => {
      for (let i = from; i < to; i++) {
        factor[i].set(gram[i]);
        factor[i][i] += ridge;
      }
    });
    if (!(yield* context.backend.factorTriangle(factor, partOf(context, 1, 1)))) {
      throw notPositiveDefinite('The kernel matrix of the support vectors');
    }
    return new Refit(span, values, ridge, gram, factor);
  }

  /** Returns an output's weights on the whole basis, and adds its squared error at each size to `squares`. */
  *solve(output: number, sizes: readonly number[], squares: Float64Array): Task<Float64Array> {
    const { span, values, ridge, gram, factor } = this;
    const outputs = gram.length - factor.length - 1;
    const sums = gram[factor.length + 1 + output];
    const atCenters = Float64Array.from(span.centers.rows, (row) => values[row * outputs + output]);
    const projection = new Float64Array(factor.length);
    yield* inChunks(factor.length, factor.length, (from, to) => {
      for (let i = from; i < to; i++) projection[i] = dot(span.whitening[i], atCenters);
    });
    const rightSide = projection.map((weight, i) => sums[i] + ridge * weight);
    const halfway = yield* solveLower(factor, rightSide);
    let weights: Float64Array = projection;
    for (const [k, size] of sizes.entries()) {
      weights = yield* solveUpper(factor.slice(0, size), halfway);
      // The minimum is |targets|^2 + ridge |projection|^2 - |halfway|^2, of which the penalty is no error.
      let error = sums[sums.length - 1] - dot(halfway, halfway, size);
      for (let i = 0; i < size; i++) error += ridge * weights[i] * (2 * projection[i] - weights[i]);
      squares[k] += Math.max(error, 0);
      yield;
    }
    return weights;
  }
}
