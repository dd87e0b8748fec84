/** Fits from streams of batches, and the file reader that supplies one. */
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { FixedSizeLSSVC, FixedSizeLSSVR, loadModel, readDataset, streamDataset } from '../../../src/index.js';
import { LAYOUTS, makeData, makeWeights, mapValues, pickRows, range, toDense, toSparse } from '../../support/data.js';
import { BACKENDS, subject } from '../../support/estimators.js';
import { expectClose, expectRejects, expectRelative, expectSameAnswers } from '../../support/expect.js';
import { MAIN, start } from '../cli/run.js';
import { scratchFolder, twoClassText } from '../io/scratch.js';

function inBatches({ X, y, weights }, size, layoutOf = () => toDense) {
  return range(Math.ceil(y.length / size)).map((k) => {
    const part = (values) => values?.slice(k * size, (k + 1) * size);
    return { X: layoutOf(k)(part(X)), y: part(y), sampleWeight: part(weights) };
  });
}

/** A stream that counts its passes and the iterators still open. `batchesOf` is given the number of the pass. */
function watched(batchesOf) {
  const stream = async function* () {
    stream.open++;
    try {
      yield* batchesOf(stream.passes++);
    } finally {
      await sleep(1);
      stream.open--;
    }
  };
  return Object.assign(stream, { passes: 0, open: 0 });
}

const sortedByClass = (data) =>
  pickRows(
    data,
    range(data.y.length).sort((a, b) => data.y[b] - data.y[a]),
  );

function expectSameModel(model, expected, X) {
  expect(model.supportIndices).toEqual(expected.supportIndices);
  expect([model.classes, model.report.warnings]).toEqual([expected.classes, expected.report.warnings]);
  expectRelative(model.kernel.gamma, expected.kernel.gamma, 1e-12);
  expectSameAnswers(model, expected, X, 1e-7);
}

describe.each(BACKENDS)('on %s', (backend) => {
  const [classifier, regressor] = ['FixedSizeLSSVC', 'FixedSizeLSSVR'].map((name) => subject(name, backend));
  const weights = makeWeights(240).map((weight, row) => (row % 9 === 0 || row < 20 ? 0 : weight));

  it.each(
    [
      [classifier, { scale: 'standard', classWeight: 'balanced' }],
      [classifier, { multiclass: 'ovo', centerSelection: 'renyi-entropy', scale: 'minmax' }],
      [classifier, { classWeight: { 1: 0, 2: 3 }, centerSelection: 'farthest-point' }],
      [classifier, { multiclass: 'output-code' }],
      [classifier, { solver: 'cg', multiclass: 'ovo' }],
      [regressor, { centerSelection: 'pivoted-cholesky', scale: 'maxabs' }],
      [regressor, { centers: undefined }],
    ].map((pair) => pair.toReversed()),
  )('equals fit on sorted rows in mixed layouts: %j', async (more, tested) => {
    const sorted = sortedByClass(tested.data({ rows: 240, classes: 4 }));
    const train = { ...sorted, X: sorted.X.map((row, i) => (i < 100 ? row.map(Math.fround) : row)), weights };
    const options = { centers: 25, ...more };
    const layoutOf = (k) => (k === 0 ? LAYOUTS['sparse single'] : [LAYOUTS.rows, toDense, toSparse][k % 3]);
    const model = await tested.create(options).fitStream(() => [{ X: [], y: [] }, ...inBatches(train, 7, layoutOf)]);
    expectSameModel(model, await tested.fitAsync(train, options), train.X);
  });

  it('stops at the time limit with every class of a sorted stream', async () => {
    const train = sortedByClass(classifier.data({ rows: 70_000, columns: 4, classes: 2 }));
    const batches = inBatches(train, 5000);
    const stream = watched(() => batches);
    const model = await classifier.create({ centers: 20, timeLimitSeconds: 1e-6 }).fitStream(stream);
    expect(model.report.stopReason).toBe('time-limit');
    const probe = classifier.data({ rows: 500, columns: 4, classes: 2, seed: 2 });
    expect(model.score(probe.X, probe.y)).toBeGreaterThan(0.7);
    expect(stream.open).toBe(0);
  });
});

it.each(['auto', 'cg'])('equals fit on a long stream whose parts use different columns, by %s', async (solver) => {
  const base = sortedByClass(makeData('classification', { rows: 70_000, columns: 12, classes: 3, density: 0.3 }));
  const X = base.X.map((row, i) =>
    row.map((value, j) => (j === (i < 40_000 ? 1 : 2) ? 0 : j === 0 ? 1e6 + value : value)),
  );
  const train = { X, y: base.y.map(String), weights: makeWeights(70_000) };
  const estimator = new FixedSizeLSSVC({ centers: 30, scale: 'standard', solver, tolerance: 1e-10 });
  const batches = [5000, 3001].map((size) => inBatches(train, size, () => toSparse));
  // Later passes may cut and order their batches differently.
  const stream = watched((pass) => (pass === 0 ? batches[0] : batches[1].toReversed()));
  const updates = [];
  const model = await estimator.fitStream(stream, { onProgress: ({ fraction }) => updates.push(fraction) });
  const expected = await estimator.fit(toSparse(X), train.y, { sampleWeight: train.weights });
  expectSameModel(model, expected, X.slice(0, 100));
  expectClose(model.scaling.factor, expected.scaling.factor, 1e-8);
  expect(stream.passes === 2).toBe(solver === 'auto');
  expect(updates).toEqual([...updates.slice(0, -1).sort((a, b) => a - b), 1]);
});

