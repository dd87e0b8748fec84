/** Folds, scores, a grid search and the metrics against scikit-learn. make_selection_fixture.py writes the expected values. */
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import * as widemargin from '../../src/index.js';
import { sum, toSparse } from '../support/data.js';
import { BACKENDS } from '../support/estimators.js';
import { expectClose } from '../support/expect.js';

const read = (name) => JSON.parse(readFileSync(new URL(`../fixtures/${name}.json`, import.meta.url), 'utf8'));
const { data } = read('libsvm');
const fixture = read('selection');
const targets = { ...data.targets, signs: data.targets.binary.map((label) => 2 * label - 1) };
/** LIBSVM keeps kernel values in single precision. */
const SAME = 1e-5;

describe.each(BACKENDS)('on %s', (backend) => {
  const X = backend === 'js' ? toSparse(data.X) : data.X;

  it.each(fixture.validations)('$title', async (expected) => {
    const estimator = new (Reflect.get(widemargin, expected.estimator))({
      ...expected.options,
      backend,
      tolerance: 1e-8,
    });
    for (const [scoring, scores] of Object.entries(expected.scores)) {
      const options = { ...expected.foldOptions, scoring };
      const found = await widemargin.crossValidate(estimator, X, targets[expected.target], options);
      expect([...found.rows]).toEqual(expected.rows);
      expect([...found.folds]).toEqual(expected.folds);
      expectClose(found.predictions, expected.predictions, SAME);
      expectClose(found.scores, scores, SAME);
      expectClose([found.score], [sum(scores) / scores.length], SAME);
    }
  });

  it('searches a grid as GridSearchCV does', async () => {
    const { space, scores, best, predictions } = fixture.search;
    const estimator = new widemargin.SVR({ scale: 'standard', backend, tolerance: 1e-8 });
    const found = await widemargin.search(estimator, X, targets.curve, { space, shuffle: false });
    expectClose(
      found.trials.map(({ score }) => score),
      scores,
      SAME,
    );
    expect(found.best.options).toEqual(best);
    expectClose(found.model.predict(data.probes), predictions, SAME);
  });
});

it.each(fixture.metrics)('$metric of $inputs with $options', ({ metric, inputs, options, plain, weighted }) => {
  for (const [sampleWeight, expected] of [
    [undefined, plain],
    [data.weights, weighted],
  ]) {
    const found = Reflect.get(widemargin, metric)(...inputs.map((name) => fixture.inputs[name]), {
      ...options,
      sampleWeight,
    });
    expectClose([found.matrix ?? found].flat(2), [expected].flat(2), 1e-12);
  }
});
