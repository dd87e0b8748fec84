/** The search of Karsmakers and others (2011), on models of the size that they arrive at. */
import { describe, expect, it } from 'vitest';
import { loadSplit } from '../../bench/data/datasets.js';
import { FixedSizeLSSVR, search, trainTestSplit } from '../../src/index.js';

describe.skipIf(!process.env.WIDEMARGIN_DATA)('public data sets (set WIDEMARGIN_DATA to run)', () => {
  it.each([
    ['banana', 400, 2, 34],
    ['pima', 468, 8, 11],
  ])(
    'on %s, annealing scores at most 1.02 times the error of a 13 x 13 grid',
    async (source, rows, columns, centers) => {
      const all = (await loadSplit({ source })).train;
      const { X, y } = trainTestSplit(all.X, all.y, { testSize: rows }).test;
      const decades = {
        C: { min: 0.01, max: 1e4, steps: 13 },
        gamma: { min: 0.01 / columns, max: 10 / columns, steps: 13 },
      };
      const estimator = new FixedSizeLSSVR({
        centers,
        centerSelection: 'farthest-point',
        scale: 'standard',
        threads: 1,
      });
      const options = { space: decades, folds: 10, scoring: 'neg-mean-squared-error', refit: false };
      const grid = await search(estimator, X, y, options);
      const annealed = await search(estimator, X, y, { ...options, method: 'annealing' });
      expect(annealed.best.score / grid.best.score).toBeLessThanOrEqual(1.02);
      expect(annealed.trials.length).toBeLessThan(grid.trials.length);
    },
  );
});
