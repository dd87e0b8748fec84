import { describe, expect, it } from 'vitest';
import {
  crossValidate,
  f1Score,
  KernelLogistic,
  LSSVR,
  logLoss,
  meanPinballLoss,
  meanSquaredError,
  NuSVC,
  OneClassSVM,
  QuantileSVR,
  r2Score,
  SVC,
  SVR,
} from '../../../src/index.js';
import { makeData, makeWeights, pickRows, range, toDense } from '../../support/data.js';
import { SAME_OPTIMUM, subjects, TIGHT } from '../../support/estimators.js';
import { expectClose, expectRejects } from '../../support/expect.js';

const two = makeData('classification', { rows: 60 });
const three = makeData('classification', { rows: 60, classes: 3 });
const curve = makeData('regression', { rows: 60 });
const rowsOfFold = ({ rows, folds }, fold) => [...rows].filter((_, k) => folds[k] === fold);

/** Those whose model depends on the rows' numbers, through a random draw, have tests of their own. */
describe.each(subjects(['repeatRows'], ['native']))('%s', (_, subject) => {
  it('answers as separate fits do, with weights, and with scaling fitted inside each fold', async () => {
    const data = { ...subject.data({ rows: 45 }), weights: makeWeights(45) };
    const options = { ...TIGHT, scale: 'standard' };
    const found = await crossValidate(subject.create(options), data.X, data.y, {
      folds: 3,
      sampleWeight: data.weights,
    });
    const width = found.decisionValues.length / 45;
    for (const fold of range(3)) {
      const rows = rowsOfFold(found, fold);
      const model = subject.fitSync(
        pickRows(
          data,
          range(45).filter((row) => !rows.includes(row)),
        ),
        options,
      );
      const test = pickRows(data, rows);
      const values = rows.flatMap((row) => [...found.decisionValues.subarray(row * width, (row + 1) * width)]);
      expectClose(values, model.decisionFunction(test.X), SAME_OPTIMUM);
      if (model.quantiles) continue;
      expectClose([found.scores[fold]], [model.score(test.X, test.y, { sampleWeight: test.weights })], SAME_OPTIMUM);
    }
  });
});

describe('folds', () => {
  const foldsOf = async (options, { X, y } = three) => [...(await crossValidate(new SVC(), X, y, options)).folds];

  it('are stratified, and shuffled by the seed alone', async () => {
    const y = range(60).map((row) => (row < 45 ? 'common' : 'rare'));
    const [first, again, other] = await Promise.all([1, 1, 2].map((seed) => foldsOf({ seed }, { ...two, y })));
    expect(again).toEqual(first);
    expect(other).not.toEqual(first);
    for (const fold of range(5)) {
      expect(first.slice(0, 45).filter((each) => each === fold)).toHaveLength(9);
      expect(first.slice(45).filter((each) => each === fold)).toHaveLength(3);
    }
  });

  it('keep each group whole, and spread the classes', async () => {
    const groups = range(60).map((row) => `patient ${row % 12}`);
    for (const seed of range(3)) {
      const folds = await foldsOf({ groups, folds: 4, seed });
      expect(folds).toEqual(range(60).map((row) => folds[row % 12]));
      expect(new Set(folds.map((fold, row) => `${fold} ${three.y[row]}`)).size).toBe(12);
    }
    expect(await foldsOf({ groups, folds: 'leave-one-out' })).toEqual(range(60).map((row) => row % 12));
  });

  it.each([{}, { timeOrdered: true }, { folds: 'leave-one-out', scoring: 'neg-mean-absolute-error' }])(
    'treat a zero weight as a dropped row, with %o',
    async (options) => {
      const kept = range(60).filter((row) => row % 7 !== 2);
      const sampleWeight = range(60).map((row) => Number(kept.includes(row)));
      const fewer = pickRows(curve, kept);
      const weighted = await crossValidate(new LSSVR(), curve.X, curve.y, { ...options, sampleWeight });
      expectClose(weighted.scores, (await crossValidate(new LSSVR(), fewer.X, fewer.y, options)).scores, 1e-8);
    },
  );

  it('of one row each are scored together', async () => {
    const found = await crossValidate(new LSSVR(), curve.X, curve.y, { folds: 'leave-one-out' });
    expect(found.scores).toEqual([found.score]);
    expect(found.score).toBeCloseTo(r2Score(curve.y, found.predictions), 12);
  });

  it('that lack a class still give it a column', async () => {
    const folds = three.y.map((label, row) => (label === 1 ? 0 : row % 2));
    const found = await crossValidate(new KernelLogistic(), three.X, three.y, { folds });
    for (const row of range(60)) {
      const [values, chances] = [found.decisionValues, found.probabilities].map((all) => [
        ...all.subarray(3 * row, 3 * row + 3),
      ]);
      expect(values.indexOf(Math.max(...values))).toBe(found.predictions[row]);
      expect(chances[0] + chances[1] + chances[2]).toBeCloseTo(1, 12);
      expect(chances[1] === 0).toBe(folds[row] === 0);
    }
  });

  it('take their part of a precomputed kernel', async () => {
    const gram = two.X.map((a) => two.X.map((b) => a.reduce((total, value, k) => total + value * b[k], 0)));
    const given = await crossValidate(new SVC({ ...TIGHT, kernel: 'precomputed' }), gram, two.y);
    const linear = await crossValidate(new SVC({ ...TIGHT, kernel: 'linear' }), two.X, two.y);
    expectClose(given.decisionValues, linear.decisionValues, SAME_OPTIMUM);
  });
});

