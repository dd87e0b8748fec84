/**
 * A machine in a learner's file. The residuals and the factor could be computed anew, but not to the same bits, so they
 * are kept. Kernel values do come out the same, and are not.
 */
import type { StopReason } from '../../backend/problems/outcome.js';
import { finiteNumber, nested, nonNegativeNumber, oneOf, positiveNumber } from '../../core/options.js';
import type { Task } from '../../core/task.js';
import { findNonFinite } from '../../data/arrays.js';
import { doubles, ensure, integers } from '../../io/model-file/checks.js';
import type { HeldRow } from '../engine.js';
import type { Machine } from './machine.js';

export interface SavedMachine {
  /** In the order of the variables. */
  readonly ids: Float64Array;
  readonly values: Float64Array;
  readonly residuals: Float64Array;
  readonly members: Int32Array;
  readonly memberSides: Int32Array;
  readonly factor: Float64Array;
  readonly lift: number;
  readonly bias: number;
  readonly epsilon: number;
  readonly drift: number;
  readonly ending: StopReason;
}

export const savedMachineRule = nested<SavedMachine>({
  ids: doubles,
  values: doubles,
  residuals: doubles,
  members: integers,
  memberSides: integers,
  factor: doubles,
  lift: positiveNumber,
  bias: finiteNumber,
  epsilon: nonNegativeNumber,
  drift: nonNegativeNumber,
  ending: oneOf('converged', 'time-limit', 'stalled'),
});

const triangle = (size: number): number => (size * (size + 1)) / 2;

export function saveMachine({ rows, optimum, ending }: Machine): SavedMachine {
  const { variables, margin, accuracy } = optimum;
  const factor = new Float64Array(triangle(margin.size));
  margin.store.copyFactor(factor);
  return {
    ids: Float64Array.from(rows, ({ id }) => id),
    values: variables.values.slice(0, rows.length),
    residuals: variables.residuals.slice(0, rows.length),
    members: Int32Array.from(margin.members),
    memberSides: Int32Array.from(margin.members, (position) => variables.sides[position]),
    factor,
    lift: margin.lift,
    bias: variables.bias,
    epsilon: variables.epsilon,
    drift: accuracy.drift,
    ending,
  };
}

/** The rows that a machine accepts, in their saved order. */
export function inSavedOrder(rows: readonly HeldRow[], { ids }: SavedMachine): HeldRow[] {
  const unused = new Map(rows.map((row) => [row.id, row]));
  ensure(ids.length === rows.length, 'machines');
  return Array.from(ids, (id) => {
    const row = unused.get(id);
    ensure(unused.delete(id), 'machines');
    return row as HeldRow;
  });
}

/** The machine has been filled with its rows in their saved order. */
export function* restoreMachine(machine: Machine, saved: SavedMachine): Task<void> {
  const { variables, margin, accuracy, path } = machine.optimum;
  const { lower, upper, count } = variables;
  const { values, residuals, members, memberSides, factor } = saved;
  ensure(values.length === count && values.every((value, i) => value >= lower[i] && value <= upper[i]), 'coefficients');
  ensure(residuals.length === count && findNonFinite(residuals) < 0, 'residuals');
  ensure(factor.length === triangle(members.length) && findNonFinite(factor) < 0, 'factors');
  variables.values.set(values);
  variables.residuals.set(residuals);
  variables.bias = saved.bias;
  variables.epsilon = saved.epsilon;
  accuracy.drift = saved.drift;
  margin.lift = saved.lift;
  machine.ending = saved.ending;
  for (const [k, position] of members.entries()) {
    const [side, row] = [memberSides[k], factor.subarray(triangle(k), triangle(k + 1))];
    const isNew = position >= 0 && position < count && variables.sides[position] === 0;
    ensure(isNew && Math.abs(side) === 1 && side * values[position] >= 0 && row[k] > 0, 'margin rows');
    margin.admit(position, side, path.columnOf(position), row);
    yield;
  }
}
