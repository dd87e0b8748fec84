/**
 * The convex problems that the L0 methods solve in turn (Huang and others, 2010). With `f = table * a`, and `old` the
 * size of each coefficient in the round before, they minimise the loss of `f` plus
 *
 *     quadratic:  sum a^2 / (2 old^(2 - p))  +  marginWeight * |w|^2 / 2
 *     linear:     sum |a| / old^(1 - p)
 */
import type { Backend } from '../../backend/backend.js';
import type { DualProblem } from '../../backend/problems/dual.js';
import type { StopReason } from '../../backend/problems/outcome.js';
import { inTime, type Job, untimed } from '../../core/job.js';
import { Random } from '../../core/random.js';
import { done, type Task } from '../../core/task.js';
import { sequence, sum } from '../../data/arrays.js';
import * as sliced from '../../data/sliced.js';
import { LINEAR_KERNEL } from '../../inference/linear-body.js';
import { dot } from '../../math/cholesky.js';
import { CONSTANT, kernelTable, multiply, multiplyTransposed, type Table, type Terms, tabulate } from './l0-terms.js';

/** How far a row may be from where a round's optimum puts it. Looser rounds are too noisy to settle. */
export const ROUND_TOLERANCE = 1e-9;
/** A large C puts that tolerance below rounding error. */
const HARMLESS_VIOLATION = 1e-5;

export interface Round {
  readonly coefficients: Float64Array;
  readonly stopReason: StopReason;
  /** This round's penalty on any coefficients. */
  penalty(coefficients: Float64Array): Task<number>;
}

/** There is no round if the time ran out before its solver could begin. */
export type RoundSolver = (terms: Terms, old: Float64Array) => Task<Round | undefined>;

export interface QuadraticPenalty {
  readonly p: number;
  readonly marginWeight: number;
  /** Whether the terms are features, so that the coefficients are `w` itself. */
  readonly onFeatures: boolean;
}

/**
 * In variables whose penalty is a plain sum of squares, a round is a linear SVM without an intercept. `loss` is its
 * dual. The active-set solver takes it from the last round's solution, and does not mind how low its rank becomes.
 */
export function quadraticRounds(
  backend: Backend,
  settings: Job,
  loss: DualProblem,
  { p, marginWeight, onFeatures }: QuadraticPenalty,
): RoundSolver {
  const choices = { solver: 'active-set', solverOptions: { shrinking: true }, seed: 0, tolerance: ROUND_TOLERANCE };
  let { start } = loss;
  function* changeVariables(terms: Terms, scales: Float64Array) {
    const { rows, columns, data } = terms.table;
    const scaled = yield* tabulate(rows, columns, (i, j) => data[i * columns + j] * scales[j]);
    const metric = marginWeight > 0 ? yield* mixedMetric(terms, scales, marginWeight, onFeatures) : undefined;
    const whitening = metric && (yield* inverseFactor(backend, metric, settings));
    const features = whitening
      ? yield* kernelTable(backend, scaled, { rows: whitening, kernel: LINEAR_KERNEL }, settings)
      : scaled;
    return { metric, whitening, features };
  }
  return function* (terms, old) {
    const scales = old.map((size) => size ** (1 - p / 2));
    const changed = yield* inTime(settings, changeVariables(terms, scales));
    if (!changed) return undefined;
    const { metric, whitening, features } = changed;
    const solutions = yield* backend.solveDual({ rows: features, kernel: LINEAR_KERNEL }, [{ ...loss, start }], {
      ...settings,
      ...choices,
      precision: 'double',
    });
    const [{ values, stopReason, kktViolation = Infinity }] = solutions;
    start = values;
    const white = yield* multiplyTransposed(features, start);
    const unscaled = whitening ? yield* multiplyTransposed(whitening, white) : white;
    return {
      coefficients: unscaled.map((value, j) => value * scales[j]),
      stopReason: stopReason === 'stalled' && kktViolation <= HARMLESS_VIOLATION ? 'converged' : stopReason,
      *penalty(coefficients) {
        const relative = coefficients.map((value, j) => value / scales[j]);
        return dot(relative, metric ? yield* multiply(metric, relative) : relative) / 2;
      },
    };
  };
}

/** The matrix of the mixed penalty on the coefficients over their scales. The constant is no part of `w`. */
function mixedMetric(
  { table, sources }: Terms,
  scales: Float64Array,
  weight: number,
  onFeatures: boolean,
): Task<Table> {
  const product = (j: number, k: number): number => {
    if (sources[j] === CONSTANT || sources[k] === CONSTANT) return 0;
    return onFeatures ? Number(j === k) : table.data[sources[j] * table.columns + k];
  };
  return tabulate(
    scales.length,
    scales.length,
    (j, k) => Number(j === k) + weight * scales[j] * scales[k] * product(j, k),
  );
}

/** `L^-1`, where `matrix = L L'`. */
function* inverseFactor(backend: Backend, matrix: Table, job: Job): Task<Table> {
  const data = { rows: matrix, kernel: { ...LINEAR_KERNEL, name: 'precomputed' } } as const;
  const result = yield* backend.whitenCenters({ data, rows: sequence(matrix.rows) }, 0, untimed(job));
  return yield* tabulate(matrix.rows, matrix.rows, (j, k) => (k <= j ? result[j][k] : 0));
}

/** For the hinge loss, with `targets` of -1 and +1. */
export function* linearRounds(
  backend: Backend,
  settings: Job,
  { targets, costs }: { readonly targets: Float64Array; readonly costs: Float64Array },
  p: number,
): Task<RoundSolver> {
  const random = new Random(0);
  const margins = yield* sliced.map(targets, () => 1 + ROUND_TOLERANCE * random.fraction());
  return function* ({ table: { rows, columns, data } }, old) {
    const scales = old.map((size) => size ** (1 - p));
    const { data: matrix } = yield* tabulate(rows, columns, (i, j) => targets[i] * data[i * columns + j] * scales[j]);
    const { coefficients, stopReason } = yield* backend.solveHingeProgram({ matrix, margins, costs }, settings);
    return {
      coefficients: coefficients.map((value, j) => value * scales[j]),
      stopReason,
      penalty: (values) => done(sum(values.map((value, j) => Math.abs(value) / scales[j]))),
    };
  };
}
