/** How many candidates and vectors a method may take, and the memory that they need. */

import type { Plan } from '../../fit/plan.js';
import type { Training } from '../../fit/training.js';
import { triangleBytes } from '../../math/cholesky.js';
import { pairedClassCount } from '../fixed-size/systems.js';
import type { MethodSettings } from './options.js';

const [FEWEST_DEFAULT_CANDIDATES, MOST_DEFAULT_CANDIDATES] = [200, 2000];
/** Mall and Suykens take 3 sqrt(rows) candidates up to 50,000 rows, and sqrt(rows) at half a million. Both are near this. */
const MOST_DEFAULT_PRUNED = 700;
/** How far cross-validation looks, unless `maxVectors` is given. */
const MOST_VALIDATED_VECTORS = 1000;
/** A row's number, weight and target, in the several orders that a fit holds. */
const BYTES_PER_ROW = 80;

export function prunes({ method }: MethodSettings): boolean {
  return method === 'l0' || method === 'l0-subsampled';
}

export function pursues({ method }: MethodSettings): boolean {
  return method === 'scdp' || method === 'scdpp';
}

/**
 * Whether each pair of classes ends with a fit on all the model's vectors of those classes. More vectors would only make
 * FLSA overfit, since it has no penalty, and would undo a pruning or a size that folds have picked.
 */
export function refitsPairs(options: MethodSettings, plan: Plan): boolean {
  const { method, maxVectors, sizeFolds } = options;
  const hasFreeSize = maxVectors !== undefined && sizeFolds === 0 && !prunes(options) && method !== 'flsa';
  return hasFreeSize && pairedClassCount(plan.head) > 0;
}

export function candidateCount(options: MethodSettings, rows: number): number {
  const { method, pool, poolSize, maxVectors = 0 } = options;
  if (poolSize !== undefined) return Math.min(poolSize, rows);
  if (method === 'incomplete-cholesky') return Math.min(Math.max(MOST_DEFAULT_CANDIDATES, maxVectors), rows);
  if (pool === 'full') return rows;
  const usual = prunes(options)
    ? Math.min(3 * Math.sqrt(rows), MOST_DEFAULT_PRUNED)
    : Math.max(0.3 * rows, FEWEST_DEFAULT_CANDIDATES);
  return Math.min(Math.max(Math.min(Math.ceil(usual), MOST_DEFAULT_CANDIDATES), 2 * maxVectors), rows);
}

/** The most vectors that a greedy method is to choose, leaving `maxIterations` aside. */
export function vectorLimit(options: MethodSettings, rows: number): number {
  const candidates = candidateCount(options, rows);
  if (options.maxVectors !== undefined) return Math.min(options.maxVectors, candidates);
  if (options.method === 'flsa') return Math.ceil(Math.sqrt(rows));
  if (options.sizeFolds > 0) return Math.min(MOST_VALIDATED_VECTORS, candidates);
  // A threshold must suit gamma. The default ones keep nearly every row under all but the widest kernels.
  return Math.min(
    options.isThresholdGiven ? Infinity : Math.ceil(3 * Math.sqrt(rows)),
    options.poolSize ?? MOST_DEFAULT_CANDIDATES,
    rows,
  );
}

/** The options of one pair of classes, where pairs have machines. The first pair's budget is the largest. */
export function withShareOfBudget(options: MethodSettings, plan: Plan, pair: number): MethodSettings {
  const { maxVectors } = options;
  const [classes, pairs] = [pairedClassCount(plan.head), plan.machineCount];
  if (maxVectors === undefined || classes === 0) return options;
  // What has been pruned cannot be cut back afterwards, so each pair gets an even share beforehand.
  if (prunes(options)) return { ...options, maxVectors: Math.floor((maxVectors + pairs - 1 - pair) / pairs) };
  // A row is in `classes - 1` pairs, so half this many turns spend the budget even if all of them share it.
  return { ...options, maxVectors: Math.min(Math.ceil((4 * maxVectors) / classes), maxVectors) };
}

/** The memory that a fit needs, and what to do if that is too much. */
export function memoryNeed({ plan, backend }: Training, whole: MethodSettings): { bytes: number; advice: string } {
  const options = withShareOfBudget(whole, plan, 0);
  const { method, pool, sizeFolds, maxVectors } = options;
  const rows = plan.mostRows;
  const paired = pairedClassCount(plan.head) > 0;
  const outputs = paired ? 1 : plan.machineCount;
  const candidates = candidateCount(options, rows);
  const vectors = prunes(options) ? candidates : vectorLimit(options, rows);
  const needsKernelMatrix = method === 'flsa' || method === 'lda';

  let bytes = BYTES_PER_ROW * rows + 4 * triangleBytes(vectors + outputs);
  if (needsKernelMatrix)
    bytes += (backend.name === 'js' ? 2 : 1) * triangleBytes(rows) + 8 * rows * (vectors + 2 * outputs + 100);
  else if (method === 'scdpp') bytes += sizeFolds * (2 * triangleBytes(vectors) + 24 * rows);
  else bytes += (5 + sizeFolds) * triangleBytes(candidates + 1 + outputs) + 8 * vectors * candidates;
  // The pairs' fits of all sizes are held until the budget has been shared out.
  if (paired && maxVectors !== undefined && !prunes(options)) bytes += plan.machineCount * triangleBytes(vectors);
  if (refitsPairs(whole, plan)) bytes += 7 * triangleBytes(Math.min(whole.maxVectors ?? 0, rows));

  const [what, cure] = needsKernelMatrix
    ? [
        `the whole kernel matrix of ${rows} rows`,
        "method: 'scdp', whose memory does not grow with the square of the rows",
      ]
    : pool === 'full' && method !== 'scdpp' && method !== 'incomplete-cholesky'
      ? [`a pool of all ${rows} rows`, "pool: 'farthest-point' or method: 'scdpp'"]
      : [`${candidates} candidates and up to ${vectors} vectors`, 'a lower poolSize or maxVectors'];
  return { bytes, advice: `Method '${method}' holds ${what}. Use ${cure}.` };
}
