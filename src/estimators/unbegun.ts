/** Machines whose turn comes after the time limit. No backend sees them: each stays as the warm start has it, or zero. */

import type { Outcome } from '../backend/backend.js';
import { isLate } from '../core/job.js';
import { sequence } from '../data/arrays.js';
import { inChunks } from '../core/chunks.js';
import type { Task } from '../core/task.js';
import type { Training } from './fit.js';
import type { Machine } from './kernel-body.js';

export const UNBEGUN: Outcome = Object.freeze({ stopReason: 'time-limit', iterations: 0, precision: 'double' });

const ZERO: Machine = { rows: new Int32Array(0), coefficients: new Float64Array(0), intercept: 0 };

/** Whether a fit with this many machines done should begin no more. The first always go to the backend. */
export function shouldStop(training: Training, done: number): boolean {
  return done > 0 && isLate(training);
}

/** The plan's machines from `first` on, for a model whose centres are training rows. */
function* unbegunMachines({ X, plan, warmStart }: Training, first: number): Task<Machine[]> {
  const machines = new Array<Machine>(plan.machineCount - first).fill(ZERO);
  if (machines.length === 0 || warmStart?.state.body.kind !== 'kernel') return machines;
  const { supportIndices, coefficients, intercepts } = warmStart.state.body;
  // Counted from 1, which leaves 0 for the rows that take no part.
  const places = new Int32Array(X.rows);
  yield* inChunks(plan.rows.length, 4, (from, to) => {
    for (let k = from; k < to; k++) places[plan.rows[k]] = k + 1;
  });
  for (let k = 0; k < machines.length; k++) {
    const earlier = warmStart.machines[first + k];
    if (earlier === undefined) continue;
    const [start, end] = [coefficients.indptr[earlier], coefficients.indptr[earlier + 1]];
    if (start === end && intercepts[earlier] === 0) continue;
    const rowOf = (entry: number): number => supportIndices[coefficients.indices[start + entry]];
    const entries = sequence(end - start)
      .filter((entry) => places[rowOf(entry)] > 0)
      .sort((a, b) => places[rowOf(a)] - places[rowOf(b)]);
    machines[k] = {
      rows: entries.map(rowOf),
      coefficients: Float64Array.from(entries, (entry) => coefficients.data[start + entry]),
      intercept: intercepts[earlier],
    };
    yield;
  }
  return machines;
}

/** Brings `machines` and `outcomes` up to the plan's count. */
export function* addUnbegun(training: Training, machines: Machine[], outcomes: Outcome[]): Task<void> {
  for (const machine of yield* unbegunMachines(training, machines.length)) {
    machines.push(machine);
    outcomes.push(UNBEGUN);
  }
}
