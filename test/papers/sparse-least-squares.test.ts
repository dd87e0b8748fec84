/**
 * Karsmakers and others (2011), Mall and Suykens (2015), Xia and others (2013) and Abe (2008) on their data sets. Exact
 * figures are from NumPy.
 */

import { describe, expect, it } from 'vitest';
import { beginJob } from '../../src/backend/budget.js';
import { selectBackend } from '../../src/backend/select.js';
import { runSync } from '../../src/core/task.js';
import { leadingWeights } from '../../src/estimators/sparse-least-squares/choice.js';
import { prune } from '../../src/estimators/sparse-least-squares/reweighting.js';
import { openContext } from '../../src/fit/context.js';
import { FixedSizeLSSVR, SparseLSSVC } from '../../src/index.js';
import { addOuterProduct, zeroTriangle } from '../../src/math/cholesky.js';
import { makeData, mapValues, range } from '../support/data.js';
import { BACKENDS } from '../support/estimators.js';
import { expectBetween, expectClose, expectRelative } from '../support/expect.js';
import { eliminate, fullOptimum, inner } from '../support/fixed-size.js';
import { kernelMatrix } from '../support/kernels.js';
import { mean, overSplits, percentWrong, read, splitAt, standardised } from '../support/public-data.js';
import { chooseGreedily, leastSquares, orderOfChoice, solveByQr } from '../support/subsets.js';

const classify = ({ X, y }, options) => new SparseLSSVC(options).fitSync(X, y);
const rbf = (gamma) => ({ name: 'rbf', gamma });
const QUADRATIC = { kernel: 'poly', degree: 2, gamma: 1, coef0: 1 };

function gramOf(rows) {
  const gram = zeroTriangle(rows[0].length);
  for (const row of rows) addOuterProduct(gram, Float64Array.from(row), 1);
  return gram;
}

it('is orthogonal matching pursuit without a penalty, on both backends', () => {
  const { X, y } = makeData('regression', { rows: 200, columns: 50, density: 1 });
  const columns = [y.map(() => 1), ...range(50).map((j) => X.map((row) => row[j]))];
  const fitOn = (chosen) => leastSquares([columns[0], ...chosen.map((j) => columns[j + 1])], y);
  const order = chooseGreedily(50, 50, (chosen) => {
    const { residuals } = fitOn(chosen);
    return (j) => Math.abs(inner(residuals, columns[j + 1]));
  });
  const gram = gramOf(X.map((row, i) => [...row, 1, y[i]]));
  const problem = { size: 50, outputs: 1, gram, ridge: 0, count: 50, inOrder: false };
  for (const name of BACKENDS) {
    const fits = runSync(selectBackend(name).pursue(problem, beginJob()));
    expect([...fits.positions]).toEqual(order);
    for (const size of [1, 7, 25, 50]) {
      expectClose(runSync(leadingWeights(fits, 1, size + 1))[0], fitOn(order.slice(0, size)).solution, 1e-10);
    }
  }
});

