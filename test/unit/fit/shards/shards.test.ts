/** A fit to shard files against the fit to the same rows in memory, which has solvers and sums of its own. */
import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { FixedSizeLSSVC, FixedSizeLSSVR, LinearSVC, LinearSVR, readDataset } from '../../../../src/index.js';
import { makeData, makeWeights, mapValues, pickRows, range } from '../../../support/data.js';
import { BACKENDS, machineValues } from '../../../support/estimators.js';
import { asText } from '../../io/libsvm/tools.js';
import { scratchFolder } from '../../io/scratch.js';
import { writeShards } from './files.js';

const { write } = scratchFolder();

const unsorted = makeData('classification', { rows: 300, classes: 3 });
/** By class, so that some shards lack one. */
const classes = pickRows(
  unsorted,
  range(300).sort((a, b) => unsorted.y[a] - unsorted.y[b]),
);
const curve = makeData('regression', { rows: 300 });
const farOff = { X: mapValues(classes.X, (value, j) => 1000 * j + value * 10 ** j), y: classes.y };

function expectSameValues(model, expected, X, tolerance) {
  const valuesOf = (each) => (each.task === 'regression' ? each.predict(X) : machineValues(each, X));
  const [ours, theirs] = [valuesOf(model), valuesOf(expected)];
  expect(ours.length).toBe(theirs.length);
  expect(Math.max(...ours.map((value, i) => Math.abs(value - theirs[i])))).toBeLessThan(tolerance);
}

describe.each(BACKENDS)('on %s', (backend) => {
  test.each([
    [FixedSizeLSSVC, classes, { scale: 'standard', classWeight: 'balanced' }],
    [FixedSizeLSSVC, classes, { multiclass: 'ovo', centerSelection: 'farthest-point' }],
    [FixedSizeLSSVC, classes, { classWeight: { 0: 0, 2: 3 }, centers: classes.X.slice(0, 9) }],
    [FixedSizeLSSVR, curve, { kernel: 'poly', degree: 2, coef0: 1, centers: 12 }],
  ])('fixed-size case %$ has the centers and values of a fit in memory', async (Estimator, data, options) => {
    const estimator = new Estimator({ centers: 25, solver: 'direct', backend, ...options });
    const [model, expected] = [
      await estimator.fitShards(writeShards(write, data)),
      await estimator.fit(data.X, data.y),
    ];
    expect(model.supportIndices).toEqual(expected.supportIndices);
    expectSameValues(model, expected, data.X, 1e-8);
    expect(model.report.objective).toBeCloseTo(expected.report.objective, 7);
  });

  const squared = { loss: 'squared-epsilon-insensitive' };
  test.each([
    [LinearSVC, classes, { C: 1000, classWeight: 'balanced' }],
    [LinearSVC, classes, { multiclass: 'ovo', scale: 'standard', interceptScaling: 3 }],
    [LinearSVC, classes, { multiclass: 'output-code', scale: 'minmax', solverOptions: { innerSolver: 'cg' } }],
    [LinearSVC, farOff, { intercept: 'none' }],
    [LinearSVR, curve, { ...squared, epsilon: 0.6, C: 50 }],
    [LinearSVR, curve, { ...squared, scale: 'standard' }],
  ])('linear case %$ reaches the optimum of a fit in memory', async (Estimator, data, options) => {
    const estimator = new Estimator({ tolerance: 1e-7, backend, ...options });
    const [model, expected] = [
      await estimator.fitShards(writeShards(write, data)),
      await estimator.fit(data.X, data.y),
    ];
    expect(model.report).toMatchObject({ converged: true, solver: 'newton', backend });
    expectSameValues(model, expected, data.X, 1e-6);
    expect(model.report.objective / expected.report.objective).toBeCloseTo(1, 10);
  });
});

test('a ridge problem takes one Newton step, so the Hessian is exact under a scaler', async () => {
  const estimator = new LinearSVR({ loss: 'squared-epsilon-insensitive', scale: 'standard', tolerance: 1e-8 });
  expect((await estimator.fitShards(writeShards(write, curve))).report.iterations).toBe(1);
});

test('separable rows at a high C converge, where full steps would overshoot', async () => {
  const data = makeData('classification', { rows: 60, columns: 30, noise: 2 });
  const estimator = new LinearSVC({ C: 1e4, tolerance: 1e-7 });
  expectSameValues(
    await estimator.fitShards(writeShards(write, data)),
    await estimator.fit(data.X, data.y),
    data.X,
    1e-6,
  );
});

test.each([1e-8, 1e12])('targets times %d give the same line in those units', async (unit) => {
  const options = { loss: 'squared-epsilon-insensitive', solverOptions: { innerSolver: 'cg' } };
  const shards = writeShards(write, { ...curve, y: curve.y.map((target) => target * unit) });
  const model = await new LinearSVR({ ...options, epsilon: 0.1 * unit }).fitShards(shards);
  const expected = await new LinearSVR({ ...options, epsilon: 0.1 }).fit(curve.X, curve.y);
  expect(model.report.converged).toBe(true);
  expectSameValues(
    { task: 'regression', predict: (X) => model.predict(X).map((y) => y / unit) },
    expected,
    curve.X,
    1e-3,
  );
});

