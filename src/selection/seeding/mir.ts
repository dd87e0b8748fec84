/**
 * Multiple instance replacement (Wen and others, 2017). The entering rows T together imitate the leaving rows R on the
 * old training rows X:
 *
 *     minimise  |K[X][T] v[T] - K[X][R] v[R]|^2  +  (sum v[T] - sum v[R])^2
 *
 * The paper also pulls every bounded row on to the margin, which the optimum does not ask for and which saves no steps.
 */

import { inChunks } from '../../core/chunks.js';
import type { Task } from '../../core/task.js';
import { gather, sum } from '../../data/arrays.js';
import { addOuterProduct, dot, solveFactored, tryCholesky, zeroTriangle } from '../../math/cholesky.js';
import { type Exchange, repairEntering } from './exchange.js';

const MOST_OPERATIONS = 2e8;
const MOST_KERNEL_VALUES = 2 ** 22;
/** Of the largest diagonal entry. It stands in for a rank-revealing solve where entering rows nearly coincide. */
const RIDGE_SHARE = 1e-10;

/** Returns false, and changes nothing, if the fold is too large for it. */
export function* replaceJointly(exchange: Exchange): Task<boolean> {
  const { before, problem, values, leaving, entering } = exchange;
  const [rows, size, width] = [before.problem.rows, entering.length, entering.length + leaving.length];
  if ((rows.length * size * size) / 2 > MOST_OPERATIONS || rows.length * width > MOST_KERNEL_VALUES) return false;
  const columns = Int32Array.from([...entering.map((i) => problem.rows[i]), ...leaving.map((i) => rows[i])]);
  const kernel = yield* exchange.kernel(rows, columns);
  const lost = gather(before.values, leaving);
  const [normal, rightSide] = [zeroTriangle(size), new Float64Array(size)];
  const addEquation = (factors: Float64Array, target: number): void => {
    addOuterProduct(normal, factors, 1);
    for (let t = 0; t < size; t++) rightSide[t] += factors[t] * target;
  };
  yield* inChunks(rows.length, size * size + width, (from, to) => {
    for (let x = from; x < to; x++) {
      const row = kernel.subarray(x * width, (x + 1) * width);
      addEquation(row, dot(lost, row.subarray(size)));
    }
  });
  if (problem.equalities > 0) addEquation(new Float64Array(size).fill(1), sum(lost));
  const ridge = RIDGE_SHARE * normal.reduce((most, row, t) => Math.max(most, row[t]), 0);
  for (const [t, row] of normal.entries()) row[t] += ridge;
  if (!(yield* tryCholesky(normal))) return false;
  for (const [t, value] of (yield* solveFactored(normal, rightSide)).entries()) values[entering[t]] = value;
  yield* repairEntering(exchange);
  return true;
}
