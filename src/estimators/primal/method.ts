/** Chooses how a primal problem is solved, from the shape of the data and the configured memory budget alone. */

import { shareOf } from '../../backend/memory.js';
import {
  mostRows,
  type PrimalMethod,
  type PrimalObjective,
  type PrimalProblem,
  storedValues,
} from '../../backend/problems/primal.js';
import type { Budget } from '../../core/job.js';
import { isSparse, rowStart } from '../../data/matrix.js';
import { type Features, featureCount } from '../../math/design.js';

export interface MethodRequest extends PrimalObjective {
  readonly solver: 'auto' | PrimalMethod['solver'];
  readonly innerSolver: 'auto' | 'cholesky' | 'cg';
}

/** Costs are in steps of a sparse product. A dense factorisation or Gram sum does this many multiply-adds in one. */
const DENSE_SPEEDUP = 25;
const TYPICAL_STEPS = 10;
/** What conjugate gradients take on a problem of middling condition. */
const TYPICAL_PASSES = 300;
/** Below this cost, a factorisation's indifference to scale is worth more than any saving. */
const NEGLIGIBLE_COST = 2e7;
/** The sums, a factor or a square copy, and scratch space: at most four triangles of doubles. */
const BYTES_PER_SQUARED_SIZE = 16;
/** Dual coordinate descent needs sweeps in proportion to 1 + 2 cost |row|^2. */
const MOST_COORDINATE_CONDITION = 8;
/** What it takes below that condition. */
const COORDINATE_PASSES = 10;
const SAMPLED_ROWS = 128;

export function chooseMethod(
  features: Features,
  problems: readonly PrimalProblem[],
  request: MethodRequest,
  budget: Budget,
): PrimalMethod {
  const { solver, innerSolver } = request;
  const rows = mostRows(problems);
  const direct = rows < featureCount(features) ? 'wide' : 'tall';
  if (request.penalty === 'l1' || (solver === 'auto' && !request.squaredLoss)) {
    const holdsHessian = direct === 'tall' && factorFits(features, rows, budget) && factorIsCheap(features, rows);
    return { solver: 'coordinate', form: holdsHessian ? 'tall' : 'iterative', mayChangeOver: request.penalty === 'l2' };
  }
  if (solver === 'coordinate') return { solver, form: 'iterative' };
  // The two Lagrangian methods need every system solved exactly, and kernel values are badly conditioned.
  const prefersFactor = features.centers !== undefined || (solver !== 'auto' && solver !== 'newton');
  const factors =
    innerSolver === 'auto'
      ? factorFits(features, rows, budget) && (prefersFactor || factorIsCheap(features, rows))
      : innerSolver === 'cholesky';
  const form = factors ? direct : 'iterative';
  if (solver !== 'auto') return { solver, form };
  if (innerSolver !== 'auto') return { solver: 'newton', form };
  const mayDescend = !factors || (form === 'tall' && !prefersFactor && gramIsCostly(features, rows));
  const descends = mayDescend && suitsCoordinates(features, problems[0]);
  return { solver: descends ? 'coordinate' : 'newton', form, mayChangeOver: descends || !factors };
}

function factorFits(features: Features, rows: number, budget: Budget): boolean {
  const copied = features.centers || features.scaling || features.rows.data.BYTES_PER_ELEMENT === 4;
  const left = 1 - (copied ? 8 * storedValues(features) : 0) / shareOf(budget, 'all');
  return (
    BYTES_PER_SQUARED_SIZE * Math.min(rows, featureCount(features)) ** 2 <= shareOf(budget, 'factorisation') * left
  );
}

function factorIsCheap(features: Features, rows: number): boolean {
  const { rows: X } = features;
  const size = Math.min(rows, featureCount(features));
  const stored = (X.data.length * rows) / X.rows;
  let sums = (stored * size) / (isSparse(X) ? 2 : DENSE_SPEEDUP);
  if (isSparse(X) && size < rows) {
    sums = rows * sampledMean(X.rows, (row) => (X.indptr[row + 1] - X.indptr[row]) ** 2);
  }
  const cost = sums + TYPICAL_STEPS * (size ** 3 / 6 / DENSE_SPEEDUP + 3 * size ** 2);
  return cost <= Math.max(NEGLIGIBLE_COST, TYPICAL_PASSES * stored);
}

/** Embeddings are the usual case: their Gram sums alone cost more than a well-conditioned coordinate descent. */
function gramIsCostly({ rows: X }: Features, rows: number): boolean {
  const passes = X.columns / DENSE_SPEEDUP;
  return !isSparse(X) && passes > COORDINATE_PASSES && passes * rows * X.columns > NEGLIGIBLE_COST;
}

/** Text in rows of unit length is the usual case. Scaled rows are far longer. */
function suitsCoordinates({ rows: X, scaling, interceptScaling }: Features, { rows, costs }: PrimalProblem): boolean {
  if (scaling) return false;
  const condition = sampledMean(rows.length, (i) => {
    const values = X.data.subarray(rowStart(X, rows[i]), rowStart(X, rows[i] + 1));
    let square = interceptScaling ** 2;
    for (let k = 0; k < values.length; k++) square += values[k] * values[k];
    return 1 + 2 * costs[i] * square;
  });
  return condition <= MOST_COORDINATE_CONDITION;
}

function sampledMean(count: number, value: (item: number) => number): number {
  const samples = Math.min(count, SAMPLED_ROWS);
  let total = 0;
  for (let k = 0; k < samples; k++) total += value(Math.floor((k * count) / samples));
  return total / samples;
}
