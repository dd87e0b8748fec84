/** The time limit, judged by the work that a fit does once its time is up. */
import { afterEach, describe, expect, it, vi } from 'vitest';
import { selectBackend } from '../../src/backend/select.js';
import { deserializeModel } from '../../src/index.js';
import { MULTICLASS_NAMES } from '../../src/inference/multiclass.js';
import { makeData, pickRows, range, sum } from '../support/data.js';
import { BACKENDS, subject, subjects } from '../support/estimators.js';
import { expectClose, expectUsable } from '../support/expect.js';

afterEach(() => void vi.restoreAllMocks());

const LATE = { timeLimitSeconds: 1e-9 };

/** Counts the backend's calls, and the problems in their batches. Predictions are left out, and the sums of each class. */
function watchWork(name) {
  const backend = selectBackend(name);
  const names = Object.keys(backend).filter(
    (key) => typeof backend[key] === 'function' && !/^(addFeatureGram|create|valueBytes)/.test(key),
  );
  const counts = names.map((key) => {
    const { mock } = vi.spyOn(backend, key);
    const problemsOf = ([, batch]) => (key.startsWith('solve') && (batch.systems ?? batch).length) || 1;
    return () => sum(mock.calls.map(problemsOf));
  });
  for (const key of backend.pairs ? (['solve', 'calibrate'] as const) : []) {
    const { mock } = vi.spyOn(backend.pairs, key);
    counts.push(() => sum(mock.calls.map(([, { sides }]) => sides.length / 2)));
  }
  return () => sum(counts.map((count) => count()));
}

describe.each(subjects(['classification']))(
  '%s, out of time with 100 classes',
  (_, { name, backend, fitAsync, data }) => {
    const train = data({ rows: 200, classes: 100 });

    it.each(MULTICLASS_NAMES)('starts one short batch at most, and no calibration: %s', async (multiclass) => {
      const work = watchWork(backend);
      const options = { ...LATE, multiclass, ...(name === 'NuSVC' && { nu: 0.01 }) };
      const plain = await fitAsync(train, options);
      // Every rule has at least 99 machines here.
      const plainWork = work();
      expect(plainWork).toBeLessThanOrEqual(70);

      const calibrated = await fitAsync(train, { ...options, probability: true });
      expect(work()).toBe(2 * plainWork);
      expectUsable(deserializeModel(plain.serialize()), train.X.slice(0, 3));
      expect(calibrated.report.stopReason).toBe('time-limit');
      expect(calibrated.predictProba(train.X.slice(0, 1)).reduce((a, b) => a + b)).toBeCloseTo(1, 9);
    });
  },
);

it("starts one of the twin's least-squares machines, though all share a system", async () => {
  const { fitAsync, data } = subject('LSSVC', 'js');
  const model = await fitAsync(data({ rows: 60, classes: 20 }), { ...LATE, solver: 'cg' });
  expect([...model.intercepts.subarray(1)]).toEqual(range(19).map(() => 0));
});

const CASES = [
  ['SVC', {}],
  ['NuSVC', {}],
  ['LSSVC', {}],
  ['LinearSVC', {}],
  ['LagrangianSVC', { kernel: 'rbf' }],
  ['LagrangianSVC', { kernel: 'rbf', centers: 5 }],
];

describe.each(BACKENDS)('on %s', (backend) => {
  it.each(CASES)('%s keeps the warm start of machines that it did not start (%j)', async (name, options) => {
    const data = makeData('classification', { rows: 60, classes: 20 });
    const { fitAsync } = subject(name, backend);
    const warmStart = await fitAsync(data, { ...options, multiclass: 'ovo' });
    const model = await fitAsync(data, { ...options, ...LATE, multiclass: 'ovo' }, { warmStart });
    const lastMachines = (each) => each.pairwiseDecisionFunction(pickRows(data, range(1)).X).slice(-100);
    expectClose(lastMachines(deserializeModel(model.serialize())), lastMachines(warmStart), 1e-9);
  });
});
