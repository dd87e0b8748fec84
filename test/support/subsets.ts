/** Forward selection by brute force. Nothing here comes from the library. */
import { range, sum } from './data.js';
import { eliminate, inner } from './fixed-size.js';

/** Least squares on some columns, with `penalty(i, j)` added to the normal equations. */
export function leastSquares(columns, y, weights = y.map(() => 1), penalty = (_i, _j) => 0) {
  const weighted = columns.map((column) => column.map((value, i) => value * weights[i]));
  const matrix = weighted.map((a, i) => columns.map((b, j) => inner(a, b) + penalty(i, j)));
  const solution = eliminate(
    matrix,
    weighted.map((column) => inner(column, y)),
  );
  const residuals = y.map((target, row) => target - sum(columns.map((column, j) => column[row] * solution[j])));
  return {
    solution,
    residuals,
    squares: inner(
      residuals.map((value) => value ** 2),
      weights,
    ),
  };
}

/** Least squares by twice-repeated Gram-Schmidt, for columns too nearly dependent for the normal equations. */
export function solveByQr(columns, y) {
  const units = [];
  for (let rest of columns) {
    for (const unit of [...units, ...units]) {
      const overlap = inner(unit, rest);
      rest = rest.map((value, i) => value - overlap * unit[i]);
    }
    const norm = Math.hypot(...rest);
    units.push(rest.map((value) => value / norm));
  }
  const triangle = units.map((unit, i) => columns.map((column, j) => (j < i ? 0 : inner(unit, column))));
  return eliminate(
    triangle,
    units.map((unit) => inner(unit, y)),
  );
}

/** Takes `count` of `candidates` numbers, each time the one to which `scorer(chosen)` gives the most. */
export function chooseGreedily(candidates, count, scorer) {
  const chosen = [];
  while (chosen.length < count) {
    const score = scorer(chosen);
    const scores = range(candidates).map((j) => (chosen.includes(j) ? -Infinity : score(j)));
    chosen.push(scores.indexOf(Math.max(...scores)));
  }
  return chosen;
}

/** The order in which a method takes its first vectors, from `ofSize(maxVectors)`. */
export function orderOfChoice(count, ofSize) {
  const order = [];
  for (const size of range(count)) order.push(...ofSize(size + 1).supportIndices.filter((row) => !order.includes(row)));
  return order;
}
