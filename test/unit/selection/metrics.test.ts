/** The values of the metrics are checked in test/oracle. */
import { describe, expect, it } from 'vitest';
import * as widemargin from '../../../src/index.js';
import { makeData, range, sum, toRows, toSparse } from '../../support/data.js';
import { expectThrows } from '../../support/expect.js';

const { confusionMatrix, f1Score, trainTestSplit } = widemargin;

describe('metrics', () => {
  it('take labels of any type', () => {
    expect(confusionMatrix(['b', 'a', 'b'], ['b', 'b', 'b'])).toEqual({
      labels: ['a', 'b'],
      matrix: [
        [0, 1],
        [0, 2],
      ],
    });
    expect(f1Score(['b', 'a', 'b'], ['b', 'b', 'b'])).toBe(0.8);
    expect(f1Score([true, false, true], [true, true, true])).toBe(0.8);
    expect(f1Score([0, 0], [0, 0])).toBe(0);
  });

  it('give the area as the share of pairs in order, on more rows than are sorted at once', () => {
    const actual = range(9000).map((row) => Number(row % 30 === 0));
    const values = actual.map((label, row) => Math.round(20 * Math.sin(row ** 2) + 9 * label));
    const [others, own] = [0, 1].map((label) => values.filter((_, row) => actual[row] === label));
    const wins = sum(own.map((value) => sum(others.map((other) => (Math.sign(value - other) + 1) / 2))));
    expect(widemargin.rocAucScore(actual, values)).toBeCloseTo(wins / own.length / others.length, 12);
  });

  it.each([
    ['accuracyScore', [[], []], 'INVALID_TARGET', /actual must be an array/],
    ['accuracyScore', [[1, 2], [1]], 'SHAPE_MISMATCH', /predicted has 1 entries, but actual has 2/],
    ['accuracyScore', [[1], ['1']], 'INVALID_TARGET', /numbers, but predicted holds strings/],
    ['accuracyScore', [[1], [1], { sampleWeight: [-1] }], 'INVALID_WEIGHT', /-1 at row 0/],
    ['f1Score', [[1, 2, 3], [1, 2, 3], { average: 'binary' }], 'INVALID_OPTION', /3 classes/],
    ['f1Score', [[1, 2], [1, 2], { posLabel: 3 }], 'INVALID_OPTION', /one of the labels/],
    [
      'rocAucScore',
      [
        [1, 1],
        [0, 1],
      ],
      'INVALID_TARGET',
      /only one class/,
    ],
    [
      'rocAucScore',
      [
        [1, 2, 3],
        [0, 1, 2],
      ],
      'SHAPE_MISMATCH',
      /Give 3 for each row/,
    ],
    [
      'logLoss',
      [
        [0, 1],
        [0.5, 1.5],
      ],
      'INVALID_TARGET',
      /1.5 at 1/,
    ],
    ['logLoss', [[0, 2], [0.5, 0.5], { labels: [0, 1] }], 'INVALID_TARGET', /2, which is not among/],
    [
      'r2Score',
      [
        [0, 1],
        [0, Number.NaN],
      ],
      'INVALID_TARGET',
      /predicted has NaN at row 1/,
    ],
    ['meanSquaredError', [[1e200], [0]], 'NUMERIC_OVERFLOW', /overflowed/],
    ['meanPinballLoss', [[0], [0], { alpha: 2 }], 'INVALID_OPTION', /alpha/],
  ])('%s refuses %j', (metric, input, code, message) => {
    expectThrows(() => Reflect.get(widemargin, metric)(...input), code, message);
  });
});

describe('trainTestSplit', () => {
  const { X } = makeData('regression', { rows: 50 });
  const y = range(50).map((row) => (row < 30 ? 'a' : row < 43 ? 'b' : 'c'));

  it('parts the rows by the seed, in either layout', () => {
    const { train, test } = trainTestSplit(X, y, { seed: 3 });
    expect([...train.rows, ...test.rows].sort((a, b) => a - b)).toEqual(range(50));
    expect(test.rows).toHaveLength(13);
    for (const part of [train, test]) {
      expect([part.X, part.y]).toEqual([X, y].map((all) => [...part.rows].map((row) => all[row])));
    }
    expect(toRows(trainTestSplit(toSparse(X), undefined, { seed: 3 }).test.X)).toEqual(test.X);
    expect(trainTestSplit(X, y, { seed: 4 }).test.rows).not.toEqual(test.rows);
  });

  it('keeps the shares of the classes, or the order of the rows', () => {
    expect(trainTestSplit(X, y, { testSize: 0.2, stratify: true }).test.y.join('')).toBe('aaaaaabbbc');
    expect(trainTestSplit(X, Float64Array.from(range(50)), { testSize: 2, shuffle: false }).test.y).toEqual(
      Float64Array.of(48, 49),
    );
  });

  it('refuses bad input', () => {
    expectThrows(() => trainTestSplit(X, y, { testSize: 50 }), 'INVALID_OPTION', /none of the 50 rows/);
    expectThrows(() => trainTestSplit(X, y, { testSize: 1.5 }), 'INVALID_OPTION', /testSize/);
    expectThrows(() => trainTestSplit(X, y.slice(1)), 'SHAPE_MISMATCH');
    expectThrows(() => trainTestSplit(X, undefined, { stratify: true }), 'INVALID_TARGET');
  });
});
