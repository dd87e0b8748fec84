import { describe, expect, it } from 'vitest';
import { runSync } from '../../../src/core/task.js';
import { fitSigmoid } from '../../../src/fit/sigmoid-fit.js';
import { deserializeModel, FixedSizeLSSVC, LSSVC, NuSVC, SVC } from '../../../src/index.js';
import { makeData, makeWeights, pickRows, randomStream, range, sum } from '../../support/data.js';
import { BACKENDS, subjects, TIGHT } from '../../support/estimators.js';
import { expectClose, expectRejects } from '../../support/expect.js';
import { kernelMatrix } from '../../support/kernels.js';

const logistic = (logOdds) => 1 / (1 + Math.exp(-logOdds));
const rowsOf = (values, width) =>
  range(values.length / width).map((i) => [...values.subarray(i * width, (i + 1) * width)]);

/** Rows whose true probability is known. */
function logisticData(rows, seed) {
  const random = randomStream(seed);
  const X = range(rows).map(() => [6 * random() - 3, 6 * random() - 3]);
  const truth = X.map(([a, b]) => logistic(1.5 * a - b + 1));
  return { X, truth, y: truth.map((p) => random() < p) };
}

describe('the sigmoid', () => {
  it.each([1e-9, 1, 1e9])("meets the conditions of Platt's optimum for values of size %s", (size) => {
    const { X, y } = logisticData(300, 1);
    const values = Float64Array.from(X, ([a]) => size * a);
    const weights = Float64Array.from(makeWeights(300));
    const { slope, offset } = runSync(
      fitSigmoid(
        values,
        Float64Array.from(y, (is) => (is ? 1 : -1)),
        weights,
      ),
    );
    const shares = [...weights].map((weight) => (300 * weight) / sum(weights));
    const positives = sum(shares.filter((_, i) => y[i]));
    const target = (i) => (y[i] ? (positives + 1) / (positives + 2) : 1 / (300 - positives + 2));
    const errors = shares.map((share, i) => share * (logistic(slope * values[i] + offset) - target(i)));
    expectClose([sum(errors), sum(errors.map((error, i) => error * X[i][0]))], [0, 0], 1e-5);
  });

  it('gives the smoothed share of positives when all values are equal', () => {
    const sides = Float64Array.of(1, 1, 1, -1);
    const { slope, offset } = runSync(fitSigmoid(new Float64Array(4).fill(2), sides, new Float64Array(4).fill(1)));
    expect(logistic(2 * slope + offset)).toBeCloseTo((3 * (4 / 5) + 1 / 3) / 4, 6);
  });
});

describe.each(subjects(['classification'], ['native']))('%s with probabilities', (_, { fitSync, data }) => {
  it('predicts as it does without them, and saves them', () => {
    const set = data({ rows: 60 });
    const [plain, model] = [fitSync(set), fitSync(set, { probability: true })];
    expect(model.predict(set.X)).toEqual(plain.predict(set.X));
    expect(model.decisionFunction(set.X)).toEqual(plain.decisionFunction(set.X));
    const probabilities = model.predictProba(set.X);
    expectClose(rowsOf(probabilities, 3).map(sum), new Array(60).fill(1), 1e-12);
    expect(sum(rowsOf(probabilities, 3).map((row, i) => row[set.y[i]])) / 60).toBeGreaterThan(0.4);
    expect(deserializeModel(model.serialize()).predictProba(set.X)).toEqual(probabilities);
  });
});

