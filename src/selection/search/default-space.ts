/** The space that a search takes when it is given none. It follows from the estimator's options and from the data. */

import { inChunks } from '../../core/chunks.js';
import { WidemarginError } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import { sum } from '../../data/arrays.js';
import type { EncodedLabels } from '../../data/labels.js';
import * as sliced from '../../data/sliced.js';
import { weightedRows } from '../../data/targets.js';
import { SparseSVR } from '../../estimators/sparse-svm/estimators.js';
import type { ClassOptions } from '../../fit/class-plan.js';
import { classFactors } from '../../fit/class-weight.js';
import { type AnyEstimator, Regressor } from '../../fit/estimator.js';
import type { CommonOptions, KernelOptions } from '../../fit/options.js';
import { columnStatistics } from '../../inference/column-statistics.js';
import { isPairwise } from '../../inference/multiclass.js';
import { fitScaling } from '../../inference/scaling.js';
import { KERNELS, type KernelName } from '../../math/kernels.js';
import type { Input } from '../input.js';
import { cherkasskyMa, type RuleOfThumb } from './cherkassky-ma.js';
import { accepts, type Range, type Space } from './space.js';

interface Options extends CommonOptions, KernelOptions, ClassOptions {
  readonly C?: number;
  readonly nu?: number;
  readonly epsilon?: number;
  readonly delta?: number;
  readonly loss?: string;
  readonly method?: string;
  readonly intercept?: string;
  readonly quantiles?: unknown;
  readonly initialShape?: number;
}

/** Sums over the columns, as the estimator's scaler leaves them. */
interface Spread {
  readonly deviations: number;
  readonly variances: number;
  readonly squares: number;
  /** The mean over the columns of the squared range. */
  readonly squaredRange: number;
}

/** Noise under this share of the targets' deviation is taken as this much. */
const LEAST_NOISE = 1e-3;
/** A free intercept takes up the mean of y, which should then raise C by no more than this factor. */
const MOST_FROM_THE_MEAN = 4;
/** The center of epsilon's range is at most this share of `delta`, so that all the range stays below it. */
const MOST_OF_DELTA = 1 / 6;

/** From `center * 4^from` to `center * 4^to`, in factors of 4. */
function powersOfFour(center: number, from: number, to: number): Range {
  const short = center > 0 && center < Infinity ? Number(center.toPrecision(2)) : 1;
  return { min: short * 4 ** from, max: short * 4 ** to, steps: to - from + 1 };
}

/** `fixed` names the options to leave as they are. */
export function* defaultSpace(estimator: AnyEstimator, input: Input, fixed: readonly string[]): Task<Space> {
  const options = estimator.options as Options;
  const { kernel = 'linear', C, nu, delta = Infinity } = options;
  // SparseSVR's default depends on the targets, so its options leave it out.
  const hasEpsilon = options.epsilon !== undefined || estimator instanceof SparseSVR;
  const isRegressor = estimator instanceof Regressor;
  const spread = yield* spreadOf(input, options);
  const hasTube = hasEpsilon || nu !== undefined || options.quantiles !== undefined;
  const rule =
    isRegressor && hasTube ? yield* cherkasskyMa(input.X, input.y as Float64Array, input.weights) : undefined;

  const space: Record<string, Range> = {};
  if (C !== Infinity && accepts(estimator, { C: 1 })) space.C = yield* costRange(options, input, spread, rule);
  if (nu !== undefined) {
    const most = input.labels ? 0.9 * (yield* largestNu(input.labels, input.weights, options)) : 0.5;
    const [min, max] = [most / 32, most].map((value) => Number(value.toPrecision(2)));
    space.nu = isRegressor ? { min: 0.2, max: 0.8, log: false, steps: 3 } : { min, max, steps: 6 };
  }
  if (kernel !== 'linear' && kernel !== 'precomputed') space.gamma = gammaRange(kernel, spread, rule);
  if (rule && hasEpsilon) {
    const center = Math.max(rule.epsilon, LEAST_NOISE * rule.deviation);
    space.epsilon = powersOfFour(Math.min(center, MOST_OF_DELTA * delta), -1, 1);
  }
  if (options.initialShape !== undefined) {
    space.initialShape = powersOfFour(0.01, 0, 3);
    space.learningRate = powersOfFour(0.001, 0, 2);
  }
  for (const name of fixed) delete space[name];
  if (Object.keys(space).length > 0) return space;
  throw new WidemarginError(
    'INVALID_OPTION',
    'The estimator has no C, nu, gamma or epsilon left to search by default. Name the options to search and their values.',
  );
}

