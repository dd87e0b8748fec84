/** The fixed-size problem from its definition. Nothing here comes from the library. */
import { range, sum } from './data.js';
import { kernelMatrix } from './kernels.js';

export const inner = (a, b) => sum(a.map((value, i) => value * b[i]));

/** Gaussian elimination with partial pivoting. */
export function eliminate(matrix, rightSide) {
  const rows = matrix.map((row, i) => [...row, rightSide[i]]);
  for (let k = 0; k < rows.length; k++) {
    const best = range(rows.length - k).reduce((a, b) => (Math.abs(rows[k + b][k]) > Math.abs(rows[k + a][k]) ? b : a));
    [rows[k], rows[k + best]] = [rows[k + best], rows[k]];
    for (const row of rows.filter((_, i) => i !== k)) {
      const factor = row[k] / rows[k][k];
      for (let j = k; j < row.length; j++) row[j] -= factor * rows[k][j];
    }
  }
  return rows.map((row, i) => row.at(-1) / row[i]);
}

/** Solves `(P'WP + blockdiag(K / C, 0)) [beta; b] = P'Wy`. Returns `f` on the training rows, and the objective. */
export function fixedSizeOptimum({ X, y, weights = y.map(() => 1) }, centers, kernel, C, intercept = true) {
  const P = kernelMatrix(kernel, X, centers).map((row) => (intercept ? [...row, 1] : row));
  const K = kernelMatrix(kernel, centers, centers);
  const columns = P[0].map((_, j) => P.map((row) => row[j]));
  const weighted = columns.map((column) => column.map((value, i) => value * weights[i]));
  const matrix = weighted.map((a, i) => columns.map((b, j) => inner(a, b) + (K[i]?.[j] ?? 0) / C));
  const solution = eliminate(
    matrix,
    weighted.map((column) => inner(column, y)),
  );
  const values = P.map((row) => inner(row, solution));
  const penalty = inner(
    K.map((row) => inner(row, solution)),
    solution,
  );
  return { values, objective: penalty / 2 + (C / 2) * sum(values.map((f, i) => weights[i] * (f - y[i]) ** 2)) };
}

/** `f` on the training rows of the LS-SVM in which every row is a vector. */
export function fullOptimum({ X, y }, kernel, C) {
  const K = kernelMatrix(kernel, X, X);
  const bordered = K.map((row, i) => [...row.with(i, row[i] + 1 / C), 1]);
  const solution = eliminate([...bordered, [...y.map(() => 1), 0]], [...y, 0]);
  return K.map((row) => inner([...row, 1], solution));
}
