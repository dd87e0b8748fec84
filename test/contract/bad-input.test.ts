/** Bad input gets a typed error that says where the fault is. */
import { describe, it } from 'vitest';
import { toDense, toSparse } from '../support/data.js';
import { subject, subjects } from '../support/estimators.js';
import { expectRejects, expectThrows } from '../support/expect.js';
import { kernelMatrix } from '../support/kernels.js';

const NOT_NUMBERS = [Number.NaN, Infinity, -Infinity, null, undefined, '1.5', 2n, {}];

const BAD_OPTIONS = {
  backend: ['gpu', null],
  threads: [0, 1.5, '2'],
  seed: [0.5, Number.NaN],
  tolerance: [0, -1, Number.NaN, Infinity],
  maxIterations: [0, 2.5],
  timeLimitSeconds: [-1, Number.NaN],
  precision: ['half'],
  scale: [true, 'zscore'],
  solver: ['fastest'],
  solverOptions: [3, { workingSetSize: 1 }, { workingSetSize: 4097 }, { shrinking: 1 }, { shrink: true }],
  kernel: ['gaussian', () => 1],
  gamma: [-1, 'big', Number.NaN, Infinity],
  degree: [-1, 2.5],
  coef0: [Number.NaN, '0'],
  C: [0, -1, Number.NaN, '1', null],
  nu: [0, 1.01, Number.NaN],
  epsilon: [-0.1, Infinity],
  classWeight: ['auto', { 0: -1 }, { 0: Number.NaN }, new Map([[0, '2']])],
  multiclass: ['all'],
};

function withHole(values, at) {
  const copy = [...values];
  delete copy[at];
  return copy;
}

/** `[what is wrong, the matrix, what the message must mention]`, made from good rows without zeros. */
function badMatrices(X) {
  const [dense, sparse] = [toDense(X), toSparse(X)];
  const at = 13 * dense.columns + 3;
  const [row, place] = [[/row 13\b/i], [/row 13\b/i, /column 3\b/i]];
  return [
    ...NOT_NUMBERS.map((value) => [`the value ${String(value)}`, X.with(13, X[13].with(3, value)), place]),
    ['a hole in a row', X.with(13, withHole(X[13], 3)), place],
    ['a missing row', withHole(X, 13), row],
    ['a short row', X.with(13, X[13].slice(1)), row],
    ['a long row', X.with(13, [...X[13], 1]), row],
    ['a string as a row', X.with(13, '12345'), row],
    ['a flat array', X.map((values) => values[0]), []],
    ['a bare typed array', dense.data, []],
    ['null', null, []],
    ['a file name', 'train.svm', []],
    ['NaN in dense data', { ...dense, data: dense.data.with(at, Number.NaN) }, place],
    ['too little dense data', { ...dense, data: dense.data.subarray(1) }, [/data/]],
    ['a fractional row count', { ...dense, rows: 0.5 }, [/rows/]],
    ['a negative column count', { ...dense, columns: -5 }, [/columns/]],
    ['infinity in sparse data', { ...sparse, data: sparse.data.with(at, Infinity) }, place],
    ['a column index past the width', { ...sparse, indices: sparse.indices.with(at + 1, 5) }, row],
    ['a negative column index', { ...sparse, indices: sparse.indices.with(at, -1) }, row],
    ['a fractional column index', { ...sparse, indices: Array.from(sparse.indices).with(at, 2.5) }, [`indices[${at}]`]],
    [
      'an index that wraps in 32 bits',
      { ...sparse, indices: Array.from(sparse.indices).with(at, 2 ** 32 + 3) },
      [`indices[${at}]`],
    ],
    ['a duplicate entry', { ...sparse, indices: sparse.indices.with(at, 0) }, row],
    ['too few indices', { ...sparse, indices: sparse.indices.subarray(1) }, [/indices/]],
    ['indices without indptr', { ...dense, indices: sparse.indices }, [/indptr/]],
    ['a short indptr', { ...sparse, indptr: sparse.indptr.subarray(0, -1) }, [/indptr/]],
    ['an indptr that starts late', { ...sparse, indptr: sparse.indptr.with(0, 1) }, [/indptr/]],
    ['an indptr that falls', { ...sparse, indptr: sparse.indptr.with(13, 2) }, [/indptr/]],
    ['an indptr past the data', { ...sparse, indptr: sparse.indptr.with(-1, 1e6) }, [/indptr/]],
  ];
}

async function expectRefused({ fitAsync, fitSync }, train, [, X, mentions]) {
  await expectRejects(fitAsync({ ...train, X }), 'INVALID_MATRIX', ...mentions);
  expectThrows(() => fitSync({ ...train, X }), 'INVALID_MATRIX', ...mentions);
  const model = await fitAsync(train);
  expectThrows(() => model.predict(X), 'INVALID_MATRIX', ...mentions);
  await expectRejects(model.predictAsync(X), 'INVALID_MATRIX', ...mentions);
}

