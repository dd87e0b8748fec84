/** With the linear kernel a machine is one weight vector, however many support vectors made it. */
import type { KernelMachines } from '../backend/backend.js';
import { type ScaledColumns, scaledColumns } from '../backend/scaled-columns.js';
import { findNonFinite } from '../data/arrays.js';
import { inChunks } from '../data/chunks.js';
import { rowCost, rowStart } from '../data/matrix.js';
import type { Task } from '../data/task.js';
import type { LinearMachines } from './linear-body.js';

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
    intercepts[machine] -= yield* sumWeights(machines, machine, frame, own);
    yield;
  }
  if (findNonFinite(weights) >= 0 || findNonFinite(intercepts) >= 0) return undefined;
  return { columns: frame.columns, weights, intercepts };
}

/** Fills in a machine's weights on the unscaled columns, and returns their dot product with the shift. */
function* sumWeights(
  machines: KernelMachines,
  machine: number,
  frame: ScaledColumns,
  weights: Float64Array,
): Task<number> {
  const { rows, coefficients } = machines;
  const { slots, shift, factor } = frame;
  const first = coefficients.indptr[machine];
  // Summed in one order, these are exactly equal for a column with no zeros, whose shift may be huge.
  const storedTotals = new Float64Array(weights.length);
  let total = 0;
  yield* inChunks(coefficients.indptr[machine + 1] - first, 2 * rowCost(rows), (from, to) => {
    for (let entry = first + from; entry < first + to; entry++) {
      const [coefficient, centre] = [coefficients.data[entry], coefficients.indices[entry]];
      const [start, end] = [rowStart(rows, centre), rowStart(rows, centre + 1)];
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
  let offset = 0;
  for (let slot = 0; slot < weights.length; slot++) {
    weights[slot] = (weights[slot] - (total - storedTotals[slot]) * shift[slot]) * factor[slot] * factor[slot];
    offset += weights[slot] * shift[slot];
  }
  return offset;
}
