/** What cross-validation and searches say of a poor result, and the biases that their scores must not have. */
import { describe, expect, it } from 'vitest';
import {
  crossValidate,
  FixedSizeLSSVR,
  LSSVC,
  LSSVR,
  OneClassSVM,
  rocAucScore,
  SVC,
  SVR,
  search,
} from '../../../src/index.js';
import { makeData, randomStream, range } from '../../support/data.js';
import { expectClose, expectRejects } from '../../support/expect.js';

const random = randomStream(3);
const line = range(60).map((row) => [row / 60]);
const slope = line.map(([x]) => 100 * x);

describe('warnings', () => {
  it("has those of the folds' fits, once", async () => {
    const { X, y } = makeData('classification');
    const { warnings } = await crossValidate(new SVC({ maxIterations: 2 }), X, y);
    expect(warnings.filter((warning) => warning.includes('iteration cap'))).toHaveLength(1);
    expect((await crossValidate(new SVC(), X, y)).warnings).toEqual([]);
  });

  it.each([
    [new SVC({ C: 1e-4 }), range(60).map((row) => row < 15), 'accuracy', 'than the 0.75 of'],
    [new SVC({ C: 1e-4 }), range(60).map((row) => row < 15), 'f1', 'than the 0.4 of'],
    [new SVR({ epsilon: 1e3 }), slope.map((value) => value ** 2 / 100), 'neg-mean-absolute-error', 'no better'],
  ])("tells of a score that is no better than a constant's (%#)", async (estimator, y, scoring, text) => {
    expect((await crossValidate(estimator, line, y, { scoring })).warnings).toEqual([expect.stringContaining(text)]);
  });

  it('tells of a winner on the edge, with a range that holds a better one', async () => {
    const estimator = new SVR({ kernel: 'linear' });
    const first = await search(estimator, line, slope, { space: { C: [0.01, 0.1, 1] } });
    expect(first.warnings.at(-1)).toMatch(/best C, 1, is at the upper edge/);
    const [, min, max] = first.warnings
      .at(-1)
      .match(/min: (\S+), max: (\S+) /)
      .map(Number);
    const second = await search(estimator, line, slope, { space: { C: { min, max } } });
    expect(second.best.score).toBeGreaterThan(0.99);
    expect(second.warnings).toEqual([]);
  });

  it.each([
    ['a plateau', { C: [1e3, 1e4, 1e5] }],
    ["an option's own bound", { epsilon: [0, 30, 60] }],
  ])('is silent on %s, and of the trials that lose', async (_, space) => {
    const y = slope.map((value, row) => value + 10 * Math.sin(row * row));
    expect((await search(new SVR({ kernel: 'linear', C: 1e3 }), line, y, { space })).warnings).toEqual([]);
  });
});

describe('trainOn', () => {
  const y = range(100).map((row) => (row % 5 === 0 ? -1 : 1));
  const X = y.map((label) => [random() + (label < 0 ? 4 : 0), random()]);
  const estimator = new OneClassSVM({ nu: 0.1, gamma: 1 });

  it('fits the folds and the refit to inliers, and scores every row', async () => {
    const found = await search(estimator, X, y, { space: { nu: [0.1] }, trainOn: 'inliers' });
    const { folds, decisionValues } = found.crossValidation;
    const fitTo = (keep) => estimator.fitSync(X.filter((_, row) => y[row] > 0 && keep(row)));
    const models = range(5).map((fold) => fitTo((row) => folds[row] !== fold));
    expectClose(
      decisionValues,
      X.map((x, row) => models[folds[row]].decisionFunction([x])[0]),
      5e-3,
    );
    expectClose(found.model.decisionFunction(X), fitTo(() => true).decisionFunction(X), 5e-3);
    expect(found.warnings).toEqual([]);
  });

  it('is advised unless it is given', async () => {
    const advises = async (options) => /trainOn/.test((await crossValidate(estimator, X, y, options)).warnings.join());
    expect([await advises({}), await advises({ trainOn: 'all' })]).toEqual([true, false]);
  });

  it('needs a one-class model, and inliers', async () => {
    await expectRejects(crossValidate(new SVC(), X, y, { trainOn: 'inliers' }), 'INVALID_OPTION', 'one-class');
    await expectRejects(
      crossValidate(
        estimator,
        X,
        y.map(() => -1),
        { trainOn: 'inliers' },
      ),
      'INVALID_TARGET',
      'inlier',
    );
  });
});

describe('the area under a leave-one-out ROC curve', () => {
  const options = { folds: 'leave-one-out', scoring: 'roc-auc' };
  const y = range(24).map((row) => row % 2);

  it.each([new SVC({ C: 0.001 }), new LSSVC({ C: 0.0001, gamma: 1 })])(
    'is 1 for separated classes (%#)',
    async (estimator) => {
      const { score, decisionValues } = await crossValidate(
        estimator,
        y.map((label) => [3 * label + random()]),
        y,
        options,
      );
      expect([score, rocAucScore(y, decisionValues)]).toEqual([1, 0]);
    },
  );

  it('is a half for a model that cannot tell the rows apart', async () => {
    expect(
      (
        await crossValidate(
          new LSSVC({ gamma: 1 }),
          y.map(() => [0]),
          y,
          options,
        )
      ).score,
    ).toBeCloseTo(0.5, 1);
  });
});

describe('a closed form', () => {
  const { X, y } = makeData('regression', { rows: 20 });

  it('says that it has not converged if a fit would', async () => {
    const estimator = new LSSVR({ gamma: 0.001, C: 1e12, tolerance: 1e-14 });
    const { converged, warnings } = await crossValidate(estimator, X, y, { folds: 'leave-one-out' });
    expect([converged, estimator.fitSync(X, y).report.converged]).toEqual([false, false]);
    expect(warnings[0]).toContain('stalled');
  });

  it('refits a fold that holds nearly all the weight', async () => {
    const estimator = new FixedSizeLSSVR({ gamma: 0.3, centers: X.slice(0, 6) });
    const [folds, sampleWeight] = [range(20).map((row) => row % 2), range(20).map((row) => (row % 2 ? 1 : 1e15))];
    const { predictions } = await crossValidate(estimator, X, y, { folds, sampleWeight });
    const part = (values, fold) => values.filter((_, row) => folds[row] === fold);
    expectClose(part(predictions, 0), estimator.fitSync(part(X, 1), part(y, 1)).predict(part(X, 0)), 1e-8);
  });
});
