import { describe, expect, it } from 'vitest';
import { runSync } from '../../../src/core/task.js';
import { copyMatrix } from '../../../src/data/copy-matrix.js';
import { SVR } from '../../../src/index.js';
import { columnStatistics } from '../../../src/inference/column-statistics.js';
import { fitScaling, gammaForScale } from '../../../src/inference/scaling.js';
import { LAYOUTS, makeData, mapValues } from '../../support/data.js';
import { BACKENDS } from '../../support/estimators.js';
import { expectClose, expectRelative, expectThrows } from '../../support/expect.js';

const statisticsOf = (X, weights = X.map(() => 1), layout = 'dense') =>
  runSync(columnStatistics(copyMatrix(LAYOUTS[layout](X)), Float64Array.from(weights)));

describe.each(['dense', 'sparse'])('from %s rows', (layout) => {
  // With these weights the columns are (0, 4, 4, 4), (7, 7, 7, 7) and (-6, 2, 2, 2).
  const X = [
    [0, 7, -6],
    [4, 7, 2],
    [99, 0, 99],
  ];
  const statistics = statisticsOf(X, [1, 3, 0], layout);

  it.each([
    ['standard', [3, 7, 0], [3 ** -0.5, 1, 12 ** -0.5]],
    ['minmax', [0, 7, -6], [1 / 4, 1, 1 / 8]],
    ['maxabs', [0, 0, 0], [1 / 4, 1 / 7, 1 / 6]],
  ])('fits the %s scaler with weights', (name, shift, factor) => {
    const scaling = fitScaling(name, statistics);
    expectClose(scaling.shift, shift, 1e-15);
    expectClose(scaling.factor, factor, 1e-15);
  });

  it('refuses a variance that underflows, and takes 1 for gamma only where the data is constant', () => {
    const of = (deviation) => ({
      columns: Int32Array.of(0),
      mean: Float64Array.of(0),
      deviation: Float64Array.of(deviation),
    });
    expect(() => gammaForScale(of(1e-200), undefined, 1)).toThrow(/too large or too small/);
    expect(gammaForScale(of(0), undefined, 1)).toBe(1);
  });

  it('takes the variance of all values for gamma, counting unused columns as zeros', () => {
    // The weighted values sum to 40, and their squares to 292.
    expectRelative(gammaForScale(statistics, undefined, 3), 1 / (3 * (292 / 12 - (40 / 12) ** 2)), 1e-14);
    expectRelative(gammaForScale(statistics, undefined, 5), 1 / (5 * (292 / 20 - (40 / 20) ** 2)), 1e-14);
    expectRelative(gammaForScale(statistics, fitScaling('standard', statistics), 3), 1 / 2, 1e-14);
  });
});

it.each([
  ['a large offset', 1e9, 1],
  ['values whose squares overflow', 0, 1e200],
])('finds the deviation despite %s', (_, offset, unit) => {
  expectRelative(statisticsOf([[offset - unit], [offset + unit]]).deviation[0], unit, 1e-12);
});

it('gives constant data a gamma of 1, though its mean is inexact', () => {
  expect(gammaForScale(statisticsOf(Array(7).fill([0.1, 0.1, 0.1])), undefined, 3)).toBe(1);
});

it('names what overflows', () => {
  expectThrows(() => fitScaling('minmax', statisticsOf([[-1e308], [1e308]])), 'NUMERIC_OVERFLOW', 'Column 0');
  expectThrows(() => gammaForScale(statisticsOf([[0], [1e200]]), undefined, 1), 'NUMERIC_OVERFLOW', 'gamma');
});

it.each(BACKENDS)("gives the exponential kernel one model in any units with gamma: 'scale', on %s", (backend) => {
  const { X, y } = makeData('regression', { rows: 300 });
  const answers = (unit) => {
    const rows = mapValues(X, (value) => value * unit);
    return new SVR({ kernel: 'exponential', tolerance: 1e-8, backend }).fitSync(rows, y).predict(rows);
  };
  for (const unit of [1e-6, 1e6]) expectClose(answers(unit), answers(1), 1e-6);
});