// All estimators share one validator, so one of them meets every fault, and each of the others meets one.
describe('a matrix', () => {
  const tested = subject('SVC', 'native');
  const train = tested.data({ rows: 30, density: 1 });
  it.each(badMatrices(train.X))('is refused with %s', (...fault) => expectRefused(tested, train, fault));
});

describe.each(subjects([], ['native']))('%s', (_, tested) => {
  const { name, task, Estimator, create, fitAsync, data } = tested;
  const train = data({ rows: 30, density: 1 });
  const ones = train.X.map(() => 1);

  it('refuses a bad value of any option, or an option that it lacks, by name', () => {
    for (const [option, values] of Object.entries(BAD_OPTIONS)) {
      for (const value of values) expectThrows(() => create({ [option]: value }), 'INVALID_OPTION', option);
    }
    expectThrows(() => new Estimator('rbf'), 'INVALID_OPTION', name);
  });

  it('suggests the spelling of a misspelt option', async () => {
    expectThrows(() => create({ tolerence: 1 }), 'INVALID_OPTION', 'tolerence', 'tolerance');
    expectThrows(() => create({ max_iter: 1 }), 'INVALID_OPTION', 'max_iter', 'maxIterations');
    await expectRejects(fitAsync(train, {}, { sample_weight: ones }), 'INVALID_OPTION', 'sampleWeight');
  });

  it("refuses the options of another task's estimators", () => {
    const foreign = task === 'classification' ? { epsilon: 0.1 } : { classWeight: 'balanced' };
    expectThrows(() => create(foreign), 'INVALID_OPTION', Object.keys(foreign)[0]);
  });

  it.each(['signal', 'onProgress', 'schema'])('refuses a string as %s', async (option) => {
    await expectRejects(fitAsync(train, {}, { [option]: 'yes' }), 'INVALID_OPTION', option);
  });

  it('checks X wherever it takes one', () => expectRefused(tested, train, badMatrices(train.X)[0]));

  it('refuses to fit no rows', async () => {
    await expectRejects(fitAsync({ X: [], y: [] }), 'INVALID_MATRIX');
  });

  it('refuses bad weights', async () => {
    for (const weight of [-1, ...NOT_NUMBERS]) {
      await expectRejects(fitAsync({ ...train, weights: ones.with(13, weight) }), 'INVALID_WEIGHT', '13');
    }
    await expectRejects(fitAsync({ ...train, weights: ones.map(() => 0) }), 'INVALID_WEIGHT');
  });

  it('refuses wrong lengths and widths, giving both', async () => {
    await expectRejects(fitAsync({ ...train, weights: ones.slice(1) }), 'SHAPE_MISMATCH', '29', '30');
    const model = await fitAsync(train);
    expectThrows(() => model.predict([[1, 2, 3, 4]]), 'SHAPE_MISMATCH', '4', '5');
    expectThrows(() => model.predict(toDense([[1, 2, 3, 4, 5, 6]])), 'SHAPE_MISMATCH', '6', '5');
    expectThrows(() => model.score(train.X, train.y.slice(1)), 'SHAPE_MISMATCH', '29', '30');
  });

  if (task !== 'one-class') {
    it('refuses bad targets', async () => {
      for (const target of NOT_NUMBERS) {
        await expectRejects(fitAsync({ ...train, y: train.y.with(13, target) }), 'INVALID_TARGET', '13');
      }
      await expectRejects(fitAsync({ ...train, y: withHole(train.y, 13) }), 'INVALID_TARGET', '13');
      await expectRejects(fitAsync({ X: train.X }), 'INVALID_TARGET');
      await expectRejects(fitAsync({ ...train, y: train.y.slice(1) }), 'SHAPE_MISMATCH', '29', '30');
    });
  }
});

describe.each(subjects(['kernel']))('%s with the precomputed kernel', (_, { create, fitAsync, data }) => {
  const train = data({ rows: 30 });
  const K = kernelMatrix({ name: 'rbf', gamma: 0.3 }, train.X, train.X);
  const fitOn = (X) => fitAsync({ ...train, X }, { kernel: 'precomputed' });

  it('needs a dense, square and symmetric matrix', async () => {
    await expectRejects(fitOn(train.X), 'SHAPE_MISMATCH', /square/);
    await expectRejects(fitOn(toSparse(K)), 'INVALID_MATRIX', /dense/);
    await expectRejects(fitOn(K.with(13, K[13].with(3, 5))), 'INVALID_MATRIX', /symmetric/);
  });

  it('cannot scale', () => {
    expectThrows(() => create({ kernel: 'precomputed', scale: 'standard' }), 'INVALID_OPTION', 'scale');
  });

  it('predicts from one column for each training row', async () => {
    const model = await fitOn(K);
    expectThrows(() => model.predict(train.X), 'SHAPE_MISMATCH', '30');
  });
});
