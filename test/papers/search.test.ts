/** The searches of chapter 11 of Steinwart and Christmann (2008) and of Karsmakers and others (2011), against figures from LIBSVM. */
import { describe, expect, it } from 'vitest';
import { loadSplit } from '../../bench/datasets.js';
import { runSync } from '../../src/data/task.js';
import { crossValidate, FixedSizeLSSVR, SVC, SVR, search, trainTestSplit } from '../../src/index.js';
import { cherkasskyMa } from '../../src/selection/search/cherkassky-ma.js';
import { range } from '../support/data.js';
import { expectClose, expectRelative } from '../support/expect.js';

const load = async (source, scaled = true) => (await loadSplit({ source, scaled })).train;
const inTurn = (rows, folds) => range(rows).map((row) => row % folds);

describe.skipIf(!process.env.WIDEMARGIN_DATA)('public data sets (set WIDEMARGIN_DATA to run)', () => {
  const space = { C: { min: 2 ** -5, max: 2 ** 15 }, gamma: { min: 2 ** -15, max: 2 ** 3 } };
  const usual = { C: 1, gamma: 1 / 13 };

  it.each([
    ['grid', undefined, 41, 110],
    ['pattern', usual, 42, 21],
    ['nelder-mead', usual, 40, 46],
    ['pattern', { C: 2 ** -5, gamma: 2 ** 3 }, 120, 21],
  ])('%s from %o makes %i errors on heart, in at most %i trials', async (method, start, errors, most) => {
    const { X, y } = await load('heart');
    const { best, trials } = await search(new SVC(), X, y, { space, method, start, folds: inTurn(270, 10), refit: false });
    console.log(method, 270 * (1 - best.score), trials.length);
    expectClose([Math.round(270 * (1 - best.score))], [errors], 2);
    expect(trials.length).toBeLessThanOrEqual(most);
  });

  it("Cherkassky and Ma's rule on Boston halves the error of the defaults, and centres the default space", async () => {
    const { X, y } = await load('boston');
    const unit = { ...X, data: X.data.map((value) => (value + 1) / 2) };
    const { C, epsilon, gamma } = runSync(cherkasskyMa(unit, y, y.map(() => 1)));
    expectRelative(C, 50.1, 0.02);
    expectRelative(epsilon, 1.22, 0.02);
    expectRelative(gamma, 0.602, 0.02);
    const options = { folds: inTurn(506, 5), scoring: 'neg-mean-squared-error' };
    const errorOf = async (given) => Math.sqrt(-(await crossValidate(new SVR(given), unit, y, options)).score);
    expectRelative(await errorOf({ C, epsilon, gamma }), 3.4, 0.02);
    expectRelative(await errorOf({ gamma: 'auto' }), 7.3, 0.02);

    const found = await search(new SVR(), unit, y, { ...options, refit: false });
    expect(found.trials.map((trial) => trial.options)).toContainEqual({ C: 50, gamma: 0.6, epsilon: 1.2 });
    expect(Math.sqrt(-found.best.score)).toBeLessThan(1.02 * 2.95);
  });

  it.each([
    ['banana', 400, 2, 34],
    ['pima', 468, 8, 11],
  ])('annealing comes within 2%% of a 13 x 13 grid on %s', async (source, rows, columns, centers) => {
    const all = await load(source, false);
    const { X, y } = trainTestSplit(all.X, all.y, { testSize: rows }).test;
    const decades = { C: { min: 0.01, max: 1e4, steps: 13 }, gamma: { min: 0.01 / columns, max: 10 / columns, steps: 13 } };
    const estimator = new FixedSizeLSSVR({ centers, centerSelection: 'farthest-point', scale: 'standard', threads: 1 });
    const options = { space: decades, folds: 10, scoring: 'neg-mean-squared-error', refit: false };
    const grid = await search(estimator, X, y, options);
    const annealed = await search(estimator, X, y, { ...options, method: 'annealing' });
    console.log(source, annealed.best.score / grid.best.score, annealed.trials.length);
    expect(annealed.best.score / grid.best.score).toBeLessThanOrEqual(1.02);
    expect(annealed.trials.length).toBeLessThan(grid.trials.length);
  });
});
