/** What is particular to one learner, their options, their memory, and the two backends side by side. */
import { afterEach, describe, expect, it } from 'vitest';
import {
  backendInfo,
  configure,
  laggedRows,
  NuSVR,
  OnlineNuSVR,
  OnlineSVC,
  OnlineSVR,
  SVC,
} from '../../../src/index.js';
import { makeData, pickRows, range, spreadColumns, toRows } from '../../support/data.js';
import { BACKENDS, machineValues } from '../../support/estimators.js';
import { expectClose, expectRejects, expectThrows } from '../../support/expect.js';
import { addAll, expectEqualsBatch, expectExact, learners, slice } from './support.js';

describe.each(BACKENDS)('on %s', (backend) => {
  it('solves two rows whose kernel values with themselves differ', () => {
    // By hand: the slope is (2 - 0 - 2 epsilon) / (1 - 3), so the coefficients are +-0.45 and the intercept is 2.8.
    const learner = new OnlineSVR({ kernel: 'linear', C: 10, backend });
    addAll(learner, { X: [[1], [3]], y: [2, 0] });
    expectClose([...learner.model().coefficients, ...learner.model().intercepts], [0.45, -0.45, 2.8], 1e-12);
  });

  it('has the vectors of NuSVR where nu times the rows is whole, with none left by rounding', () => {
    const [data, options] = [makeData('regression', { rows: 100 }), { C: 0.01, nu: 0.1, gamma: 1, backend }];
    const learner = new OnlineNuSVR(options);
    addAll(learner, data);
    const batch = new NuSVR({ ...options, tolerance: 1e-9 }).fitSync(data.X, data.y);
    expect(batch.vectorCount).toBe(10);
    expect(batch.supportIndices).toEqual(learner.model().supportIndices);
  });

  it.each(['ovo', 'ovo-min', 'ovr'])('takes classes as they come and go, with %s', (multiclass) => {
    const made = makeData('classification', { rows: 60, classes: 4 });
    const names = ['pine', 'ash', 'yew', 'elm'];
    const data = pickRows(
      { X: made.X, y: made.y.map((label) => names[label]) },
      range(60).sort((a, b) => (a % 4) - (b % 4)),
    );
    const learner = new OnlineSVC({ multiclass, backend, C: 3, window: 40 });
    addAll(learner, slice(data, 0, 15));
    expect(learner.predict(data.X.slice(-2))).toEqual(['pine', 'pine']);
    expectThrows(() => learner.predict([[1]]), 'SHAPE_MISMATCH');
    expectThrows(() => learner.model(), 'TOO_FEW_ROWS', 'pine');
    for (let end = 16; end <= 60; end++) {
      learner.add(data.X[end - 1], data.y[end - 1]);
      expectExact(learner, slice(data, Math.max(0, end - 40), end));
    }
    expect(learner.classes).toEqual(['ash', 'elm', 'yew']);
    expectEqualsBatch(learner, slice(data, 20));
  });

  it('weighs classes as listed, or as balanced at the start', async () => {
    const data = makeData('classification', { rows: 50, classes: 3 });
    const listed = new OnlineSVC({ classWeight: { 1: 4, 2: 0 }, backend });
    addAll(listed, data);
    expect(listed.classes).toEqual([0, 1]);
    expectEqualsBatch(listed, data);

    const balanced = new OnlineSVC({ classWeight: 'balanced', backend });
    expectThrows(() => balanced.add(data.X[0], 0), 'INVALID_OPTION', 'balanced');
    await balanced.start(pickRows(data, [0, 1, 3, 6]).X, [0, 1, 0, 0]);
    addAll(balanced, data);
    for (const id of range(4)) balanced.remove(id);
    const frozen = new SVC({ gamma: 'auto', classWeight: { 0: 4 / 6, 1: 2 }, tolerance: 1e-9 }).fitSync(data.X, data.y);
    expectClose(machineValues(balanced.model(), data.X), machineValues(frozen, data.X), 1e-6);
  });

  it('leaves out the only row of a class', async () => {
    const learner = new OnlineSVC({ backend });
    addAll(learner, { X: [[0], [0.1], [5]], y: [false, false, true] });
    expect(await learner.leaveOneOut()).toEqual({ ids: [0, 1, 2], predictions: [false, false, false], score: 2 / 3 });
  });

  it('keeps very wide sparse rows sparse', async () => {
    const data = makeData('regression', { rows: 40 });
    const [wide, narrow] = [new OnlineSVR({ gamma: 0.2, backend }), new OnlineSVR({ gamma: 0.2, backend })];
    await wide.addMany(spreadColumns(data.X, 4e8), data.y);
    addAll(narrow, data);
    expectClose(wide.predict(spreadColumns(data.X, 4e8)), narrow.predict(data.X), 1e-10);
    expect(wide.serialize().length).toBeLessThan(20_000);
  });

  describe('under a small memory budget', () => {
    const { memoryMB } = backendInfo();
    afterEach(() => void configure({ memoryMB }));

    it('refuses rows, but still forgets them', async () => {
      const data = makeData('regression', { rows: 400 });
      const learner = new OnlineSVR({ backend });
      configure({ memoryMB: 0.1 });
      const error = await expectRejects(learner.addMany(data.X, data.y), 'MEMORY_BUDGET', 'window');
      expect(error.ids).toEqual(learner.ids);
      learner.remove(learner.size - 1);
      configure({ memoryMB });
      expectExact(learner, slice(data, 0, learner.size));
    });
  });
});

