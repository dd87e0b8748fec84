/**
 * Platt's (1999) sigmoid, by the Newton method of Lin, Lin and Weng (2007). With `p = sigmoid(slope * value + offset)`:
 *
 *     minimise  -sum weight * (t ln p + (1 - t) ln(1 - p))
 *
 * where `t` is not 0 or 1 but a step towards the middle, which keeps the slope finite when the classes do not overlap.
 * The slope is kept above zero, so that a probability always rises with the value.
 */
import { inChunks } from '../core/chunks.js';
import type { Task } from '../core/task.js';
import * as sliced from '../data/sliced.js';
import { sigmoid, softplus } from '../math/logistic.js';

export interface Sigmoid {
  readonly slope: number;
  readonly offset: number;
}

const MOST_STEPS = 100;
const SHORTEST_STEP = 1e-10;
const RIDGE = 1e-12;
/** Of the loss, for each row. */
const NEGLIGIBLE_GAIN = 1e-15;
const ROW_COST = 100;
/** For values that say nothing of the side: the log-odds change by this much over a margin, or over the largest value. */
const LEAST_SLOPE = 0.01;

interface Limits {
  /** The number of different rows, if some have several values. */
  readonly count?: number;
  readonly steepest?: number;
}

/** `sides` are -1 or +1, with both present. Only the ratios of the weights count. */
export function* fitSigmoid(
  values: Float64Array,
  sides: Float64Array,
  weights: Float64Array,
  { count = values.length, steepest = Infinity }: Limits = {},
): Task<Sigmoid> {
  const meanWeight = (yield* sliced.sum(weights)) / count;
  const shares = yield* sliced.map(weights, (weight) => weight / meanWeight);
  const positives = yield* sliced.sum(yield* sliced.map(shares, (share, i) => (sides[i] > 0 ? share : 0)));
  const negatives = count - positives;
  const targets = yield* sliced.map(sides, (side) => (side > 0 ? 1 - 1 / (positives + 2) : 1 / (negatives + 2)));
  // Values of any size then meet the same ridge.
  const unit = (yield* sliced.reduce(values, (most, value) => Math.max(most, Math.abs(value)))) || 1;

  function* measure(slope: number, offset: number) {
    const sums = { loss: 0, bySlope: 0, byOffset: 0, slopeCurve: RIDGE, crossCurve: 0, offsetCurve: RIDGE };
    yield* inChunks(values.length, ROW_COST, (from, to) => {
      for (let i = from; i < to; i++) {
        const value = values[i] / unit;
        const logOdds = slope * value + offset;
        const p = sigmoid(logOdds);
        const [error, curve] = [shares[i] * (p - targets[i]), shares[i] * p * (1 - p)];
        sums.loss += shares[i] * (softplus(logOdds) - targets[i] * logOdds);
        sums.bySlope += error * value;
        sums.byOffset += error;
        sums.slopeCurve += curve * value * value;
        sums.crossCurve += curve * value;
        sums.offsetCurve += curve;
      }
    });
    return { slope, offset, ...sums };
  }

  function* descend(slope: number, offset: number, isSlopeFree: boolean): Task<Sigmoid> {
    let at = yield* measure(slope, offset);
    for (let step = 0; step < MOST_STEPS; step++) {
      const determinant = at.slopeCurve * at.offsetCurve - at.crossCurve ** 2;
      const slopeMove = isSlopeFree ? (at.crossCurve * at.byOffset - at.offsetCurve * at.bySlope) / determinant : 0;
      const offsetMove = -(at.byOffset + at.crossCurve * slopeMove) / at.offsetCurve;
      const gain = -(at.bySlope * slopeMove + at.byOffset * offsetMove);
      if (!(gain > NEGLIGIBLE_GAIN * count && gain < Infinity)) break;
      const before = at;
      for (let length = 1; at === before && length >= SHORTEST_STEP; length /= 2) {
        const tried = yield* measure(at.slope + length * slopeMove, at.offset + length * offsetMove);
        if (tried.loss < at.loss - 1e-4 * length * gain) at = tried;
      }
      if (at === before) break;
    }
    return { slope: at.slope / unit, offset: at.offset };
  }

  const priorLogOdds = Math.log((positives + 1) / (negatives + 1));
  const free = yield* descend(0, priorLogOdds, true);
  const slope = Math.min(Math.max(free.slope, LEAST_SLOPE / Math.max(unit, 1)), steepest);
  if (slope === free.slope) return free;
  // The loss is convex, so its least within the limits is at the nearer one.
  const meanValue = yield* sliced.reduce(values, (total, value, i) => total + (shares[i] / count) * value);
  return yield* descend(slope * unit, priorLogOdds - slope * meanValue, false);
}
