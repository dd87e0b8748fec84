/** What every learner promises, on both backends. */
import { describe, expect, it } from 'vitest';
import { deserializeModel } from '../../../src/index.js';
import { LAYOUTS, makeWeights, mapValues, pickRows, range, toRows, toSparse } from '../../support/data.js';
import { machineValues } from '../../support/estimators.js';
import { expectClose, expectRejects, expectThrows } from '../../support/expect.js';
import { KERNEL_OPTIONS } from '../../support/kernels.js';
import { addAll, batchFit, expectEqualsBatch, expectExact, expectSameBytes, learners, slice } from './support.js';

const KERNELS = KERNEL_OPTIONS.filter(({ kernel }) => kernel !== 'sigmoid');
const valuesOf = (learner, X) => machineValues(learner.model(), X);

describe.each(learners())('%s', (_, { task, create, data: makeData }) => {
  const data = makeData();
  const { X, y } = data;
  const filled = (options = {}, rows = data) => {
    const learner = create(options);
    addAll(learner, rows);
    return learner;
  };

  it.each(KERNELS)('equals the batch model with the $kernel kernel, after adding and after removing', (kernel) => {
    const weighted = { ...data, weights: makeWeights(X.length) };
    const learner = filled(kernel, weighted);
    expectEqualsBatch(learner, weighted);
    for (let id = 0; id < X.length; id += 2) learner.remove(id);
    expectEqualsBatch(learner, pickRows(weighted, learner.ids));
    expect(learner.model().report).toMatchObject({ converged: true, solver: 'path', precision: 'double', refits: 0 });
  });

  it('takes the middle of the range of intercepts, as the batch model does', () => {
    const rows = slice(data, 0, 32);
    expectEqualsBatch(filled({ C: 0.001, ...('nu' in create().options && { nu: 0.5 }) }, rows), rows);
  });

  it('keeps a window of the newest rows, and never reuses an id', () => {
    const learner = filled({ window: 25 });
    expect(learner.ids).toEqual(range(60).slice(35));
    expect([learner.size, learner.has(34), learner.has(35)]).toEqual([25, false, true]);
    expectEqualsBatch(learner, slice(data, 35));
    for (const id of learner.ids) learner.remove(id);
    expectThrows(() => learner.predict(X), 'TOO_FEW_ROWS');
    expect(addAll(learner, slice(data, 0, 20))).toEqual(range(80).slice(60));
    expectEqualsBatch(learner, slice(data, 0, 20));
  });

  it('changes a target without moving the row in the window', () => {
    const learner = filled({ window: 60 });
    const changed = { X, y: y.with(0, 2).with(7, 0) };
    learner.setTarget(0, 2);
    learner.setTarget(7, 0);
    expectEqualsBatch(learner, changed);
    learner.add(X[0], y[0]);
    expect(learner.has(0)).toBe(false);
  });

  it('treats a weight of 0 as a dropped row, and of 2 as a repeated one', () => {
    const weights = X.map((_, row) => (row % 5) % 3);
    const repeated = pickRows(
      data,
      weights.flatMap((weight, row) => new Array(weight).fill(row)),
    );
    expectClose(valuesOf(filled({}, { ...data, weights }), X), valuesOf(filled({}, repeated), X), 1e-8);
  });

  it('gives the same bits by addMany as by add, and the same model in every layout', async () => {
    const exact = slice({ X: mapValues(X, Math.fround), y }, 0, 24);
    const expected = valuesOf(filled({}, exact), X);
    for (const [name, layout] of Object.entries(LAYOUTS)) {
      const learner = create();
      expect(await learner.addMany(layout(exact.X), exact.y)).toEqual(range(24));
      expectClose(valuesOf(learner, X), expected, name.startsWith('sparse') ? 1e-9 : 0);
      learner.add(toSparse([X[0]]), y[0]);
      learner.add(X[1], y[1]);
      expectExact(learner, { X: [...exact.X, X[0], X[1]], y: [...exact.y, y[0], y[1]] });
    }
  });

  it('starts from a batch fit, made exact, and goes on from it', async () => {
    const learner = create({ window: 40 });
    const first = slice(data, 0, 45);
    expect(await learner.start(first.X, first.y)).toEqual(range(45));
    expectExact(learner, slice(data, 5, 45));
    addAll(learner, slice(data, 45));
    expectEqualsBatch(learner, slice(data, 20));
    await expectRejects(learner.start(X, y), 'INVALID_WARM_START', 'empty');
  });

  it("freezes the scaler and gamma: 'scale' at a batch start, dense or sparse", async () => {
    const far = { X: X.map((row) => [1e6 + row[0], ...row.slice(1)]), y };
    for (const [kernel, layout] of [
      ['rbf', 'rows'],
      ['poly', 'sparse'],
      ['laplacian', 'sparse'],
    ]) {
      const learner = create({ kernel, scale: 'standard', gamma: 'scale', coef0: 1 });
      const [first, later] = [slice(far, 0, 24), slice(far, 24, 36)];
      await learner.start(LAYOUTS[layout](first.X), first.y);
      const ids = addAll(learner, later);
      for (const id of ids) learner.remove(id);
      expectEqualsBatch(learner, first, 1e-5);
    }
  });

  it('refuses options that need the whole data when there is no batch start', async () => {
    for (const options of [{ gamma: 'scale' }, { scale: 'standard' }]) {
      expectThrows(() => create(options).add(X[0], y[0]), 'INVALID_OPTION', 'start(X, y)');
      await expectRejects(create(options).addMany(X, y), 'INVALID_OPTION', 'start(X, y)');
    }
  });

  it('finds what each row would get without it, and is left as it was', async () => {
    const rows = { ...slice(data, 0, 16), weights: makeWeights(16) };
    const learner = filled({}, rows);
    const before = learner.serialize();
    const { ids, predictions, score } = await learner.leaveOneOut();
    const others = (left) => pickRows(rows, ids.toSpliced(left, 1));
    const expected = ids.map((left) => batchFit(learner, others(left)).predict([X[left]])[0]);
    expectClose(predictions, expected, 1e-6);
    expect(score).toBeLessThan(learner.model().score(rows.X, rows.y, { sampleWeight: rows.weights }));
    expectSameBytes(learner.serialize(), before);
  });

  it('hands out snapshots that later updates leave alone, and that save as any model does', () => {
    const learner = filled({}, slice(data, 0, 40));
    learner.remove(3);
    const [model, ids] = [learner.model(), learner.ids];
    const answers = model.decisionFunction(X);
    expect(learner.predict(X)).toEqual(model.predict(X));
    addAll(learner, slice(data, 40));
    expect(learner.model().decisionFunction(X)).not.toEqual(answers);
    expect(model.decisionFunction(X)).toEqual(answers);
    expect(toRows(model.supportVectors)).toEqual(Array.from(model.supportIndices, (position) => X[ids[position]]));
    const restored = deserializeModel(model.serialize());
    expect(restored.decisionFunction(X)).toEqual(answers);
    expect(restored.report).toEqual(model.report);
  });

  it('is left exactly as it was by a rejected update', async () => {
    const learner = filled({ kernel: 'linear', window: 20 }, slice(data, 0, 20));
    const before = learner.serialize();
    const badTarget = task === 'regression' ? Number.NaN : 0.5;
    expectThrows(() => learner.add(X[0].with(2, Number.NaN), 1), 'INVALID_MATRIX', 'column 2');
    expectThrows(() => learner.add(X[0].with(1, '1'), 1), 'INVALID_MATRIX', 'column 1');
    expectThrows(() => learner.add([X[0]], 1), 'INVALID_MATRIX', 'addMany');
    expectThrows(() => learner.add(toSparse(X), 1), 'INVALID_MATRIX', 'addMany');
    expectThrows(() => learner.add(null, 1), 'INVALID_MATRIX');
    expectThrows(() => learner.add([1, 2], 1), 'SHAPE_MISMATCH', '5 columns');
    expectThrows(() => learner.add(toSparse([[...X[0], 1]]), 1), 'SHAPE_MISMATCH');
    expectThrows(() => learner.add(X[0].with(0, 1e200), 1), 'NUMERIC_OVERFLOW');
    expectThrows(() => learner.add(X[0], badTarget), 'INVALID_TARGET');
    expectThrows(() => learner.add(X[0], 'one'), 'INVALID_TARGET');
    expectThrows(() => learner.add(X[0], 1, { sampleWeight: -1 }), 'INVALID_WEIGHT');
    expectThrows(() => learner.add(X[0], 1, { sampleWeight: 1e300 }), 'NUMERIC_OVERFLOW');
    expectThrows(() => learner.add(X[0], 1, { weight: 1 }), 'INVALID_OPTION');
    for (const id of [20, -1, 0.5, '3', undefined]) expectThrows(() => learner.remove(id), 'UNKNOWN_ID');
    expectThrows(() => learner.setTarget(20, 1), 'UNKNOWN_ID');
    expectThrows(() => learner.setTarget(3, badTarget), 'INVALID_TARGET');
    await expectRejects(
      learner.addMany(X.with(59, X[0].with(1, Infinity)), y),
      'INVALID_MATRIX',
      'row 59',
      '0 went in',
    );
    await expectRejects(learner.addMany(X.with(59, X[0].with(1, 1e200)), y), 'NUMERIC_OVERFLOW');
    await expectRejects(learner.addMany(X, y.with(59, badTarget)), 'INVALID_TARGET', 'row 59');
    await expectRejects(learner.addMany(X, y.slice(1)), 'SHAPE_MISMATCH');
    expectSameBytes(learner.serialize(), before);
  });

  it('takes its width from the first row that it accepts', () => {
    const learner = create({ kernel: 'linear' });
    expectThrows(() => learner.add([], 1), 'INVALID_MATRIX');
    expectThrows(() => learner.add([1e200, 1], 1), 'NUMERIC_OVERFLOW');
    expect(learner.add(X[0], y[0])).toBe(0);
  });

  it('stays valid when addMany is aborted, and says how many rows went in', async () => {
    const many = makeData({ rows: 3000 });
    const [learner, controller] = [create(), new AbortController()];
    const watch = () => (learner.size < 30 ? setImmediate(watch) : controller.abort('enough'));
    watch();
    const error = await expectRejects(learner.addMany(many.X, many.y, { signal: controller.signal }), 'ABORT_ERR');
    expect(error.ids).toEqual(learner.ids);
    expect(error.message).toContain(`Of 3000 rows, ${learner.size} went in`);
    expect(error.cause).toBe('enough');
    expect(learner.size).toBeLessThan(3000);
    expectExact(learner, slice(many, 0, learner.size));
  });

  it('shows only whole updates to calls made during addMany, and runs long calls in order', async () => {
    const [learner, quiet] = [create({ window: 40 }), create({ window: 40 })];
    const many = makeData({ rows: 100 });
    const [first, second] = [slice(many, 0, 40), slice(many, 40)];
    const fractions = [];
    const onProgress = ({ fraction }) => fractions.push(fraction);
    const calls = Promise.all([learner.start(first.X, first.y), learner.addMany(second.X, second.y, { onProgress })]);
    while (learner.ids.at(-1) !== 99) {
      await new Promise(setImmediate);
      if (learner.size > 0) expectExact(learner, pickRows(many, learner.ids));
    }
    expect((await calls).flat()).toEqual(range(100));
    expect(fractions.at(-1)).toBe(1);
    await quiet.start(first.X, first.y);
    addAll(quiet, second);
    expectSameBytes(learner.serialize(), quiet.serialize());
  });

  it('stays empty when its start is aborted', async () => {
    const [learner, controller] = [create(), new AbortController()];
    const options = { signal: controller.signal, onProgress: () => controller.abort() };
    await expectRejects(learner.start(X, y, options), 'ABORT_ERR');
    expectSameBytes(learner.serialize(), create().serialize());
  });

  it('refits by itself when an update exceeds its steps, and counts it', async () => {
    const learner = filled({ maxIterations: 1 }, slice(data, 0, 15));
    await learner.addMany(X.slice(15, 30), y.slice(15, 30));
    for (const id of range(5)) learner.remove(id);
    expectEqualsBatch(learner, slice(data, 5, 30));
    expect(learner.model().report.refits).toBeGreaterThan(0);
    expect(learner.model().report.refactorizations).toBeGreaterThan(0);
  });

  it('says so when a time limit leaves an update unfinished', () => {
    const { report } = filled({ timeLimitSeconds: 1e-12 }).model();
    expect(report).toMatchObject({ converged: false, stopReason: 'time-limit' });
    expect(report.kktViolation).toBeGreaterThan(0.1);
  });

  it('is exact again once a wild row has come and gone', () => {
    const learner = filled({ kernel: 'linear' }, slice(data, 0, 30));
    const wild = learner.add(
      X[0].map((value) => 1e9 * (value + 1)),
      task === 'regression' ? 1e15 : 1,
    );
    addAll(learner, slice(data, 30));
    learner.remove(wild);
    expectExact(learner, data);
  });
});
