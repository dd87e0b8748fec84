/** The shared suites run each estimator's default method. These are the same promises for the others. */
import { afterEach, describe, expect, it } from 'vitest';
import { backendInfo, configure, deserializeModel, SparseSVC, SparseSVR } from '../../../../src/index.js';
import { makeData, makeWeights, pickRows, range, toDense, toSparse } from '../../../support/data.js';
import { BACKENDS, machineValues } from '../../../support/estimators.js';
import {
  expectClose,
  expectRejects,
  expectRelative,
  expectSameAnswers,
  expectSameBits,
  expectThrows,
  expectUsable,
} from '../../../support/expect.js';
import { fitScaler, kernelMatrix } from '../../../support/kernels.js';

const { threads, memoryMB } = backendInfo();
afterEach(() => void configure({ threads, memoryMB }));

const CLASSIFIER = { task: 'classification', Estimator: SparseSVC };
const METHODS = [
  [{ method: 'reweighted' }, CLASSIFIER],
  [{ method: 'l0-qp', C: 3 }, CLASSIFIER],
  [{ method: 'l0-qp', C: 3, p: 0.5, marginWeight: 0.5 }, CLASSIFIER],
  [{ method: 'l0-lp', C: 3 }, CLASSIFIER],
  [{ method: 'l0-qp' }, { task: 'regression', Estimator: SparseSVR }],
];

describe.each(METHODS)('%j', (method, { task, Estimator }) => {
  const data = (shape) => makeData(task, { rows: 45, classes: 3, density: 1, ...shape });
  const [train, probe] = [data(), data({ rows: 15, seed: 2 }).X];
  const fitted = ({ X, y, weights }, options, fitOptions) =>
    new Estimator({ ...method, gamma: 0.3, tolerance: 1e-7, backend: 'native', ...options }).fit(X, y, {
      sampleWeight: weights,
      ...fitOptions,
    });

  it.each([
    ['rbf', 3],
    ['linear', 3],
    ['laplacian', 2],
  ])('agrees with its twin on the %s kernel', async (kernel, classes) => {
    const weighted = { ...data({ rows: 12 * classes, classes }), weights: makeWeights(12 * classes).with(5, 0) };
    const [model, twin] = [await fitted(weighted, { kernel }), await fitted(weighted, { kernel, backend: 'js' })];
    expect([model.report.converged, twin.report.converged]).toEqual([true, true]);
    expectRelative(model.report.objective, twin.report.objective, 1e-5);
    expectSameAnswers(model, twin, probe, 1e-4);
  });

  it('treats a weight of 0 as a dropped row, and of 2 as a repeated one', async () => {
    const weights = range(45).map((row) => (row < 5 ? 0 : row < 20 ? 2 : 1));
    const repeated = pickRows(train, [...range(45).slice(5), ...range(20).slice(5)]);
    expectSameAnswers(await fitted({ ...train, weights }), await fitted(repeated), probe, 1e-4);
  });

  it.each(['rbf', 'linear'])('scales sparse rows as if beforehand, with the %s kernel', async (kernel) => {
    const holed = data({ density: 0.7 });
    const apply = fitScaler('standard', holed);
    const expected = machineValues(await fitted({ ...holed, X: apply(holed.X) }, { kernel }), apply(probe));
    const model = await fitted({ ...holed, X: toSparse(holed.X) }, { kernel, scale: 'standard' });
    expectClose(machineValues(model, probe), expected, 1e-4);
    expectSameBits(deserializeModel(model.serialize()), model, probe);
  });

  it('answers from a precomputed kernel as from the rows', async () => {
    const against = (X) => kernelMatrix({ name: 'rbf', gamma: 0.3 }, X, train.X);
    const model = await fitted({ ...train, X: against(train.X) }, { kernel: 'precomputed' });
    expectClose(machineValues(model, against(probe)), machineValues(await fitted(train), probe), 1e-4);
  });

  it('gives the same bits on 1 and 4 threads', async () => {
    configure({ threads: 4 });
    const larger = data({ rows: 200, classes: 2 });
    const on = (count) => fitted(larger, { threads: count, tolerance: 1e-2 });
    expectSameBits(await on(4), await on(1), probe);
  });

  it('names an overflowing kernel', async () => {
    const X = train.X.map((row) => row.map((value) => 1e40 * value));
    await expectRejects(fitted({ ...train, X }, { kernel: 'poly', degree: 9 }), 'NUMERIC_OVERFLOW');
  });

  it.each(BACKENDS)('stops at maxIterations, at the time limit and on abort, on %s', async (backend) => {
    const capped = await fitted(data({ classes: 2 }), { backend, maxIterations: 1 });
    expect(capped.report).toMatchObject({ stopReason: 'max-iterations', iterations: 1 });
    const large = data({ rows: 200, classes: 2, noise: 3 });
    const late = await fitted(large, { backend, timeLimitSeconds: 1e-4 });
    expect(late.report.stopReason).toBe('time-limit');
    for (const model of [capped, late]) expectUsable(model, probe);
    const controller = new AbortController();
    const onProgress = () => controller.abort();
    await expectRejects(fitted(large, { backend }, { signal: controller.signal, onProgress }), 'ABORT_ERR');
  });
});

describe('bad input', () => {
  it.each([
    [SparseSVC, { method: 'greedy' }, /method.*'l0-lp'/],
    [SparseSVC, { p: 1 }, /'modified-frank-wolfe' has no option/],
    [SparseSVC, { intercept: 'free' }, /intercept/],
    [SparseSVC, { C: Infinity }, /C/],
    [SparseSVC, { precision: 'single' }, /precision/],
    [SparseSVC, { method: 'l0-qp', p: 2.5 }, /0 to 2/],
    [SparseSVC, { method: 'l0-lp', p: 2 }, /0 to 1/],
    [SparseSVC, { method: 'l0-lp', marginWeight: 1 }, /marginWeight/],
    [SparseSVR, { method: 'l0-qp', maxVectors: 5 }, /maxVectors/],
    [SparseSVR, { maxVectors: 0 }, /maxVectors/],
    [SparseSVR, { epsilon: 0.2, delta: 0.2 }, /delta.*above epsilon/],
  ])('is refused by the constructor: %# %o', (Estimator, options, mention) => {
    expectThrows(() => new Estimator(options), 'INVALID_OPTION', mention);
  });

  it.each([
    [SparseSVC, 'l0-qp', 'modified-frank-wolfe'],
    [SparseSVC, 'l0-lp', 'modified-frank-wolfe'],
    [SparseSVR, 'l0-qp', 'greedy'],
  ])('is refused if its kernel matrix cannot fit, with a method that scales: %#', async (Estimator, method, other) => {
    const { X, y } = makeData('classification', { rows: 20_000, columns: 2 });
    configure({ memoryMB: 1024 });
    await expectRejects(new Estimator({ method }).fit(toDense(X), y), 'MEMORY_BUDGET', 'kernel matrix', other);
  });

  it.each(BACKENDS)('is refused if the kernel is too indefinite for the method, on %s', async (backend) => {
    const { X, y } = makeData('classification');
    const kernel = { kernel: 'sigmoid', gamma: 0.01, coef0: -3, backend };
    await expectRejects(new SparseSVC({ ...kernel, C: 5 }).fit(X, y), 'NOT_POSITIVE_DEFINITE');
    await expectRejects(
      new SparseSVC({ ...kernel, method: 'l0-qp', marginWeight: 1 }).fit(X, y),
      'NOT_POSITIVE_DEFINITE',
    );
  });
});
