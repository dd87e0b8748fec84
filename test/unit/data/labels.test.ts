import { expect, it } from 'vitest';
import { runSync } from '../../../src/core/task.js';
import { copyLabels, encodeLabels } from '../../../src/data/labels.js';
import { expectThrows } from '../../support/expect.js';

const encode = (y) => runSync(encodeLabels(copyLabels(y, y.length)));

it.each([
  ['near integers', [10, -3, 9, 10], [-3, 9, 10]],
  ['far integers', [2 ** 53, -5, 1e6, -5], [-5, 1e6, 2 ** 53]],
  ['strings', ['a', 'B', '10', '9', ''], ['', '10', '9', 'B', 'a']],
  ['booleans', [true, false, true], [false, true]],
])('sorts and encodes %s', (_, y, sorted) => {
  const { classes, codes } = encode(y);
  expect(classes).toEqual(sorted);
  expect([...codes].map((code) => classes[code])).toEqual(y);
});

it.each([1, 1e9])('takes -0 for 0 beside %i', (other) => {
  expect(encode([-0, other, 0]).classes).toEqual([0, other]);
});

it('takes many distinct numbers for a continuous target, but not many distinct strings', () => {
  const upTo = (count) => Array.from({ length: count }, (_, i) => i);
  expect(encode(upTo(20)).classes).toHaveLength(20);
  expect(encode([...upTo(21), ...upTo(21)]).classes).toHaveLength(21);
  expect(encode(upTo(21).map(String)).classes).toHaveLength(21);
  expectThrows(() => encode(upTo(21)), 'INVALID_TARGET', 'SVR');
});

it('refuses a string or 64-bit integers as the list of labels', () => {
  expectThrows(() => encode('ab'), 'INVALID_TARGET', 'array');
  expectThrows(() => encode(BigInt64Array.of(1n, 2n)), 'INVALID_TARGET', '1n');
});
