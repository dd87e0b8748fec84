/**
 * Cherkassky and Ma's (2004) rule of thumb for epsilon-SVR on n rows of d features that are scaled to [0, 1]:
 *
 *   C = |mean(y)| + 3 sd(y),   epsilon = 3 noise sqrt(ln n / n),   gamma = 1 / (2 * 0.3^(2/d))
 *
 * The noise comes from the residuals of a regression on each row's nearest neighbours, itself among them.
 */
import { inChunks } from '../../core/chunks.js';
import { Random } from '../../core/random.js';
import type { Task } from '../../core/task.js';
import { usedColumns } from '../../data/columns.js';
import { gatherRows, type Matrix, rowCost, rowStart } from '../../data/matrix.js';
import { weightedRows } from '../../data/targets.js';
import { columnStatistics } from '../../inference/column-statistics.js';
import { fitScaling } from '../../inference/scaling.js';

export interface RuleOfThumb {
  readonly C: number;
  readonly epsilon: number;
  readonly gamma: number;
  /** The standard deviation of y. */
  readonly deviation: number;
}

const NEIGHBOURS = 5;
const KERNEL_WIDTH = 0.3;
/** On large data the residuals of this many rows are taken, with neighbours from as many as the operations allow. */
const MOST_RESIDUALS = 600;
const MOST_OPERATIONS = 5e7;

export function* cherkasskyMa(X: Matrix, y: Float64Array, weights: Float64Array): Task<RuleOfThumb> {
  const targets = yield* columnStatistics({ rows: y.length, columns: 1, data: y }, weights);
  const [mean, deviation] = [targets.mean[0], targets.deviation[0]];
  const rows = yield* weightedRows(weights);
  const n = rows.length;
  yield* new Random(0).shuffle(rows);
  const sample = rows.subarray(0, Math.max(MOST_RESIDUALS, MOST_OPERATIONS / MOST_RESIDUALS / rowCost(X)));
  const noise = yield* noiseLevel(
    yield* gatherRows(X, sample),
    Float64Array.from(sample, (row) => y[row]),
  );
  return {
    C: Math.abs(mean) + 3 * deviation,
    epsilon: 3 * noise * Math.sqrt(Math.log(n) / n),
    gamma: 1 / (2 * KERNEL_WIDTH ** (2 / X.columns)),
    deviation,
  };
}

function* noiseLevel(X: Matrix, y: Float64Array): Task<number> {
  const { factor } = fitScaling('minmax', yield* columnStatistics(X, new Float64Array(X.rows).fill(1)));
  const { slots } = yield* usedColumns(X);
  const { data } = X;
  const query = new Float64Array(factor.length);
  const setQuery = (row: number, by: number): void => {
    for (let start = rowStart(X, row), k = start; k < rowStart(X, row + 1); k++)
      query[slots ? slots[k] : k - start] = by * data[k];
  };
  /** Less the query's own squared length, if sparse, so that only the row's stored values are visited. */
  const squaredDistance = (row: number): number => {
    let total = 0;
    for (let start = rowStart(X, row), end = rowStart(X, row + 1), k = start; k < end; k++) {
      const slot = slots ? slots[k] : k - start;
      total += ((data[k] - query[slot]) * factor[slot]) ** 2 - (slots ? (query[slot] * factor[slot]) ** 2 : 0);
    }
    return total;
  };

  const [count, neighbours] = [Math.min(X.rows, MOST_RESIDUALS), Math.min(X.rows, NEIGHBOURS)];
  let squares = 0;
  for (let row = 0; row < count; row++) {
    setQuery(row, 1);
    const nearest = [{ distance: -Infinity, target: y[row] }];
    yield* inChunks(X.rows, 4 * rowCost(X), (from, to) => {
      for (let other = from; other < to; other++) {
        const distance = squaredDistance(other);
        if (other === row || distance >= (nearest[neighbours - 1]?.distance ?? Infinity)) continue;
        nearest[Math.min(nearest.length, neighbours - 1)] = { distance, target: y[other] };
        nearest.sort((a, b) => a.distance - b.distance);
      }
    });
    setQuery(row, 0);
    squares += (nearest.reduce((total, { target }) => total + (target - y[row]), 0) / neighbours) ** 2;
    yield;
  }
  // The regression has about n / (k n^(1/5)) degrees of freedom.
  const rowsPerDegree = neighbours * X.rows ** 0.2;
  return Math.sqrt(((squares / count) * rowsPerDegree) / (rowsPerDegree - 1));
}
