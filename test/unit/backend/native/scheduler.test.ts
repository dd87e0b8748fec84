/** Queueing, and the rule that spare memory and threads change no result. */
import { setTimeout } from 'node:timers/promises';
import { afterEach, expect, it } from 'vitest';
import { configure, SVC } from '../../../../src/index.js';
import { makeData, pickRows, range, toDense } from '../../../support/data.js';
import { expectRejects, expectSameBits } from '../../../support/expect.js';
import { expectOptimal } from '../../../support/optimality.js';

const budget = configure();
afterEach(() => void configure(budget));

const svc = (options) => new SVC({ backend: 'native', ...options });
const small = makeData('classification');
const endless = makeData('classification', { rows: 40_000, noise: 50 });

/** Starts a fit, and resolves when its progress first satisfies `isReady`. */
function fitUntil(isReady, estimator, { X, y }, signal) {
  return new Promise((resolve, reject) => {
    const onProgress = (progress) => isReady(progress) && resolve({ fitting });
    const fitting = estimator.fit(X, y, { signal, onProgress });
    fitting.catch(reject);
  });
}

/** Resolves once a fit that would take minutes is running. Its result stops that fit. */
async function occupy() {
  const controller = new AbortController();
  const { fitting } = await fitUntil(({ iterations }) => iterations > 0, svc({ C: 1e6 }), endless, controller.signal);
  return () => {
    controller.abort();
    return expectRejects(fitting, 'ABORT_ERR');
  };
}

/** Starts a fit, and resolves after it has been polled three times with no iteration done. */
function queued(signal) {
  let polls = 0;
  const isWaiting = ({ iterations }) => {
    if (++polls <= 3) expect(iterations, 'iterations while queued').toBe(0);
    return polls === 3;
  };
  return fitUntil(isWaiting, svc(), pickRows(endless, range(4000)), signal);
}

it.each([
  ['threads are', { threads: 1 }],
  ['memory is', { threads: 4, memoryMB: 8 }],
])('queues a fit while the %s spent, and lets predictions pass', async (_, limits) => {
  const model = await svc().fit(small.X, small.y);
  const expected = model.predict(endless.X);
  configure(limits);
  const release = await occupy();
  const { fitting } = await queued();
  expect(await model.predictAsync(endless.X)).toEqual(expected);
  await release();
  expect((await fitting).report.converged).toBe(true);
});

it('aborts a queued fit without waiting for its turn', async () => {
  configure({ threads: 1 });
  const release = await occupy();
  const controller = new AbortController();
  const { fitting } = await queued(controller.signal);
  controller.abort();
  await expectRejects(fitting, 'ABORT_ERR');
  await release();
});

it('ends a queued fit at its time limit', async () => {
  configure({ threads: 1 });
  const release = await occupy();
  // It gets one round, which would solve a small problem.
  const { X, y } = pickRows(endless, range(4000));
  const { report } = await svc({ timeLimitSeconds: 0.05 }).fit(X, y);
  expect(report.stopReason).toBe('time-limit');
  await release();
});

it.each(['ovo', 'ovr'])('gives the same bits with a starved row cache as with a full one: %s', async (multiclass) => {
  const wide = makeData('classification', { rows: 1500, columns: 100, classes: 3, noise: 3 });
  // The budget would otherwise set the size of the largest block.
  const train = () => svc({ multiclass, solverOptions: { workingSetSize: 128 } }).fit(toDense(wide.X), wide.y);
  const roomy = await train();
  expectOptimal(roomy, wide);
  // Enough for the solver to choose caching, but too little to lend it a slab of rows.
  configure({ memoryMB: 6 });
  expectSameBits(await train(), roomy, wide.X.slice(0, 50));
});

it('gives the same bits while other fits take its threads and give them back', async () => {
  const { X, y } = pickRows(endless, range(5000));
  const alone = await svc({ threads: 1 }).fit(X, y);
  configure({ threads: 6 });
  let isOver = false;
  const fitting = svc()
    .fit(X, y)
    .finally(() => {
      isOver = true;
    });
  const interrupt = async () => {
    const other = pickRows(endless, range(600));
    while (!isOver) {
      await setTimeout(15);
      await svc().fit(other.X, other.y);
    }
  };
  await Promise.all([interrupt(), interrupt()]);
  const crowded = await fitting;
  expect(crowded.report.threads).toBeGreaterThan(1);
  expectSameBits(crowded, alone, X.slice(0, 50));
});
