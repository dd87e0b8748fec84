/** The squared losses, the intercepts, the Lagrangian solver and stopping on the gap. */
import { describe, expect, it } from 'vitest';
import { NuSVC, SVC, SVR } from '../../../../../src/index.js';
import { makeWeights, pickRows, range, toSparse } from '../../../../support/data.js';
import { BACKENDS, subject, subjects, TIGHT } from '../../../../support/estimators.js';
import {
  expectRejects,
  expectRelative,
  expectSameAnswers,
  expectSameBits,
  expectThrows,
  expectUsable,
} from '../../../../support/expect.js';
import { INTERCEPTS, primalObjective } from './primal.js';

const PROBLEMS = [
  ['SVC', 'hinge'],
  ['SVC', 'squared-hinge'],
  ['SVR', 'epsilon-insensitive'],
  ['SVR', 'squared-epsilon-insensitive'],
].flatMap(([name, loss]) => INTERCEPTS.map((intercept) => [name, { loss, gamma: 0.8, ...intercept }]));

describe.each(PROBLEMS)('%s with %j', (name, problem) => {
  const [native, twin] = [subject(name, 'native'), subject(name, 'js')];
  const train = { ...native.data({ rows: 230, classes: 2 }), weights: makeWeights(230) };
  const probe = train.X.slice(0, 30);

  it('closes the gap to the primal objective, alike on both backends and in either precision', () => {
    const expected = twin.fitSync(train, { ...problem, ...TIGHT });
    expectRelative(-expected.report.objective, primalObjective(expected, train), 1e-7);
    if (problem.intercept === 'none') expect([...expected.intercepts]).toEqual([0]);
    for (const solverOptions of [{}, { workingSetSize: 2 }, { workingSetSize: 24 }]) {
      const tight = native.fitSync(train, { ...problem, ...TIGHT, solverOptions });
      expect(tight.report.converged).toBe(true);
      expectSameAnswers(tight, expected, probe);
      const usual = native.fitSync({ ...train, X: toSparse(train.X) }, { ...problem, solverOptions });
      expect(usual.report.converged).toBe(true);
      if (usual.report.solver === 'block-smo') expect(usual.report.precision).toBe('single');
      expectRelative(usual.report.objective, expected.report.objective, 1e-4);
      expectSameAnswers(usual, expected, probe, 1e-2);
    }
  });

  it('agrees on wide rows, whose kernel values are cached', () => {
    const wide = native.data({ rows: 230, columns: 100, density: 1, classes: 2, noise: 4 });
    const model = native.fitSync(wide, { ...problem, ...TIGHT, gamma: 'scale', solverOptions: { workingSetSize: 32 } });
    expectRelative(-model.report.objective, primalObjective(model, wide), 1e-7);
  });

  it('starts warm from a model of another loss and intercept', () => {
    const warmStart = native.fitSync(pickRows(train, range(200)), { loss: problem.loss, intercept: 'none', C: 9 });
    const options = { ...problem, ...TIGHT };
    expectSameAnswers(native.fitSync(train, options, { warmStart }), native.fitSync(train, options), probe);
  });

  it.each([native, twin])('stops on the gap, and reports it truly, on $backend', ({ fitSync }) => {
    const iterations = [1e-1, 1e-3, 1e-6].map((gapTolerance) => {
      const model = fitSync(train, { ...problem, gapTolerance, tolerance: 10 });
      const { converged, objective, dualityGap } = model.report;
      const gap = primalObjective(model, train) + objective;
      expect(converged).toBe(true);
      expect(gap).toBeLessThanOrEqual(1.01 * gapTolerance * -objective);
      expect(Math.abs(dualityGap - gap)).toBeLessThanOrEqual(1e-5 * -objective);
      return model.report.iterations;
    });
    expect(iterations[0]).toBeLessThan(iterations[2]);
  });
});

describe.each(subjects(['dual']))('%s', (_, { fitSync, data }) => {
  it('reaches the optimum by the gap', () => {
    expectSameAnswers(fitSync(data(), { gapTolerance: 1e-10 }), fitSync(data(), TIGHT), data().X, 1e-4);
  });
});

describe.each(BACKENDS)('the hard margin on %s', (backend) => {
  const { fitSync, fitAsync } = subject('SVC', backend);
  const line = { X: [[1], [2], [4], [6]], y: [0, 0, 1, 1] };
  const hard = { C: Infinity, kernel: 'linear' };

  it.each([{ gapTolerance: 1e-9 }, { loss: 'squared-hinge', ...TIGHT }, { intercept: 'penalized', ...TIGHT }])(
    'is found with %j',
    (options) => {
      const values = fitSync(line, { ...hard, ...options }).decisionFunction(line.X);
      expect([...values]).toEqual([-2, -1, 1, 3].map((value) => expect.closeTo(value, 5)));
    },
  );

  it('does not exist where only an intercept could separate', () =>
    expectRejects(fitAsync(line, { ...hard, intercept: 'none' }), 'NOT_SEPARABLE'));
});

