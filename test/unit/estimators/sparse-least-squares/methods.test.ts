/** What all sparse least-squares methods promise, and each method against its definition. */
import { afterEach, describe, expect, it } from 'vitest';
import {
  backendInfo,
  configure,
  deserializeModel,
  FixedSizeLSSVR,
  SparseLSSVC,
  SparseLSSVR,
} from '../../../../src/index.js';
import { LAYOUTS, makeData, makeWeights, mapValues, pickRows, range, sum, toDense } from '../../../support/data.js';
import { BACKENDS } from '../../../support/estimators.js';
import {
  expectClose,
  expectRejects,
  expectRelative,
  expectSameAnswers,
  expectSameBits,
  expectThrows,
  expectUsable,
} from '../../../support/expect.js';
import { inner } from '../../../support/fixed-size.js';
import { kernelMatrix } from '../../../support/kernels.js';
import { chooseGreedily, leastSquares, orderOfChoice } from '../../../support/subsets.js';

const GREEDY = ['scdp', 'scdpp', 'flsa', 'lda', 'incomplete-cholesky'];
const METHODS = [...GREEDY, 'l0', 'l0-subsampled'];
const PAIRS = [
  [0, 1],
  [0, 2],
  [1, 2],
];
const gamma = 0.2;

const curve = { ...makeData('regression', { rows: 50, density: 1 }), weights: makeWeights(50) };
const classes = { ...makeData('classification', { rows: 50, classes: 3, density: 1 }), weights: makeWeights(50) };
const K = kernelMatrix({ name: 'rbf', gamma }, curve.X, curve.X);

const fitter =
  (Estimator) =>
  ({ X, y, weights }, options) =>
    new Estimator({ gamma, ...options }).fitSync(X, y, { sampleWeight: weights });
const [regress, classify] = [SparseLSSVR, SparseLSSVC].map(fitter);
const meanSquare = (residuals, weights) =>
  inner(
    residuals.map((value) => value ** 2),
    weights,
  ) / sum(weights);

const { threads, memoryMB } = backendInfo();
afterEach(() => void configure({ threads, memoryMB }));

