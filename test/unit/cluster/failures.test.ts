/** Processes die, Redis goes away, and jobs fail. Each test has a queue of its own, so they run side by side. */
import { once } from 'node:events';
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { connect } from '../../../src/cluster/index.js';
import { openLink } from '../../../src/cluster/link.js';
import { LinearSVC, SVC, search } from '../../../src/index.js';
import { freePort, hasRedis, Process } from '../../support/cluster.js';
import { makeData } from '../../support/data.js';
import { runIn } from '../cli/run.js';
import { scratchFolder, twoClassText } from '../io/scratch.js';
import { endlessFit, eventually, jobsThat, useCluster, withoutTimes } from './support.js';

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
const { folder, write } = scratchFolder();
const { X, y } = makeData('classification', { rows: 120 });
const GRID = { space: { C: [1, 10], gamma: [0.05, 0.1, 0.2, 0.4, 0.8, 1.6] }, folds: 3, refit: false };
const [JOBS, SCORES] = [6 * 3, 12 * 3];

const preload = (source) => ({ node: ['--import', `data:text/javascript,${encodeURIComponent(source)}`] });

const WITHOUT_EXPONENTIALS = preload("Math.exp = () => { throw new TypeError('no exponentials'); };");

/** The worker is killed as it logs the start of its nth job. */
const dyingAt = (nth) =>
  preload(`let begun = 0; const { write } = process.stderr;
    process.stderr.write = (text) => {
      write.call(process.stderr, text);
      if (text.startsWith('Began') && ++begun === ${nth}) process.kill(process.pid, 'SIGKILL');
    };`);

/** Searches on the executor, and demands the local result, with each fold of each trial scored once. */
async function expectWholeSearch(executor, onScore = () => undefined) {
  let scored = 0;
  const score = (_, __, { decisionValues }) => decisionValues[0];
  const scoring = (...answers) => {
    onScore(++scored);
    return score(...answers);
  };
  const result = await search(new SVC(), X, y, { ...GRID, scoring, executor });
  expect(withoutTimes(result)).toEqual(withoutTimes(await search(new SVC(), X, y, { ...GRID, scoring: score })));
  expect(scored).toBe(SCORES);
}

/** The built package in another folder, with no node_modules. */
function copyOfPackage(name, changes = {}) {
  const copy = join(folder, name);
  cpSync(join(ROOT, 'dist'), join(copy, 'dist'), { recursive: true, filter: (path) => !path.endsWith('.d.ts') });
  const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...manifest, ...changes }));
  return copy;
}

