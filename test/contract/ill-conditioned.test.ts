/** Small ill-conditioned problems off the dual problem end soon, and say truly how. */
import { describe, expect, it } from 'vitest';
import {
  deserializeModel,
  LagrangianSVC,
  LinearSVC,
  LinearSVR,
  LSSVR,
  OnlineSVC,
  OnlineSVR,
  SparseSVC,
} from '../../src/index.js';
import { LAYOUTS, makeData, mapValues, range } from '../support/data.js';
import { BACKENDS } from '../support/estimators.js';
import { expectClose } from '../support/expect.js';

describe.each(BACKENDS)('on %s', (backend) => {
  // The widest margin between 1001 and 1003 is f(x) = x - 1002, and at this C it is the optimum of every loss.
  const far = { X: [[1000], [1001], [1003], [1004]], y: [0, 0, 1, 1] };

  it.each([
    [LinearSVC, { loss: 'hinge' }],
    [LinearSVC, { solver: 'coordinate' }],
    [LinearSVC, { penalty: 'l1', C: 1e7, tolerance: 0.1 }],
    [LagrangianSVC, { solver: 'fixed-point' }],
  ])('hands a crawling iteration over to an exact method: %#', (Estimator, options) => {
    const model = new Estimator({ C: 1e10, ...options, backend }).fitSync(far.X, far.y);
    expectClose(model.decisionFunction(far.X), [-2, -1, 1, 2], 1e-3);
    expect(model.report.iterations).toBeLessThan(6000);
  });

  it('finds a line far from the origin by the plain loss, and by least squares from SMO', () => {
    const y = [-2, -1, 1, 2];
    const linearSvr = new LinearSVR({ C: 1e8, backend });
    for (const estimator of [linearSvr, new LSSVR({ C: 1e6, kernel: 'linear', solver: 'smo', backend })]) {
      const model = estimator.fitSync(far.X, y);
      expectClose(model.predict(far.X), y, 1e-3);
      expect(model.report.converged).toBe(true);
      expect(model.report.iterations).toBeLessThan(6000);
    }
  });

  it('caps the steps of a small Frank-Wolfe fit', () => {
    const { X, y } = makeData('classification', { rows: 12, columns: 2, noise: 3, density: 1 });
    const { report } = new SparseSVC({ C: 1e8, kernel: 'linear', backend }).fitSync(X, y);
    expect(report).toMatchObject({ stopReason: 'max-iterations', iterations: 30_000 });
  });

  it.each([
    [OnlineSVR, 'regression'],
    [OnlineSVC, 'classification'],
  ])('says that a learner has stalled on timestamps, with a cure that works: %#', async (Learner, task) => {
    const { X, y } = makeData(task, { columns: 2, density: 1, noise: 0.5 });
    const stamped = X.map((row, i) => [1.7e9 + 60 * i, ...row]);
    const kernel = { kernel: 'poly', degree: 1, backend };
    const raw = new Learner(kernel);
    await raw.addMany(stamped, y);
    const warnings = expect.arrayContaining([expect.stringMatching(/start with scale: 'standard'/)]);
    expect(raw.model().report).toMatchObject({ converged: false, stopReason: 'stalled', warnings });
    expect(await raw.leaveOneOut()).toMatchObject({ warnings });
    const scaled = new Learner({ ...kernel, scale: 'standard' });
    await scaled.start(stamped, y);
    expect(scaled.model().report.converged).toBe(true);
    expect(scaled.model().score(stamped, y)).toBeGreaterThan(0.8);
  });

  it.each(['rows', 'sparse'])('finds a line through timestamps with the linear kernel, from %s', async (layout) => {
    const X = LAYOUTS[layout](range(30).map((i) => [1.7e9 + 60 * i, i % 2]));
    const y = range(30).map((i) => i / 10 + (i % 2));
    const learner = new OnlineSVR({ kernel: 'linear', epsilon: 0, backend });
    await learner.addMany(X, y);
    expect(learner.model().report).toMatchObject({ converged: true, warnings: [] });
    expectClose(deserializeModel(learner.model().serialize()).predict(X), y, 1e-6);
    expect((await learner.leaveOneOut()).score).toBeCloseTo(1, 9);
  });

  it('warns of a learner that is no better than a constant', async () => {
    const { X, y } = makeData('regression', { rows: 300 });
    const learner = new OnlineSVR({ backend });
    await learner.addMany(
      X,
      y.map((target) => target / 1000),
    );
    expect(learner.model().report.warnings).toEqual([expect.stringMatching(/constant.*Set epsilon/)]);
  });

  it('lets a learner converge on columns that are merely unscaled', async () => {
    const { X, y } = makeData('regression', { density: 1 });
    const learner = new OnlineSVR({ kernel: 'linear', backend });
    await learner.addMany(
      mapValues(X, (value) => 1000 + 300 * value),
      y,
    );
    expect(learner.model().report).toMatchObject({ converged: true, warnings: [] });
  });

  it.each([
    [LSSVR, { solver: 'cg' }, /solver: 'cg'/],
    [LSSVR, { solver: 'smo', solverOptions: { pairSelection: 'max-violation' } }, /pairSelection/],
    [LinearSVC, { solverOptions: { innerSolver: 'cg' } }, /innerSolver/],
    [LagrangianSVC, { solver: 'newton-armijo' }, /newton-armijo/],
  ])('warns only where a solver or its option is ignored: %#', (Estimator, options, pattern) => {
    const { report } = new Estimator({ ...options, backend }).fitSync(
      [[0], [1], [2], [3]],
      range(4).map((i) => i >> 1),
    );
    expect(report.warnings).toEqual(backend === 'js' ? [expect.stringMatching(pattern)] : []);
  });
});
