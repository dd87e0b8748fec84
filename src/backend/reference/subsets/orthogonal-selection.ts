/** Orthogonal least squares as Xia and others (2013) state it: modified Gram-Schmidt on every column of the matrix. */

import { inChunks } from '../../../core/chunks.js';
import { numericOverflow } from '../../../core/errors.js';
import type { Job } from '../../../core/job.js';
import type { Task } from '../../../core/task.js';
import { addMultiple, findNonFinite, sum } from '../../../data/arrays.js';
import { dot } from '../../../math/cholesky.js';
import { type RowSet, type TargetRows, targetOf } from '../../problems/centers.js';
import { firstHighest, type NestedFits, type OrthogonalRule } from '../../problems/subsets.js';
import { kernelValues } from '../fixed-size.js';
import { hasTimeForMore } from './steps.js';

/** A gain below this share of the targets' squares is rounding error. It equals that of the native core. */
const ROUNDING_SHARE = 1e-24;

export function* selectOrthogonally(
  candidates: RowSet,
  batch: TargetRows,
  rule: OrthogonalRule,
  settings: Job,
): Task<NestedFits> {
  const roots = batch.weights.map(Math.sqrt);
  const size = roots.length;
  const columns = yield* weightedColumns(candidates, roots, rule.kernelOffset);
  const residuals = Array.from({ length: batch.outputs }, (_, output) =>
    roots.map((root, i) => root * targetOf(batch, i, output)),
  );
  const error = (): number => residuals.reduce((total, residual) => total + dot(residual, residual), 0);
  const [floors, gains] = [new Float64Array(size), new Float64Array(size)];
  const [leastSquares, leastGain] = [rule.leastMeanSquare * sum(batch.weights), ROUNDING_SHARE * error()];
  yield* inChunks(size, size, (from, to) => {
    for (let j = from; j < to; j++)
      floors[j] = Math.max(rule.leastSquareShare * dot(columns[j], columns[j]), leastSquares);
  });
  if (findNonFinite(floors) >= 0 || leastGain === Infinity) throw numericOverflow('A sum of squares');
  const [overlaps, factor]: Float64Array[][] = [[], []];
  const [positions, projections]: number[][] = [[], []];

  function* admit(column: Float64Array, earlier: number[]): Task<void> {
    const norm = Math.sqrt(dot(column, column));
    const unit = column.map((value) => value / norm);
    const removeFrom = (vector: Float64Array): number => {
      const overlap = dot(unit, vector);
      addMultiple(vector, -overlap, unit);
      return overlap;
    };
    const own = new Float64Array(size);
    yield* inChunks(size, 2 * size, (from, to) => {
      for (let j = from; j < to; j++) own[j] = removeFrom(columns[j]);
    });
    overlaps.push(own);
    factor.push(Float64Array.from([...earlier, norm]));
    projections.push(...residuals.map(removeFrom));
  }

  function gainOf(j: number): number {
    const squares = dot(columns[j], columns[j]);
    return squares > floors[j]
      ? residuals.reduce((total, residual) => total + dot(columns[j], residual) ** 2 / squares, 0)
      : 0;
  }

  if (rule.constantFirst) yield* admit(roots, []);
  const errors = [error()];
  let complete = true;
  while (positions.length < rule.count) {
    complete = hasTimeForMore(positions.length, rule.count, settings);
    if (!complete) break;
    yield* inChunks(size, size * (1 + batch.outputs), (from, to) => {
      for (let j = from; j < to; j++) gains[j] = gainOf(j);
    });
    const chosen = firstHighest(gains);
    if (chosen < 0 || gains[chosen] <= leastGain) break;
    if (gains[chosen] < rule.leastGainShare * (errors[0] - error() + gains[chosen])) break;
    yield* admit(
      columns[chosen],
      overlaps.map((own) => own[chosen]),
    );
    positions.push(chosen);
    errors.push(error());
    yield;
  }
  const lists = { projections: Float64Array.from(projections), errors: Float64Array.from(errors) };
  return { positions: Int32Array.from(positions), factor, ...lists, complete };
}

function* weightedColumns(candidates: RowSet, roots: Float64Array, kernelOffset: number): Task<Float64Array[]> {
  const valuesOf = yield* kernelValues(candidates);
  const columns: Float64Array[] = [];
  for (const row of candidates.rows) {
    const values = yield* valuesOf(candidates.data.rows, row);
    columns.push(roots.map((root, i) => root * (values[i] + kernelOffset)));
  }
  return columns;
}
