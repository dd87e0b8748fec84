/** With the linear kernel a machine is one weight vector, however many support vectors made it. */
import type { KernelMachines, LinearMachines } from '../backend/problems/prediction.js';
import { inChunks } from '../core/chunks.js';
import type { Task } from '../core/task.js';
import { findNonFinite, sequence } from '../data/arrays.js';
import { type Matrix, rowCost, rowStart } from '../data/matrix.js';
import { type ScaledColumns, scaledColumns } from '../math/scaled-columns.js';
import { weightMatrix } from './linear-body.js';

/** The machines as weights, unless those would be larger or overflow. */
export function* collapseLinear(machines: KernelMachines): Task<LinearMachines | undefined> {
  const frame = yield* scaledColumns(machines);
  const count = machines.intercepts.length;
  const width = frame.columns.length;
  if (count * width >= machines.rows.data.length) return undefined;
  const weights = new Float64Array(count * width);
  const intercepts = machines.intercepts.slice();
  for (let machine = 0; machine < count; machine++) {
    const own = weights.subarray(machine * width, (machine + 1) * width);
    yield* sumWeights(machines, machine, frame, own);
    intercepts[machine] -= unscale(own, frame);
    yield;
  }
  if (findNonFinite(weights) >= 0 || findNonFinite(intercepts) >= 0) return undefined;
  return { columns: frame.columns, weights, intercepts };
}

/** Up to this many columns the weights are dense, whichever of them the support vectors happen to use. */
const MOST_DENSE_COLUMNS = 1024;

/** Machines x `width`: the weights on the scaled columns, which go with the machines' own intercepts. */
export function* scaledWeights(machines: KernelMachines, width: number): Task<Matrix> {
  const { rows, scaling, intercepts } = machines;
  const listed = width <= MOST_DENSE_COLUMNS ? sequence(width) : scaling?.columns;
  const frame = yield* scaledColumns({ ...machines, rows: { ...rows, columns: width } }, listed);
  const used = frame.columns.length;
  const weights = new Float64Array(intercepts.length * used);
  for (let machine = 0; machine < intercepts.length; machine++) {
    yield* sumWeights(machines, machine, frame, weights.subarray(machine * used, (machine + 1) * used));
  }
  return weightMatrix(weights, intercepts.length, frame.columns, width);
}

/** Fills in a machine's weights on the scaled columns. */
function* sumWeights(
  machines: KernelMachines,
  machine: number,
  frame: ScaledColumns,
  weights: Float64Array,
): Task<void> {
  const { rows, coefficients } = machines;
  const { slots, shift, factor } = frame;
  const first = coefficients.indptr[machine];
  // Summed in one order, these are exactly equal for a column with no zeros, whose shift may be huge.
  const storedTotals = new Float64Array(weights.length);
  let total = 0;
  yield* inChunks(coefficients.indptr[machine + 1] - first, 2 * rowCost(rows), (from, to) => {
    for (let entry = first + from; entry < first + to; entry++) {
      const [coefficient, center] = [coefficients.data[entry], coefficients.indices[entry]];
      const [start, end] = [rowStart(rows, center), rowStart(rows, center + 1)];
      if (slots) {
        total += coefficient;
        for (let k = start; k < end; k++) {
          weights[slots[k]] += coefficient * (rows.data[k] - shift[slots[k]]);
          storedTotals[slots[k]] += coefficient;
        }
      } else {
        for (let k = start; k < end; k++) weights[k - start] += coefficient * (rows.data[k] - shift[k - start]);
      }
    }
  });
  for (let slot = 0; slot < weights.length; slot++) {
    weights[slot] = (weights[slot] - (total - storedTotals[slot]) * shift[slot]) * factor[slot];
  }
}

/** Turns weights on the scaled columns into weights on the raw ones, and returns their dot product with the shift. */
function unscale(weights: Float64Array, { shift, factor }: ScaledColumns): number {
  let offset = 0;
  for (let slot = 0; slot < weights.length; slot++) {
    weights[slot] *= factor[slot];
    offset += weights[slot] * shift[slot];
  }
  return offset;
}