it.each(learners(['native']))('%s agrees with its twin', (_, { create, data }) => {
  const rows = data({ rows: 100 });
  const [native, twin] = ['native', 'js'].map((backend) => {
    const learner = create({ backend, window: 50 });
    addAll(learner, rows);
    return learner.model();
  });
  expect([native.report.backend, twin.report.backend]).toEqual(['native', 'js']);
  expectClose(machineValues(native, rows.X), machineValues(twin, rows.X), 1e-9);
  expectClose([native.report.objective], [twin.report.objective], 1e-9);
});

it('refuses options that an exact update cannot honour', () => {
  const refused = [
    [OnlineSVR, { kernel: 'sigmoid' }],
    [OnlineSVR, { kernel: 'precomputed' }],
    [OnlineSVR, { kernel: 'poly', coef0: -1 }],
    [OnlineSVR, { window: 0 }],
    [OnlineSVR, { solver: 'smo' }],
    [OnlineNuSVR, { nu: 0 }],
    [OnlineNuSVR, { costMode: 'mean' }],
    [OnlineSVC, { C: Infinity }],
    [OnlineSVC, { probability: true }],
    [OnlineSVC, { multiclass: 'output-code' }],
  ];
  for (const [Learner, options] of refused) {
    expectThrows(() => new Learner(options), 'INVALID_OPTION', Object.keys(options).at(-1));
  }
});

describe('laggedRows', () => {
  it('pairs each run of values with a later one', () => {
    const { X, y, next } = laggedRows([1, 2, 3, 4, 5, 6], { lags: 2, horizon: 3 });
    expect([toRows(X), [...y], [...next]]).toEqual([
      [
        [1, 2],
        [2, 3],
      ],
      [5, 6],
      [5, 6],
    ]);
    expect([...laggedRows(Int8Array.of(1, 2, 3), { lags: 1 }).y]).toEqual([2, 3]);
    expect(laggedRows([1, 2], { lags: 2 }).X.rows).toBe(0);
  });

  it('refuses bad input', () => {
    expectThrows(() => laggedRows([1, Number.NaN, 3], { lags: 1 }), 'INVALID_MATRIX', 'NaN at 1');
    expectThrows(() => laggedRows([1], { lags: 2 }), 'INVALID_MATRIX', 'needs 2');
    expectThrows(() => laggedRows('123', { lags: 1 }), 'INVALID_MATRIX');
    expectThrows(() => laggedRows([1, 2], { lags: 0 }), 'INVALID_OPTION', 'lags');
  });
});
