/** The time limit, judged by the work that a fit does once its time is up. */
import { afterEach, describe, expect, it, vi } from 'vitest';
import { selectBackend } from '../../src/backend/select.js';
import { deserializeModel } from '../../src/index.js';
import { MULTICLASS_NAMES } from '../../src/inference/multiclass.js';
import { makeData, pickRows, range } from '../support/data.js';
import { BACKENDS, subject, subjects } from '../support/estimators.js';
import { expectClose, expectUsable } from '../support/expect.js';

afterEach(() => void vi.restoreAllMocks());

const LATE = { timeLimitSeconds: 1e-9 };

/** Counts the backend's calls, and the problems in their batches. */
function watchWork(name) {
  const backend = selectBackend(name);
  const calls = Object.keys(backend).filter((key) => typeof backend[key] === 'function');
  const spies = calls.map((key) => vi.spyOn(backend, key));
  const problemsOf = ([, batch]) => (Array.isArray(batch) ? batch.length : (batch?.systems?.length ?? 1));
  return () => spies.flatMap(({ mock }) => mock.calls).reduce((total, call) => total + problemsOf(call), 0);
}

describe.each(subjects(['classification']))('%s, out of time with 100 classes', (_, { backend, fitAsync, data }) => {
  const train = data({ rows: 200, classes: 100 });

  it.each(MULTICLASS_NAMES)('starts one short batch at most, and no calibration: %s', async (multiclass) => {
    const work = watchWork(backend);
    const plain = await fitAsync(train, { ...LATE, multiclass });
    const plainWork = work();
    // Every rule has at least 99 machines here.
    expect(plainWork).toBeLessThanOrEqual(70);
    expect(plain.report.iterations).toBeLessThanOrEqual(70 * train.X.length);
    expectUsable(deserializeModel(plain.serialize()), train.X.slice(0, 3));

    const calibrated = await fitAsync(train, { ...LATE, multiclass, probability: true });
    expect(work()).toBe(2 * plainWork);
    expect(calibrated.report).toMatchObject({ stopReason: 'time-limit', iterations: plain.report.iterations });
    expect(calibrated.predictProba(train.X.slice(0, 1)).reduce((a, b) => a + b)).toBeCloseTo(1, 9);
  });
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
