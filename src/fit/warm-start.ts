/** Matches an earlier model's machines to those of a new fit. */

import { inChunks } from '../core/chunks.js';
import { describe, WidemarginError } from '../core/errors.js';
import type { Task } from '../core/task.js';
import { isSparse, type Matrix } from '../data/matrix.js';
import * as sliced from '../data/sliced.js';
import { multiclassRule, REST, type Sides } from '../inference/multiclass.js';
import { type ClassifierHead, type Head, isPrecomputed, type ModelState, quantilesOf } from '../inference/state.js';

export interface WarmStart {
  readonly state: ModelState;
  /** For each new machine, the earlier one with the same job. There is none for a class that is new. */
  readonly machines: readonly (number | undefined)[];
}

export function invalidWarmStart(problem: string): WidemarginError {
  return new WidemarginError(
    'INVALID_WARM_START',
    `warmStart ${problem}. Pass a model of the same estimator whose training rows are the first rows of X.`,
  );
}

/** What can be told without reading the rows. */
export function checkWarmStart(state: ModelState, estimator: string, X: Matrix): void {
  if (state.estimator !== estimator) throw invalidWarmStart(`was fitted by ${state.estimator}, not by ${estimator}`);
  if (state.trainingRows > X.rows) {
    throw invalidWarmStart(`was fitted on ${state.trainingRows} rows, but X has only ${X.rows}`);
  }
  const { width } = state.schema;
  const mayWiden = isSparse(X) || isPrecomputed(state.body);
  if (width > X.columns || (width < X.columns && !mayWiden)) {
    throw invalidWarmStart(`was fitted on ${width} columns, but X has ${X.columns}`);
  }
}

export function matchWarmStart(state: ModelState, head: Head): WarmStart {
  if (head.task !== 'classification' || state.head.task !== 'classification') {
    return { state, machines: nearestLevels(quantilesOf(state.head) ?? [0], quantilesOf(head) ?? [0]) };
  }
  return { state, machines: matchMachines(state.head, head) };
}

function nearestLevels(earlier: readonly number[], levels: readonly number[]): number[] {
  return levels.map((level) => {
    const distances = earlier.map((other) => Math.abs(other - level));
    return distances.indexOf(Math.min(...distances));
  });
}

function matchMachines(earlier: ClassifierHead, head: ClassifierHead): (number | undefined)[] {
  const positions = new Map(head.classes.map((label, position) => [label, position]));
  const moved = earlier.classes.map((label) => {
    const position = positions.get(label);
    if (position === undefined) throw invalidWarmStart(`has the class ${describe(label)}, which this fit does not`);
    return position;
  });
  if (earlier.classes.length > 2 && earlier.multiclass !== head.multiclass) {
    throw invalidWarmStart(`was fitted with multiclass: '${earlier.multiclass}', not '${head.multiclass}'`);
  }
  const [before, now] = [earlier, head].map(({ multiclass, classes }) => multiclassRule(multiclass, classes.length));
  const machines = new Array<number | undefined>(now.machineCount).fill(undefined);
  // With the same classes every machine keeps its job. A new class changes all the words of an output code.
  if (moved.length === head.classes.length) return machines.map((_, machine) => machine);
  if (head.multiclass === 'output-code') return machines;
  const key = ([negative, positive]: Sides): number => negative * head.classes.length + positive;
  const earlierMachines = new Map<number, number>();
  for (let machine = 0; machine < before.machineCount; machine++) {
    const [negative, positive] = before.sidesOf(machine);
    earlierMachines.set(key([negative === REST ? REST : moved[negative], moved[positive]]), machine);
  }
  return machines.map((_, machine) => earlierMachines.get(key(now.sidesOf(machine))));
}

/** The earlier coefficient of each of `rows` in the machine that matches this one. `scratch` is a zero for each row of X. */
export function* earlierCoefficients(
  { state, machines }: WarmStart,
  machine: number,
  rows: Int32Array,
  scratch: Float64Array,
): Task<Float64Array | undefined> {
  const earlier = machines[machine];
  if (earlier === undefined || state.body.kind !== 'kernel') return undefined;
  const { supportIndices, coefficients } = state.body;
  const { data, indices, indptr } = coefficients;
  const start = indptr[earlier];
  const scatter = (factor: number): Task<void> =>
    inChunks(indptr[earlier + 1] - start, 8, (from, to) => {
      for (let k = start + from; k < start + to; k++) scratch[supportIndices[indices[k]]] = factor && data[k];
    });
  yield* scatter(1);
  const values = yield* sliced.gather(new Float64Array(rows.length), scratch, rows);
  yield* scatter(0);
  return values;
}
