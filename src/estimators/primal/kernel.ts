/** Trains machines whose features are kernel values: with every row that they learn from, or with shared centres. */

import type { KernelData } from '../../backend/backend.js';
import type { Features } from '../../backend/problems/primal.js';
import { inChunks } from '../../core/chunks.js';
import { gatherRows, type Matrix } from '../../data/matrix.js';
import * as sliced from '../../data/sliced.js';
import type { Task } from '../../core/task.js';
import { LINEAR_KERNEL } from '../../model/linear-body.js';
import type { Trained, Training } from '../fit.js';
import { givenCentres } from '../fixed-size/train.js';
import { kernelBody, kernelData, type Machine, sparseMachine } from '../kernel-body.js';
import type { CommonOptions, KernelOptions, Resolved } from '../options.js';
import type { Subproblem } from '../plan.js';
import { rowsInMemory } from '../row-source.js';
import { addUnbegun, shouldStop } from '../unbegun.js';
import { earlierCoefficients } from '../warm-start.js';
import { type PrimalRecipe, PrimalSolver } from './solve.js';

type Options = Resolved<CommonOptions & KernelOptions> & { readonly centers?: number | Matrix };

export function* trainOnKernelValues(training: Training, options: Options, recipe: PrimalRecipe): Task<Trained> {
  const { plan } = training;
  const { centers } = options;
  const data = yield* kernelData(training, options);
  const given = typeof centers === 'object' ? (yield* givenCentres(centers, data)).centres : undefined;
  const shared = typeof centers === 'number' ? yield* randomRows(training, centers, options.seed) : given?.rows;
  const pool = given?.data ?? data;
  const solver = new PrimalSolver(training, options, recipe);
  const startOf = startFinder(training, given !== undefined);
  const machines: Machine[] = [];
  while (machines.length < plan.machineCount && !shouldStop(training, machines.length)) {
    // Machines that learn from all rows share their kernel values. With the full kernel, a pair of classes has its own.
    const own = shared ? plan.rows : (yield* plan.subproblem(machines.length)).rows;
    const end = own.length === plan.rows.length ? plan.machineCount : machines.length + 1;
    const centres = shared ?? own;
    const features = yield* kernelFeatures(data, own, pool, centres, recipe.interceptScaling);
    const subproblemOf = function* (machine: number): Task<Subproblem> {
      const subproblem = yield* plan.subproblem(machine);
      return { ...subproblem, rows: yield* positionsIn(own, subproblem.rows) };
    };
    yield* solver.solve(features, end, {
      subproblemOf,
      startOf: (machine) => startOf(machine, centres),
      *keep(_, weights) {
        machines.push(yield* sparseMachine(centres, weights, weights[centres.length]));
      },
    });
  }
  const outcomes = [...solver.account.outcomes];
  yield* addUnbegun(training, machines, outcomes);
  const body = yield* kernelBody(pool, shared ?? plan.rows, machines);
  if (given) body.supportIndices.fill(-1);
  return { body, ...solver.account, outcomes };
}

/** In the plan's order. */
function* randomRows(training: Training, count: number, seed: number): Task<Int32Array> {
  const chosen = new Set((yield* rowsInMemory(training, count, seed)).sample.rows);
  const { rows } = training.plan;
  return (yield* sliced.where(rows.length, (k) => chosen.has(rows[k]))).map((k) => rows[k]);
}

/** The kernel values between some `rows` of the data and some `centres` of the pool. */
function* kernelFeatures(
  data: KernelData,
  rows: Int32Array,
  pool: KernelData,
  centres: Int32Array,
  interceptScaling: number,
): Task<Features> {
  if (data.kernel.name === 'precomputed') {
    return { rows: yield* submatrix(data.rows, rows, centres), kernel: LINEAR_KERNEL, interceptScaling };
  }
  const gathered = yield* gatherRows(data.rows, rows);
  const gatheredCentres = centres === rows ? gathered : yield* gatherRows(pool.rows, centres);
  return { ...data, rows: gathered, centres: gatheredCentres, interceptScaling };
}

export function* submatrix(dense: Matrix, rows: Int32Array, columns: Int32Array): Task<Matrix> {
  const data = new Float64Array(rows.length * columns.length);
  yield* inChunks(rows.length, columns.length, (from, to) => {
    for (let i = from; i < to; i++) {
      for (let j = 0; j < columns.length; j++)
        data[i * columns.length + j] = dense.data[rows[i] * dense.columns + columns[j]];
    }
  });
  return { rows: rows.length, columns: columns.length, data };
}

function positionsIn(all: Int32Array, subsequence: Int32Array): Task<Int32Array> {
  let next = 0;
  return sliced.where(all.length, (at) => all[at] === subsequence[next] && ++next > 0);
}

/** An earlier model's weights on these centres, and then its intercept. Given centres are matched by position. */
function startFinder({ X, warmStart }: Training, centresAreGiven: boolean) {
  const scratch = new Float64Array(warmStart ? X.rows : 0);
  return function* (machine: number, centres: Int32Array): Task<Float64Array | undefined> {
    const [body, earlier] = [warmStart?.state.body, warmStart?.machines[machine]];
    if (!warmStart || earlier === undefined || body?.kind !== 'kernel') return undefined;
    const start = new Float64Array(centres.length + 1).fill(body.intercepts[earlier], -1);
    if (!centresAreGiven) {
      start.set((yield* earlierCoefficients(warmStart, machine, centres, scratch)) ?? []);
    } else if (body.rows.rows === centres.length) {
      const { data, indices, indptr } = body.coefficients;
      for (let k = indptr[earlier]; k < indptr[earlier + 1]; k++) start[indices[k]] = data[k];
    }
    return start;
  };
}
