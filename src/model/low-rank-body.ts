/** Machines that are sums of learnt units. */
import type { Predictor } from '../backend/backend.js';
import { Unit } from '../backend/reference/unit-values.js';
import { inChunks } from '../data/chunks.js';
import { rowCost } from '../data/matrix.js';
import type { Task } from '../data/task.js';
import { weightMatrix } from './linear-body.js';
import type { KernelBody, LowRankBody } from './state.js';

const EXPONENTIAL_COST = 16;
const SEARCH_COST = 16;

/** A row costs so little that both backends predict with this. */
export function* lowRankPredictor(body: LowRankBody, width: number): Task<Predictor> {
  const { basis, columns, centres, shapes, coefficients, intercepts } = body;
  const { data, indices, indptr } = coefficients;
  const [machines, used] = [intercepts.length, columns.length];
  const units: Unit[] = [];
  yield* inChunks(coefficients.columns, 64 + used, (from, to) => {
    for (let unit = from; unit < to; unit++) {
      const [centre, shape] = [centres, shapes].map((all) => all.subarray(unit * used, (unit + 1) * used));
      units.push(new Unit(basis, centre, shape, used === width ? undefined : columns));
    }
  });
  return {
    *decide(X) {
      const values = new Float64Array(X.rows * machines);
      const unitCost = EXPONENTIAL_COST + rowCost(X) * (used === width ? 4 : SEARCH_COST);
      yield* inChunks(values.length, (unitCost * data.length) / machines, (from, to) => {
        for (let position = from; position < to; position++) {
          const machine = position % machines;
          const row = (position - machine) / machines;
          let total = 0;
          for (let k = indptr[machine]; k < indptr[machine + 1]; k++)
            total += data[k] * units[indices[k]].value(X, row);
          values[position] = total + intercepts[machine];
        }
      });
      return values;
    },
  };
}

/** What such a model shows where a kernel model has its support vectors: the centres of its units. */
export function unitsAsVectors(body: LowRankBody, width: number): Omit<KernelBody, 'kind' | 'intercepts'> {
  const { columns, centres, coefficients } = body;
  return {
    kernel: { name: 'laplacian', gamma: 1, degree: 3, coef0: 0 },
    supportIndices: new Int32Array(coefficients.columns).fill(-1),
    rows: weightMatrix(centres, coefficients.columns, columns, width),
    coefficients,
  };
}
