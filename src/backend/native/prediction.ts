/** Prediction on the C++ core. */

import { inChunks } from '../../core/chunks.js';
import { once, type Task } from '../../core/task.js';
import { type Matrix, rowCost } from '../../data/matrix.js';
import type { Prediction } from '../backend.js';
import { beginJob } from '../budget.js';
import { valueBytes } from '../memory.js';
import type { UnitMachines } from '../problems/low-rank.js';
import type { Precision } from '../problems/outcome.js';
import type { KernelMachines, LinearMachines, PairRule, Predictor } from '../problems/prediction.js';
import type { Addon, Decide, Handle, NativeJob, NativeLimits, PackedUnits } from './addon.js';
import { decideNow } from './decide-now.js';
import { runJob } from './job.js';

/** About a third of a millisecond. Below it, starting a thread costs more than it saves. */
const INLINE_OPERATIONS = 4e6;
/** What a kernel value costs beside its features, and a unit's distance for each stored value, in the same unit. */
const OPERATIONS_PER_VALUE = 20;
/** What a pair of classes costs when their probabilities are coupled. */
const OPERATIONS_PER_COUPLING = 200;
/** What a stored value costs a linear model beside its machines. */
const OPERATIONS_PER_LOOK_UP = 8;
/** The pairs of 32 classes. With fewer machines, dense blocks of coefficients hold few zeros, and a vote is cheap. */
const LEAST_SPARSE_MACHINES = 496;
const MOST_SPARSE_DENSITY = 1 / 8;

export function nativePrediction(addon: Addon): Prediction {
  return {
    picksCenters: true,
    valueBytes,
    createPredictor: (machines, precision = 'double') =>
      (areSparse(machines) ? sparsePredictor : kernelPredictor)(addon, machines, precision),
    createLinearPredictor: (machines, width) => linearPredictor(addon, machines, width),
    *createUnitPredictor(machines) {
      const units = yield* packUnits(machines);
      return {
        decide(X, values, threads) {
          const operations = X.rows * rowCost(X) * units.reaches.length * OPERATIONS_PER_VALUE;
          return decide(addon.decideUnits, units, X, values, { operations, threads });
        },
      };
    },
  };
}

function areSparse({ coefficients: { rows, columns, data } }: KernelMachines): boolean {
  return rows >= LEAST_SPARSE_MACHINES && data.length <= MOST_SPARSE_DENSITY * rows * columns;
}

/** What the core packs on first use, once for all callers. */
class Packing<Packed extends Handle<'machines' | 'centers'>> {
  handle: Packed | undefined;
  private threads: number | undefined;
  private readonly run = once(() => runJob(beginJob({ threads: this.threads }), '', this.start));

  constructor(
    private readonly addon: Addon,
    private readonly start: (limits: NativeLimits) => NativeJob<Packed>,
  ) {}

  *pack(threads: number | undefined): Task<Packed> {
    this.threads = threads;
    this.handle = yield* this.run();
    return this.handle;
  }

  readonly release = (): void => this.handle && this.addon.releaseMachines(this.handle);
}

/** `rest` is what each row costs after its kernel values. */
function kernelOperations({ rows, coefficients }: KernelMachines, X: Matrix, rest: number): number {
  const perRow = coefficients.columns * (rowCost(rows) + OPERATIONS_PER_VALUE) + rest;
  return X.rows * perRow + OPERATIONS_PER_VALUE * X.data.length;
}

function kernelPredictor(addon: Addon, machines: KernelMachines, precision: Precision): Predictor {
  const packing = new Packing(addon, (limits) => addon.packMachines(machines, precision, limits));
  return {
    *decide(X, values, threads) {
      const handle = packing.handle ?? (yield* packing.pack(threads));
      const operations = kernelOperations(machines, X, machines.coefficients.data.length);
      yield* decide(addon.decide, handle, X, values, { operations, threads });
    },
    release: packing.release,
  };
}

function sparsePredictor(addon: Addon, machines: KernelMachines, precision: Precision): Predictor {
  const { coefficients, intercepts } = machines;
  const packing = new Packing(addon, (limits) => addon.packCenters(machines, precision, limits));
  function* answer(rule: PairRule | undefined, X: Matrix, answers: Float64Array, threads?: number): Task<void> {
    const centers = packing.handle ?? (yield* packing.pack(threads));
    const coupling = rule?.answer === 'probabilities' ? OPERATIONS_PER_COUPLING * intercepts.length : 0;
    const operations = kernelOperations(machines, X, coefficients.data.length + coupling);
    yield* decide(addon.decideSparse, { centers, coefficients, intercepts, rule }, X, answers, { operations, threads });
  }
  return {
    decide: (X, values, threads) => answer(undefined, X, values, threads),
    answerPairs: answer,
    release: packing.release,
  };
}

function linearPredictor(addon: Addon, machines: LinearMachines, width: number): Predictor {
  const packing = new Packing(addon, (limits) => addon.packWeights(machines, width, limits));
  return {
    *decide(X, values, threads) {
      const handle = packing.handle ?? (yield* packing.pack(threads));
      const operations = X.rows * rowCost(X) * (machines.intercepts.length + OPERATIONS_PER_LOOK_UP);
      yield* decide(addon.decide, handle, X, values, { operations, threads });
    },
    release: packing.release,
  };
}

function* decide<Machines>(
  call: Decide<Machines>,
  packed: Machines,
  X: Matrix,
  values: Float64Array,
  { operations, threads }: { operations: number; threads: number | undefined },
): Task<void> {
  if (operations <= INLINE_OPERATIONS) decideNow(call, packed, X, values);
  else yield* runJob(beginJob({ threads }), '', (limits) => call(packed, X, values, limits));
}

function* packUnits(machines: UnitMachines): Task<PackedUnits> {
  const [units, used] = [machines.coefficients.columns, machines.columns.length];
  const [centers, shapes, reaches] = [units * used, units * used, units].map((length) => new Float64Array(length));
  yield* inChunks(used, 16 * units + 1, (from, to) => {
    for (let slot = from; slot < to; slot++) {
      for (let unit = 0, k = slot * units; unit < units; unit++, k++) {
        centers[k] = machines.centers[unit * used + slot];
        shapes[k] = machines.shapes[unit * used + slot];
        reaches[unit] += shapes[k] * Math.abs(centers[k]);
      }
    }
  });
  return { ...machines, centers, shapes, reaches };
}
