/** Starts each machine's units at medoids of its rows, and has the backend move them. */

import { requireMemory } from '../../backend/memory.js';
import { UNIT_MEMORY_ADVICE, type UnitProblem, type Units } from '../../backend/problems/low-rank.js';
import { inChunks } from '../../core/chunks.js';
import { WidemarginError } from '../../core/errors.js';
import { Random } from '../../core/random.js';
import type { Task } from '../../core/task.js';
import { findNonFinite, gather, lowerBound, sequence } from '../../data/arrays.js';
import { isSparse, type Matrix, rowCost, rowStart } from '../../data/matrix.js';
import * as sliced from '../../data/sliced.js';
import type { ClassOptions } from '../../fit/class-plan.js';
import { trainMachines } from '../../fit/machine-loop.js';
import { type CommonOptions, copyCentersOption, type Resolved } from '../../fit/options.js';
import type { Subproblem } from '../../fit/plan.js';
import type { Trained, Training } from '../../fit/training.js';
import { LINEAR_KERNEL } from '../../inference/linear-body.js';
import type { LowRankBody } from '../../inference/state.js';
import { scaledColumns } from '../../math/scaled-columns.js';
import { medoids } from './medoids.js';

export interface LowRankSettings
  extends Resolved<CommonOptions & ClassOptions>,
    Pick<UnitProblem, 'C' | 'basis' | 'objective' | 'learningRate' | 'epochs'> {
  readonly units: number | Matrix;
  readonly initialShape: number;
}

/** Clustering is quadratic in its rows, so it takes a sample of this many, and one more for each unit. */
const CLUSTERED_ROWS = 256;

/** The rows over the columns that they use. `columns` has the original number of each. */
interface Frame extends Pick<UnitProblem, 'X' | 'factor'> {
  readonly columns: Int32Array;
}

type Start = Omit<Units, 'coefficients'> & { readonly count: number };

export function* trainLowRank(training: Training, options: LowRankSettings): Task<Trained> {
  const { plan, backend, budget, scaling } = training;
  const { C, basis, objective, learningRate } = options;
  const given =
    typeof options.units === 'number' ? undefined : yield* copyCentersOption(options.units, 'units', training.X);
  const asked = typeof options.units === 'number' ? options.units : options.units.rows;
  const frame = yield* frameOf(training);
  // Centers and shapes, while they are fitted and in the model.
  requireMemory(budget, 32 * plan.machineCount * asked * frame.columns.length, UNIT_MEMORY_ADVICE);
  const epochs = Math.min(options.epochs, options.maxIterations ?? Infinity);
  const machines: Units[] = [];
  let [start, fewest] = [undefined as Start | undefined, asked];
  const outcomes = yield* trainMachines(training, {
    problemOf: plan.subproblem,
    *solve([subproblem], _, context) {
      if (!start || plan.mostRows < plan.rows.length)
        start = yield* startOf(frame, subproblem, given ?? asked, options);
      fewest = Math.min(fewest, start.count);
      const coefficients = new Float64Array(start.count + 1);
      const units = {
        centers: yield* sliced.copy(start.centers),
        shapes: yield* sliced.copy(start.shapes),
        coefficients,
      };
      const problem = { ...frame, ...subproblem, C, basis, objective, learningRate, epochs };
      const outcome = yield* backend.fitUnits(problem, units, context);
      machines.push(units);
      const isCapped = outcome.stopReason === 'converged' && epochs < options.epochs;
      return [isCapped ? { ...outcome, stopReason: 'max-iterations' } : outcome];
    },
  });
  return {
    body: { kind: 'low-rank', basis, scaling, ...(yield* joinMachines(frame, machines, plan.machineCount)) },
    outcomes,
    solver: 'alternating',
    warnings: fewest < asked ? [`A machine has ${fewest} of ${asked} units, because no more rows are distinct.`] : [],
  };
}

function* frameOf({ X, scaling }: Training): Task<Frame> {
  const { columns, slots, factor } = yield* scaledColumns({ rows: X, kernel: LINEAR_KERNEL, scaling });
  return { X: slots ? { ...X, columns: columns.length, indices: slots } : X, factor, columns };
}

