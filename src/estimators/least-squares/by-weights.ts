/**
 * With the linear kernel the weights are `X'a`. On unscaled columns or at a huge C that sum cancels, until no
 * coefficients in double precision describe the optimum. The weights themselves can still be solved for, and stored.
 */

import { inChunks } from '../../core/chunks.js';
import { WidemarginError } from '../../core/errors.js';
import type { Task } from '../../core/task.js';
import { sequence } from '../../data/arrays.js';
import * as sliced from '../../data/sliced.js';
import type { Resolved } from '../../fit/options.js';
import type { Subproblem } from '../../fit/plan.js';
import { targetSpread } from '../../fit/target-spread.js';
import type { Trained, Training } from '../../fit/training.js';
import { columnStatistics } from '../../inference/column-statistics.js';
import { dot } from '../../math/cholesky.js';
import type { Features } from '../../math/design.js';
import type { KernelData } from '../../math/kernels.js';
import { usedFeatures } from '../primal/linear.js';
import { type PrimalSpec, trainPrimal } from '../primal/solve.js';
import { type LeastSquaresOptions, trainLeastSquares } from './train.js';

/** Coefficients that stall within this share of the targets' spread only met a very tight tolerance. */
const HARMLESS_SHARE = 1e-6;

export function* trainCoefficientsOrWeights(training: Training, options: Resolved<LeastSquaresOptions>): Task<Trained> {
  const mayUseWeights = options.kernel === 'linear' && (options.solver === 'auto' || options.solver === 'woodbury');
  if (!mayUseWeights) return yield* trainLeastSquares(training, options);
  try {
    const trained = yield* trainLeastSquares(training, options);
    const harmless = HARMLESS_SHARE * (yield* targetSpread(training.plan));
    const isSpoilt = trained.outcomes.some(
      ({ stopReason, kktViolation = 0 }) => stopReason === 'stalled' && kktViolation > harmless,
    );
    if (!isSpoilt) return trained;
  } catch (error) {
    if (!(error instanceof WidemarginError && error.code === 'NOT_POSITIVE_DEFINITE')) throw error;
  }
  return yield* trainWeights(training, options);
}

/** Ridge regression. Centering the columns and the targets takes a free intercept out of it. */
function* trainWeights(training: Training, options: Resolved<LeastSquaresOptions>): Task<Trained> {
  const { plan } = training;
  const spec: PrimalSpec = {
    ...{ C: options.C / 2, epsilon: 0, interceptScaling: 0, squaredLoss: true },
    ...{ penalty: 'l2', solver: 'newton', innerSolver: 'auto' },
  };
  const { columns, ...data } = yield* usedFeatures(training);
  const width = columns.length;
  const shift = data.scaling?.shift ?? new Float64Array(width);
  const factor = data.scaling?.factor ?? new Float64Array(width).fill(1);
  const isCentered = options.intercept === 'free';
  const weights = new Float64Array(plan.machineCount * width);
  const intercepts = new Float64Array(plan.machineCount);
  function* centeredOn(rows: Subproblem): Task<{ features: Features; moved: Float64Array }> {
    const origin = isCentered ? yield* columnMeans(data, rows) : shift;
    const features = { ...data, scaling: { columns: sequence(width), shift: origin, factor }, interceptScaling: 0 };
    return { features, moved: origin.map((value, slot) => (value - shift[slot]) * factor[slot]) };
  }
  const sharesFeatures = plan.mostRows === plan.rows.length;
  const shared = sharesFeatures ? yield* centeredOn(yield* plan.subproblem(0)) : undefined;
  const summary = yield* trainPrimal(training, options, spec, {
    sharesFeatures,
    *at(machine) {
      const own = yield* plan.subproblem(machine);
      const { features, moved } = shared ?? (yield* centeredOn(own));
      const total = isCentered
        ? yield* sliced.reduce(own.weights, (sum, weight, i) => sum + weight * own.targets[i])
        : 0;
      const mean = total / (yield* sliced.sum(own.weights));
      return {
        features,
        subproblem: { ...own, targets: yield* sliced.map(own.targets, (target) => target - mean) },
        start: undefined,
        *keep(found) {
          yield* sliced.set(weights, found.subarray(0, width), machine * width);
          intercepts[machine] = mean - dot(moved, found);
        },
      };
    },
  });
  // These estimators report the dual objective, as LIBSVM prints it.
  const outcomes = summary.outcomes.map(({ objective, ...rest }) =>
    objective === undefined ? rest : { ...rest, objective: (rest.dualityGap ?? 0) - objective },
  );
  const body = { kind: 'linear', columns, weights, intercepts, scaling: training.scaling } as const;
  return { ...summary, outcomes, body };
}

function* columnMeans({ rows: X }: KernelData, { rows, weights }: Subproblem): Task<Float64Array> {
  const rowWeights = new Float64Array(X.rows);
  yield* inChunks(rows.length, 8, (from, to) => {
    for (let i = from; i < to; i++) rowWeights[rows[i]] = weights[i];
  });
  const { columns, mean } = yield* columnStatistics(X, rowWeights);
  const means = new Float64Array(X.columns);
  for (let slot = 0; slot < columns.length; slot++) means[columns[slot]] = mean[slot];
  return means;
}
