/** What Newton's method needs to know of one shard's rows: sums of the squared loss and its derivatives. */

import type { PrimalProblem } from '../../backend/problems/primal.js';
import { inChunks } from '../../core/chunks.js';
import { WidemarginError } from '../../core/errors.js';
import { partOf } from '../../core/job.js';
import { flag, integerBetween, nested, oneOf, optional, parseOptions, rule } from '../../core/options.js';
import type { Task } from '../../core/task.js';
import { ascendingIndices, finiteDoubles } from '../../data/array-rules.js';
import { addMultiple, gather, sequence, sum } from '../../data/arrays.js';
import { usedColumns } from '../../data/columns.js';
import * as sliced from '../../data/sliced.js';
import { largest } from '../../data/sliced.js';
import type { FitContext } from '../../fit/context.js';
import type { Batch, Plan } from '../../fit/plan.js';
import { pickFrom } from '../../fit/row-source.js';
import type { ShardMethod } from '../../fit/shards/fit-shards.js';
import { scalingRule } from '../../fit/shards/pass.js';
import { LINEAR_KERNEL } from '../../inference/linear-body.js';
import { dot, packed, zeroTriangle } from '../../math/cholesky.js';
import { Design, type StoredFeatures, storeFeatures } from '../../math/design.js';
import { type PrimalSpec, primalProblem } from './solve.js';

/**
 * What one machine asks about the loss at `weights`. Each answer is two arrays: what shards add up, and what they take
 * the largest of.
 *
 * - `slope`: the loss, its gradient, and its Hessian or that matrix's diagonal. Then the longest row's square; and, for
 *   the move from `weights - vector`, the largest change of a row's value, and 1 if it changed which rows have a loss.
 * - `line`: the derivative along `vector` at each of `LENGTHS`.
 * - `product`: the Hessian times `vector`.
 */
export interface Query {
  readonly kind: 'slope' | 'line' | 'product';
  readonly weights: Float64Array;
  readonly vector?: Float64Array;
}

export const LENGTHS = Float64Array.from({ length: 48 }, (_, k) => 2 ** (-k / 2));

/** One machine's rows of the shard. */
interface Part {
  readonly features: StoredFeatures;
  readonly design: Design;
  readonly problem: PrimalProblem;
}

export function* sumLosses(
  batch: Batch,
  plan: Plan,
  question: unknown,
  spec: PrimalSpec,
  context: FitContext,
): ReturnType<ShardMethod['sum']> {
  const { X } = batch;
  const { columns, scaling, factors, queries } = parseOptions('A sum of losses', question, {
    columns: ascendingIndices(X.columns),
    scaling: scalingRule(X.columns),
    factors: flag,
    queries: rule<unknown[]>('an array', Array.isArray),
  });
  const vector = finiteDoubles(columns.length + 1);
  const queryRule = nested<Query & { machine: number }>({
    machine: integerBetween(0, plan.machineCount - 1),
    kind: oneOf('slope', 'line', 'product'),
    weights: vector,
    vector: optional(vector),
  });
  const used = yield* usedColumns(X, columns);
  if (used.columns.length !== columns.length || (scaling && scaling.columns.length !== columns.length)) {
    throw new WidemarginError('SHAPE_MISMATCH', 'It uses columns that it did not use when it was first read.');
  }
  const features = yield* storeFeatures({
    rows: { ...X, columns: columns.length, indices: used.slots as Int32Array },
    kernel: LINEAR_KERNEL,
    scaling,
    interceptScaling: spec.interceptScaling,
  });

  const sums: Float64Array[] = [];
  for (const [k, given] of queries.entries()) {
    const query = queryRule(given, `queries[${k}]`);
    const problem = yield* primalProblem(yield* subproblemIn(batch, plan, query.machine), spec);
    const part = { features, problem, design: new Design(features, problem.rows) };
    const own = partOf(context, k / queries.length, (k + 1) / queries.length);
    if (query.kind === 'slope') sums.push(...(yield* slopeSums(part, query, factors, own)));
    else sums.push(yield* (query.kind === 'line' ? lineSums : productSums)(part, query), new Float64Array(0));
  }
  return sums;
}

/** A summary plan has one row for each class, and so tells each class's sign. */
function* subproblemIn(batch: Batch, plan: Plan, machine: number): Task<Batch> {
  if (!plan.byClass) return batch;
  const { rows, targets } = yield* plan.subproblem(machine);
  const signOf = new Map(Array.from(rows, (row, k) => [row, targets[k]]));
  const signs = Float64Array.from(plan.rows, (row) => signOf.get(row) ?? 0);
  const own = yield* pickFrom(batch, yield* sliced.where(batch.rows.length, (k) => signs[batch.targets[k]] !== 0));
  return { ...own, targets: yield* sliced.map(own.targets, (position) => signs[position]) };
}