describe.skipIf(!process.env.WIDEMARGIN_DATA)('public data sets (set WIDEMARGIN_DATA to run)', () => {
  describe.each(BACKENDS)('on %s', (backend) => {
    it('pursues ripley as NumPy does, and ends at the full LS-SVM', async () => {
      const [train, test] = [await read('ripley'), await read('ripley.t')];
      const ofSize = (maxVectors) =>
        classify(train, { pool: 'full', scale: 'standard', gamma: 0.5, C: 10, maxVectors, backend });
      expect(orderOfChoice(5, ofSize)).toEqual([197, 54, 199, 169, 231]);
      // The paper's objective is ours over C, less half the squared targets. Its size counts the intercept.
      expectClose([ofSize(9).report.objective / 10 - 125, percentWrong(ofSize(9), test)], [-78.869, 9.8], 1e-3);
      expectClose(
        ofSize(250).decisionFunction(train.X),
        fullOptimum({ ...train, X: standardised(train.X) }, rbf(0.5), 10),
        1e-6,
      );
    });

    it('takes no row of titanic twice', async () => {
      const [train] = splitAt(await read('titanic'), 150, 0);
      const model = classify(train, { pool: 'full', gamma: 0.3, C: 1, maxVectors: 150, backend });
      expect(model.vectorCount).toBeLessThanOrEqual(new Set(train.X.map(String)).size);
      expectClose(model.decisionFunction(train.X), fullOptimum(train, rbf(0.3), 1), 1e-6);
    });

    it('prunes every fifth row of boston to the fixed point of SPFS', async () => {
      const raw = await read('boston');
      const [X, y] = [standardised(raw.X), standardised(raw.y.map((target) => [target])).flat()];
      const centers = X.filter((_, row) => row % 5 === 0);
      const start = [new FixedSizeLSSVR({ C: 10, gamma: 0.05, centers }).fitSync(X, y).coefficients];
      const Q = kernelMatrix(rbf(0.05), X, centers);
      const gram = gramOf(Q.map((row, i) => [...row, 1, y[i]]));
      const pruning = {
        gram,
        start,
        scales: new Float64Array(102).fill(1),
        unit: 1,
        cost: 10,
        maxRounds: 5000,
        maxVectors: 102,
      };
      const context = openContext({ backend, threads: 1 });
      const { positions, weights } = runSync(prune({ ...pruning, tolerance: 1e-9 }, context));
      const [intercept, ...beta] = weights[0];
      const residuals = Q.map(
        (row, i) =>
          y[i] -
          intercept -
          inner(
            beta,
            Array.from(positions, (j) => row[j]),
          ),
      );
      const products = beta.map(
        (value, k) =>
          10 *
          value *
          inner(
            residuals,
            Q.map((row) => row[positions[k]]),
          ),
      );
      expectClose(
        products,
        beta.map(() => 1),
        1e-5,
      );
      expectClose([inner(residuals, residuals) / 506], [0.1142], 0.003);
      expectBetween(positions.length, 32, 38);
      expectBetween(runSync(prune({ ...pruning, tolerance: 1e-4 }, context)).positions.length, 32, 38);
    });

    it('selects by FLSA on ripley as refitting every candidate does', async () => {
      const [train, test] = [await read('ripley'), await read('ripley.t')];
      const ofSize = (maxVectors) => classify(train, { method: 'flsa', gamma: 2, maxVectors, backend });
      expect(orderOfChoice(10, ofSize)).toEqual([32, 167, 15, 231, 36, 136, 82, 188, 93, 184]);
      const model = ofSize(20);
      const squares = model.path.map(({ error }) => 250 * error);
      expectClose(
        [squares[1], squares[5], squares[10], percentWrong(ofSize(6), test)],
        [246.821276, 98.32342, 89.320148, 8.8],
        1e-6,
      );
      expect(squares).toEqual(squares.toSorted((a, b) => b - a));
      const residuals = Array.from(model.decisionFunction(train.X), (f, row) => f - train.y[row]);
      expectRelative(squares[20], inner(residuals, residuals), 1e-8);
      const columns = kernelMatrix(
        rbf(2),
        Array.from(model.supportIndices, (row) => train.X[row]),
        train.X,
      );
      const expected = solveByQr(
        mapValues(columns, (value) => value + 1),
        train.y,
      );
      expectClose(model.coefficients, expected, 1e-8 * Math.hypot(...expected));
    });

    it.each([
      [{ method: 'flsa', maxVectors: 50 }, [3, 6]],
      [{ method: 'incomplete-cholesky', threshold: 1e-9 }, [2, 6]],
      [{ method: 'lda', threshold: 0 }, [2, 5]],
    ])('finds the ranks of the linear and quadratic kernels on ripley with %j', async (options, ranks) => {
      const train = await read('ripley');
      const sizes = [{ kernel: 'linear' }, QUADRATIC].map(
        (kernel) => classify(train, { ...options, ...kernel, backend }).vectorCount,
      );
      expect(sizes).toEqual(ranks);
    });

    it('keeps 26 rows of ripley that explain all the others, and fits ridge regression on them', async () => {
      const train = await read('ripley');
      const model = classify(train, { method: 'incomplete-cholesky', gamma: 2, threshold: 1e-2, C: 100, backend });
      const vectors = Array.from(model.supportIndices, (row) => train.X[row]);
      expect(vectors).toHaveLength(26);
      const own = kernelMatrix(rbf(2), vectors, vectors);
      for (const row of kernelMatrix(rbf(2), train.X, vectors))
        expect(1 - inner(row, eliminate(own, row))).toBeLessThanOrEqual(1e-2);
      const zeros = vectors.map(() => 0);
      const columns = kernelMatrix(rbf(2), vectors, train.X).map((column, j) => [...column, ...zeros.with(j, 0.1)]);
      const expected = solveByQr([...columns, [...train.y.map(() => 1), ...zeros]], [...train.y, ...zeros]);
      expectClose([...model.coefficients, ...model.intercepts], expected, 1e-8);
    });

    it("raises Fisher's criterion on ripley as a search of every candidate does", async () => {
      const [train, test] = [await read('ripley'), await read('ripley.t')];
      const options = { method: 'lda', gamma: 2, backend };
      expect(orderOfChoice(5, (maxVectors) => classify(train, { ...options, maxVectors }))).toEqual([
        210, 231, 188, 7, 160,
      ]);
      // With equal classes and no penalty, the criterion is four times the share of the variance explained.
      const { path } = classify(train, { ...options, C: 1e12, maxVectors: 3 });
      expectClose(
        path.slice(1).map(({ error }) => 4 * (1 - error)),
        [1.6439062, 2.15778, 2.4533647],
        1e-6,
      );
      const model = classify(train, { ...options, threshold: 1e-2, C: 100 });
      expectClose([model.vectorCount, percentWrong(model, test)], [3, 9.1], 1e-9);
    });
  });

  it('has no erratic run of SCDPP on ringnorm', async () => {
    const options = { method: 'scdpp', scale: 'standard', gamma: 0.07, C: 1, maxVectors: 11 };
    const { worst } = overSplits(await read('ringnorm'), 400, 20, (train, seed) =>
      classify(train, { ...options, seed }),
    );
    expect(worst).toBeLessThanOrEqual(3.5);
  });

  it.each(['l0', 'l0-subsampled'])(
    'by %s, errs on at most 12 percent of ripley with at most 15 vectors',
    async (method) => {
      const [train, test] = [await read('ripley'), await read('ripley.t')];
      const models = range(10).map((seed) => classify(train, { method, scale: 'standard', poolSize: 60, seed }));
      expect(mean(models.map((model) => percentWrong(model, test)))).toBeLessThanOrEqual(12);
      expect(mean(models.map((model) => model.vectorCount))).toBeLessThanOrEqual(15);
    },
  );

  // The paper's gamma is divided by the number of columns.
  it.each([
    ['banana', 400, { method: 'lda', gamma: 5, C: 1e5, threshold: 1e-4 }, 11.6, [28, 40]],
    ['banana', 400, { method: 'incomplete-cholesky', gamma: 5, C: 1e6, threshold: 1e-4 }, 11.6, [38, 46]],
    ['twonorm', 400, { method: 'lda', gamma: 0.005, C: 3000, threshold: 1e-3 }, 3, [6, 10]],
    ['pima', 468, { method: 'incomplete-cholesky', gamma: 0.125, C: 1e4, threshold: 1e-2 }, 25, [19, 25]],
  ])(
    "reaches Abe's error and size on %s with %i rows and %j",
    async (name, rows, options, mostError, [least, most]) => {
      const { error, vectors } = overSplits(await read(name), rows, 10, (train) =>
        classify(train, { ...options, scale: 'minmax' }),
      );
      expect(error).toBeLessThanOrEqual(mostError);
      expectBetween(vectors, least, most);
    },
  );
});
