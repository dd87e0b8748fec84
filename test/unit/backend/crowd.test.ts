/** Many fits at once, and a process that runs out of memory. */
import { spawnSync } from 'node:child_process';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { afterEach, describe, expect, it } from 'vitest';
import { reserving } from '../../../src/backend/memory.js';
import { awaiting, done, runAsync, runSync } from '../../../src/core/task.js';
import { configure, FixedSizeLSSVC, LagrangianSVC, LSSVC } from '../../../src/index.js';
import { makeData, range } from '../../support/data.js';
import { expectRejects } from '../../support/expect.js';
import { NOISE, ROOT, runModule } from './native/process.js';

const budget = configure();
afterEach(() => void configure(budget));

/** Emulators and sanitizers have threads and address space of their own. */
const onPlainLinux = process.platform === 'linux' && !process.env.TEST_NODE;

function answerOf({ status, stdout, stderr }) {
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return JSON.parse(stdout);
}

describe.runIf(onPlainLinux)('in a process of its own', () => {
  // Each fit needs some 12 MB, so fifty without a queue would need 600.
  it.each([
    ['threads', { threads: 2, memoryMB: 200 }, 2],
    ['memory', { threads: 8, memoryMB: 40 }, 3],
  ])('keeps fifty fits within the budget of %s', (_, limits, mostJobs) => {
    const source = `
      import { readFileSync } from 'node:fs';
      import { configure, LSSVC } from 'widemargin'; ${NOISE}
      const status = (name) => Number(readFileSync('/proc/self/status', 'utf8').match(name + ':\\\\s*(\\\\d+)')[1]);
      configure(${JSON.stringify(limits)});
      const estimator = new LSSVC({ solver: 'cholesky', backend: 'native', threads: 1 });
      const data = noise(1600);
      await estimator.fit(...noise(20));
      const [threadsBefore, kilobytesBefore, samples] = [status('Threads'), status('VmRSS'), []];
      const timer = setInterval(() => samples.push(status('Threads') - threadsBefore), 2);
      const models = await Promise.all(Array.from({ length: 50 }, () => estimator.fit(...data)));
      clearInterval(timer);
      console.log(JSON.stringify({
        objectives: new Set(models.map(({ report }) => report.objective)).size,
        threads: samples.sort((a, b) => a - b)[Math.floor(0.75 * samples.length)],
        megabytes: (status('VmHWM') - kilobytesBefore) / 1024,
      }));`;
    const { objectives, threads, megabytes } = answerOf(runModule(source));
    expect(objectives).toBe(1);
    // Not the greatest count, because a thread that has ended its job lingers beside its successor.
    expect(threads).toBeLessThanOrEqual(mostJobs);
    // The allowance is for fifty copies of the input, fifty models, and what the allocator keeps.
    expect(megabytes).toBeLessThan(limits.memoryMB + 80);
  });

  it.each([
    ['a factorisation', `new LSSVC({ solver: 'cholesky', backend: 'native' }).fit(...noise(40_000))`],
    ['a blocking fit', `new LSSVC({ solver: 'cholesky', backend: 'native' }).fitSync(...noise(40_000))`],
    ['native kernel features', `new LagrangianSVC({ kernel: 'rbf', backend: 'native' }).fit(...noise(30_000))`],
    ["the twin's kernel features", `new LagrangianSVC({ kernel: 'rbf', backend: 'js' }).fit(...noise(30_000))`],
    ['the copy of X', `new SVC().fit({ rows: 2, columns: 1e8, data: new Float64Array(2e8) }, [0, 1])`],
  ])('survives running out of memory in %s', (_, call) => {
    const input = `
      import { configure, LagrangianSVC, LSSVC, SVC } from 'widemargin'; ${NOISE}
      configure({ threads: 2, memoryMB: 1e6 });
      const failure = await (async () => ${call})().catch((error) => error);
      const { report } = await new SVC({ backend: 'native' }).fit(...noise(300));
      console.log(JSON.stringify([failure.name, failure.code, report.stopReason]));`;
    const command = 'ulimit -v 3500000 && exec "$0" --input-type=module';
    const child = spawnSync('bash', ['-c', command, process.execPath], { cwd: ROOT, encoding: 'utf8', input });
    expect(answerOf(child)).toEqual(['WidemarginError', 'OUT_OF_MEMORY', 'converged']);
  });
});

it('gives a prediction its turn before fifty fits have had theirs', async () => {
  const { X, y } = makeData('classification', { rows: 10 });
  const estimator = new LSSVC({ backend: 'js' });
  const model = estimator.fitSync(X, y);
  let fitted = 0;
  const fits = range(50).map(() => estimator.fit(X, y).then(() => fitted++));
  await model.predictAsync(X);
  expect(fitted).toBeLessThan(25);
  await Promise.all(fits);
});

describe('memory held on the JavaScript side', () => {
  const MB = 2 ** 20;

  /** Holds a reservation until it is released. */
  function hold(megabytes, signal) {
    const holder = { running: false };
    const released = new Promise((resolve) => Object.assign(holder, { release: resolve }));
    function* work() {
      holder.running = true;
      yield* awaiting(released);
    }
    return Object.assign(holder, { ended: runAsync(reserving(megabytes * MB, work()), signal) });
  }

  async function settle() {
    for (const _ of range(50)) await nextTurn();
  }

  it('is granted in order, and given back on abort', async () => {
    configure({ memoryMB: 20 });
    const controller = new AbortController();
    const holders = [hold(4), hold(4), hold(15, controller.signal), hold(1), hold(15)];
    const running = async () => settle().then(() => holders.map((holder) => Number(holder.running)));
    expect(await running()).toEqual([1, 1, 0, 0, 0]);
    expect(runSync(reserving(15 * MB, done('not held up')))).toBe('not held up');
    controller.abort();
    await expectRejects(holders[2].ended, 'ABORT_ERR');
    expect(await running()).toEqual([1, 1, 0, 1, 0]);
    for (const { release } of holders) release();
    await holders[4].ended;
  });

  it.each([
    ['LSSVC', new LSSVC({ backend: 'js' })],
    ['LagrangianSVC', new LagrangianSVC({ backend: 'js' })],
    ['FixedSizeLSSVC', new FixedSizeLSSVC({ backend: 'native' })],
  ])('makes %s wait its turn', async (_, estimator) => {
    configure({ memoryMB: 20 });
    const { X, y } = makeData('classification');
    const holder = hold(10);
    let polls = 0;
    const fitting = estimator.fit(X, y, { onProgress: () => polls++ });
    await settle();
    expect(polls).toBe(0);
    holder.release();
    expect((await fitting).report.converged).toBe(true);
  });
});