describe.each(METHODS)('%s', (method) => {
  it.each([
    ['rbf', {}],
    ['laplacian', { scale: 'standard' }],
    ['poly', { coef0: 1, degree: 2 }],
  ])('gives the same model on both backends, with the %s kernel', (kernel, more) => {
    const options = { method, kernel, maxVectors: 9, ...more };
    const sparse = { ...classes, X: LAYOUTS.sparse(classes.X) };
    const fits = [
      (backend) => regress(curve, { ...options, backend }),
      (backend) => classify(sparse, { ...options, backend }),
      (backend) => classify(classes, { ...options, backend, multiclass: 'ovo' }),
    ];
    for (const fit of fits) {
      const [twin, model] = BACKENDS.map(fit);
      expect(model.supportIndices).toEqual(twin.supportIndices);
      expect(model.vectorCount).toBeLessThanOrEqual(9);
      expectSameAnswers(model, twin, curve.X, 1e-6);
      expectRelative(model.report.objective, twin.report.objective, 1e-6);
      expect(model.report).toMatchObject({ solver: method, converged: true });
    }
  });

  it('gives the same bits on any number of threads', () => {
    configure({ threads: 4 });
    const train = makeData('classification', { rows: 900, classes: 3 });
    const [alone, many] = [1, 4].map((count) =>
      classify(train, { method, maxVectors: 20, threads: count, backend: 'native' }),
    );
    expectSameBits(many, alone, train.X);
  });

  it('is sparse and accurate with no options', () => {
    const [train, test] = [1, 2].map((seed) => makeData('regression', { rows: 150, columns: 2, density: 1, seed }));
    const model = new SparseLSSVR({ method }).fitSync(train.X, train.y);
    expect(model.vectorCount).toBeLessThan(40);
    expect(model.report).toMatchObject({ converged: true, warnings: [] });
    expect(model.score(test.X, test.y)).toBeGreaterThan(0.9);
  });

  describe.each(BACKENDS)('on %s', (backend) => {
    const options = { method, backend, maxVectors: 8 };

    it('follows a change of the origin and the unit of the targets', () => {
      const moved = regress({ ...curve, y: curve.y.map((y) => 1e6 + 1000 * y) }, options);
      expectClose(
        moved.predict(curve.X).map((f) => (f - 1e6) / 1000),
        regress(curve, options).predict(curve.X),
        1e-7,
      );
    });

    it('treats a zero weight as a dropped row', () => {
      const weighted = regress({ ...curve, weights: curve.weights.with(0, 0) }, options);
      expectSameAnswers(weighted, regress(pickRows(curve, range(50).slice(1)), options), curve.X, 1e-9);
    });

    it('takes a precomputed kernel', () => {
      const pool = method.startsWith('l0') ? { pool: 'random' } : {};
      const model = regress({ ...curve, X: K }, { ...options, ...pool, kernel: 'precomputed' });
      expectClose(model.predict(K), regress(curve, { ...options, ...pool }).predict(curve.X), 1e-8);
    });

    it("returns the smaller model for a budget above the data's rank, and says so", () => {
      const copies = pickRows(
        curve,
        range(60).map((row) => row % 4),
      );
      for (const [train, kernel, rank] of [
        [curve, 'linear', 6],
        [copies, 'rbf', 4],
      ]) {
        const model = regress(train, { ...options, kernel, maxVectors: 30 });
        expect(model.vectorCount).toBeLessThanOrEqual(rank);
        expect(model.report).toMatchObject({
          converged: true,
          warnings: [expect.stringMatching(`30, but the model keeps ${model.vectorCount}`)],
        });
      }
    });

    it('predicts a constant target, or a single row, from no vectors and with a warning', () => {
      // Cholesky selection does not look at the targets, but the pursuit that ranks its rows does.
      for (const train of [
        { X: curve.X, y: curve.y.map(() => 4) },
        { X: [[1, 2, 3, 4, 5]], y: [4] },
      ]) {
        const model = deserializeModel(regress(train, { method, backend }).serialize());
        expect([model.vectorCount, model.predict(curve.X)[7]]).toEqual([0, 4]);
        expect(model.report.warnings).toEqual([expect.stringMatching(/no vectors/)]);
      }
    });

    it('names an overflow', () => {
      const huge = { ...curve, X: mapValues(curve.X, (value) => value * 1e40) };
      expectThrows(() => regress(huge, { ...options, kernel: 'poly', degree: 9 }), 'NUMERIC_OVERFLOW', /scal/i);
    });

    it.each([
      [{ maxIterations: 2 }, 'max-iterations'],
      [{ timeLimitSeconds: 1e-9 }, 'time-limit'],
    ])('stops under %j with a usable model', (limit, stopReason) => {
      const train = makeData('classification', { rows: 90, classes: 3 });
      const model = classify(train, { ...options, ...limit, maxVectors: 40, multiclass: 'ovo' });
      expect(model.report).toMatchObject({ converged: false, stopReason });
      expect(model.vectorCount).toBeLessThanOrEqual(40);
      expectUsable(model, train.X);
    });

    it('can be aborted', async () => {
      const { X, y } = makeData('regression', { rows: 200 });
      const controller = new AbortController();
      const fitOptions = { signal: controller.signal, onProgress: () => controller.abort() };
      await expectRejects(new SparseLSSVR(options).fit(X, y, fitOptions), 'ABORT_ERR');
    });
  });
});

