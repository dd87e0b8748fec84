/**
 * LIBSVM's five problems (Chang and Lin, 2011), each as the one `DualProblem`. A variable is signed: for a classifier
 * it is the paper's `y * alpha`, and for a regressor `alpha - alpha*`, so that it is also the row's coefficient.
 */

import type { DualProblem, DualSettings, DualSolution } from '../../backend/problems/dual.js';
import { inChunks } from '../../core/chunks.js';
import { WidemarginError } from '../../core/errors.js';
import { done, type Task } from '../../core/task.js';
import { sum } from '../../data/arrays.js';
import * as sliced from '../../data/sliced.js';
import type { Plan, Subproblem } from '../../fit/plan.js';
import type { KernelData } from '../../math/kernels.js';
import { nuUnits, regressionUnits, type Units } from './units.js';

/** A solution read as a machine: `values` are its coefficients. */
export interface Reading extends DualSolution {
  readonly intercept: number;
  /** A warning has one text for every machine that it applies to. */
  readonly warning?: string;
}

export interface Formulation {
  problem(subproblem: Subproblem, machine: number): Task<DualProblem>;
  /** `name` tells which machine this is, for messages. */
  read(solution: DualSolution, name: () => string, units: Units): Task<Reading>;
  /** Absent, those of a margin of 1. */
  units?(plan: Plan, data: KernelData): Task<Units>;
}

const PLAIN = { epsilon: 0, kernelOffset: 0 };

/** Minimises `|w|^2 / 2 + C * sum weight * hinge`. */
export function hingeClassification(C: number): Formulation {
  return {
    *problem({ rows, targets, weights }) {
      const start = new Float64Array(rows.length);
      return {
        ...PLAIN,
        rows,
        linear: yield* sliced.scaled(targets, -1),
        ...(yield* oneSided(targets, yield* costs(C, weights))),
        equalities: 1,
        start,
      };
    },
    read: readMultipliers,
  };
}

/** Minimises `|w|^2 / 2 + C * sum weight * max(0, |y - f(x)| - epsilon)`. */
export function epsilonRegression(C: number, epsilon: number): Formulation {
  return {
    *problem({ rows, targets, weights }) {
      const upper = yield* costs(C, weights);
      const start = new Float64Array(rows.length);
      return {
        ...PLAIN,
        epsilon,
        rows,
        linear: yield* sliced.scaled(targets, -1),
        lower: yield* sliced.scaled(upper, -1),
        upper,
        equalities: 1,
        start,
      };
    },
    read: readMultipliers,
    units: regressionUnits,
  };
}

/** Machine `m` minimises `|w|^2 / 2 + C * sum weight * max(tau * (y - f(x)), (tau - 1) * (y - f(x)))` at `quantiles[m]`. */
export function pinballRegression(C: number, quantiles: readonly number[]): Formulation {
  return {
    *problem(subproblem, machine) {
      const problem = yield* epsilonRegression(C, 0).problem(subproblem, machine);
      const tau = quantiles[machine];
      return {
        ...problem,
        lower: yield* sliced.scaled(problem.lower, 1 - tau),
        upper: yield* sliced.scaled(problem.upper, tau),
      };
    },
    read: readMultipliers,
    units: regressionUnits,
  };
}

/** Squares the loss of `hingeClassification` or `epsilonRegression`: a bound `c` becomes a diagonal shift `1 / 2c`. */
export function squaredLoss(linear: Formulation): Formulation {
  return {
    ...linear,
    *problem(subproblem, machine) {
      const problem = yield* linear.problem(subproblem, machine);
      const diagonalShift = yield* sliced.map(problem.upper, (upper, i) => 0.5 / Math.max(upper, -problem.lower[i]));
      if (!(yield* sliced.allFinite(diagonalShift))) throw costOutOfRange();
      const opened = (bounds: Float64Array) => sliced.map(bounds, (bound) => bound && bound * Infinity);
      return { ...problem, diagonalShift, lower: yield* opened(problem.lower), upper: yield* opened(problem.upper) };
    },
  };
}

