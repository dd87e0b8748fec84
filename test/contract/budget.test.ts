/** The process-wide budget of threads and memory. */

import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { account } from '../../src/backend/budget.js';
import { backendInfo, configure } from '../../src/index.js';
import { LAYOUTS, toDense } from '../support/data.js';
import { subjects } from '../support/estimators.js';
import { expectRejects, expectSameBits, expectThrows } from '../support/expect.js';

const { threads, memoryMB } = backendInfo();

beforeEach(() => void configure({ threads: 4 }));
afterEach(() => void configure({ threads, memoryMB }));

it('reports the budget, and keeps it when a new one is refused', () => {
  expect(configure({ threads: 3, memoryMB: 300 })).toEqual({ threads: 3, memoryMB: 300 });
  for (const bad of [{ threads: 0 }, { threads: 1.5 }, { memoryMB: -1 }, { memoryMB: Number.NaN }, { memory: 9 }]) {
    expectThrows(() => configure(bad), 'INVALID_OPTION', Object.keys(bad)[0]);
  }
  expect(backendInfo()).toMatchObject({ backend: 'native', threads: 3, memoryMB: 300 });
});

describe.each(subjects())('%s', (_, { backend, task, fitAsync, data }) => {
  it('keeps the budget that it began under, and gives back all that it took', async () => {
    const train = data({ rows: 200 });
    const alone = await fitAsync(train);
    const before = account(0);
    const fitting = fitAsync(train);
    configure({ threads: 1, memoryMB: 0.001 });
    const model = await fitting;
    expect(account(0)).toBe(before);
    configure({ memoryMB });
    expectSameBits(model, alone, train.X);
  });
  // The native problems must be large enough to be split over threads. The twin has one thread at any size.
  const shrink = backend === 'native' ? 1 : 20;
  const shapes = [
    ['dense', { rows: 3000 / shrink, columns: 20, classes: 2, noise: 2 }],
    ['sparse', { rows: 2400 / shrink, columns: 120, classes: 2, density: 0.06 }],
    ...(task === 'classification' ? [['dense', { rows: 3000 / shrink, columns: 20, classes: 6, noise: 2 }]] : []),
  ];

  it.each(shapes)('gives the same bits on 1, 2 and 4 threads: %s %j', async (layout, shape) => {
    const { X, y } = data(shape);
    const train = { X: LAYOUTS[layout](X), y };
    const probe = LAYOUTS[layout](X.slice(0, 500));
    const alone = await fitAsync(train, { threads: 1 });
    expect(alone.report.threads).toBe(1);
    for (const count of [2, 4]) {
      const model = await fitAsync(train, { threads: count });
      expect(model.report.threads).toBe(backend === 'native' ? count : 1);
      expectSameBits(model, alone, probe);
    }
  });

  it('refuses at once a job that cannot fit in the memory budget', async () => {
    const { X, y } = data({ rows: 20_000, columns: 2 });
    configure({ memoryMB: 0.001 });
    await expectRejects(fitAsync({ X: toDense(X), y }, { timeLimitSeconds: 0.1 }), 'MEMORY_BUDGET', 'memoryMB');
  });
});
