import { afterEach, describe, expect, it, vi } from 'vitest';
import { inTime } from '../../../src/core/job.js';
import { done, runSync } from '../../../src/core/task.js';
import { quadraticRounds } from '../../../src/estimators/sparse-svm/l0-rounds.js';
import { SparseSVC } from '../../../src/index.js';
import { nodeRuntime } from '../../../src/models/runtime.js';

afterEach(() => void vi.restoreAllMocks());

describe('work that is worth nothing unfinished', () => {
  it('gives its result before the deadline', () => {
    expect(runSync(inTime({ deadline: Infinity }, done(7)))).toBe(7);
  });

  it('is cancelled and closed at the deadline, without its result being read', () => {
    const now = vi.spyOn(performance, 'now').mockReturnValue(0);
    const events = [];
    function* work() {
      try {
        const poll = () => now.mockReturnValue(events.push('polled'));
        yield { wait: () => events.length > 1, cancel: () => events.push('cancelled'), poll };
        events.push('read');
      } finally {
        events.push('closed');
      }
    }
    expect(runSync(inTime({ deadline: 1 }, work()))).toBeUndefined();
    expect(events).toEqual(['polled', 'cancelled', 'closed']);
  });
});

describe('past its time limit, an L0 method', () => {
  it('computes no kernel matrix, which here would overflow', () => {
    const estimator = new SparseSVC({ method: 'l0-lp', kernel: 'poly', gamma: 1, timeLimitSeconds: 1e-9 });
    const model = estimator.fitSync([[1e60], [2e60]], [0, 1]);
    expect(model).toMatchObject({ vectorCount: 0, report: { stopReason: 'time-limit' } });
  });

  it('factors no mixed penalty', () => {
    const backend = { ...nodeRuntime('js').backend, whitenCenters: vi.fn() };
    const solveRound = quadraticRounds(backend, { deadline: 0 }, {}, { p: 0, marginWeight: 1, onFeatures: false });
    const one = Float64Array.of(1);
    const terms = { table: { rows: 1, columns: 1, data: one }, sources: Int32Array.of(0), sizes: one };
    expect(runSync(solveRound(terms, one))).toBeUndefined();
    expect(backend.whitenCenters).not.toHaveBeenCalled();
  });
});
