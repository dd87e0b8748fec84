/** The rules that choose centers. */
import { describe, expect, it } from 'vitest';
import { Random } from '../../../../src/core/random.js';
import { makeData, pickRows, range, sum, toSparse } from '../../../support/data.js';
import { BACKENDS, subject } from '../../../support/estimators.js';
import { expectSameAnswers } from '../../../support/expect.js';
import { eliminate, inner } from '../../../support/fixed-size.js';
import { kernelMatrix } from '../../../support/kernels.js';

const RULES = ['random', 'renyi-entropy', 'farthest-point', 'pivoted-cholesky'];
const ascending = (values) => [...values].sort((a, b) => a - b);
const chosen = async (backend, train, options) =>
  ascending((await subject('FixedSizeLSSVC', backend).fitAsync(train, options)).supportIndices);

/** Adds the row with the highest score, the first among equals, until there are `count`. */
function greedily(start, count, rows, score) {
  const set = [start];
  while (set.length < count) {
    const scores = range(rows).map((row) => score(set, row));
    set.push(scores.indexOf(Math.max(...scores)));
  }
  return ascending(set);
}

describe.each(RULES)('%s', (centerSelection) => {
  const options = { centerSelection, centers: 40, seed: 3 };
  const cloud = makeData('classification', { rows: 300, classes: 3 });
  const wide = makeData('classification', { rows: 200, columns: 2000, density: 0.01 });

  it.each([
    ['a cloud', cloud, { scale: 'standard' }],
    [
      'a grid, full of ties and copies',
      { ...cloud, X: range(300).map((i) => [i % 7, i % 5, 1e6 + (i % 3)]) },
      { gamma: 0.3 },
    ],
    ['wide sparse rows', { ...wide, X: toSparse(wide.X) }, { kernel: 'laplacian' }],
    ['more rows than the sample', makeData('classification', { rows: 20_000, columns: 2 }), { centers: 8 }],
  ])('chooses the same centers on both backends: %s', async (_, train, more) => {
    expect(await chosen('native', train, { ...options, ...more })).toEqual(
      await chosen('js', train, { ...options, ...more }),
    );
  });

  it.each(BACKENDS)('treats a zero weight as a dropped row on %s', async (backend) => {
    const { fitAsync } = subject('FixedSizeLSSVC', backend);
    const weights = range(300).map((row) => (row % 4 === 0 ? 0 : 1));
    const kept = pickRows(
      cloud,
      range(300).filter((row) => weights[row] > 0),
    );
    const model = await fitAsync({ ...cloud, weights }, options);
    expect(model.vectorCount).toBe(40);
    expectSameAnswers(model, await fitAsync(kept, options), cloud.X, 1e-9);
  });
});

describe.each(BACKENDS)('on %s', (backend) => {
  const train = makeData('classification', { rows: 90, density: 1 });

  it('draws 3 sqrt(rows) centers by default, which depend on the seed', async () => {
    const [first, second] = [
      await chosen(backend, train, { centers: undefined }),
      await chosen(backend, train, { centers: 29, seed: 1 }),
    ];
    expect([first.length, second.length]).toEqual([29, 29]);
    expect(first).not.toEqual(second);
  });

  it('takes the farthest point each time', async () => {
    const [start] = await chosen(backend, train, { centers: 1 });
    const distance = (a, b) => sum(train.X[a].map((value, j) => (value - train.X[b][j]) ** 2));
    const expected = greedily(start, 30, 90, (set, row) => Math.min(...set.map((member) => distance(member, row))));
    expect(await chosen(backend, train, { centers: 30, centerSelection: 'farthest-point' })).toEqual(expected);
  });

  it('pivots on the row that the others explain worst, also from a precomputed kernel', async () => {
    const K = kernelMatrix({ name: 'rbf', gamma: 0.1 }, train.X, train.X);
    const expected = greedily(0, 28, 90, (set, row) => {
      const [inside, between] = [set.map((a) => set.map((b) => K[a][b])), set.map((a) => K[a][row])];
      return 1 - inner(between, eliminate(inside, between));
    });
    const options = { centers: 28, centerSelection: 'pivoted-cholesky', gamma: 0.1 };
    expect(await chosen(backend, train, options)).toEqual(expected);
    expect(await chosen(backend, { ...train, X: K }, { ...options, kernel: 'precomputed' })).toEqual(expected);
  });

  it('shares out the centers by class size when it raises the entropy', async () => {
    const y = range(90).map((row) => (row < 30 ? 'few' : 'many'));
    const rows = await chosen(backend, { ...train, y }, { centers: 12, centerSelection: 'renyi-entropy' });
    expect([rows.filter((row) => row < 30).length, rows.length]).toEqual([4, 12]);
  });
});

it('samples evenly from all parts of many rows', async () => {
  const rows = await chosen('native', makeData('classification', { rows: 40_000, density: 1 }), {
    centers: 400,
    gamma: 2,
  });
  // Each count is binomial, with a deviation of 8.7.
  for (const quarter of range(4)) {
    expect(Math.abs(rows.filter((row) => Math.floor(row / 10_000) === quarter).length - 100)).toBeLessThan(30);
  }
});

it('draws uniform numbers that depend on the seed and the stream alone', () => {
  const draw = (random) => range(6000).map(() => random.below(6));
  const throws = draw(new Random(0));
  const chiSquare = sum(range(6).map((face) => (throws.filter((value) => value === face).length - 1000) ** 2 / 1000));
  expect(chiSquare).toBeLessThan(20.5);
  expect(draw(new Random(0))).toEqual(throws);
  for (const other of [new Random(2 ** 32 - 1), new Random(0, 1)]) expect(draw(other)).not.toEqual(throws);
});
