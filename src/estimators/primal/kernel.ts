/** Trains machines whose features are kernel values: with every row that they learn from, or with shared centers. */

import { inChunks } from '../../core/chunks.js';
import { once, type Task } from '../../core/task.js';
import { gatherRows, type Matrix } from '../../data/matrix.js';
import * as sliced from '../../data/sliced.js';
import { kernelBody, kernelData } from '../../fit/kernel-body.js';
import { addEarlierMachines, MachineList } from '../../fit/machine-list.js';
import type { CommonOptions, KernelOptions, Resolved } from '../../fit/options.js';
import { rowsInMemory } from '../../fit/row-source.js';
import type { Trained, Training } from '../../fit/training.js';
import { earlierCoefficients } from '../../fit/warm-start.js';
import { LINEAR_KERNEL } from '../../inference/linear-body.js';
import type { Features } from '../../math/design.js';
import type { KernelData } from '../../math/kernels.js';
import { givenCenters } from '../fixed-size/train.js';
import { type PrimalSpec, trainPrimal } from './solve.js';

type Options = Resolved<CommonOptions & KernelOptions> & { readonly centers?: number | Matrix };

export function* trainOnKernelValues(training: Training, options: Options, spec: PrimalSpec): Task<Trained> {
  const { plan } = training;
  const { centers } = options;
  const data = yield* kernelData(training, options);
  const given = typeof centers === 'object' ? (yield* givenCenters(centers, data)).centers : undefined;
  const shared = typeof centers === 'number' ? yield* randomRows(training, centers, options.seed) : given?.rows;
  const pool = given?.data ?? data;
  const startOf = startFinder(training, given !== undefined);
  const machines = new MachineList(plan.machineCount);
  const keep = (centers: Int32Array, weights: Float64Array): Task<void> =>
    machines.add(centers, weights, weights[centers.length]);
  // Machines that learn from all rows share their kernel values. With the full kernel, a pair of classes has its own.
  const sharesFeatures = shared !== undefined || plan.mostRows === plan.rows.length;
  const featuresOf = (own: Int32Array) => kernelFeatures(data, own, pool, shared ?? own, spec.interceptScaling);
  const sharedFeatures = once(() => featuresOf(plan.rows));
  const summary = yield* trainPrimal(training, options, spec, {
    sharesFeatures,
    *at(machine) {
      const subproblem = yield* plan.subproblem(machine);
      const own = sharesFeatures ? plan.rows : subproblem.rows;
      const centers = shared ?? own;
      return {
        features: yield* sharesFeatures ? sharedFeatures() : featuresOf(own),
        subproblem: { ...subproblem, rows: yield* positionsIn(own, subproblem.rows) },
        start: yield* startOf(machine, centers),
        keep: (weights) => keep(centers, weights),
      };
    },
    *keepWarmStart(warmStart, first) {
      if (!shared) return yield* addEarlierMachines(machines, training, warmStart, first);
      for (let machine = first; machine < plan.machineCount; machine++) {
        yield* keep(shared, (yield* startOf(machine, shared)) ?? new Float64Array(shared.length + 1));
        yield;
      }
    },
  });
  const body = yield* kernelBody(pool, shared ?? plan.rows, machines);
  if (given) body.supportIndices.fill(-1);
  return { body, ...summary };
}

/** In the plan's order. */
function* randomRows(training: Training, count: number, seed: number): Task<Int32Array> {
  const chosen = new Set((yield* rowsInMemory(training, count, seed)).sample.rows);
  const { rows } = training.plan;
  return (yield* sliced.where(rows.length, (k) => chosen.has(rows[k]))).map((k) => rows[k]);
}

/** The kernel values between some `rows` of the data and some `centers` of the pool. */
function* kernelFeatures(
  data: KernelData,
  rows: Int32Array,
  pool: KernelData,
  centers: Int32Array,
  interceptScaling: number,
): Task<Features> {
  if (data.kernel.name === 'precomputed') {
    return { rows: yield* submatrix(data.rows, rows, centers), kernel: LINEAR_KERNEL, interceptScaling };
  }
  const gathered = yield* gatherRows(data.rows, rows);
  const gatheredCenters = centers === rows ? gathered : yield* gatherRows(pool.rows, centers);
  return { ...data, rows: gathered, centers: gatheredCenters, interceptScaling };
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

/** An earlier model's weights on these centers, and then its intercept. Given centers are matched by position. */
function startFinder({ X, warmStart }: Training, centersAreGiven: boolean) {
  const scratch = new Float64Array(warmStart ? X.rows : 0);
  return function* (machine: number, centers: Int32Array): Task<Float64Array | undefined> {
    const [body, earlier] = [warmStart?.state.body, warmStart?.machines[machine]];
    if (!warmStart || earlier === undefined || body?.kind !== 'kernel') return undefined;
    const start = new Float64Array(centers.length + 1).fill(body.intercepts[earlier], -1);
    if (!centersAreGiven) {
      start.set((yield* earlierCoefficients(warmStart, machine, centers, scratch)) ?? []);
    } else if (body.rows.rows === centers.length) {
      const { data, indices, indptr } = body.coefficients;
      for (let k = indptr[earlier]; k < indptr[earlier + 1]; k++) start[indices[k]] = data[k];
    }
    return start;
  };
}
