/** The estimators off the dual problem give the same model whatever the units of targets, weights and features. */
import { describe, expect, it } from 'vitest';
import * as widemargin from '../../src/index.js';
import { makeData, makeWeights, mapValues } from '../support/data.js';
import { BACKENDS } from '../support/estimators.js';
import { expectClose } from '../support/expect.js';

/** Each case gives the options of one and the same problem, for targets times `t` and features times `f`. */
const rbf = (own) => (t, f) => ({ C: 5, gamma: 0.2 / f ** 2, ...own?.(t) });
const linear = (own, power) => (_, f) => ({ kernel: 'linear', C: 5 / f ** power, ...own });
const onColumns = (own) => (t, f) => ({ interceptScaling: f, ...own(t, f) });
const squaredTube = (solver) =>
  onColumns((t, f) => ({ C: 1 / f ** 2, epsilon: 0.1 * t, loss: 'squared-epsilon-insensitive', solver }));
const CASES = [
  ...['cholesky', 'cg', 'smo'].map((solver) => ['LSSVR', solver, rbf(() => ({ solver }))]),
  ['LSSVR', 'linear', linear({}, 2)],
  ...['direct', 'cg'].map((solver) => ['FixedSizeLSSVR', solver, rbf(() => ({ solver, centers: 12 }))]),
  ...['scdp', 'l0'].map((method) => ['SparseLSSVR', method, rbf(() => ({ method, maxVectors: 8 }))]),
  ...['lda', 'incomplete-cholesky'].map((method) => ['SparseLSSVR', method, linear({ method }, 4)]),
  ['SparseSVR', 'greedy', rbf(() => ({ maxVectors: 8 }))],
  ['SparseSVR', 'l0-qp', (t) => ({ method: 'l0-qp', kernel: 'linear', C: 5 / t })],
  ['SparseSVC', 'l0-lp', linear({ method: 'l0-lp' }, 0)],
  ['SparseSVC', 'modified-frank-wolfe', rbf()],
  ['LinearSVR', 'plain', onColumns((t, f) => ({ C: t / f ** 2, epsilon: 0.1 * t, tolerance: 1e-5 }))],
  ...['newton', 'coordinate'].map((solver) => ['LinearSVR', solver, squaredTube(solver)]),
  ['LinearSVC', 'l1', onColumns((_, f) => ({ penalty: 'l1', C: 1 / f }))],
  ['LagrangianSVC', 'rbf', rbf(() => ({ kernel: 'rbf' }))],
  ['LowRankLSSVC', 'standard', () => ({ C: 5e4, epochs: 5, scale: 'standard' })],
  ['OnlineSVR', 'rbf', rbf((t) => ({ C: t, epsilon: 0.1 * t }))],
  ['OnlineNuSVR', 'rbf', rbf((t) => ({ C: t }))],
  ['OnlineSVC', 'linear', linear({}, 2)],
];
const TARGETS = [{ t: 1e-8 }, { t: 1e-4 }, { t: 1e6 }, { t: 1e12 }];
const WEIGHTS_AND_FEATURES = [{ w: 1e-6 }, { w: 1e6 }, { f: 1e-6 }, { f: 1e6 }];

describe.each(BACKENDS)('on %s', (backend) => {
  it.each(CASES)('%s, %s', async (name, _, optionsFor) => {
    const regresses = name.endsWith('R');
    const { X, y } = makeData(regresses ? 'regression' : 'classification', { rows: 40, columns: 3, density: 1 });
    const weights = makeWeights(X.length).map((weight) => Math.min(weight, 1));
    async function answers({ t = 1, w = 1, f = 1 }) {
      const options = optionsFor(t, f);
      const estimator = new (Reflect.get(widemargin, name))({ ...options, C: options.C / w, backend });
      const rows = mapValues(X, (value) => value * f);
      const given = [rows, y.map((target) => target * t), { sampleWeight: weights.map((weight) => weight * w) }];
      const model = await (estimator.start?.(...given).then(() => estimator.model()) ?? estimator.fit(...given));
      expect(model.report.stopReason).toBe('converged');
      return (regresses ? model.predict(rows) : model.decisionFunction(rows)).map((value) => value / t);
    }
    const expected = await answers({});
    // A few times the default tolerance.
    for (const units of [...(regresses ? TARGETS : []), ...WEIGHTS_AND_FEATURES]) {
      expectClose(await answers(units), expected, 5e-3);
    }
  });
});
