/**
 * Weighted k-medoids with Euclidean distance: the greedy start and the swaps of PAM (Kaufman and Rousseeuw, 1990).
 * Unlike random restarts, its answer does not depend on the order of the rows.
 */
import { inChunks } from '../../core/chunks.js';
import type { Task } from '../../core/task.js';
import { isSparse, type Matrix, rowCost, rowStart } from '../../data/matrix.js';

/** Costs this close are a tie, which rounding must not decide. */
const TIE_SHARE = 1e-10;
/** The first few swaps bring nearly all of the gain. */
const MOST_SWAPS = 32;

/** The medoids among `rows`, as rows of X. They are fewer than `count` if no more rows are distinct. */
export function* medoids(
  X: Matrix,
  factor: Float64Array,
  rows: Int32Array,
  weights: Float64Array,
  count: number,
): Task<number[]> {
  const order = Array.from(rows.keys()).sort((a, b) => compareRows(X, rows[a], rows[b]));
  const sorted = Int32Array.from(order, (k) => rows[k]);
  const clustering = new Clustering(
    yield* distanceMatrix(X, factor, sorted),
    Float64Array.from(order, (k) => weights[k]),
  );
  while (clustering.chosen.length < count && (yield* clustering.grow()));
  for (let swaps = 0; swaps < MOST_SWAPS && (yield* clustering.swap()); ) swaps++;
  return clustering.chosen.map((k) => sorted[k]);
}

/** By the first column in which they differ, so that the layout and a scaler change nothing. */
function compareRows(X: Matrix, a: number, b: number): number {
  const indices = isSparse(X) ? X.indices : undefined;
  let [i, j] = [rowStart(X, a), rowStart(X, b)];
  const [endA, endB] = [rowStart(X, a + 1), rowStart(X, b + 1)];
  while (i < endA || j < endB) {
    const columnA = i < endA ? (indices?.[i] ?? 0) : Infinity;
    const columnB = j < endB ? (indices?.[j] ?? 0) : Infinity;
    const difference = (columnA <= columnB ? X.data[i++] : 0) - (columnB <= columnA ? X.data[j++] : 0);
    if (difference !== 0) return difference;
  }
  return 0;
}

function* distanceMatrix(X: Matrix, factor: Float64Array, rows: Int32Array): Task<Float64Array[]> {
  const indices = isSparse(X) ? X.indices : undefined;
  const distances = Array.from(rows, () => new Float64Array(rows.length));
  const own = new Float64Array(X.columns);
  function distance(row: number, ownSquares: number): number {
    // Summed in one order, `covered` is exactly `ownSquares` where both rows store the same columns.
    let squares = 0;
    let covered = 0;
    for (let start = rowStart(X, row), end = rowStart(X, row + 1), k = start; k < end; k++) {
      const i = indices ? indices[k] : k - start;
      squares += ((X.data[k] - own[i]) * factor[i]) ** 2;
      covered += (own[i] * factor[i]) ** 2;
    }
    return Math.sqrt(squares + Math.max(0, ownSquares - covered));
  }
  for (const [a, row] of rows.entries()) {
    const [start, end] = [rowStart(X, row), rowStart(X, row + 1)];
    let ownSquares = 0;
    for (let k = start; k < end; k++) {
      const i = indices ? indices[k] : k - start;
      own[i] = X.data[k];
      ownSquares += (own[i] * factor[i]) ** 2;
    }
    yield* inChunks(a, 4 * rowCost(X), (from, to) => {
      for (let b = from; b < to; b++) distances[a][b] = distances[b][a] = distance(rows[b], ownSquares);
    });
    if (indices) for (let k = start; k < end; k++) own[indices[k]] = 0;
    yield;
  }
  return distances;
}

class Clustering {
  readonly chosen: number[] = [];
  /** For each row: the place in `chosen` of its nearest medoid, the distance to that, and to the next nearest. */
  private readonly owner: Int32Array;
  private readonly nearest: Float64Array;
  private readonly second: Float64Array;
  private cost = Infinity;

  constructor(
    private readonly distances: Float64Array[],
    private readonly weights: Float64Array,
  ) {
    this.owner = new Int32Array(weights.length);
    this.nearest = new Float64Array(weights.length).fill(Infinity);
    this.second = this.nearest.slice();
  }

  /** Adds the row that lowers the cost most. Returns whether any does. */
  *grow(): Task<boolean> {
    const { weights, nearest } = this;
    let [best, least] = [-1, this.cost];
    yield* inChunks(weights.length, 4 * weights.length, (from, to) => {
      for (let row = from; row < to; row++) {
        const own = this.distances[row];
        let cost = 0;
        for (let k = 0; k < own.length; k++) cost += weights[k] * Math.min(own[k], nearest[k]);
        if (cost < least * (1 - TIE_SHARE)) [best, least] = [row, cost];
      }
    });
    return this.place(this.chosen.length, best);
  }

  /** Makes the best exchange of a medoid for a row, rating all medoids in one pass (Schubert and Rousseeuw, 2021). */
  *swap(): Task<boolean> {
    const { weights, owner, nearest, second } = this;
    const losses = new Float64Array(this.chosen.length);
    let [best, replaced, least] = [-1, -1, this.cost];
    yield* inChunks(weights.length, 8 * weights.length, (from, to) => {
      for (let row = from; row < to; row++) {
        const own = this.distances[row];
        let cost = 0;
        losses.fill(0);
        for (let k = 0; k < own.length; k++) {
          const kept = Math.min(own[k], nearest[k]);
          cost += weights[k] * kept;
          losses[owner[k]] += weights[k] * (Math.min(own[k], second[k]) - kept);
        }
        for (const [place, loss] of losses.entries()) {
          if (cost + loss < least * (1 - TIE_SHARE)) [best, replaced, least] = [row, place, cost + loss];
        }
      }
    });
    return this.place(replaced, best);
  }

  private place(place: number, row: number): boolean {
    if (row < 0) return false;
    const { chosen, distances, weights, owner, nearest, second } = this;
    chosen[place] = row;
    this.cost = 0;
    for (let k = 0; k < weights.length; k++) {
      nearest[k] = second[k] = Infinity;
      for (let j = 0; j < chosen.length; j++) {
        const distance = distances[k][chosen[j]];
        second[k] = Math.min(second[k], Math.max(distance, nearest[k]));
        if (distance < nearest[k]) [owner[k], nearest[k]] = [j, distance];
      }
      this.cost += weights[k] * nearest[k];
    }
    return true;
  }
}
