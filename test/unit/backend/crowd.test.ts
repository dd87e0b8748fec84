/** Many fits at once, and a process that runs out of memory. */

import { spawnSync } from 'node:child_process';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { account, beginJob } from '../../../src/backend/budget.js';
import { reserving } from '../../../src/backend/memory.js';
import { loadAddon } from '../../../src/backend/native/load.js';
import { awaiting, done, runAsync, runSync } from '../../../src/core/task.js';
import {
  configure,
  FixedSizeLSSVC,
  IncrementalMulticlassSVC,
  LagrangianSVC,
  LSSVC,
  OnlineSVC,
  SVC,
} from '../../../src/index.js';
import { makeData, range, sum } from '../../support/data.js';
import { expectBetween, expectClose, expectRejects } from '../../support/expect.js';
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
      import { readdirSync, readFileSync } from 'node:fs';
      import { configure, LSSVC } from 'widemargin'; ${NOISE}
      const status = (name) => Number(readFileSync('/proc/self/status', 'utf8').match(name + ':\\\\s*(\\\\d+)')[1]);
      configure(${JSON.stringify(limits)});
      const estimator = new LSSVC({ solver: 'cholesky', backend: 'native', threads: 1 });
      const data = noise(1600);
      await estimator.fit(...noise(20));
      const [threadsBefore, kilobytesBefore, samples] = [readdirSync('/proc/self/task'), status('VmRSS'), []];
      function isComputing(id) {
        try {
          return !threadsBefore.includes(id) && readFileSync('/proc/self/task/' + id + '/stat', 'utf8').includes(') R ');
        } catch {
          return false;
        }
      }
      const timer = setInterval(() => samples.push(readdirSync('/proc/self/task').filter(isComputing).length), 2);
      const models = await Promise.all(Array.from({ length: 50 }, () => estimator.fit(...data)));
      clearInterval(timer);
      console.log(JSON.stringify({
        objectives: new Set(models.map(({ report }) => report.objective)).size,
        threads: samples.sort((a, b) => a - b)[Math.floor(0.75 * samples.length)],
        megabytes: (status('VmHWM') - kilobytesBefore) / 1024,
      }));`;
    const { objectives, threads, megabytes } = answerOf(runModule(source));
    expect(objectives).toBe(1);
    // Not the greatest count, because each fit ends with a brief prediction, and those pass the queue.
    expectBetween(threads, 1, mostJobs);
    // The allowance is for fifty copies of the input, fifty models, and what the allocator keeps.
    expect(megabytes).toBeLessThan(limits.memoryMB + 80);
  });

  it('cross-validates 150 classes without a table of rows by pairs, which would take 500 MB', () => {
    const source = `
      import { configure, crossValidate, SVC } from 'widemargin'; ${NOISE}
      configure({ threads: 1, memoryMB: 50 });
      const [X] = noise(6000);
      const rows = [...Array(X.rows).keys()];
      const before = process.resourceUsage().maxRSS;
      const folds = [{ train: rows.slice(0, 300), test: rows.slice(300) }];
      await crossValidate(new SVC(), X, rows.map((row) => row % 150), { folds });
      console.log((process.resourceUsage().maxRSS - before) / 1024);`;
    expect(answerOf(runModule(source))).toBeLessThan(200);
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

it.runIf(onPlainLinux)('goes on with fewer threads, or a typed error, where the system refuses a thread', () => {
  const source = (megabytes) => `
    import { execFileSync } from 'node:child_process';
    import { readFileSync } from 'node:fs';
    import { configure, SVC } from 'widemargin'; ${NOISE}
    const data = noise(2500);
    configure({ threads: 4 });
    const used = 1024 * /VmSize:\\s+(\\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1];
    execFileSync('prlimit', ['--pid', String(process.pid), '--as=' + (used + ${megabytes} * 2 ** 20)]);
    const fitting = new SVC({ backend: 'native' }).fit(...data);
    console.log(JSON.stringify(await fitting.then(({ report }) => report.threads, ({ code }) => code)));`;
  const answers = [20, 24, 28, 32].map((megabytes) => answerOf(runModule(source(megabytes))));
  for (const answer of answers) expect([1, 2, 3, 4, 'OUT_OF_MEMORY']).toContain(answer);
  expect(answers).not.toEqual([4, 4, 4, 4]);
});

it('rejects an aborted fit before the fits that wait ahead of it have had their turns', async () => {
  const { X, y } = makeData('classification', { rows: 3000, noise: 20 });
  const controllers = range(40).map(() => new AbortController());
  const started = new Set();
  const fits = controllers.map(({ signal }, k) =>
    new SVC({ backend: 'js', C: 100 })
      .fit(X, y, { signal, onProgress: () => started.add(k) })
      .catch(({ code }) => code),
  );
  await vi.waitFor(() => expect(started.size).toBe(40), 60_000);
  let turns = 0;
  const timer = setInterval(() => turns++, 0);
  for (const k of [30, 20, 10]) {
    controllers[k].abort();
    expect(await fits[k]).toBe('ABORT_ERR');
  }
  clearInterval(timer);
  for (const controller of controllers) controller.abort();
  await Promise.all(fits);
  expect(turns).toBeLessThan(10);
});

it('divides the memory for machine values between predictions, and gives each the same bits', async () => {
  const { X, y } = makeData('classification', { rows: 300, classes: 60 });
  const model = new SVC({ backend: 'native' }).fitSync(X, y);
  const [scores, values] = [model.decisionFunction(X), model.pairwiseDecisionFunction(X)];
  configure({ memoryMB: 20 });
  const decide = vi.spyOn(loadAddon().addon, 'decideSparse');
  for (const own of await Promise.all(range(20).map(() => model.decisionFunctionAsync(X)))) expectClose(own, scores, 0);
  const buffers = new Set(decide.mock.calls.map(([, , { buffer }]) => buffer));
  decide.mockRestore();
  expect(buffers.size).toBe(20);
  // Whole, they would take 85 MB.
  expect(sum([...buffers].map(({ byteLength }) => byteLength))).toBeLessThan(10 * 2 ** 20);
  expectClose(model.pairwiseDecisionFunction(X), values, 0);
});

it.each([OnlineSVC, IncrementalMulticlassSVC])(
  'lets addMany keep the budget that it began under: %#',
  async (Learner) => {
    const { X, y } = makeData('classification');
    const adding = new Learner().addMany(X, y);
    configure({ memoryMB: 0.001 });
    expect(await adding).toHaveLength(X.length);
  },
);

it('packs a model once for first predictions that come together', async () => {
  const { X, y } = makeData('classification');
  const model = new SVC({ backend: 'native' }).fitSync(X, y);
  const pack = vi.spyOn(loadAddon().addon, 'packMachines');
  const answers = await Promise.all(range(8).map(() => model.predictAsync(X)));
  expect(pack).toHaveBeenCalledTimes(1);
  pack.mockRestore();
  expect(answers).toEqual(range(8).map(() => model.predict(X)));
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
    return Object.assign(holder, { ended: runAsync(reserving(beginJob(), megabytes * MB, '', work()), signal) });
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
    expect(runSync(reserving(beginJob(), 15 * MB, '', done('not held up')))).toBe('not held up');
    controller.abort();
    await expectRejects(holders[2].ended, 'ABORT_ERR');
    expect(await running()).toEqual([1, 1, 0, 1, 0]);
    for (const { release } of holders) release();
    await holders[4].ended;
  });

  it('is on one account with the native jobs, and leaves their caches no more than the rest', async () => {
    configure({ memoryMB: 40 });
    const holder = hold(18);
    await settle();
    const { X, y } = makeData('classification', { rows: 6000, columns: 60, noise: 6 });
    const samples = [account(0)];
    const timer = setInterval(() => samples.push(account(0)), 1);
    await new SVC({ backend: 'native' }).fit(X, y).finally(() => clearInterval(timer));
    holder.release();
    await holder.ended;
    expect(samples[0]).toBe(18 * MB);
    expectBetween(Math.max(...samples), 19 * MB, 40 * MB);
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