function* startOf(frame: Frame, own: Subproblem, units: number | Matrix, options: LowRankSettings): Task<Start> {
  const { X, factor, columns } = frame;
  let [source, chosen] = [X, [] as number[]];
  if (typeof units === 'number') {
    const order = sequence(own.rows.length);
    if (order.length > CLUSTERED_ROWS + units) yield* new Random(options.seed).shuffle(order);
    const sample = order.subarray(0, CLUSTERED_ROWS + units);
    const rows = sample.map((k) => own.rows[k]);
    chosen = yield* medoids(X, factor, rows, gather(own.weights, sample), units);
    if (chosen.length === 0) throw overflow();
  } else {
    [source, chosen] = [units, Array.from(sequence(units.rows))];
  }
  const centers = new Float64Array(chosen.length * X.columns);
  const shapes = yield* sliced.fill(new Float64Array(centers.length), options.initialShape);
  const constants = yield* constantColumns(X, own.rows);
  for (const [unit, row] of chosen.entries()) {
    for (let start = rowStart(source, row), end = rowStart(source, row + 1), k = start; k < end; k++) {
      const column = isSparse(source) ? source.indices[k] : k - start;
      const slot = source === X ? column : lowerBound(columns, column);
      if (source === X || columns[slot] === column) centers[unit * X.columns + slot] = source.data[k];
    }
    // Such a column has no gradient, and would keep a weight that the rows never justified.
    for (const [slot, value] of constants.entries()) {
      if (!Number.isNaN(value)) [centers[unit * X.columns + slot], shapes[unit * X.columns + slot]] = [value, 0];
    }
    yield;
  }
  return { centers, shapes, count: chosen.length };
}

/** The one value of each column in these rows, or NaN if it has more. */
function* constantColumns(X: Matrix, rows: Int32Array): Task<Float64Array> {
  const indices = isSparse(X) ? X.indices : undefined;
  const [values, counts] = [new Float64Array(X.columns), new Int32Array(X.columns)];
  yield* inChunks(rows.length, 2 * rowCost(X), (from, to) => {
    for (let n = from; n < to; n++) {
      for (let start = rowStart(X, rows[n]), end = rowStart(X, rows[n] + 1), k = start; k < end; k++) {
        const i = indices ? indices[k] : k - start;
        values[i] = counts[i]++ === 0 || values[i] === X.data[k] ? X.data[k] : Number.NaN;
      }
    }
  });
  return yield* sliced.map(values, (value, i) => (value === 0 || counts[i] === rows.length ? value : Number.NaN));
}

/** Machines that were never begun have no units. The scaler goes into the shapes. */
function* joinMachines(
  { columns, factor }: Frame,
  machines: readonly Units[],
  machineCount: number,
): Task<Omit<LowRankBody, 'kind' | 'basis'>> {
  const indptr = new Int32Array(machineCount + 1);
  for (let m = 0; m < machineCount; m++) indptr[m + 1] = indptr[m] + (machines[m]?.coefficients.length ?? 1) - 1;
  const count = indptr[machineCount];
  const [centers, shapes] = [0, 1].map(() => new Float64Array(count * columns.length));
  const [data, intercepts] = [new Float64Array(count), new Float64Array(machineCount)];
  for (const [m, units] of machines.entries()) {
    const unscaled = yield* sliced.map(units.shapes, (shape, k) => shape * factor[k % factor.length]);
    if ([unscaled, units.centers, units.coefficients].some((values) => findNonFinite(values) >= 0)) throw overflow();
    centers.set(units.centers, indptr[m] * columns.length);
    shapes.set(unscaled, indptr[m] * columns.length);
    data.set(units.coefficients.subarray(0, -1), indptr[m]);
    intercepts[m] = units.coefficients[units.coefficients.length - 1];
    yield;
  }
  const coefficients = { rows: machineCount, columns: count, data, indices: sequence(count), indptr };
  return { columns, centers, shapes, coefficients, intercepts };
}

function overflow(): WidemarginError {
  return new WidemarginError(
    'NUMERIC_OVERFLOW',
    "The units overflowed. Scale the data (scale: 'standard'), or lower C or learningRate.",
  );
}