describe.skipIf(!hasRedis)('a cluster', () => {
  const own = useCluster();
  const worker = (queue, flags = [], setup = {}) =>
    own.cluster.worker(['--queue', queue, '--threads', '1', ...flags], setup);
  const SHORT_LOCK = ['--lock-seconds', '1'];

  /** A call in a process of its own. */
  function doomed(queue, options, call) {
    const script = `import { LinearSVC, LowRankLSSVC, search, SVC } from 'widemargin'; import { connect } from 'widemargin/cluster';
      const die = () => process.kill(process.pid, 'SIGKILL');
      const executor = await connect(${JSON.stringify({ queue, ...options })});
      let scored = 0;
      await ${call};`;
    return own.cluster.spawn(process.execPath, ['--input-type=module', '-e', script], ROOT);
  }

  /** It kills itself where `dies` says. */
  function doomedSearch(queue, options, dies) {
    const call = `search(new SVC(), ...${JSON.stringify([X, y])}, { ...${JSON.stringify(GRID)}, executor, ${dies} })`;
    return doomed(queue, options, call).ended;
  }

  test.concurrent('ends a fit at its time limit while the only worker is busy', async () => {
    const busy = await worker('busy');
    const executor = await own.connect({ queue: 'busy' });
    const controller = new AbortController();
    const endless = endlessFit({}, { executor, signal: controller.signal }).catch(({ code }) => code);
    await eventually(() => jobsThat('Began', busy).length, 1);
    const model = await new SVC({ timeLimitSeconds: 0.2 }).fit(X, y, { executor });
    expect(model.predict(X)).toHaveLength(X.length);
    expect(jobsThat('Began', busy)).toHaveLength(1);
    controller.abort();
    expect(await endless).toBe('ABORT_ERR');
  });

  test.concurrent('loses no trial, and counts none twice, when a worker is killed in mid-job', async () => {
    const victim = await worker('killed', SHORT_LOCK, dyingAt(3));
    const searching = expectWholeSearch(await own.connect({ queue: 'killed' }));
    expect(await victim.ended).toBe('SIGKILL');
    const heir = await worker('killed', SHORT_LOCK);
    await searching;
    await heir.prints(new RegExp(`Requeued ${jobsThat('Began', victim)[2]}`));
    await own.expectClean('killed');
  });

  test.concurrent('resumes a search whose coordinator died, and begins no job twice', async () => {
    const only = await worker('resumed');
    expect(await doomedSearch('resumed', {}, 'scoring: () => (++scored === 15 ? die() : 0)')).toBe('SIGKILL');
    expect(jobsThat('Began', only).length).toBeGreaterThanOrEqual(9);
    await expectWholeSearch(await own.connect({ queue: 'resumed' }));
    await eventually(() => jobsThat('Finished', only).length, JOBS);
    expect(jobsThat('Began', only).length).toBe(JOBS);
    await own.expectClean('resumed');
  });

  test.concurrent('takes no result of a dead coordinator for other data, folds or options', async () => {
    await worker('unlike');
    expect(await doomedSearch('unlike', {}, 'scoring: () => (++scored === 30 ? die() : 0)')).toBe('SIGKILL');
    const executor = await own.connect({ queue: 'unlike' });
    for (const [estimator, labels, changes] of [
      [new SVC(), y.with(0, 1 - y[0]), {}],
      [new SVC(), y, { seed: 1, shuffle: true }],
      [new SVC({ tolerance: 0.5 }), y, {}],
      // Its first job is the same, and so is the name of its run.
      [new SVC(), y, { space: { ...GRID.space, gamma: [0.05, 3, 6] } }],
    ]) {
      const run = (more) => search(estimator, X, labels, { ...GRID, ...changes, ...more }).then(withoutTimes);
      expect(await run({ executor })).toEqual(await run());
    }
  });

  /** Makes a call that dies with its jobs in the queue, and has a worker answer them. */
  async function orphan(queue, call, flags, setup) {
    const caller = doomed(queue, {}, call);
    await eventually(() => own.cluster.redis.keys(`widemargin:${queue}:*:wait`), [expect.any(String)]);
    await caller.stop();
    const answering = await (await worker(queue, flags, setup)).prints(/Began/);
    const fields = async () => own.cluster.redis.hkeys((await own.cluster.redis.keys(`widemargin:${queue}:run:*`))[0]);
    await eventually(fields, expect.arrayContaining([expect.stringMatching(/^result:/)]));
    return answering;
  }

  test.concurrent('takes nothing that a dead coordinator learnt of a shard, which may have changed', async () => {
    const path = write(twoClassText(20), 'changing.svm');
    await orphan('changed', `new LinearSVC().fitShards(['changing.svm'], { executor })`, ['--data-root', folder]);
    write(twoClassText(30), 'changing.svm');
    const model = await new LinearSVC().fitShards(['changing.svm'], {
      executor: await own.connect({ queue: 'changed' }),
    });
    expect(model.intercepts).toEqual((await new LinearSVC().fitShards([path])).intercepts);
  });

  test.concurrent("does not take a dead coordinator's failure for its own", async () => {
    const call = `new SVC({ backend: 'js' }).fit([[0], [1]], [0, 1], { executor })`;
    await (await orphan('mended', call, [], WITHOUT_EXPONENTIALS)).stop('SIGTERM');
    await worker('mended');
    const executor = await own.connect({ queue: 'mended' });
    expect((await new SVC({ backend: 'js' }).fit([[0], [1]], [0, 1], { executor })).predict([[1]])).toEqual([1]);
  });

  test.concurrent('lets all keys expire when a worker dies in the job of a dead coordinator', async () => {
    const caller = doomed(
      'both',
      {},
      'new LowRankLSSVC({ epochs: 1e9, tolerance: 1e-300 }).fit([[0], [1]], [0, 1], { executor })',
    );
    const { redis } = own.cluster;
    const expires = async ([key]) => key !== undefined && (await redis.pttl(key)) > 0;
    await eventually(() => redis.keys('widemargin:both:*:job-*').then(expires), true);
    await caller.stop();
    // The pause has the job begin between two heartbeats.
    const link = await openLink({ redis: own.cluster.url, queue: 'both' });
    await link.queue.pause();
    const victim = await worker('both', [], dyingAt(1));
    await link.queue.resume().finally(link.close);
    expect(await victim.ended).toBe('SIGKILL');
    const keys = await redis.keys('widemargin:both:*');
    const lives = await Promise.all(keys.map((key) => redis.pttl(key)));
    expect(keys).toContainEqual(expect.stringMatching(/:active$/));
    expect(keys.filter((_, k) => lives[k] === -1)).toEqual([]);
  });

  test.concurrent('lets all keys of a dead coordinator expire, though no worker ever comes', async () => {
    const keys = () => own.cluster.redis.keys('widemargin:expired:*');
    const ended = doomedSearch('expired', { expirySeconds: 1 }, 'onProgress: ({ seconds }) => seconds > 1.5 && die()');
    await eventually(keys, expect.arrayContaining([expect.stringMatching(/:wait$/)]));
    expect(await ended).toBe('SIGKILL');
    await eventually(keys, []);
  });

  test.concurrent('keeps the lock of a native fit that lasts three times as long', async () => {
    const only = await worker('long', [...SHORT_LOCK, '--concurrency', '2']);
    const model = await endlessFit({ timeLimitSeconds: 3 }, { executor: await own.connect({ queue: 'long' }) });
    expect(model.report).toMatchObject({ stopReason: 'time-limit', backend: 'native' });
    expect(jobsThat('Began', only).length).toBe(1);
    expect(only.log).not.toMatch(/Requeued|lock/);
  });

  test.concurrent('on SIGTERM hands a job back after the grace, or finishes it within', async () => {
    const [hasty, executor] = [
      await worker('stopped', ['--grace-seconds', '0']),
      await own.connect({ queue: 'stopped' }),
    ];
    const stopping = new AbortController();
    const fitting = endlessFit({}, { executor, signal: stopping.signal }).catch(({ code }) => code);
    await hasty.prints(/Began/);
    expect(await hasty.stop('SIGTERM')).toBe(0);
    const patient = await (await worker('stopped')).prints(/Began/);
    expect(jobsThat('Began', patient)).toEqual(jobsThat('Handed back', hasty));
    stopping.abort();
    expect(await fitting).toBe('ABORT_ERR');

    const { length } = (await patient.prints(/Dropped/)).log;
    const last = endlessFit({ timeLimitSeconds: 1 }, { executor });
    await patient.prints(/Began/, length);
    expect(await patient.stop('SIGTERM')).toBe(0);
    expect(patient.log).toMatch(/Stopping\.\nFinished/);
    expect((await last).report.stopReason).toBe('time-limit');
  });

  test.concurrent('gives up a job that throws every time', async () => {
    const faulty = await worker('throws', [], WITHOUT_EXPONENTIALS);
    const executor = await own.connect({ queue: 'throws' });
    const failure = { code: 'JOB_FAILED', message: expect.stringMatching(/failed 3 times.*no exponentials/) };
    await expect(new SVC({ backend: 'js' }).fit(X, y, { executor })).rejects.toMatchObject(failure);
    await eventually(() => jobsThat('Failed', faulty).length, 3);
    await expect(new LinearSVC().fitShards(['a.svm'], { executor })).rejects.toThrow('it has no data root');
    await own.expectClean('throws');
  });

  test.concurrent('gives up a job that kills every worker', async () => {
    const lock = ['--lock-seconds', '0.5'];
    await Promise.all([1, 2, 3].map(() => worker('kills', lock, dyingAt(1))));
    const fitting = new SVC().fit(X, y, { executor: await own.connect({ queue: 'kills' }) }).catch((error) => error);
    const starts = async () => {
      const [key] = await own.cluster.redis.keys(`widemargin:kills:*:job-${'?'.repeat(40)}`);
      return key && own.cluster.redis.hget(key, 'ats');
    };
    await eventually(starts, '3');
    await worker('kills', lock);
    expect(await fitting).toMatchObject({
      code: 'JOB_FAILED',
      message: expect.stringContaining('lost its worker 3 times'),
    });
  });

  test.concurrent('says when it has no worker, or only workers of another release', async () => {
    const executor = await own.connect({ queue: 'empty', timeoutSeconds: 1 });
    await expect(new SVC().fit(X, y, { executor })).rejects.toMatchObject({ code: 'NO_WORKERS' });
    await eventually(() => own.cluster.redis.keys('widemargin:empty:*'), []);

    const copy = copyOfPackage('other', { version: '0.0.1-other' });
    symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'), 'junction');
    await worker('empty', [], { main: join(copy, 'dist/cli/main.js') });
    const mismatch = { code: 'VERSION_MISMATCH', message: expect.stringContaining('run 0.0.1-other') };
    await expect(search(new SVC(), X, y, { ...GRID, executor })).rejects.toMatchObject(mismatch);
  });

  test('shows no password when it is refused', async () => {
    const redis = `redis://:wrong-hush@127.0.0.1:${own.cluster.port}`;
    const error = await connect({ redis }).catch((each) => each);
    expect(error).toMatchObject({ code: 'CLUSTER_UNAVAILABLE', message: expect.stringContaining('WRONGPASS') });
    expect(inspect(error, { depth: null })).not.toContain('hush');
    const refused = own.cluster.spawn(process.execPath, [join(ROOT, 'dist/cli/main.js'), 'worker', '--redis', redis]);
    expect([await refused.ended, refused.log]).toEqual([1, expect.stringMatching(/^error: .*WRONGPASS[^\n]*\n$/)]);
    expect(refused.log).not.toContain('hush');
  });

  test('says that Redis is full, and frees what it has taken', async () => {
    const { redis } = own.cluster;
    const executor = await own.connect({ queue: 'full' });
    const fitting = new SVC().fit(X, y, { executor }).catch((error) => error);
    await eventually(() => redis.keys('widemargin:full:*:wait'), [expect.any(String)]);
    await redis.config('SET', 'maxmemory', '1');
    const error = await fitting;
    await executor.close();
    await redis.config('SET', 'maxmemory', '0');
    expect(error).toMatchObject({ code: 'CLUSTER_UNAVAILABLE', message: expect.stringContaining('maxmemory') });
    expect(await redis.keys('widemargin:full:*')).toEqual([]);
  });

  test('refuses a Redis that evicts keys', async () => {
    await own.cluster.redis.config('SET', 'maxmemory', '1gb');
    await own.cluster.redis.config('SET', 'maxmemory-policy', 'volatile-lru');
    await expect(own.connect()).rejects.toThrow('Set it to noeviction');
  });
});

