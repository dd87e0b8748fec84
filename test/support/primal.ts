/** The optimality of a squared-hinge machine with a penalised intercept, recomputed from its definition. */
import { sum } from './data.js';

const dot = (a, b) => sum(a.map((value, k) => value * b[k]));

/** `F` holds the rows' features, and `signs` their labels as -1 or +1. The optimum is within `distance` of `weights`. */
export function squaredHinge({ F, signs, costs, weights, intercept }) {
  const [rows, all] = [F.map((row) => [...row, 1]), [...weights, intercept]];
  const slacks = rows.map((row, i) => Math.max(0, 1 - signs[i] * dot(row, all)));
  const multipliers = slacks.map((slack, i) => 2 * costs[i] * slack);
  const gradient = all.map((weight, j) => weight - sum(rows.map((row, i) => multipliers[i] * signs[i] * row[j])));
  return {
    objective: (dot(all, all) + dot(multipliers, slacks)) / 2,
    multipliers,
    distance: Math.sqrt(dot(gradient, gradient)),
  };
}
