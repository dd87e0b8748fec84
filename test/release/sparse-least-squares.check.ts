/** The longer checks from the papers of test/papers/sparse-least-squares.test.ts. */
import { describe, expect, it } from 'vitest';
import { FixedSizeLSSVC, readDataset, SparseLSSVC, SparseLSSVR, SVC } from '../../src/index.js';
import { mapValues, pickRows, range } from '../support/data.js';
import { expectBetween } from '../support/expect.js';
import { overSplits, percentWrong, read, splitAt } from '../support/public-data.js';

const classify = ({ X, y }, options) => new SparseLSSVC(options).fitSync(X, y);

it('classifies the two spirals as FLSA does in its paper, leaving one out', () => {
  const arm = range(97).map((i) =>
    [Math.sin, Math.cos].map((wave) => ((6.5 * (104 - i)) / 104) * wave((i * Math.PI) / 16)),
  );
  const all = { X: [...arm, ...mapValues(arm, (value) => -value)], y: range(194).map((row) => (row < 97 ? 1 : -1)) };
  for (const [maxVectors, expected] of [
    [134, 190],
    [160, 188],
  ]) {
    const right = range(194).filter((left) => {
      const train = pickRows(
        all,
        range(194).filter((row) => row !== left),
      );
      return classify(train, { method: 'flsa', gamma: 1, maxVectors }).predict([all.X[left]])[0] === all.y[left];
    });
    expectBetween(right.length, expected - 2, expected + 2);
  }
});

describe.skipIf(!process.env.WIDEMARGIN_DATA)('public data sets (set WIDEMARGIN_DATA to run)', () => {
  it.each([
    ['banana', 400, [0.5, 1, 2], 11.5, 45],
    ['pima', 468, [0.01, 0.03, 0.1], 25.5, 25],
  ])('tunes SCDP on %s by its own cross-validation', async (name, rows, gammas, mostError, mostVectors) => {
    const leastError = ({ path }) => Math.min(...path.map(({ error }) => error));
    const { error, vectors } = overSplits(await read(name), rows, 10, (train) =>
      gammas
        .flatMap((gamma) =>
          [1, 10, 100].map((C) => classify(train, { C, gamma, scale: 'standard', poolSize: Math.round(0.3 * rows) })),
        )
        .reduce((best, model) => (leastError(model) < leastError(best) ? model : best)),
    );
    expect(error).toBeLessThanOrEqual(mostError);
    expect(vectors).toBeLessThanOrEqual(mostVectors);
  });

  it('errs on at most 15.3% of a9a with 166 vectors', async () => {
    const train = await readDataset(`${process.env.WIDEMARGIN_DATA}/a9a.svm.gz`);
    const test = await readDataset(`${process.env.WIDEMARGIN_DATA}/a9a.t.svm.gz`, { schema: train.schema });
    expect(
      percentWrong(classify(train, { poolSize: 600, gamma: 0.02, C: 1, maxVectors: 166 }), test),
    ).toBeLessThanOrEqual(15.3);
  });

  it('loses little by SPFS on pima and boston', async () => {
    const [pima, boston] = [await read('pima'), await read('boston')];
    const options = { scale: 'standard', gamma: 0.04, C: 1 };
    const pruned = overSplits(pima, 512, 10, (train) => classify(train, { ...options, method: 'l0', poolSize: 167 }));
    const full = overSplits(pima, 512, 10, ({ X, y }) =>
      new FixedSizeLSSVC({ ...options, centers: 167 }).fitSync(X, y),
    );
    expect(pruned.error).toBeLessThanOrEqual(full.error + 2);
    expect(pruned.vectors).toBeLessThanOrEqual(15);
    const regressor = new SparseLSSVR({ method: 'l0', scale: 'standard', C: 30, poolSize: 135 });
    const { error, vectors } = overSplits(boston, 337, 10, ({ X, y }) => regressor.fitSync(X, y));
    expect(error).toBeLessThanOrEqual(20);
    expect(vectors).toBeLessThanOrEqual(90);
  });

  it('matches an SVM by FLSA on banana and ringnorm', async () => {
    const [banana, raw] = [await read('banana'), await read('ringnorm')];
    const ringnorm = { ...raw, X: mapValues(raw.X, (value) => value / 1000) };
    for (const [all, rows, splits, options, svm, mostError, mostLoss] of [
      [
        banana,
        400,
        20,
        { gamma: 1, maxVectors: 20, scale: 'standard' },
        { C: 32, gamma: 0.5, scale: 'standard' },
        11.3,
        0.7,
      ],
      [ringnorm, 3000, 1, { gamma: 2 ** -5, maxVectors: 27 }, { C: 2 ** -6, gamma: 2 ** -5 }, 2.4, 0.4],
    ]) {
      const { error } = overSplits(all, rows, splits, (train) => classify(train, { method: 'flsa', ...options }));
      const baseline = overSplits(all, rows, splits, ({ X, y }) => new SVC(svm).fitSync(X, y));
      expect(error).toBeLessThanOrEqual(Math.min(mostError, baseline.error + mostLoss));
    }
  });

  it('reduces magic by SCDP, SPFS and SSD', async () => {
    const [train, test] = splitAt(await read('magic'), 12_680, 0);
    const pursued = classify(train, { scale: 'standard', poolSize: 2000, gamma: 0.1, C: 10, maxVectors: 778 });
    expect(percentWrong(pursued, test)).toBeLessThanOrEqual(14.2);
    for (const [method, gamma] of [
      ['l0', 0.1],
      ['l0-subsampled', 0.03],
    ]) {
      const model = classify(train, { method, gamma, scale: 'standard', poolSize: 414, C: 3.16 });
      expect(percentWrong(model, test)).toBeLessThanOrEqual(15);
      expect(model.vectorCount).toBeLessThanOrEqual(300);
    }
  });

  it("is as sparse as Abe's discriminant selection under the Mahalanobis kernel", async () => {
    const options = { method: 'lda', scale: 'standard' };
    const ringnorm = overSplits(await read('ringnorm'), 3000, 1, (train) =>
      classify(train, { ...options, gamma: 1.5 / 20, C: 1, threshold: 1e-3 }),
    );
    expect(ringnorm.error).toBeLessThanOrEqual(2.6);
    expect(ringnorm.vectors).toBeLessThanOrEqual(8);
    const model = classify(await read('satimage'), {
      ...options,
      gamma: 1.5 / 36,
      C: 100,
      threshold: 2e-4,
      multiclass: 'ovo-min',
    });
    expect(percentWrong(model, await read('satimage.t'))).toBeLessThanOrEqual(9.5);
    expect(model.vectorCount).toBeLessThanOrEqual(1900);
  });
});
