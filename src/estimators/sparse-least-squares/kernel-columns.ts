/**
 * The methods that treat the columns of the kernel matrix as features.
 *
 * FLSA (Xia and others, 2013) fits `f(x) = sum_j a_j (k(z_j, x) + 1)` by plain least squares. The other two (Abe, 2008)
 * choose the `z` without regard to C, and then, for `f(x) = sum_j v_j k(z_j, x) + b`,
 *
 *     minimise  v'v / 2  +  C / 2 * sum_i weight_i (y_i - f(x_i))^2
 */
import type { NestedFits, OrthogonalRule } from '../../backend/problems/subsets.js';
import { partOf, untimed } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import { sum } from '../../data/arrays.js';
import { weightedRows } from '../../data/targets.js';
import type { FitContext } from '../../fit/context.js';
import { type Chosen, fromNestedFits, leadingWeights, stepLimit, unlessCutShort } from './choice.js';
import { kernelUnit } from './kernel-unit.js';
import { errorWeight, type Problem } from './problem.js';
import { fitRidge } from './ridge.js';
import { candidateCount } from './sizes.js';

/** Below either, a column would make the discriminant's covariance singular. */
const [LEAST_VARIANCE, LEAST_VARIANCE_SHARE] = [1e-9, 1e-12];

function selectColumns(problem: Problem, rule: Omit<OrthogonalRule, 'count'>, context: FitContext): Task<NestedFits> {
  const { data, batch } = problem;
  const limited = { ...rule, count: stepLimit(problem) };
  return context.backend.selectOrthogonally({ data, rows: batch.rows }, batch, limited, context);
}

export function* selectByLeastSquares(problem: Problem, context: FitContext): Task<Chosen> {
  const { batch, options } = problem;
  const floors = { leastSquareShare: options.threshold ** 2, leastMeanSquare: 0, leastGainShare: 0 };
  const fits = yield* selectColumns(problem, { kernelOffset: 1, constantFirst: false, ...floors }, context);
  return {
    ...fromNestedFits(problem, batch.rows, fits, yield* errorWeight(batch)),
    *fitOf(size) {
      const coefficients = yield* leadingWeights(fits, batch.outputs, size);
      return {
        weights: coefficients.map((own) => Float64Array.from([sum(own), ...own])),
        objective: fits.errors[size] / 2,
      };
    },
  };
}

/** Fisher's criterion is a multiple of the share of the targets' variance that least squares explains. */
export function* selectByDiscriminant(problem: Problem, context: FitContext): Task<Chosen> {
  const leastMeanSquare = LEAST_VARIANCE * (yield* kernelUnit(problem)) ** 2;
  const floors = { leastSquareShare: LEAST_VARIANCE_SHARE, leastMeanSquare };
  const rule = { kernelOffset: 0, constantFirst: true, ...floors, leastGainShare: problem.options.threshold };
  const { positions, complete } = yield* selectColumns(problem, rule, partOf(context, 0, 0.9));
  const rows = positions.map((position) => problem.batch.rows[position]);
  // Beside the kernel matrix this costs little, so it is done whatever the time.
  return unlessCutShort(
    yield* fitRidge(problem, rows, { inOrder: true, count: rows.length }, untimed(partOf(context, 0.9, 1))),
    complete,
  );
}

export function* selectByIndependence(problem: Problem, context: FitContext): Task<Chosen> {
  const { training, data, batch, options } = problem;
  const most = candidateCount(options, batch.rows.length);
  const threshold = options.threshold * (options.isThresholdGiven ? 1 : yield* kernelUnit(problem));
  function* select(rows: Int32Array, count: number, part: FitContext): Task<{ rows: Int32Array; complete: boolean }> {
    const { positions, complete } = yield* part.backend.selectIndependent({ data, rows }, count, threshold, part);
    return { rows: positions.map((position) => rows[position]), complete };
  }
  const inOrder = yield* select(yield* weightedRows(training.plan.sampleWeights), most + 1, partOf(context, 0, 0.4));
  const overflows = inOrder.rows.length > most;
  // The first rows alone may all be of one class, so a selection that must stop early takes them from all over.
  const { rows, complete } = overflows ? yield* select(batch.rows, most, partOf(context, 0.4, 0.5)) : inOrder;
  // The rows are ranked by pursuit, so that a budget keeps the most useful.
  const ranking = { inOrder: false, count: Math.min(rows.length, stepLimit(problem)) };
  const chosen = unlessCutShort(yield* fitRidge(problem, rows, ranking, partOf(context, 0.5, 1)), complete);
  const warning = `More than ${most} rows pass the threshold, so only that many were candidates. Raise threshold or poolSize, or lower gamma.`;
  return overflows && options.isThresholdGiven ? { ...chosen, warnings: [warning] } : chosen;
}