describe.each(GREEDY)('the path of %s', (method) => {
  it('gives the training error of the model that each budget gives', () => {
    const { path } = deserializeModel(regress(curve, { method, maxVectors: 9 }).serialize());
    expect(path.map(({ vectors }) => vectors)).toEqual(range(10));
    for (const { vectors, error } of path.slice(1)) {
      const residuals = Array.from(
        regress(curve, { method, maxVectors: vectors }).predict(curve.X),
        (f, row) => f - curve.y[row],
      );
      expectRelative(error, meanSquare(residuals, curve.weights), 1e-9);
    }
  });

  it('does so for pairs of classes too, which share the budget', () => {
    const options = { method, multiclass: 'ovo' };
    for (const { vectors, error } of classify(classes, { ...options, maxVectors: 14 }).path.slice(10)) {
      const model = classify(classes, { ...options, maxVectors: vectors });
      const errors = PAIRS.map((pair, machine) => {
        const own = pickRows(
          classes,
          range(50).filter((row) => pair.includes(classes.y[row])),
        );
        const values = model.pairwiseDecisionFunction(own.X);
        return meanSquare(
          own.y.map((label, row) => values[3 * row + machine] - (label === pair[1] ? 1 : -1)),
          own.weights,
        );
      });
      expect(model.vectorCount).toBe(vectors);
      expectRelative(error, sum(errors) / 3, 1e-9);
    }
  });
});