describe('a stream that misbehaves', () => {
  const train = makeData('classification', { rows: 60 });
  const good = inBatches(train, 20);
  const estimator = new FixedSizeLSSVC();
  const second = (change) => () => good.with(1, { ...good[1], ...change });
  const later = (batches) => (pass) => (pass === 0 ? good : batches);
  const rows = train.X.slice(20, 40);

  it.each([
    [
      'changes width',
      second({ X: rows.map((row) => row.slice(1)) }),
      'SHAPE_MISMATCH',
      /batch 1 .* row 20.* 4 columns/,
    ],
    [
      'holds NaN',
      second({ X: rows.with(3, rows[3].with(2, Number.NaN)) }),
      'INVALID_MATRIX',
      /batch 1 .*row 3, column 2/,
    ],
    ['lacks labels', second({ y: [1] }), 'SHAPE_MISMATCH', /batch 1/],
    ['changes the type of its labels', second({ y: good[1].y.map(String) }), 'INVALID_TARGET', /type/],
    ['has a negative weight', second({ sampleWeight: rows.map(() => -1) }), 'INVALID_WEIGHT', /batch 1/],
    ['misnames its weights', second({ weights: rows.map(() => 1) }), 'INVALID_STREAM', /sampleWeight/],
    [
      'has no weight',
      () => good.map((batch) => ({ ...batch, sampleWeight: rows.map(() => 0) })),
      'INVALID_WEIGHT',
      /zero/,
    ],
    ['has one class', () => [{ X: rows, y: rows.map(() => 1) }], 'INVALID_TARGET', /one class/],
    ['has a class for each row', () => [{ X: train.X, y: range(60) }], 'INVALID_TARGET', /60 different/],
    ['yields bare rows', () => [rows], 'INVALID_STREAM', /array/],
    ['is empty', () => [], 'INVALID_MATRIX', /no rows/],
    ['is spent after one pass', later([]), 'INVALID_STREAM', /60 rows .* but 0/],
    ['grows', later([...good, ...good]), 'INVALID_STREAM', /more/],
    ['changes a value', later(second({ X: mapValues(rows, (value) => -value) })()), 'INVALID_STREAM', /other values/],
    ['brings a new class', later(second({ y: good[1].y.with(0, 9) })()), 'INVALID_STREAM', /other values/],
  ])('is refused and closed if it %s', async (_, batchesOf, code, mention) => {
    const stream = watched(batchesOf);
    await expectRejects(estimator.fitStream(stream), code, mention);
    expect(stream.open).toBe(0);
  });

  it.each([0, 1])('passes on what it throws in pass %i', async (failing) => {
    const failure = new Error('from the stream');
    const stream = watched(function* (pass) {
      yield good[0];
      if (pass === failing) throw failure;
    });
    await expect(estimator.fitStream(stream)).rejects.toBe(failure);
    expect(stream.open).toBe(0);
  });

  it('is closed on abort, whether it never ends or never answers', async () => {
    const endless = watched(function* () {
      for (;;) yield good[0];
    });
    await expectRejects(estimator.fitStream(endless, { signal: AbortSignal.timeout(30) }), 'ABORT_ERR');
    await expect.poll(() => endless.open).toBe(0);
    let closed = false;
    const silent = { next: () => new Promise(() => {}), return: async () => (closed = true) };
    const stream = () => ({ [Symbol.asyncIterator]: () => silent });
    await expectRejects(estimator.fitStream(stream, { signal: AbortSignal.timeout(30) }), 'ABORT_ERR');
    expect(closed).toBe(true);
  });

  it('is refused if it is no function, or with options that need all rows at once', async () => {
    await expectRejects(estimator.fitStream(good), 'INVALID_STREAM', 'function');
    await expectRejects(
      estimator.fitStream(() => 3),
      'INVALID_STREAM',
      'returned 3',
    );
    await expectRejects(
      estimator.fitStream(() => good, { sampleWeight: [] }),
      'INVALID_OPTION',
      'sampleWeight',
    );
    await expectRejects(
      new FixedSizeLSSVR({ kernel: 'precomputed' }).fitStream(() => good),
      'INVALID_OPTION',
      'kernel',
    );
  });
});

describe('from a file', () => {
  const { folder, write } = scratchFolder();
  const options = { centers: 30, scale: 'standard' };

  it.each([
    ['from 1', '', { width: 4, indexBase: 1 }],
    ['from 0, as only its last line shows', '1 0:2 8:1\n', { width: 9, indexBase: 0 }],
  ])('fits as on the whole file, whose indices count %s', async (_, lastLine, expectedSchema) => {
    const path = write(gzipSync(twoClassText(600).repeat(100) + lastLine));
    const { batches, rows, schema } = await streamDataset(path);
    const { X, y } = await readDataset(path);
    expect([rows, schema]).toEqual([X.rows, expectedSchema]);
    const estimator = new FixedSizeLSSVC(options);
    const model = await estimator.fitStream(batches, { schema });
    expect(model.schema).toEqual(schema);
    expectSameModel(model, await estimator.fit(X, y), X);
  });

  it('refuses what cannot be read twice', async () => {
    await expectRejects(streamDataset(folder), 'FILE_ERROR', 'regular file');
  });

  it('trains from the command line', async () => {
    const path = write(twoClassText(200));
    const run = (flags) =>
      start(process.execPath, [MAIN, 'train', path, '-o', 'out.wm', ...flags.split(' ')], { cwd: folder }).done;
    const trained = await run('--stream --model fixed-size-lssvc --centers 30 --scale standard');
    expect(trained.stderr).toMatch(/Trained FixedSizeLSSVC on 200 rows, 4 columns/);
    const { X, y } = await readDataset(path);
    expectSameModel(await loadModel(`${folder}/out.wm`), await new FixedSizeLSSVC(options).fit(X, y), X);
    expect(await run('--stream')).toMatchObject({ code: 2, stderr: expect.stringContaining('fixed-size-lssvc') });
  });
});