describe.skipIf(!hasRedis).each([
  ['with persistence', ['--appendonly', 'yes']],
  ['that loses everything', []],
])('a Redis %s', (_, settings) => {
  const own = useCluster(settings);

  test('can be killed and restarted in mid-search', async () => {
    const { cluster } = own;
    await cluster.worker(['--threads', '1', '--lock-seconds', '1']);
    let restarted: Promise<void> | undefined;
    await expectWholeSearch(await own.connect(), (scored) => {
      if (scored === 7) restarted = cluster.killServer().then(() => cluster.startServer());
    });
    await restarted;
    await own.expectClean();
  });

  if (settings.length > 0) return;
  test('fails a call if it stays away, and at once if its executor is closed', async () => {
    const executor = await own.connect({ timeoutSeconds: 1 });
    const idle = await own.connect({ queue: 'unserved', timeoutSeconds: 3600 });
    const onProgress = ({ fraction }) => fraction > 0 && void own.cluster.killServer();
    const failure = { code: 'CLUSTER_UNAVAILABLE', message: expect.stringContaining('has not answered for 1 s') };
    const waiting = new SVC().fit(X, y, { executor: idle }).catch((error) => error);
    await expect(endlessFit({}, { executor, onProgress })).rejects.toMatchObject(failure);
    await idle.close();
    expect(await waiting).toMatchObject({ code: 'CLUSTER_UNAVAILABLE', message: expect.stringContaining('closed') });
  });
});