/**
 * Minimises `v'Kv / 2` over `0 <= v <= weight` with `sum v = nu * sum weight`.
 *
 * Rows on the boundary have a decision value of zero but for the solver's error, which must not make outliers of them.
 * So the intercept is raised by that error. Only rows at their upper bound are then outside, and they weigh at most nu.
 */
export function oneClass(nu: number, stop: Pick<DualSettings, 'tolerance' | 'gapTolerance'>): Formulation {
  return {
    *problem({ rows, weights }) {
      const zeros = new Float64Array(rows.length);
      const start = yield* fillInOrder(weights, nu * (yield* sliced.sum(weights)), new Float64Array(rows.length));
      return { ...PLAIN, rows, linear: zeros, lower: zeros, upper: weights, equalities: 1, start };
    },
    *read(solution, _, units) {
      const { values, multipliers, stopReason, kktViolation = 0, precision } = solution;
      const tolerance = (stop.gapTolerance ?? stop.tolerance) * units.gradient;
      // The violation of a fit that was cut short is too large to allow for: it could leave no outliers anywhere.
      const isOver = stopReason === 'converged' || stopReason === 'stalled';
      const error =
        (isOver ? kktViolation : Math.min(kktViolation, tolerance)) +
        UNSEEN_ERROR[precision] * tolerance +
        SUM_ROUNDING * units.kernel * (yield* sliced.sum(values));
      return { ...solution, intercept: multipliers[0] + error };
    },
    units: (plan, data) => nuUnits(nu, plan, data),
  };
}

/** Each row has a variable for either side of the tube, and each side sums to `nu / 2` of the total cost. */
export function nuRegression(C: number, nu: number): Formulation {
  return {
    *problem({ rows, targets, weights }) {
      const size = 2 * rows.length;
      const bounds = yield* costs(C, weights);
      const paired = new Int32Array(size);
      const [linear, lower, upper] = [new Float64Array(size), new Float64Array(size), new Float64Array(size)];
      yield* inChunks(rows.length, 8 * sliced.WRITE_COST, (from, to) => {
        for (let i = from; i < to; i++) {
          paired[2 * i] = paired[2 * i + 1] = rows[i];
          linear[2 * i] = linear[2 * i + 1] = -targets[i];
          upper[2 * i] = bounds[i];
          lower[2 * i + 1] = -bounds[i];
        }
      });
      const start = yield* fillBothSides(lower, upper, (nu * (yield* sliced.sum(bounds))) / 2);
      return { ...PLAIN, rows: paired, linear, lower, upper, equalities: 2, start };
    },
    read: readMultipliers,
    units: regressionUnits,
  };
}

/** Minimises `v'Kv / 2` over `0 <= y * v <= weight`, where each class sums to `nu / 2` of the total weight. */
export function nuClassification(nu: number, relativeTolerance: number): Formulation {
  return {
    *problem({ rows, targets, weights }) {
      const { lower, upper } = yield* oneSided(targets, weights);
      const start = yield* fillBothSides(lower, upper, (nu * (yield* sliced.sum(weights))) / 2);
      return { ...PLAIN, rows, linear: new Float64Array(rows.length), lower, upper, equalities: 2, start };
    },
    units: (plan, data) => nuUnits(nu, plan, data),
    *read(solution, name, units) {
      const tolerance = relativeTolerance * units.gradient;
      const margin = (solution.multipliers[1] - solution.multipliers[0]) / 2;
      const size = yield* sliced.reduce(solution.values, (total, value) => total + Math.abs(value));
      const hasMargin = margin > Math.min(ROUNDING * size * Math.min(1, units.kernel), tolerance);
      if (!hasMargin && solution.stopReason === 'converged') {
        throw new WidemarginError(
          'INFEASIBLE_NU',
          `nu = ${nu} is too small for ${name()}, which overlap so much that no margin is left. ` +
            "If one column is far larger than the others, set scale: 'standard'. Else raise nu, lower tolerance, or use SVC.",
        );
      }
      // A fit that was stopped early may have no margin yet, but its signs are still of use.
      const reading = yield* dividedBy(yield* readMultipliers(solution), hasMargin ? margin : 1);
      return margin < tolerance && solution.stopReason === 'converged' ? { ...reading, warning: THIN_MARGIN } : reading;
    },
  };
}