test('shards may differ in width, and only one need show that indices start at 0', async () => {
  const texts = ['1 1:2\n-1 1:-1\n', '1 0:1 2:1\n-1 0:-2 1:0.5\n', '1 1000000:1\n-1 1:-3\n'];
  const { X, y, schema } = await readDataset(write(texts.join('')));
  const estimator = new LinearSVC({ tolerance: 1e-8 });
  const model = await estimator.fitShards(texts.map((text) => write(text)));
  expect(model.schema).toEqual(schema);
  expectSameValues(model, await estimator.fit(X, y), X, 1e-7);
});

test('tables share their categories and labels, and bring their weights', async () => {
  const weights = makeWeights(300).fill(0, 100, 200);
  const lines = classes.X.map(([a, b], i) =>
    [a, ['red', 'blue', 'green'][Math.floor(i / 120)], b, weights[i], 'xyz'[unsorted.y[i]]].join(),
  );
  const table = (from, to) => write(`a,colour,b,w,kind\n${lines.slice(from, to).join('\n')}\n`);
  const { X, y, schema, sampleWeight } = await readDataset(table(0, 300), { weight: 'w' });
  for (const estimator of [new LinearSVC({ tolerance: 1e-8 }), new FixedSizeLSSVC({ centers: 20, solver: 'direct' })]) {
    const paths = [table(0, 100), table(100, 200), table(200, 300)];
    const expected = await estimator.fit(X, y, { schema, sampleWeight });
    for (const options of [{ weight: 'w' }, { schema }]) {
      const model = await estimator.fitShards(paths, options);
      expect([model.schema, model.classes]).toEqual([schema, ['x', 'y', 'z']]);
      expectSameValues(model, expected, X, 1e-7);
    }
  }
});

test.each([new LinearSVC(), new FixedSizeLSSVC({ centers: 10 })])(
  'estimator %$ keeps to limits and aborts',
  async (estimator) => {
    const paths = writeShards(write, unsorted);
    const limited = await new estimator.constructor({ ...estimator.options, timeLimitSeconds: 1e-9 }).fitShards(paths);
    expect(limited.report).toMatchObject({ converged: false, stopReason: 'time-limit' });
    expect(limited.decisionFunction(unsorted.X).every(Number.isFinite)).toBe(true);
    const stopping = new AbortController();
    const fitting = estimator.fitShards(paths, { signal: stopping.signal, onProgress: () => stopping.abort() });
    await expect(fitting).rejects.toMatchObject({ code: 'ABORT_ERR' });
  },
);

test('a file that changes between passes is an error', async () => {
  const paths = writeShards(write, curve);
  const options = { loss: 'squared-epsilon-insensitive', epsilon: 0.3, backend: 'js' };
  const estimator = new LinearSVR(options);
  const executor = {
    begin: () => ({
      end: async () => undefined,
      doerOf: (_, local) =>
        function* (...pass) {
          yield* local(...pass);
          writeFileSync(paths[0], asText(curve.X.slice(1, 31), curve.y.slice(1, 31)));
        },
    }),
  };
  await expect(estimator.fitShards(paths, { executor })).rejects.toThrow(`The shard ${paths[0]} has changed`);
});

test('bad input is refused with its cause', async () => {
  const paths = writeShards(write, classes);
  const table = write('a,kind\n1,x\n2,y\n');
  for (const [fitting, code, text] of [
    [() => new LinearSVC().fitShards([]), 'INVALID_OPTION', 'one or more paths'],
    [() => new LinearSVC().fitShards([paths[0], 3]), 'INVALID_OPTION', 'at position 1'],
    [() => new LinearSVC().fitShards(paths, { layout: 'dense' }), 'INVALID_OPTION', 'no option "layout"'],
    [() => new LinearSVC().fitShards(paths, { executor: Promise.resolve() }), 'INVALID_OPTION', 'Option executor'],
    [() => new LinearSVR().fitShards(paths), 'INVALID_OPTION', 'squared-epsilon-insensitive'],
    [() => new LinearSVC({ probability: true }).fitShards(paths), 'INVALID_OPTION', 'probability'],
    [() => new FixedSizeLSSVC({ solver: 'cg' }).fitShards(paths), 'INVALID_OPTION', 'Option solver'],
    [() => new LinearSVC().fitShards([`${paths[0]}.gone`]), 'FILE_ERROR', '.gone'],
    [() => new LinearSVC().fitShards([paths[0]]), 'INVALID_TARGET', 'one class'],
    [() => new LinearSVC().fitShards([paths[0], write('0.5 1:1\n', 'half.svm')]), 'INVALID_TARGET', 'half.svm'],
    [() => new LinearSVC().fitShards([paths[0], table]), 'INVALID_TARGET', table],
    [() => new LinearSVC().fitShards([paths[1], write('a,kind\n1,0\n2,1\n')]), 'SHAPE_MISMATCH', 'data-'],
  ]) {
    await expect(fitting(), text).rejects.toMatchObject({ code, message: expect.stringContaining(text) });
  }
});
