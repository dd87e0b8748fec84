/** Mall and Suykens (2015) on PFS, and Rifkin, Yeo and Poggio (2003) on reduced RLSC. Figures are from NumPy. */
import { describe, expect, it } from 'vitest';
import { FixedSizeLSSVC, FixedSizeLSSVR } from '../../src/index.js';
import { pickRows, range, sum } from '../support/data.js';
import { BACKENDS } from '../support/estimators.js';
import { expectClose } from '../support/expect.js';
import { eliminate, fixedSizeOptimum, fullOptimum, inner } from '../support/fixed-size.js';
import { fitScaler, kernelMatrix } from '../support/kernels.js';
import { mean, read, shuffled, standardised } from '../support/public-data.js';

function areaUnderCurve(values, positive) {
  const ranked = range(values.length).sort((a, b) => values[a] - values[b]);
  const count = positive.filter(Boolean).length;
  const ranks = sum(ranked.map((row, rank) => (positive[row] ? rank : 0)));
  return (ranks - (count * (count - 1)) / 2) / (count * (values.length - count));
}

describe.skipIf(!process.env.WIDEMARGIN_DATA)('public data sets (set WIDEMARGIN_DATA to run)', () => {
  it.each(BACKENDS)('solves the PFS problem on boston, on %s', async (backend) => {
    const raw = await read('boston');
    const train = { X: standardised(raw.X), y: standardised(raw.y.map((y) => [y])).flat() };
    const kernel = { name: 'rbf', gamma: 0.05 };
    const fitted = (centers) => new FixedSizeLSSVR({ C: 100, gamma: 0.05, centers, backend }).fit(train.X, train.y);
    const centers = train.X.filter((_, row) => row % 5 === 0);
    const model = await fitted(centers);
    expectClose([1 - model.score(train.X, train.y), model.intercepts[0]], [0.09683, 0.956192], 1e-5);
    expectClose(model.predict(train.X), fixedSizeOptimum(train, centers, kernel, 100).values, 1e-6);
    expectClose((await fitted(506)).predict(train.X), fullOptimum(train, kernel, 100), 1e-8);
  });

  it.each(BACKENDS)('finds more entropy on ripley than 100 random subsets do, on %s', async (backend) => {
    const { X: raw, y } = await read('ripley');
    const X = standardised(raw);
    const width = (4 / (4 * X.length)) ** (1 / 6);
    const entropy = (rows) => {
      const set = rows.map((row) => X[row]);
      return -Math.log(mean(kernelMatrix({ name: 'rbf', gamma: 1 / (4 * width ** 2) }, set, set).flat()));
    };
    const options = { centers: 60, centerSelection: 'renyi-entropy', gamma: 5, backend };
    const { supportIndices } = await new FixedSizeLSSVR(options).fit(X, y);
    expect(supportIndices).toHaveLength(60);
    const random = range(100).map((seed) => entropy(shuffled(X.length, seed).slice(0, 60)));
    expect(entropy([...supportIndices])).toBeGreaterThan(Math.max(...random) + 0.2);
  });

  it('errs on at most 14% of magic with 414 centers', async () => {
    const all = await read('magic');
    const options = { centers: 414, centerSelection: 'renyi-entropy', scale: 'standard', gamma: 0.1, C: 3.16 };
    const errors = [];
    for (const seed of range(3)) {
      const order = shuffled(all.y.length, seed);
      const [train, test] = [order.slice(0, 12_680), order.slice(12_680)].map((rows) => pickRows(all, rows));
      errors.push(1 - (await new FixedSizeLSSVC(options).fit(train.X, train.y)).score(test.X, test.y));
    }
    expect(mean(errors)).toBeLessThanOrEqual(0.14);
  });

  it.each(BACKENDS)('equals kernel ridge on the Nystrom kernel of ripley, on %s', async (backend) => {
    const { X, y } = await read('ripley');
    const centers = X.filter((_, row) => row % 17 === 0);
    const [between, inside] = [X, centers].map((rows) => kernelMatrix({ name: 'rbf', gamma: 2 }, rows, centers));
    const nystrom = between.map((row) => eliminate(inside, row)).map((a) => between.map((b) => inner(a, b)));
    const c = eliminate(
      nystrom.map((row, i) => row.with(i, row[i] + 0.1)),
      y,
    );
    const model = await new FixedSizeLSSVR({ centers, gamma: 2, C: 10, intercept: 'none', backend }).fit(X, y);
    expectClose(
      model.predict(X),
      nystrom.map((row) => inner(row, c)),
      1e-6,
    );
  });

  it('captures less of the trace of satimage by pivots than by random centers', async () => {
    const { X: raw, y } = await read('satimage');
    const X = standardised(raw);
    const kernel = { name: 'rbf', gamma: 0.1 };
    const shares = ['random', 'pivoted-cholesky'].map((centerSelection) => {
      const { supportIndices } = new FixedSizeLSSVR({ centers: 128, gamma: 0.1, centerSelection }).fitSync(X, y);
      const centers = Array.from(supportIndices, (row) => X[row]);
      const inside = kernelMatrix(kernel, centers, centers);
      const inverse = inside.map((row, k) =>
        eliminate(
          inside,
          row.map((_, j) => Number(j === k)),
        ),
      );
      return mean(
        kernelMatrix(kernel, X, centers).map((q) =>
          inner(
            q,
            inverse.map((row) => inner(row, q)),
          ),
        ),
      );
    });
    expectClose(shares, [0.68, 0.44], 0.03);
  });

  it.each([
    [128, 0.926, 0.927],
    [256, 0.939, 0.937],
    [512, 0.953, 0.952],
  ])('ranks class 4 of satimage with %i centers, better than a subset does', async (centers, random, pivoted) => {
    const [train, test] = (await Promise.all(['satimage', 'satimage.t'].map(read))).map(({ X, y }) => ({
      X,
      y: y.map((label) => label === 4),
    }));
    const scale = fitScaler('standard', train);
    const [scaled, probe] = [{ ...train, X: scale(train.X) }, scale(test.X)];
    const fitted = ({ X, y }, more) =>
      new FixedSizeLSSVC({ centers, gamma: 0.1, C: 10, intercept: 'none', ...more }).fitSync(X, y);
    const area = (model) => areaUnderCurve(model.decisionFunction(probe), test.y);
    const models = range(5).map((seed) => fitted(scaled, { seed }));
    const byPivots = fitted(scaled, { centerSelection: 'pivoted-cholesky' });
    const rectangle = mean(models.map(area));
    expectClose([rectangle, area(byPivots), area(byPivots)], [random, pivoted, rectangle], 0.01);
    expect(mean(models.map((model) => area(fitted(pickRows(scaled, [...model.supportIndices])))))).toBeLessThan(
      rectangle,
    );
  });
});
