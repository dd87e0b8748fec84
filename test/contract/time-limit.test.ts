/** A multiclass fit that is out of time begins no more batches. */
import { afterEach, describe, expect, it, vi } from 'vitest';
import { selectBackend } from '../../../src/backend/select.js';
import { deserializeModel } from '../../../src/index.js';
import { makeData, pickRows, range } from '../../support/data.js';
import { BACKENDS, subject } from '../../support/estimators.js';
import { expectClose, expectUsable } from '../../support/expect.js';

afterEach(() => void vi.restoreAllMocks());

const CASES = [
  ['SVC', 'solveDual', {}],
  ['NuSVC', 'solveDual', {}],
  ['LSSVC', 'solveLeastSquares', {}],
  ['LinearSVC', 'solvePrimal', {}],
  ['LagrangianSVC', 'solvePrimal', { kernel: 'rbf' }],
  ['LagrangianSVC', 'solvePrimal', { kernel: 'rbf', centers: 5 }],
];
const LATE = { timeLimitSeconds: 1e-9 };

describe.each(BACKENDS)('on %s', (backend) => {
  it.each(CASES)('%s calls %s once: %j', async (name, method, options) => {
    const data = makeData('classification', { rows: 60, classes: 20 });
    const solve = vi.spyOn(selectBackend(backend), method);
    const model = await subject(name, backend).fitAsync(data, { ...options, ...LATE, multiclass: 'ovo' });
    expect(solve).toHaveBeenCalledTimes(1);
    expect(model.report.stopReason).toBe('time-limit');
    expect(model.intercepts).toHaveLength(190);
    expectUsable(deserializeModel(model.serialize()), data.X.slice(0, 3));
  });

  it.each(CASES)('%s keeps the warm start of machines that it did not begin (%s, %j)', async (name, _, options) => {
    const data = makeData('classification', { rows: 60, classes: 20 });
    const { fitAsync } = subject(name, backend);
    const warmStart = await fitAsync(data, { ...options, multiclass: 'ovo' });
    const model = await fitAsync(data, { ...options, ...LATE, multiclass: 'ovo' }, { warmStart });
    const lastMachines = (each) => each.pairwiseDecisionFunction(pickRows(data, range(1)).X).slice(-100);
    expectClose(lastMachines(deserializeModel(model.serialize())), lastMachines(warmStart), 1e-9);
  });
});
