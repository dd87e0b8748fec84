/** Penalised least squares on vectors that have already been chosen. */
import type { PursuitProblem } from '../../backend/problems/subsets.js';
import { partOf } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import type { FitContext } from '../../fit/context.js';
import { type Chosen, fromNestedFits, unlessCutShort } from './choice.js';
import { type Problem, penaltyMatrix, sumGram } from './problem.js';
import { pursues } from './sizes.js';

/** The penalty is the method's own: the vectors' kernel matrix for a pursuit, and otherwise the identity. */
export function* fitRidge(
  problem: Problem,
  rows: Int32Array,
  order: Pick<PursuitProblem, 'inOrder' | 'count'>,
  context: FitContext,
): Task<Chosen> {
  const { data, batch, options } = problem;
  // A backend wants at least one center, even if it may choose none.
  const centers = { data, rows: rows.length > 0 ? rows : batch.rows.slice(0, 1) };
  const { gram, complete } = yield* sumGram(centers, batch, partOf(context, 0, 0.9));
  const kernel = pursues(options) ? yield* penaltyMatrix(centers, partOf(context, 0.9, 0.9)) : undefined;
  const [size, { outputs }] = [centers.rows.length, batch];
  const equations = { size, outputs, gram, kernel, ridge: 1 / options.C, ...order };
  const fits = yield* context.backend.pursue(equations, partOf(context, 0.9, 1));
  return unlessCutShort(fromNestedFits(problem, rows, fits, outputs * gram[size][size]), complete);
}