describe.each(BACKENDS)('on %s', (backend) => {
  // The pool is smaller than a draw, so the probabilistic form sees all of it too.
  describe.each(['scdp', 'scdpp'])('%s', (method) => {
    const options = { method, backend, pool: 'full', C: 4 };

    it('takes the largest gradient, summed over the classes', () => {
      const own = kernelMatrix({ name: 'rbf', gamma }, classes.X, classes.X);
      const expected = chooseGreedily(50, 6, (chosen) => {
        const columns = [own[0].map(() => 1), ...chosen.map((j) => own[j])];
        const fits = range(3).map((label) =>
          leastSquares(
            columns,
            classes.y.map((y) => (y === label ? 1 : -1)),
            classes.weights,
            (i, j) => (i * j > 0 ? own[chosen[i - 1]][chosen[j - 1]] / 4 : 0),
          ),
        );
        const gradient = (j, { residuals, solution }) =>
          inner(
            residuals.map((value, row) => value * classes.weights[row]),
            own[j],
          ) -
          sum(chosen.map((other, k) => own[j][other] * solution[k + 1])) / 4;
        return (j) => sum(fits.map((fit) => gradient(j, fit) ** 2));
      });
      expect(orderOfChoice(6, (maxVectors) => classify(classes, { ...options, maxVectors }))).toEqual(expected);
    });

    it('is the fixed-size model on its vectors', () => {
      const model = regress(curve, { ...options, maxVectors: 10 });
      const fixed = fitter(FixedSizeLSSVR)(curve, { C: 4, centers: model.supportVectors });
      expectSameAnswers(model, fixed, curve.X, 1e-9);
      expectRelative(model.report.objective, fixed.report.objective, 1e-9);
    });

    it('picks the size by errors that are those of refitting without each row', () => {
      const small = pickRows(curve, range(9));
      const own = range(9).map((j) => K[j].slice(0, 9));
      const heldOut = range(9).map((left) => {
        const weights = small.weights.with(left, 0);
        const fitOn = (chosen) =>
          leastSquares([own[0].map(() => 1), ...chosen.map((j) => own[j])], small.y, weights, (i, j) =>
            i * j > 0 ? own[chosen[i - 1]][chosen[j - 1]] / 4 : 0,
          );
        const order = chooseGreedily(9, 5, (chosen) => {
          const { residuals, solution } = fitOn(chosen);
          const slope = (j) =>
            inner(
              residuals.map((value, row) => value * weights[row]),
              own[j],
            );
          return (j) => Math.abs(slope(j) - sum(chosen.map((other, k) => own[j][other] * solution[k + 1])) / 4);
        });
        return range(6).map((size) => small.weights[left] * fitOn(order.slice(0, size)).residuals[left] ** 2);
      });
      const means = range(6).map((size) => sum(heldOut.map((errors) => errors[size])) / 9);
      const best = means.indexOf(Math.min(...means));
      const deviation = Math.sqrt(sum(heldOut.map((errors) => (errors[best] - means[best]) ** 2)) / 9);
      const model = regress(small, { ...options, sizeFolds: 9, maxVectors: 5 });
      expectClose(
        model.path.map(({ error }) => error),
        means.map((mean) => (9 * mean) / sum(small.weights)),
        1e-10,
      );
      expect(model.vectorCount).toBe(means.findIndex((mean) => mean <= means[best] + 0.1 * deviation));
    });
  });

  it('takes the column that lowers the weighted error most, in flsa and lda', () => {
    const mean = inner(curve.y, curve.weights) / sum(curve.weights);
    const y = curve.y.map((target) => target - mean);
    const designs = {
      flsa: (chosen) => chosen.map((j) => K[j].map((value) => value + 1)),
      lda: (chosen) => [y.map(() => 1), ...chosen.map((j) => K[j])],
    };
    for (const [method, design] of Object.entries(designs)) {
      const expected = chooseGreedily(
        50,
        5,
        (chosen) => (j) => -leastSquares(design([...chosen, j]), y, curve.weights).squares,
      );
      expect(orderOfChoice(5, (maxVectors) => regress(curve, { method, backend, maxVectors }))).toEqual(expected);
    }
  });

  it.each(['l0', 'l0-subsampled'])(
    'prunes to a fixed point of the reweighting, which classes share, in %s',
    (method) => {
      const model = classify(classes, { method, backend, pruningC: 5, tolerance: 1e-10 });
      const [values, coefficients, size] = [model.decisionFunction(classes.X), model.coefficients, model.vectorCount];
      expect(size).toBeGreaterThan(1);
      for (const [j, column] of kernelMatrix(
        model.kernel,
        Array.from(model.supportIndices, (row) => classes.X[row]),
        classes.X,
      ).entries()) {
        const own = range(3).map((label) => coefficients[label * size + j]);
        const slopes = range(3).map((label) =>
          inner(
            column,
            classes.y.map((y, row) => classes.weights[row] * ((y === label ? 1 : -1) - values[3 * row + label])),
          ),
        );
        expectClose(
          slopes.map((slope) => 5 * slope),
          own.map((beta) => (3 * beta) / inner(own, own)),
          1e-6,
        );
      }
    },
  );

  it('prunes everything at a tiny cost, and keeps the mean', () => {
    const model = regress(curve, { method: 'l0', backend, pruningC: 1e-4 });
    expect([model.vectorCount, model.path]).toEqual([0, undefined]);
    expect(model.predict(curve.X)[0]).toBeCloseTo(inner(curve.y, curve.weights) / sum(curve.weights), 12);
    expect(model.report.warnings).toEqual([expect.stringMatching(/no vectors.*pruningC/)]);
  });

  it('takes candidates from all classes where too many rows pass the threshold', () => {
    const sorted = pickRows(
      classes,
      range(50).sort((a, b) => classes.y[a] - classes.y[b]),
    );
    const model = classify(sorted, { method: 'incomplete-cholesky', backend, threshold: 1e-3, poolSize: 10 });
    expect(new Set(Array.from(model.supportIndices, (row) => sorted.y[row])).size).toBe(3);
    expect(model.report.warnings).toEqual([expect.stringMatching(/More than 10 rows/)]);
  });

  it('spends the whole budget among many pairs of classes', () => {
    const many = makeData('classification', { rows: 96, classes: 8, noise: 2 });
    expect(classify(many, { backend, multiclass: 'ovo', maxVectors: 40 }).vectorCount).toBe(40);
  });

  it.each([
    ['scdp', true],
    ['scdpp', true],
    ['lda', false],
    ['incomplete-cholesky', false],
  ])('fits each pair on all the vectors of its two classes, in %s', (method, hasKernelPenalty) => {
    const model = classify(classes, { method, backend, C: 4, multiclass: 'ovo', maxVectors: 9 });
    const own = kernelMatrix({ name: 'rbf', gamma }, classes.X, classes.X);
    for (const [machine, pair] of PAIRS.entries()) {
      const vectors = [...model.supportIndices].filter((row) => pair.includes(classes.y[row]));
      const { solution } = leastSquares(
        [own[0].map(() => 1), ...vectors.map((row) => own[row])],
        classes.y.map((label) => (label === pair[1] ? 1 : -1)),
        classes.weights.map((weight, row) => (pair.includes(classes.y[row]) ? weight : 0)),
        (i, j) => (i * j === 0 ? 0 : hasKernelPenalty ? own[vectors[i - 1]][vectors[j - 1]] : Number(i === j)) / 4,
      );
      const coefficients = Array.from(model.supportIndices, (row) =>
        vectors.includes(row) ? solution[1 + vectors.indexOf(row)] : 0,
      );
      expectClose(
        [model.intercepts[machine], ...model.coefficients.subarray(9 * machine, 9 * machine + 9)],
        [solution[0], ...coefficients],
        1e-9,
      );
    }
  });

  it('drops a vector that only repeats those of other pairs, and says so', () => {
    const many = makeData('classification', { rows: 48, classes: 6, columns: 2, density: 1 });
    const model = classify(many, { backend, kernel: 'linear', multiclass: 'ovo', maxVectors: 10 });
    expect(model.vectorCount).toBeLessThan(10);
    expect(model.path.map(({ vectors }) => vectors)).toEqual(range(model.vectorCount + 1));
    expect(model.report.warnings).toEqual([expect.stringMatching(/only repeat what other pairs/)]);
  });

  it('warns where the budget leaves a pair of classes no vector', () => {
    const { report } = classify(classes, { backend, multiclass: 'ovo', maxVectors: 1 });
    expect(report.warnings).toEqual([expect.stringMatching(/machines kept no vectors.*maxVectors/)]);
  });

  it.each([
    [{ method: 'flsa' }, /'scdp'/],
    [{ method: 'lda' }, /'scdp'/],
    [{ pool: 'full' }, /'scdpp'/],
  ])('refuses at once too many rows for %j, and names what scales', async (options, cure) => {
    const { X, y } = makeData('regression', { rows: 20_000, columns: 1 });
    configure({ memoryMB: 500 });
    const onProgress = () => expect.fail('the fit began');
    await expectRejects(
      new SparseLSSVR({ ...options, backend }).fit(toDense(X), y, { onProgress }),
      'MEMORY_BUDGET',
      cure,
    );
  });
});