describe.each(BACKENDS)('an indefinite kernel on %s', (backend) => {
  const { fitAsync, data } = subject('SVC', backend);
  const train = data({ rows: 230, classes: 2, noise: 3 });

  it.each([{ loss: 'squared-hinge', C: 100 }, { C: Infinity }])('is named when %j has no optimum', (problem) =>
    expectRejects(fitAsync(train, { kernel: 'sigmoid', gamma: 1, coef0: -1, ...problem }), 'NOT_POSITIVE_DEFINITE'),
  );
});

describe('the Lagrangian solver', () => {
  const { fitSync, fitAsync, data } = subject('SVC', 'native');
  const problem = { loss: 'squared-hinge', intercept: 'penalized' };
  const lagrangian = { ...problem, solver: 'lagrangian' };
  const train = { ...data({ rows: 300 }), weights: makeWeights(300) };

  it.each([
    [{}, 2],
    [{}, 30],
    [{ intercept: 'none' }, undefined],
    [{ kernel: 'linear', C: 0.2 }, 50],
    [{ C: 200, multiclass: 'ovr' }, undefined],
  ])('reaches the optimum of block-smo with %j and working sets of %s', (options, workingSetSize) => {
    const model = fitSync(train, { ...lagrangian, ...options, ...TIGHT, solverOptions: { workingSetSize } });
    const expected = fitSync(train, { ...problem, ...options, ...TIGHT });
    expect(model.report).toMatchObject({ converged: true, solver: 'lagrangian', precision: 'double' });
    expectSameAnswers(model, expected, train.X);
    expect(model.vectorCount).toBe(expected.vectorCount);
  });

  it('never raises the objective, wherever it is stopped', () => {
    const two = data({ rows: 300, classes: 2 });
    for (const maxIterations of [1, 2, 5, 20]) {
      const { report } = fitSync(two, { ...lagrangian, ...TIGHT, maxIterations });
      expect(report).toMatchObject({ stopReason: 'max-iterations', iterations: maxIterations });
      expect(report.objective).toBeLessThan(0);
    }
  });

  it('starts warm, stops on the gap, and notices a stall', () => {
    const warmStart = fitSync(train, { ...lagrangian, ...TIGHT });
    expect(fitSync(train, lagrangian, { warmStart }).report.iterations).toBe(0);
    const { objective, dualityGap } = fitSync(train, { ...lagrangian, gapTolerance: 1e-9 }).report;
    expect(dualityGap).toBeLessThanOrEqual(-1e-9 * objective);
    expect(fitSync(data(), { ...lagrangian, tolerance: 1e-300 }).report.stopReason).toBe('stalled');
  });

  it('gives the same bits on any number of threads', () => {
    const large = data({ rows: 1500, columns: 20, classes: 2 });
    expectSameBits(fitSync(large, { ...lagrangian, threads: 1 }), fitSync(large, lagrangian), large.X);
  });

  it('heeds a time limit and a signal', async () => {
    const large = data({ rows: 30_000, classes: 2, noise: 20 });
    const model = await fitAsync(large, { ...lagrangian, timeLimitSeconds: 0.1 });
    expect(model.report.stopReason).toBe('time-limit');
    expectUsable(model, train.X);
    await expectRejects(fitAsync(large, lagrangian, { signal: AbortSignal.timeout(100) }), 'ABORT_ERR');
  });

  it('names an indefinite kernel', () =>
    expectRejects(fitAsync(train, { ...lagrangian, kernel: 'sigmoid', gamma: 1, coef0: -1 }), 'NOT_POSITIVE_DEFINITE'));

  it('is replaced by SMO on the twin, which says so', () => {
    expect(fitSync(data(), { ...lagrangian, backend: 'js' }).report.solver).toBe('smo');
  });

  it.each([
    [SVC, {}],
    [SVC, { loss: 'squared-hinge' }],
    [SVC, { ...problem, C: Infinity }],
    [SVR, { loss: 'squared-epsilon-insensitive', intercept: 'none' }],
    [NuSVC, {}],
  ])('refuses problem %#, and names the solvers that can', (Estimator, options) => {
    expectThrows(
      () => new Estimator({ ...options, solver: 'lagrangian' }),
      'INVALID_OPTION',
      /Use one of.*'block-smo'/,
    );
  });
});

it.each([
  { loss: 'epsilon-insensitive' },
  { intercept: true },
  { interceptScaling: 2 },
  { interceptScaling: 1e200, intercept: 'penalized' },
  { gapTolerance: 0 },
  { solverOptions: { shrinking: true }, solver: 'lagrangian', loss: 'squared-hinge', intercept: 'none' },
])('SVC refuses %j', (options) => {
  expectThrows(() => subject('SVC', 'js').create(options), 'INVALID_OPTION', Object.keys(options)[0]);
});
