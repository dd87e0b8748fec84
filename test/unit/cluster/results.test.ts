/** What two worker processes compute against what this process does, bit for bit. */
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { dispatch } from '../../../src/cluster/dispatch.js';
import { openLink } from '../../../src/cluster/link.js';
import { Session } from '../../../src/cluster/session.js';
import { done, runAsync } from '../../../src/core/task.js';
import * as widemargin from '../../../src/index.js';
import { stateOf } from '../../../src/models/base-model.js';
import { hasRedis } from '../../support/cluster.js';
import { makeData, makeWeights, range, toDense, toSparse } from '../../support/data.js';
import { subjects } from '../../support/estimators.js';
import { runIn } from '../cli/run.js';
import { writeShards } from '../fit/shards/files.js';
import { scratchFolder, twoClassText } from '../io/scratch.js';
import { endlessFit, eventually, jobsThat, useCluster, withoutTimes } from './support.js';

const { crossValidate, FixedSizeLSSVC, FixedSizeLSSVR, LinearSVC, LinearSVR, LSSVR, OneClassSVM, search, SVC, SVR } =
  widemargin;

function expectSameModel(model, expected) {
  const lasting = (each) => {
    const { report, ...state } = stateOf(each);
    return { ...state, report: { ...report, seconds: 0, threads: 0 } };
  };
  expect(lasting(model)).toEqual(lasting(expected));
  expect(lasting(widemargin.deserializeModel(model.serialize())).body).toEqual(
    lasting(widemargin.deserializeModel(expected.serialize())).body,
  );
}