/** How far a value is beyond row `i`'s interval, with its sign. */
function excess({ lower, upper }: PrimalProblem, i: number, value: number): number {
  return value < lower[i] ? value - lower[i] : value > upper[i] ? value - upper[i] : 0;
}

/** The loss's second derivative at each row's value. */
function curvaturesAt(problem: PrimalProblem, values: Float64Array): Task<Float64Array> {
  const { lower, upper, costs } = problem;
  return sliced.map(values, (value, i) =>
    excess(problem, i, value) !== 0 || lower[i] === upper[i] ? 2 * costs[i] : 0,
  );
}

function* slopeSums(
  part: Part,
  { weights, vector }: Query,
  factors: boolean,
  context: FitContext,
): Task<Float64Array[]> {
  const { design, problem } = part;
  const { costs, lower, upper } = problem;
  const values = yield* design.multiply(weights);
  const loss = yield* sliced.reduce(values, (total, value, i) => total + costs[i] * excess(problem, i, value) ** 2);
  const slopes = yield* sliced.map(values, (value, i) => 2 * costs[i] * excess(problem, i, value));
  const gradient = yield* design.combine(slopes);
  const curvatures = yield* curvaturesAt(problem, values);
  const second = yield* factors ? hessian(part, curvatures, context) : diagonal(part, curvatures);
  const sums = new Float64Array(1 + gradient.length + second.length);
  sums[0] = loss;
  sums.set(gradient, 1);
  sums.set(second, 1 + gradient.length);
  if (!vector) return [sums, Float64Array.of(yield* largest(yield* design.squares()), 0, 0)];

  const changes = yield* design.multiply(vector);
  const sideOf = (i: number, value: number): number => Math.sign(excess(problem, i, value));
  const crosses = yield* sliced.some(
    values,
    (value, i) => lower[i] !== upper[i] && sideOf(i, value) !== sideOf(i, value - changes[i]),
  );
  return [sums, Float64Array.of(0, yield* largest(changes), Number(crosses))];
}

/**
 * `F'DF`, packed by rows, for `F = A + 1 offset'`. The linear kernel with unit vectors as its centers makes the Gram
 * sum of the fixed-size models that of `[A, 1]`.
 */
function* hessian({ features, problem }: Part, curvatures: Float64Array, context: FitContext): Task<Float64Array> {
  const { stored, offset } = features;
  const size = stored.columns;
  const gram = zeroTriangle(size + 1);
  const active = yield* sliced.where(curvatures.length, (i) => curvatures[i] > 0);
  if (active.length === 0) return packed(gram);
  const [indices, indptr] = [sequence(size), sequence(size + 1)];
  const units = { rows: size, columns: size, data: new Float64Array(size).fill(1), indices, indptr };
  const centers = { data: { rows: units, kernel: LINEAR_KERNEL }, rows: indices };
  const rows = active.map((i) => problem.rows[i]);
  const batch = { X: stored, rows, weights: gather(curvatures, active), outputs: 0 };
  yield* context.backend.addFeatureGram(centers, undefined, batch, gram, context);

  const [columnSums, total] = [gram[size].with(size, 0), gram[size][size]];
  gram[size].fill(0);
  yield* inChunks(size + 1, 2 * size, (from, to) => {
    for (let i = from; i < to; i++) {
      addMultiple(gram[i], offset[i], columnSums.subarray(0, i + 1));
      addMultiple(gram[i], columnSums[i] + total * offset[i], offset.subarray(0, i + 1));
    }
  });
  return packed(gram);
}

function* diagonal({ design }: Part, curvatures: Float64Array): Task<Float64Array> {
  const { offset } = design;
  const total = sum(curvatures);
  const entries = offset.map((value) => total * value * value);
  yield* inChunks(design.rows, design.cost, (from, to) => {
    for (let i = from; i < to; i++) {
      if (curvatures[i] === 0) continue;
      design.forEachStored(i, (column, value) => {
        entries[column] += curvatures[i] * value * (value + 2 * offset[column]);
      });
    }
  });
  return entries;
}

function* lineSums({ design, problem }: Part, { weights, vector = weights }: Query): Task<Float64Array> {
  const [values, changes] = [yield* design.multiply(weights), yield* design.multiply(vector)];
  const slopes = new Float64Array(LENGTHS.length);
  yield* inChunks(values.length, 4 * LENGTHS.length, (from, to) => {
    for (let i = from; i < to; i++) {
      const factor = 2 * problem.costs[i] * changes[i];
      for (let k = 0; k < LENGTHS.length; k++)
        slopes[k] += factor * excess(problem, i, values[i] + LENGTHS[k] * changes[i]);
    }
  });
  return slopes;
}

function* productSums({ design, problem }: Part, { weights, vector = weights }: Query): Task<Float64Array> {
  const curvatures = yield* curvaturesAt(problem, yield* design.multiply(weights));
  const shared = dot(design.offset, vector);
  return yield* design.combine(
    yield* design.perRow((i) => curvatures[i] && curvatures[i] * (design.storedDot(i, vector) + shared)),
  );
}