it('grows its folds little beyond where their error flattens, in scdpp', () => {
  const train = makeData('regression', { rows: 200, columns: 3, density: 1 });
  const { path, report } = regress(train, { method: 'scdpp', sizeFolds: 2, gamma: 0.5, C: 1 });
  expect(path.length).toBeGreaterThan(65);
  expect(report.iterations).toBeLessThan(path.length + 16);
});

it('estimates the same errors from two folds of many rows as from all ten', () => {
  const train = makeData('regression', { rows: 50_000, columns: 1, density: 1 });
  const options = { poolSize: 20, sizeFolds: 10, maxVectors: 3 };
  const [two, ten] = ['scdpp', 'scdp'].map((method) => regress(train, { ...options, method }).path);
  expect(two).toHaveLength(4);
  for (const [size, { error }] of two.entries()) expectRelative(error, ten[size].error, 0.05);
});

it.each([
  [{ method: 'omp' }, 'scdpp'],
  [{ maxVectors: 0 }, 'maxVectors'],
  [{ maxVectors: 2.5 }, 'maxVectors'],
  [{ sizeFolds: 1 }, 'sizeFolds'],
  [{ precision: 'single' }, 'precision'],
  [{ pool: 'full', poolSize: 9 }, 'poolSize'],
  [{ pool: 'renyi-entropy', kernel: 'precomputed' }, 'pool'],
  [{ method: 'flsa', C: 1 }, /C means nothing to method 'flsa'/],
  [{ method: 'flsa', threshold: 0 }, '1e-6'],
  [{ method: 'lda', pool: 'random' }, 'pool'],
  [{ method: 'l0', sizeFolds: 5 }, /'scdp', 'scdpp'/],
  [{ threshold: 0.1 }, 'threshold'],
  [{ pruningC: 1 }, 'pruningC'],
])('refuses %j', (options, mention) => {
  expectThrows(() => new SparseLSSVC(options), 'INVALID_OPTION', mention);
});