describe('scoring', () => {
  it("calls the caller's function with each fold, and labels as they were given", async () => {
    const y = three.y.map((label) => ['a', 'b', 'c'][label]);
    const scoring = (actual, predicted, { rows, classes, decisionValues }) => {
      expect(actual).toEqual([...rows].map((row) => y[row]));
      expect([classes, decisionValues.length]).toEqual([['a', 'b', 'c'], 3 * rows.length]);
      rows.fill(0);
      return f1Score(actual, predicted, { average: 'weighted' });
    };
    const named = await crossValidate(new SVC(), three.X, y, { scoring: 'f1-weighted' });
    expect(await crossValidate(new SVC(), three.X, y, { scoring })).toEqual(named);
  });

  it('negates a loss that is given as the metric itself', async () => {
    const found = await crossValidate(new SVR(), curve.X, curve.y, { scoring: meanSquaredError });
    expect(found.score).toBeCloseTo(-meanSquaredError(curve.y, found.predictions), 12);
  });

  it('scores probabilities and quantile levels', async () => {
    const found = await crossValidate(new SVC({ probability: true }), three.X, three.y, { scoring: 'neg-log-loss' });
    expect(found.score).toBeCloseTo(-logLoss(three.y, found.probabilities), 12);
    const quantiles = [0.2, 0.9];
    const levels = await crossValidate(new QuantileSVR({ quantiles }), curve.X, curve.y, {
      scoring: 'neg-mean-pinball-loss',
    });
    const losses = quantiles.map((alpha, level) =>
      meanPinballLoss(
        curve.y,
        levels.predictions.filter((_, at) => at % 2 === level),
        { alpha },
      ),
    );
    expect(levels.score).toBeCloseTo(-(losses[0] + losses[1]) / 2, 12);
  });

  it('takes every row for an inlier if a one-class model has no y', async () => {
    const { score, predictions } = await crossValidate(new OneClassSVM({ nu: 0.2 }), two.X);
    expect(score).toBeCloseTo(predictions.filter((sign) => sign === 1).length / 60, 12);
  });
});

