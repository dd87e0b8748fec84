/** Passes over more rows than one slice holds. */
import { expect, it } from 'vitest';
import { OPERATIONS_PER_YIELD } from '../../../src/core/chunks.js';
import { runSync } from '../../../src/core/task.js';
import { readLabels } from '../../../src/data/labels.js';
import * as sliced from '../../../src/data/sliced.js';
import { readWeights } from '../../../src/data/targets.js';
import { classPlan } from '../../../src/fit/class-plan.js';
import { kernelBody } from '../../../src/fit/kernel-body.js';
import { MachineList } from '../../../src/fit/machine-list.js';
import { LINEAR_KERNEL } from '../../../src/inference/linear-body.js';
import { expectThrows } from '../../support/expect.js';

const ROWS = OPERATIONS_PER_YIELD + 1001;
const numbers = new Int32Array(ROWS).map((_, i) => i);
const values = new Float64Array(ROWS).map((_, i) => Math.sin(i));
const expectEqual = (actual, expected) => {
  expect(actual.length).toBe(expected.length);
  expect(expected.findIndex((value, i) => value !== actual[i])).toBe(-1);
};

/** Runs a task that must pause on the way. */
function paused(task) {
  expect(task.next().done, 'done without a pause').toBe(false);
  return runSync(task);
}

it('gives the bits of an unbroken loop', () => {
  expect(paused(sliced.sum(values))).toBe(values.reduce((total, value) => total + value));
  expect(paused(sliced.reduce(values, (total, _, i) => total + i))).toBe((ROWS * (ROWS - 1)) / 2);
  expect(paused(sliced.some(values, (_, i) => i === ROWS - 1))).toBe(true);
  expectEqual(paused(sliced.scaled(values, 3)), paused(sliced.map(values, (value) => 3 * value)));
  expectEqual(paused(sliced.gather(new Float64Array(ROWS), values, numbers.toReversed())), values.toReversed());
  expectEqual(paused(sliced.set(new Float64Array(ROWS + 2), values, 2)).subarray(2), values);
  expectEqual(paused(sliced.fill(values.slice(), 7, 5, ROWS - 5)), values.slice().fill(7, 5, -5));
  expectEqual(
    paused(sliced.where(ROWS, (i) => values[i] > 0)),
    numbers.filter((i) => values[i] > 0),
  );
});

it('names a bad label or weight in a late slice', () => {
  const last = `row ${ROWS - 1}`;
  expectThrows(
    () =>
      paused(
        readLabels(
          values.map((_, i) => (i < ROWS - 1 ? 1 : 0.5)),
          ROWS,
        ),
      ),
    'INVALID_TARGET',
    last,
  );
  expectThrows(
    () =>
      paused(
        readWeights(
          numbers.map((i) => ROWS - 2 - i),
          ROWS,
        ),
      ),
    'INVALID_WEIGHT',
    last,
  );
});

it('builds a pair of classes', () => {
  const labels = paused(
    readLabels(
      numbers.map((i) => i % 3),
      ROWS,
    ),
  );
  const plan = paused(classPlan(labels, Float64Array.from(numbers), { multiclass: 'ovo' }));
  const { rows, targets, weights } = paused(plan.subproblem(1));
  const expected = [0, 2].flatMap((label) => [...numbers.filter((i) => i > 0 && i % 3 === label)]);
  expectEqual(rows, expected);
  expectEqual(weights, expected);
  expectEqual(
    targets,
    expected.map((row) => (row % 3) - 1),
  );
});

it('adds up the entries of a row across the edge of a slice', () => {
  const rows = numbers.map((i) => (i + 1) >> 1);
  const entries = values.map((_, i) => (rows[i] % 5 === 0 ? 0 : 1));
  const machines = new MachineList(5);
  for (const _ of [0, 1]) {
    runSync(machines.add(rows.subarray(0, 0), values, 0));
    paused(machines.add(rows, entries, 0));
  }
  const kept = numbers.slice(0, (ROWS + 1) / 2).filter((row) => row % 5 !== 0);
  const data = { rows: { rows: ROWS, columns: 1, data: values }, kernel: LINEAR_KERNEL };
  const { coefficients, supportIndices } = paused(kernelBody(data, numbers, machines));
  expect(new Set(coefficients.data)).toEqual(new Set([2]));
  expectEqual(
    coefficients.indptr,
    [0, 0, 1, 1, 2, 2].map((count) => count * kept.length),
  );
  expectEqual(supportIndices, kept);
  expectEqual(coefficients.indices, [...kept.keys(), ...kept.keys()]);
});