describe.skipIf(!hasRedis)('a cluster of two workers', () => {
  const own = useCluster();
  const { folder, write } = scratchFolder();
  const root = join(folder, 'root');
  const classes = makeData('classification', { rows: 150, classes: 3 });
  const curve = makeData('regression', { rows: 120 });
  let [workers, executor] = [[], undefined];

  beforeAll(async () => {
    mkdirSync(root);
    const flags = ['--data-root', root, '--threads'];
    workers = await Promise.all(['1', '2'].map((threads) => own.cluster.worker([...flags, threads])));
    executor = await own.connect();
  });

  const space = { C: [0.5, 4, 32], gamma: [0.1, 1] };
  const names = classes.y.map((label) => 'abc'[label]);
  const wide = makeData('classification', { rows: 400, columns: 120, density: 0.9, noise: 4 });

  test.each([
    [
      'a refined grid, seeded along C',
      new SVC({ classWeight: new Map([['a', 2]]) }),
      { ...classes, y: names },
      { space, refine: true },
    ],
    [
      'shared distances',
      new SVC({ scale: 'standard' }),
      wide,
      { space: { C: [1, 8], gamma: [0.002, 0.01] }, folds: 3 },
    ],
    ['a walk, seeded across folds', new SVR(), curve, { space, method: 'pattern', maxTrials: 8, seeding: 'mir' }],
    ['trials that fail', new SVC({ kernel: 'linear' }), classes, { space: { C: [1, Infinity] }, folds: 2 }],
    ['folds by subtraction', new FixedSizeLSSVC({ centers: 20 }), classes, { space }],
    [
      'closed-form leave-one-out',
      new LSSVR(),
      curve,
      { space, folds: 'leave-one-out', scoring: 'neg-mean-squared-error' },
    ],
    [
      'inliers only',
      new OneClassSVM(),
      { ...curve, y: curve.y.map((_, row) => (row % 4 ? 1 : -1)) },
      { space: { nu: [0.1, 0.4] }, trainOn: 'inliers' },
    ],
    [
      'balanced folds, and warnings',
      new SVC({ maxIterations: 2 }),
      makeData('classification', { rows: 8 }),
      { space: { C: [1] }, folds: 'leave-one-out', scoring: 'roc-auc' },
    ],
    ['one class', new OneClassSVM(), makeData('one-class'), { space: { nu: [0.1, 0.4] } }],
    [
      'a scoring function',
      new LinearSVC(),
      classes,
      { space: { C: [1, 2] }, scoring: (_, __, { decisionValues }) => decisionValues[0] },
    ],
  ])('searches with %s', async (_, estimator, { X, y }, options) => {
    const [result, expected] = [
      await search(estimator, X, y, { ...options, executor }),
      await search(estimator, X, y, options),
    ];
    expect(withoutTimes(result)).toEqual(withoutTimes(expected));
    expectSameModel(result.model, expected.model);
  });

  test.each([
    [new SVC({ probability: true }), toSparse(classes.X), classes.y, { groups: range(150).map((row) => row % 11) }],
    [
      new SVR({ backend: 'js' }),
      toDense(curve.X, Float32Array),
      curve.y,
      { timeOrdered: true, sampleWeight: makeWeights(120) },
    ],
    [new SVC(), classes.X, classes.y.map((label) => label > 0), { folds: range(150).map((row) => (row % 4) - 1) }],
  ])('cross-validates case %$', async (estimator, X, y, options) => {
    expect(await crossValidate(estimator, X, y, { ...options, executor })).toEqual(
      await crossValidate(estimator, X, y, options),
    );
  });

  test.each(subjects([], ['native']))('fits %s', async (_, subject) => {
    const data = { ...subject.data(), weights: makeWeights(80) };
    expectSameModel(await subject.fitAsync(data, {}, { executor }), await subject.fitAsync(data));
  });

  test.each([
    ['SVC', { scale: 'standard' }, 6, 5],
    ['SVC', { probability: true }, 10, 9],
    ['SVC', { multiclass: 'ovr', probability: true }, 3, 18],
    ['NuSVC', { multiclass: 'ovo-min', classWeight: { 0: 0 } }, 8, 5],
    ['KernelLogistic', { multiclass: 'output-code' }, 4, 3],
    ['LinearSVC', { loss: 'hinge' }, 5, 5],
    ['LinearSVC', { scale: 'maxabs' }, 5, 5],
  ])('spreads the machines of %s with %j', async (name, options, count, jobs) => {
    const { X, y } = makeData('classification', { rows: 600, classes: count });
    const estimator = new (Reflect.get(widemargin, name))(options);
    const before = jobsThat('Finished', ...workers).length;
    expectSameModel(await estimator.fit(X, y, { executor }), await estimator.fit(X, y));
    await eventually(() => jobsThat('Finished', ...workers).length - before, jobs);
  });

  test('leaves one out', async () => {
    const [found, expected] = [
      await new LSSVR().leaveOneOut(curve.X, curve.y, { executor }),
      await new LSSVR().leaveOneOut(curve.X, curve.y),
    ];
    expect(found.predictions).toHaveLength(120);
    expect(withoutTimes(found)).toEqual(withoutTimes(expected));
  });

  test('takes a warm start, and input that is transferred', async () => {
    const { X, y } = makeData('classification', { rows: 200, classes: 4 });
    const warmStart = await new SVC().fit(X.slice(0, 150), y.slice(0, 150));
    const model = await new SVC().fit(toDense(X), Uint8Array.from(y), { warmStart, executor, transfer: true });
    expectSameModel(model, await new SVC().fit(X, y, { warmStart }));
  });

  const inRoot = (text, name) => write(text, join('root', name));
  test.each([
    [new FixedSizeLSSVC({ centers: 20, scale: 'standard', multiclass: 'ovo' }), classes],
    [new FixedSizeLSSVR({ centers: 20 }), curve],
    [new LinearSVC({ scale: 'standard', classWeight: 'balanced' }), classes],
    [new LinearSVR({ loss: 'squared-epsilon-insensitive', solverOptions: { innerSolver: 'cg' } }), curve],
  ])('sums the shards of case %$', async (estimator, data) => {
    const paths = writeShards(inRoot, data, 'shard');
    const model = await estimator.fitShards([paths[0], ...paths.slice(1).map((path) => basename(path))], { executor });
    expectSameModel(model, await estimator.fitShards(paths));
  });

  test('reads no shard that is missing, or outside the data root', async () => {
    const outside = write(twoClassText(20), 'outside.svm');
    symlinkSync(outside, join(root, 'link.svm'));
    for (const [path, code] of [
      ['missing.svm', 'FILE_ERROR'],
      ['.', 'FILE_ERROR'],
      ...[outside, '../../outside.svm', '../../missing.svm', 'link.svm', `${root}-sibling/a.svm`].map((each) => [
        each,
        'OUTSIDE_DATA_ROOT',
      ]),
    ]) {
      const message = expect.stringContaining(path === '.' ? 'regular file' : path);
      await expect(new LinearSVC().fitShards([path], { executor })).rejects.toMatchObject({ code, message });
    }
  });

  test('sends X once for a search and its refit, and each worker fetches it once', async () => {
    const { X, y } = makeData('regression', { rows: 100, columns: 4000, density: 1 });
    const traffic = async () =>
      (await own.cluster.redis.info('stats'))
        .match(/total_net_(in|out)put_bytes:\d+/g)
        .map((line) => line.split(':')[1]);
    const before = await traffic();
    await search(new LinearSVR(), X, y, { space: { C: [1, 2, 3, 4] }, executor });
    const [sent, fetched] = (await traffic()).map((bytes, k) => (bytes - before[k]) / (8 * 100 * 4000));
    expect(Math.round(sent)).toBe(1);
    expect([1, 2]).toContain(Math.round(fetched));
  });

  test('serves equal and unequal calls at once', async () => {
    const run = (C, options) =>
      search(new SVC(), classes.X, classes.y, { space: { ...space, C }, refit: false, ...options });
    const grids = [
      [1, 2],
      [1, 2],
      [1, 2, 3],
    ];
    const results = await Promise.all(grids.map((C) => run(C, { executor })));
    for (const [k, C] of grids.entries()) expect(withoutTimes(results[k])).toEqual(withoutTimes(await run(C)));
  });

  test('passes on errors of the fit, and refuses to block', async () => {
    const hard = new SVC({ kernel: 'linear', C: Infinity });
    const { code, message } = await hard.fit(classes.X, classes.y).catch((error) => error);
    await expect(hard.fit(classes.X, classes.y, { executor })).rejects.toMatchObject({ code, message });
    expect(() => new SVC().fitSync(classes.X, classes.y, { executor })).toThrow('Use fit.');
  });

  test('tells progress from within a job, and an abort stops the worker', async () => {
    const stopping = new AbortController();
    const onProgress = ({ fraction }) => fraction > 0 && stopping.abort();
    const before = jobsThat('Dropped', ...workers).length;
    await expect(endlessFit({}, { executor, signal: stopping.signal, onProgress })).rejects.toMatchObject({
      code: 'ABORT_ERR',
    });
    await eventually(() => jobsThat('Dropped', ...workers).length - before, 1);
  });

  test('ends a search at its time limit with the trials that are whole', async () => {
    const estimator = new widemargin.LowRankLSSVC({ tolerance: 1e-300 });
    const options = { space: { epochs: [1, 2, 1e9] }, folds: 2, timeLimitSeconds: 0.3, refit: false };
    const { trials, stopReason } = await search(estimator, classes.X, classes.y, { ...options, executor });
    expect([stopReason, trials.at(-1).options]).toEqual(['time-limit', { epochs: 2 }]);
  });

  test('closing an executor ends its calls', async () => {
    const other = await own.connect();
    const onProgress = ({ fraction }) => fraction > 0 && void other.close();
    await expect(endlessFit({}, { executor: other, onProgress })).rejects.toThrow('closed');
    await expect(new SVC().fit(classes.X, classes.y, { executor: other })).rejects.toThrow('closed');
  });

  test('a worker checks a job as it would a call', async () => {
    const link = await openLink({ redis: own.cluster.url });
    const session = new Session(link);
    const { X, y } = classes;
    const svc = (options = {}) => ({ estimator: 'SVC', options });
    const send = (kind, change, matrix = toDense(X)) =>
      runAsync(
        (function* () {
          const names = {
            X: yield* session.share(matrix),
            y: yield* session.share(y),
            weights: yield* session.share(makeWeights(150)),
          };
          const rest = yield* session.share({ y, folds: 3 });
          const usual =
            kind === 'folds'
              ? { X: names.X, rest, strategy: 'C', fold: 0, members: [svc()] }
              : { ...names, estimator: svc() };
          const orders = [{ ...usual, ...change }].values();
          yield* dispatch(session, { kind, orders, onProgress: () => undefined, take: () => done(true) });
        })(),
      );
    await expect(send('machines', {})).resolves.toBeUndefined();
    await expect(send('script', {})).rejects.toThrow('Option kind must be one of');
    await expect(send('machines', { estimator: { estimator: 'configure' } })).rejects.toThrow('must be one of');
    await expect(send('machines', { estimator: { estimator: 'SVC', options: { C: -1 } } })).rejects.toThrow('Option C');
    await expect(send('machines', { group: 1 })).rejects.toThrow('Option group');
    await expect(send('machines', { group: 0, estimator: { estimator: 'LSSVC' } })).rejects.toThrow('Option group');
    await expect(send('folds', { members: [svc(), svc({ C: 2 })] })).resolves.toBeUndefined();
    for (const change of [
      { members: [svc(), svc({ multiclass: 'ovr' })] },
      { members: [svc(), { estimator: 'SVR' }] },
      { strategy: 'subtract', fold: undefined },
      { strategy: 'leave-one-out', fold: undefined, members: [{ estimator: 'LSSVC', options: { gamma: 1 } }] },
      { strategy: 'sir' },
      { distances: { estimator: svc({ kernel: 'precomputed' }), count: 1 } },
      { distances: { estimator: svc({ scale: 'standard' }), count: 4 } },
    ]) {
      await expect(send('folds', change)).rejects.toThrow('do not go together');
    }
    const broken = { ...toSparse(X), columns: 2 };
    await expect(send('machines', {}, broken)).rejects.toMatchObject({ code: 'INVALID_MATRIX' });
    await session.end();
    await link.close();
  });

  test('the commands give what they give without --redis', async () => {
    inRoot(twoClassText(90), 'a.svm');
    inRoot(twoClassText(50, 90), 'b.svm');
    const run = async (line, flags = '') => {
      const { code, stdout, stderr } = await runIn(root, `${line} ${flags}`);
      expect(code, stderr).toBe(0);
      return line.includes('-o') ? widemargin.deserializeModel(readFileSync(join(root, 'm.wm'))).intercepts : stdout;
    };
    for (const line of [
      'tune a.svm --C 1,10',
      'cv a.svm',
      'train a.svm -o m.wm',
      'train a.svm b.svm --shards --model linear-svc -o m.wm',
    ]) {
      const before = jobsThat('Began', ...workers).length;
      expect(await run(line, `--redis ${own.cluster.url}`)).toEqual(await run(line));
      expect(jobsThat('Began', ...workers).length).toBeGreaterThan(before);
    }
  });

  test('leaves nothing of its runs in Redis, and nothing at all once the workers stop', async () => {
    await own.expectClean();
    expect(await Promise.all(workers.map((worker) => worker.stop('SIGTERM')))).toEqual([0, 0]);
    expect(await own.cluster.redis.keys('*')).toEqual([]);
    for (const { log } of workers) expect(log).not.toMatch(/hush|warning/);
  });
});