/** A margin or a variable this small beside the variables' total size is zero but for rounding. */
const ROUNDING = 1e-12;
/** The rounding error of a decision value, beside the total size of its terms. */
const SUM_ROUNDING = 1e-14;
/** The share of the tolerance by which a gradient may be off, without the reported violation showing it. */
const UNSEEN_ERROR = { single: 1 / 2, double: 1 / 8 };
const THIN_MARGIN = 'The margin is thinner than the tolerance, so the model may be poor. Raise nu or lower tolerance.';

/** With two equalities, the multipliers lie either side of the intercept. */
function readMultipliers(solution: DualSolution): Task<Reading> {
  return done({ ...solution, intercept: sum(solution.multipliers) / solution.multipliers.length });
}

/** Puts the margin at 1, as LIBSVM does, which makes the machine that of a C-SVC. */
function* dividedBy(reading: Reading, margin: number): Task<Reading> {
  const rescale = (measure: number | undefined) => (measure === undefined ? undefined : measure / margin / margin);
  return {
    ...reading,
    values: yield* sliced.scaled(reading.values, 1 / margin),
    intercept: reading.intercept / margin,
    objective: rescale(reading.objective),
    dualityGap: rescale(reading.dualityGap),
  };
}

function* costs(C: number, weights: Float64Array): Task<Float64Array> {
  const products = yield* sliced.scaled(weights, C);
  const underflows = yield* sliced.includes(products, 0);
  if (underflows || (C < Infinity && (yield* sliced.sum(products)) === Infinity)) throw costOutOfRange();
  return products;
}

function costOutOfRange(): WidemarginError {
  return new WidemarginError(
    'NUMERIC_OVERFLOW',
    'C times the weights is beyond the range of double precision. Bring C and the weights nearer to 1.',
  );
}

type Bounds = Pick<DualProblem, 'lower' | 'upper'>;

/** Bounds that give each variable its target's sign. */
function* oneSided(targets: Float64Array, sizes: Float64Array): Task<Bounds> {
  const bounds = { lower: new Float64Array(targets.length), upper: new Float64Array(targets.length) };
  yield* inChunks(targets.length, 2 * sliced.WRITE_COST, (from, to) => writeSides(bounds, targets, sizes, from, to));
  return bounds;
}

function writeSides(
  { lower, upper }: Bounds,
  targets: Float64Array,
  sizes: Float64Array,
  from: number,
  to: number,
): void {
  for (let i = from; i < to; i++) {
    if (targets[i] > 0) upper[i] = sizes[i];
    else lower[i] = -sizes[i];
  }
}

function* fillBothSides(lower: Float64Array, upper: Float64Array, size: number): Task<Float64Array> {
  return yield* fillInOrder(lower, size, yield* fillInOrder(upper, size, new Float64Array(upper.length)));
}

/**
 * LIBSVM's starting point: variables go to their non-zero bound, in order, until their sizes add up to `size`. None is
 * left off an end by rounding alone, since it would count as free and pin an intercept that has a range.
 */
function* fillInOrder(bounds: Float64Array, size: number, start: Float64Array): Task<Float64Array> {
  const noise = ROUNDING * size;
  let missing = size;
  yield* inChunks(bounds.length, 16, (from, to) => {
    for (let i = from; i < to && missing > noise; i++) {
      if (bounds[i] === 0) continue;
      const share = Math.abs(bounds[i]) <= missing + noise ? Math.abs(bounds[i]) : missing;
      start[i] = Math.sign(bounds[i]) * share;
      missing -= share;
    }
  });
  return start;
}
