/** LogisticRegression against scikit-learn's optima, which make_logistic_fixture.py records. */
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { crossValidate, LogisticRegression, search } from '../../src/index.js';
import { LAYOUTS, makeData } from '../support/data.js';
import { BACKENDS, TIGHT } from '../support/estimators.js';
import { expectClose, expectSameAnswers, expectSameBits } from '../support/expect.js';

const { X, weights, cases } = JSON.parse(readFileSync(new URL('../fixtures/logistic.json', import.meta.url), 'utf8'));
const probe = X.slice(0, 5);

describe.each(BACKENDS)('on %s', (backend) => {
  describe.each(['dense', 'sparse'])('with %s rows', (layout) => {
    it.each(cases)('has the optimum of $classes classes and $options', ({ options, y, decisions, probabilities }) => {
      const train = (more, warmStart) =>
        new LogisticRegression({ ...options, backend, ...more }).fitSync(LAYOUTS[layout](X), y, {
          sampleWeight: weights,
          warmStart,
        });
      const rough = train({});
      expectClose(rough.decisionFunction(probe), decisions, 1e-3);
      const model = train({ ...TIGHT, probability: true }, rough);
      expect(model.report.converged).toBe(true);
      expectClose(model.decisionFunction(probe), decisions, 1e-6);
      expectClose(model.predictProba(probe), probabilities, 1e-6);
    });
  });
});

it.each(['dense', 'sparse'])('gives the same bits at any thread count, with many classes and %s rows', (layout) => {
  const data = makeData('classification', { rows: 1000, columns: 40, classes: 30 });
  const [one, two] = [1, 2].map((threads) =>
    new LogisticRegression({ backend: 'native', threads }).fitSync(LAYOUTS[layout](data.X), data.y),
  );
  expectSameBits(two, one, data.X.slice(0, 5));
});

it('agrees with its twin on many classes whose weights differ by orders of magnitude', () => {
  const data = makeData('classification', { rows: 100, columns: 4, classes: 20 });
  const sampleWeight = data.y.map((label) => 10 ** ((label % 5) - 3));
  const [twin, native] = BACKENDS.map((backend) =>
    new LogisticRegression({ ...TIGHT, C: 100, backend }).fitSync(data.X, data.y, { sampleWeight }),
  );
  expect([twin.report.converged, native.report.converged]).toEqual([true, true]);
  expectSameAnswers(native, twin, data.X);
});

it('is scored and searched by its own probabilities', async () => {
  const [{ y }, options] = [cases[2], { scoring: 'neg-log-loss', folds: 3 }];
  const { score } = await crossValidate(new LogisticRegression(), X, y, options);
  expect(score).toBeGreaterThan(-Math.log(3));
  const { best } = await search(new LogisticRegression(), X, y, options);
  expect(best.score).toBeGreaterThan(-Math.log(3));
});
