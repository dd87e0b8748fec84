/** The searches of chapter 11 of Steinwart and Christmann (2008), against figures from LIBSVM. */
import { describe, expect, it } from 'vitest';
import { loadSplit } from '../../bench/data/datasets.js';
import { runSync } from '../../src/core/task.js';
import { crossValidate, SVC, SVR, search } from '../../src/index.js';
import { cherkasskyMa } from '../../src/selection/search/cherkassky-ma.js';
import { range } from '../support/data.js';
import { expectClose, expectRelative } from '../support/expect.js';

const load = async (source) => (await loadSplit({ source, scaled: true })).train;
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
    const { best, trials } = await search(new SVC(), X, y, {
      space,
      method,
      start,
      folds: inTurn(270, 10),
      refit: false,
    });
    expectClose([Math.round(270 * (1 - best.score))], [errors], 2);
    expect(trials.length).toBeLessThanOrEqual(most);
  });

  it("Cherkassky and Ma's rule on Boston halves the error of the defaults, and centers the default space", async () => {
    const { X, y } = await load('boston');
    const unit = { ...X, data: X.data.map((value) => (value + 1) / 2) };
    const { C, epsilon, gamma } = runSync(
      cherkasskyMa(
        unit,
        y,
        y.map(() => 1),
      ),
    );
    expectRelative(C, 50.1, 0.02);
    expectRelative(epsilon, 1.22, 0.02);
    expectRelative(gamma, 0.602, 0.02);
    const options = { folds: inTurn(506, 5), scoring: 'neg-mean-squared-error' };
    const errorOf = async (given) => Math.sqrt(-(await crossValidate(new SVR(given), unit, y, options)).score);
    expectRelative(await errorOf({ C, epsilon, gamma }), 3.4, 0.02);
    expectRelative(await errorOf({ gamma: 'auto' }), 7.3, 0.02);

    const found = await search(new SVR(), unit, y, { ...options, method: 'pattern', refit: false });
    expect(found.trials[0].options).toMatchObject({ C: 50, epsilon: 1.2 });
    expect(Math.log2(found.space.gamma.max / 0.6) % 2).toBe(0);
    expect(Math.sqrt(-found.best.score)).toBeLessThan(1.02 * 2.95);
  });
});
