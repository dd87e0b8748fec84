/**
 * Optimality recomputed from a model's public coefficients and the training rows.
 *
 * A formulation gets one machine's coefficients `v`, targets `t` (+1 and -1 for classes) and weights `w`. It returns
 * its `groups` of variables, one for each equality, and the `residuals` of those equalities. A variable has a `value`
 * between `lower` and `upper`. `unit` converts a violation to the scale on which the tolerance is stated.
 */
import { expect } from 'vitest';
import { range, sum } from './data.js';
import { expansions } from './kernels.js';

const ROUNDING = 1e-9;

const mass = (v) => sum(v.map(Math.abs));

function boxed(v, w, bounds) {
  return v.map((value, row) => ({ row, value, lower: bounds(row)[0] * w[row], upper: bounds(row)[1] * w[row] }));
}

const signedBox = (v, t, w, C) => boxed(v, w, (row) => (t[row] > 0 ? [0, C] : [-C, 0]));

export const FORMULATIONS = {
  SVC: ({ v, t, w }, { C }) => ({ groups: [signedBox(v, t, w, C)], residuals: [sum(v)] }),

  SVR: ({ v, w }, { C, epsilon }) => ({ groups: [boxed(v, w, () => [-C, C])], residuals: [sum(v)], epsilon }),

  OneClassSVM: ({ v, w }, { nu }) => ({ groups: [boxed(v, w, () => [0, 1])], residuals: [sum(v) - nu * sum(w)] }),

  // The coefficients are the variables divided by the margin, which their total therefore reveals.
  NuSVC: ({ v, t, w }, { nu }) => {
    const margin = (nu * sum(w)) / mass(v);
    const variables = signedBox(v, t, w, 1 / margin);
    const groups = [1, -1].map((side) => variables.filter(({ row }) => t[row] === side));
    return { groups, residuals: [sum(v)], unit: margin, quadraticOnly: true };
  },

  NuSVR: ({ v, w }, { C, nu }) => {
    const unspent = C * nu * sum(w) - mass(v);
    // A row's two variables overlap only when the tube has no width. Then this is SVR, with both groups' slack.
    if (unspent > ROUNDING * mass(v)) return { ...FORMULATIONS.SVR({ v, w }, { C, epsilon: 0 }), unit: 0.5 };
    const side = (clamp, bounds) => {
      const part = v.map((value) => clamp(value, 0));
      return boxed(part, w, () => bounds);
    };
    return { groups: [side(Math.max, [0, C]), side(Math.min, [-C, 0])], residuals: [sum(v), unspent] };
  },
};

/** For each machine, the target of each row, or undefined for a row that it does not see. */
function machineTargets(model, y) {
  if (model.task === 'regression') return [y];
  if (model.task === 'one-class') return [y.map(() => 0)];
  const { classes } = model;
  if (model.options.multiclass === 'ovr' && classes.length > 2) {
    return classes.map((own) => y.map((label) => (label === own ? 1 : -1)));
  }
  const pair = (earlier, later) => y.map((label) => (label === later ? 1 : label === earlier ? -1 : undefined));
  return classes.flatMap((earlier, i) => classes.slice(i + 1).map((later) => pair(earlier, later)));
}

/** The largest error that a variable could reduce by rising, and the smallest that one could by falling. */
function extremeErrors(variables, errors, epsilon, slack) {
  let [rising, falling] = [-Infinity, Infinity];
  for (const { row, value, lower, upper } of variables) {
    if (value < upper - slack) rising = Math.max(rising, errors[row] - (value >= -slack ? epsilon : -epsilon));
    if (value > lower + slack) falling = Math.min(falling, errors[row] - (value > slack ? epsilon : -epsilon));
  }
  return { rising, falling };
}

function measureMachine(machine, formulate, options) {
  const { v, t, f, intercept } = machine;
  const { groups, residuals, epsilon = 0, unit = 1, quadraticOnly = false } = formulate(machine, options);
  const slack = ROUNDING * Math.max(...v.map(Math.abs));
  const errors = t.map((target, row) => target - f[row] - intercept);
  const extremes = groups.map((group) => extremeErrors(group, errors, epsilon, slack));
  const mean = (side) => sum(extremes.map((extreme) => extreme[side])) / groups.length;
  const inBounds = groups.flat().every(({ value, lower, upper }) => value >= lower - slack && value <= upper + slack);
  return {
    objective: sum(v.map((value, row) => value * (f[row] / 2 - (quadraticOnly ? 0 : t[row])))) + epsilon * mass(v),
    objectiveUnit: quadraticOnly ? 1 / unit ** 2 : 1,
    violation: unit * Math.max(0, ...extremes.map(({ rising, falling }) => rising - falling)),
    interceptError: unit * Math.max(0, mean('rising'), -mean('falling')),
    feasible: inBounds && residuals.every((residual) => Math.abs(residual) <= ROUNDING * (1 + mass(v))),
  };
}

/**
 * The summed objective and the worst violations of a model that was fitted without scaling or class weights.
 * `objectiveUnit` is the factor by which the objective, and so its rounding error, was magnified after the solve.
 */
export function measureOptimality(model, { X, y, weights = X.map(() => 1) }) {
  const { coefficients, intercepts, vectorCount } = model;
  const support = Array.from(model.supportIndices);
  const vectors = support.map((row) => X[row]);
  const values = expansions(model, X, vectors);
  const vectorOfRow = new Map(support.map((row, vector) => [row, vector]));
  const machines = machineTargets(model, y).map((targets, m) => {
    const rows = range(X.length).filter((row) => targets[row] !== undefined && weights[row] > 0);
    const machine = {
      v: rows.map((row) => (vectorOfRow.has(row) ? coefficients[m * vectorCount + vectorOfRow.get(row)] : 0)),
      t: rows.map((row) => targets[row]),
      w: rows.map((row) => weights[row]),
      f: rows.map((row) => values[row][m]),
      intercept: intercepts[m],
    };
    return measureMachine(machine, FORMULATIONS[model.estimator], model.options);
  });
  const each = (name) => machines.map((machine) => machine[name]);
  return {
    objective: sum(each('objective')),
    objectiveUnit: Math.max(...each('objectiveUnit')),
    violation: Math.max(...each('violation')),
    interceptError: Math.max(...each('interceptError')),
    feasible: each('feasible').every(Boolean),
  };
}

/** Demands a converged, feasible model whose recomputed violation is at most twice its tolerance. */
export function expectOptimal(model, data) {
  const measured = measureOptimality(model, data);
  expect(model.report.stopReason).toBe('converged');
  expect(measured.feasible, 'feasible').toBe(true);
  expect(measured.violation, 'KKT violation').toBeLessThanOrEqual(2 * model.options.tolerance);
  expect(measured.interceptError, 'intercept error').toBeLessThanOrEqual(2 * model.options.tolerance);
  return measured;
}