describe.each(BACKENDS)('probabilities on %s', (backend) => {
  const svc = (options) => new SVC({ backend, probability: true, ...options });
  const positive = (model, X) => model.predictProba(X).filter((_, k) => k % 2 === 1);
  const meanError = (found, truth) => sum(truth.map((p, i) => Math.abs(found[i] - p))) / truth.length;

  it.each([undefined, { true: 4 }])('come near the true ones with classWeight %o', async (classWeight) => {
    const [train, test] = [logisticData(800, 2), logisticData(200, 3)];
    const model = await svc({ kernel: 'linear', classWeight }).fit(train.X, train.y);
    expect(meanError(positive(model, test.X), test.truth)).toBeLessThan(0.03);
  });

  it('are a sigmoid of the decision value, for two classes', () => {
    const { X, y } = logisticData(100, 4);
    const model = svc().fitSync(X, y);
    const [values, logOdds] = [model.decisionFunction(X), positive(model, X).map((p) => Math.log(p / (1 - p)))];
    const slope = (logOdds[1] - logOdds[0]) / (values[1] - values[0]);
    expect(slope).toBeGreaterThan(0);
    expectClose(
      logOdds,
      values.map((value) => logOdds[0] + slope * (value - values[0])),
      1e-9,
    );
  });

  it('are not taken in by a model that has learnt noise by heart', () => {
    const random = randomStream(5);
    const X = range(200).map(() => [random(), random(), random()]);
    const y = X.map(() => random() < 0.5);
    const model = svc({ C: 1000, gamma: 100 }).fitSync(X, y);
    expect(model.score(X, y)).toBe(1);
    expect(Math.max(...model.predictProba(X))).toBeLessThan(0.7);
  });

  it.each(['ovo', 'ovr', 'output-code'])('favour the class that %s predicts, where that is clear', (multiclass) => {
    const { X, y } = makeData('classification', { rows: 120, classes: 4, noise: 0.1, density: 1, columns: 6 });
    for (const [i, row] of X.entries()) row[0] += 2 * y[i];
    const model = svc({ multiclass, C: 10 }).fitSync(X, y);
    const likeliest = rowsOf(model.predictProba(X), 4).map((row) => row.indexOf(Math.max(...row)));
    expect(likeliest).toEqual(model.predict(X));
    expect(likeliest).toEqual(y);
  });

  it('treat a zero weight as a dropped row', () => {
    const { X, y } = makeData('classification', { classes: 3 });
    const kept = pickRows(
      { X, y },
      range(80).filter((row) => row % 7 !== 0),
    );
    const sampleWeight = range(80).map((row) => Number(row % 7 !== 0));
    const estimator = svc({ ...TIGHT, scale: 'standard' });
    const [weighted, dropped] = [estimator.fitSync(X, y, { sampleWeight }), estimator.fitSync(kept.X, kept.y)];
    expectClose(weighted.predictProba(X), dropped.predictProba(X), 1e-5);
  });

  it('are the same from a precomputed kernel', () => {
    const { X, y } = makeData('classification', { classes: 3 });
    const gram = kernelMatrix({ name: 'rbf', gamma: 0.2 }, X, X);
    const given = svc({ ...TIGHT, kernel: 'precomputed' }).fitSync(gram, y);
    expectClose(
      given.predictProba(gram),
      svc({ ...TIGHT, gamma: 0.2 })
        .fitSync(X, y)
        .predictProba(X),
      1e-5,
    );
  });

  it('cope with a class of one row', () => {
    const { X, y } = makeData('classification', { rows: 30 });
    const model = svc().fitSync([...X, [9, 9, 9, 9, 9]], [...y, 2]);
    expectClose(rowsOf(model.predictProba(X), 3).map(sum), new Array(30).fill(1), 1e-12);
    expect(
      svc()
        .fitSync([[0], [1]], ['a', 'b'])
        .predictProba([[1]])[1],
    ).toBeGreaterThan(0.5);
  });
});

it('takes any nu that suits all the rows, since each fold keeps the shares of the classes', () => {
  const { X } = makeData('classification', { rows: 90 });
  const y = range(90).map((row) => row < 18);
  expect(new NuSVC({ nu: 0.399, probability: true }).fitSync(X, y).predictProba(X)).toHaveLength(180);
});

it.each([
  [SVC, 11, 11, 1, 0.01],
  [SVC, 10, 11, 1, 0.001],
  [SVC, 3, 3, 50, 100],
  [LSSVC, 7, 23, 50, 0.01],
])(
  'tells cleanly separated classes apart, however they divide into folds (%#)',
  (Estimator, first, second, columns, C) => {
    const random = randomStream(1);
    const y = range(first + second).map((row) => Number(row >= first));
    const draw = () => y.map((label) => range(columns).map(() => label * (columns === 1 ? 3 : 0.6) + random()));
    const probabilities = rowsOf(new Estimator({ C, probability: true }).fitSync(draw(), y).predictProba(draw()), 2);
    expect(Math.min(...probabilities.map((row, i) => row[y[i]]))).toBeGreaterThan(0.5);
  },
);

it('gives nearly the share of positives, and still rises, where the values point the wrong way', () => {
  const [values, sides] = [Float64Array.of(-2, -1, 1, 2), Float64Array.of(1, 1, -1, -1)];
  const { slope, offset } = runSync(fitSigmoid(values, sides, new Float64Array(4).fill(1)));
  expect(slope).toBeGreaterThan(0);
  expect(logistic(2 * slope + offset)).toBeCloseTo(0.5, 2);
});

it('refuses probabilities where no rows can be held out', async () => {
  const { X, y } = makeData('classification');
  await expectRejects(
    new LSSVC({ probability: true }).leaveOneOut(X, y),
    'INVALID_OPTION',
    'probability',
    'leaveOneOut',
  );
  const stream = async function* () {
    yield { X, y };
  };
  await expectRejects(new FixedSizeLSSVC({ probability: true }).fitStream(stream), 'INVALID_OPTION', 'fitStream');
});