describe('without Redis', () => {
  test('a closed port and a silent server are errors', async () => {
    const port = await freePort();
    const options = { redis: `redis://127.0.0.1:${port}`, timeoutSeconds: 0.2 };
    const failure = (text) => ({ code: 'CLUSTER_UNAVAILABLE', message: expect.stringMatching(text) });
    await expect(connect({ ...options, timeoutSeconds: 30 })).rejects.toMatchObject(
      failure(`:${port}: .*ECONNREFUSED`),
    );
    const { code, stderr } = await runIn(folder, `tune missing.svm --redis ${options.redis}`);
    expect([code, stderr]).toEqual([1, expect.stringContaining('Cannot use Redis')]);
    const silent = createServer((socket) => socket.resume()).listen(port, '127.0.0.1');
    await once(silent, 'listening');
    await expect(connect(options)).rejects.toMatchObject(failure('has not answered'));
    await once(silent.close(), 'close');
  });

  test.each(['http://:hush@127.0.0.1', 'redis://:hush#@127.0.0.1', 'hush', 'redis://:hush@127.0.0.1/x', 6379])(
    'the address %s is refused, and not repeated',
    async (redis) => {
      const error = await connect({ redis }).catch((each) => each);
      expect(error.code).toBe('INVALID_OPTION');
      expect(inspect(error)).not.toContain('hush');
    },
  );

  test('a URL in the wrong place is not repeated either', async () => {
    const url = 'redis://:hush@127.0.0.1:1';
    const errors = await Promise.all(
      [connect(url), connect({ queue: url, redis: url }), search(new SVC(), X, y, { executor: url })].map((call) =>
        call.catch((error) => error),
      ),
    );
    for (const error of errors)
      expect([error.code, inspect(error).includes('hush')]).toEqual(['INVALID_OPTION', false]);
    for (const line of [`worker --reddis=${url}`, `tune ${url}`, `tune a.svm --folds ${url}`]) {
      const run = new Process(process.execPath, [join(ROOT, 'dist/cli/main.js'), ...line.split(' ')], { cwd: folder });
      expect(await run.ended).toBeGreaterThan(0);
      expect(run.log).not.toContain('hush');
    }
  });

  test('without BullMQ the library works, and connect says what to install, by import and by require', async () => {
    const copy = copyOfPackage('bare');
    cpSync(join(ROOT, 'node_modules/papaparse/'), join(copy, 'node_modules/papaparse'), { recursive: true });
    const check = `new main.SVC({ backend: 'js' }).fitSync([[0], [1]], [0, 1]);
      cluster.connect({ redis: 'redis://127.0.0.1:${await freePort()}' })
        .catch((error) => console.log(error instanceof main.WidemarginError, error.message));`;
    write(`import * as main from 'widemargin'; import * as cluster from 'widemargin/cluster'; ${check}`, 'bare/a.mjs');
    write(`const [main, cluster] = [require('./dist/cjs'), require('./dist/cjs/cluster')]; ${check}`, 'bare/a.cjs');
    for (const script of ['a.mjs', 'a.cjs']) {
      const run = new Process(process.execPath, [script], { cwd: copy });
      expect([await run.ended, run.log]).toEqual([0, expect.stringMatching(/^true .*npm install bullmq ioredis/)]);
    }
  });
});