describe('as a job', () => {
  it('copies its input at the call', async () => {
    const [X, y, folds] = [toDense(two.X), [...two.y], range(60).map((row) => row % 3)];
    const expected = await crossValidate(new SVC(), X, y, { folds });
    const running = crossValidate(new SVC(), X, y, { folds });
    for (const list of [X.data, y, folds]) list.fill(0);
    expect(await running).toEqual(expected);
  });

  it('reports progress up to 1, and can be aborted from it', async () => {
    const fractions = [];
    await crossValidate(new SVC(), two.X, two.y, { onProgress: ({ fraction }) => fractions.push(fraction) });
    expect(fractions.indexOf(1)).toBe(fractions.length - 1);
    const controller = new AbortController();
    const options = { signal: controller.signal, onProgress: () => controller.abort() };
    await expectRejects(crossValidate(new SVC(), two.X, two.y, options), 'ABORT_ERR');
  });

  it('says if a fit did not converge, and fails if one fails', async () => {
    expect((await crossValidate(new SVC({ maxIterations: 1 }), two.X, two.y)).converged).toBe(false);
    const y = range(60).map((row) => row < 10);
    await expectRejects(crossValidate(new NuSVC({ nu: 0.9 }), two.X, y), 'INFEASIBLE_NU');
  });
});

describe('bad input', () => {
  const lonely = two.y.with(7, 9);
  it.each([
    [{ y: lonely }, 'INVALID_TARGET', /Class 9 has 1 row, fewer than the 5 folds.*stratify: false/],
    [{ folds: two.y }, 'INVALID_TARGET', /Fold 0 leaves only one class, 1, to train on/],
    [{ y: two.y.toSorted(), timeOrdered: true }, 'INVALID_TARGET', /Fold 0 leaves only one class, 0/],
    [{ folds: range(60).map((row) => row % 4), scoring: 'roc-auc' }, 'INVALID_TARGET', /Fold 0 tests only one class/],
    [{ y: curve.y }, 'INVALID_TARGET', /regressor/],
    [{ folds: 1 }, 'INVALID_OPTION', /folds must be an integer of at least 2/],
    [{ folds: 61 }, 'INVALID_OPTION', /only 60 rows/],
    [{ folds: 60, timeOrdered: true }, 'INVALID_OPTION', /at most 59/],
    [{ folds: [0, 1] }, 'SHAPE_MISMATCH', /folds has 2 entries, but X has 60 rows/],
    [{ folds: two.y.with(3, 0.5) }, 'INVALID_OPTION', /folds\[3\]/],
    [{ folds: range(60).fill(0) }, 'INVALID_OPTION', /no rows to train on/],
    [{ folds: range(60).fill(-1) }, 'INVALID_OPTION', /holds no row out/],
    [{ folds: [{ train: [0, 1], test: [1] }] }, 'INVALID_OPTION', /folds\[0\] names row 1 twice/],
    [{ folds: [{ train: [0, 1], test: [60] }] }, 'INVALID_OPTION', /folds\[0\].test\[0\].*0 to 59/],
    [{ groups: two.y }, 'INVALID_OPTION', /only 2 groups/],
    [{ groups: range(60).with(4, null) }, 'INVALID_OPTION', /groups has null at row 4/],
    [{ groups: range(60), timeOrdered: true }, 'INVALID_OPTION', /groups has no effect/],
    [{ scoring: 'r2' }, 'INVALID_OPTION', /'accuracy'/],
    [{ scoring: 'neg-log-loss' }, 'INVALID_OPTION', /probability: true/],
    [{ scoring: () => Number.NaN }, 'INVALID_OPTION', /finite number, but gave NaN/],
    [{ fold: 3 }, 'INVALID_OPTION', /Did you mean folds/],
    [{ estimator: SVC }, 'INVALID_OPTION', /takes an estimator/],
    [{ estimator: new SVR(), stratify: true }, 'INVALID_OPTION', /stratify has no effect/],
    [{ estimator: new OneClassSVM() }, 'INVALID_TARGET', /-1 for outliers/],
    [{ estimator: new QuantileSVR({ quantiles: [0.1, 0.9] }), scoring: 'r2' }, 'INVALID_OPTION', /several quantiles/],
  ])('case %#', ({ estimator = new SVC(), y = two.y, ...options }, code, message) =>
    expectRejects(crossValidate(estimator, two.X, y, options), code, message),
  );
});
