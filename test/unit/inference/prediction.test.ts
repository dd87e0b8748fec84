import { afterEach, describe, expect, it } from 'vitest';
import { runSync } from '../../../src/core/task.js';
import { backendInfo, configure, OneClassSVM, SVC } from '../../../src/index.js';
import { collapseLinear } from '../../../src/inference/linear-collapse.js';
import { rSquared } from '../../../src/inference/metrics.js';
import { multiclassRule } from '../../../src/inference/multiclass.js';
import { stateOf } from '../../../src/models/base-model.js';
import { LAYOUTS, makeData, range, sum } from '../../support/data.js';
import { expectClose } from '../../support/expect.js';

describe('one-vs-one scores', () => {
  function scoresOf(values) {
    const scores = new Float64Array(3);
    multiclassRule('ovo', 3).writeScores(Float64Array.from(values), 0, scores);
    return [...scores];
  }

  it('are votes plus a squashed confidence', () => {
    // The classes get 0, 2 and 1 votes, with confidences -3, 4 and -1.
    expectClose(scoresOf([1, 2, -3]), [0 - 3 / 12, 2 + 4 / 15, 1 - 1 / 6], 1e-15);
  });

  it.each([9, 1e308])('peak at the first class in a tie, against a rival of confidence %d', (confidence) => {
    const [first, ...others] = scoresOf([confidence, -1, 1]);
    expect(first).toBeGreaterThan(Math.max(...others));
    expect(Math.round(first)).toBe(1);
  });
});

it.each(['dense', 'sparse'])('collapses a scaled linear machine on %s rows to one equal weight vector', (layout) => {
  const { X } = makeData('one-class', { rows: 60, density: 0.6 });
  const model = new OneClassSVM({ kernel: 'linear', scale: 'minmax', backend: 'js' }).fitSync(LAYOUTS[layout](X));
  expect(runSync(collapseLinear(stateOf(model).body)).weights.length).toBeLessThanOrEqual(model.schema.width);
  const { scaling, coefficients, supportIndices, intercepts } = model;
  const scale = (row) => row.map((value, j) => (value - scaling.shift[j]) * scaling.factor[j]);
  const dot = (a, b) => sum(a.map((value, j) => value * b[j]));
  const expansion = (row) => sum([...supportIndices].map((i, k) => coefficients[k] * dot(scale(X[i]), scale(row))));
  expectClose(
    model.decisionFunction(X),
    X.map((row) => expansion(row) + intercepts[0]),
    1e-10,
  );
});

describe('with many machines', () => {
  const { memoryMB } = backendInfo();
  afterEach(() => void configure({ memoryMB }));
  const y = range(120).map((row) => row % 40);
  const X = y.map((label, row) => [label + row / 1000]);
  const estimator = new SVC({ gamma: 1, backend: 'js' });

  it('predicts across batches of rows', () => {
    const labels = range(6000).map((row) => (7 * row) % 40);
    expect(estimator.fitSync(X, y).predict(labels.map((label) => [label]))).toEqual(labels);
  });

  it('fits the same model however the budget splits the problems', () => {
    const whole = estimator.fitSync(X, y);
    configure({ memoryMB: 0.1 });
    expect(estimator.fitSync(X, y).pairwiseDecisionFunction(X)).toEqual(whole.pairwiseDecisionFunction(X));
  });
});

it('scores a constant target as 1 when it is met and as 0 otherwise', () => {
  const [actual, weights] = [new Float64Array(7).fill(0.1), new Float64Array(7).fill(1)];
  expect(rSquared(actual, actual, weights)).toBe(1);
  expect(rSquared(actual.with(0, 0.2), actual, weights)).toBe(0);
});