function* spreadOf({ X, weights }: Input, { scale = 'none', kernel }: Options): Task<Spread> {
  if (kernel === 'precomputed') {
    const diagonal = yield* sliced.reduce(weights, (total, _, row) => total + X.data[row * (X.columns + 1)] / X.rows);
    return { deviations: 0, variances: diagonal, squares: 0, squaredRange: 0 };
  }
  const statistics = yield* columnStatistics(X, weights);
  const scaling = scale === 'none' ? undefined : fitScaling(scale, statistics);
  const { least, most, mean, deviation } = statistics;
  const total = (power: number, value: (slot: number) => number): Task<number> =>
    sliced.reduce(mean, (partial, _, slot) => partial + (value(slot) * (scaling?.factor[slot] ?? 1)) ** power);
  const variances = yield* total(2, (slot) => deviation[slot]);
  return {
    deviations: yield* total(1, (slot) => deviation[slot]),
    variances,
    squares: variances + (yield* total(2, (slot) => mean[slot] - (scaling?.shift[slot] ?? 0))),
    squaredRange: (yield* total(2, (slot) => most[slot] - least[slot])) / mean.length,
  };
}

/** C acts together with the weights and with the size of the kernel's values, so both are divided out. */
function* costRange(options: Options, { weights }: Input, spread: Spread, rule?: RuleOfThumb): Task<Range> {
  const { kernel = 'linear', loss = '', method, intercept = 'free' } = options;
  const meanWeight = (yield* sliced.sum(weights)) / (yield* weightedRows(weights)).length;
  // Here C prices the loss against a count of terms, which has the units of neither the kernel nor y.
  if (method === 'l0-qp' || method === 'l0-lp') return powersOfFour(4 / (meanWeight * (rule?.deviation ?? 1)), -2, 2);
  // Low-rank units start nearly constant, so that their coefficients must be large.
  if (options.initialShape !== undefined) return powersOfFour(5e4 / meanWeight, -4, 0);
  const isUnbounded = kernel === 'linear' || kernel === 'precomputed';
  const unit = 1 / (meanWeight * (isUnbounded ? spread.variances : 1));
  // Only with a loss that is not squared is C in the units of y.
  const isSquared = loss.startsWith('squared') || method === 'greedy';
  if (!rule || isSquared) return powersOfFour(2 * unit, isUnbounded ? -3 : -2, 5);
  const most = intercept === 'free' ? MOST_FROM_THE_MEAN * 3 * rule.deviation : Infinity;
  return powersOfFour(Math.min(rule.C, most) * unit, -2, 2);
}

function gammaRange(kernel: KernelName, spread: Spread, rule?: RuleOfThumb): Range {
  const own = KERNELS[kernel].gammas?.(spread);
  if (own) return powersOfFour(...own);
  const typical = 1 / spread.variances;
  if (!rule) return powersOfFour(typical, -4, 3);
  // The rule supposes that the rows fill their box. Where they do not, the range reaches out to their real distances.
  const center = rule.gamma / spread.squaredRange;
  const offset = Math.round(Math.log2(typical / center) / 2) || 0;
  return powersOfFour(
    center,
    Math.max(Math.min(offset, 0) - 2, offset - 4),
    Math.min(Math.max(offset, 0) + 2, offset + 4),
  );
}

/** Twice the share of the lightest class, in the machine where that is least. */
function* largestNu(
  { classes, codes }: EncodedLabels,
  weights: Float64Array,
  { classWeight, multiclass }: Options,
): Task<number> {
  const all = new Float64Array(classes.length);
  yield* inChunks(codes.length, 4, (from, to) => {
    for (let row = from; row < to; row++) all[codes[row]] += weights[row];
  });
  const factors = classFactors(classWeight, classes, all);
  const totals = all
    .map((total, code) => total * factors[code])
    .filter((total) => total > 0)
    .sort();
  return (2 * totals[0]) / (multiclass && isPairwise(multiclass) ? totals[0] + totals[totals.length - 1] : sum(totals));
}
