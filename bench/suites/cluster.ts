/** Workers and a Redis on this machine, and what their figures would mean on a hundred. */
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { connect } from '../../src/cluster/index.js';
import { Random } from '../../src/core/random.js';
import { runSync } from '../../src/core/task.js';
import { samplePositions } from '../../src/fit/row-source.js';
import {
  crossValidate,
  type Executor,
  FixedSizeLSSVC,
  LinearSVC,
  readDataset,
  SVC,
  search,
  writeDataset,
} from '../../src/index.js';
import { hasRedis, type Process, TestCluster } from '../../test/support/cluster.js';
import { evenlySpaced, loadSplit, type Part } from '../data/datasets.js';
import type { Appendix, Suite } from '../harness/suite.js';
import { markdownTable } from '../report/tables.js';
import { GRID } from './search/suite.js';

const SEARCH_SECONDS = 30;
const WARM_UP_ROWS = 300;
const SHARD = { columns: 20, count: 6, centers: 1000 };
const ESTIMATE = { workers: 100, rows: 1e9, shards: 1000, bytesPerSecond: 125e6 };
const DRAWS = 1e7;

interface Rig {
  readonly cluster: TestCluster;
  readonly executor: Executor;
  readonly workers: Process[];
  readonly folder: string;
  readonly quick: boolean;
}

interface Cost {
  readonly seconds: number;
  readonly callerSeconds: number;
  readonly redisSeconds: number;
  /** Into Redis and out of it. */
  readonly bytes: number;
  readonly jobs: number;
  /** By the workers' logs. */
  readonly jobSeconds: number;
}

async function costOf({ cluster, workers }: Rig, work: () => Promise<unknown>): Promise<Cost> {
  async function read(): Promise<Cost> {
    const info = await cluster.redis.info();
    const total = (...names: string[]): number =>
      names.reduce((sum, name) => sum + Number(info.match(`\n${name}:(\\S+)`)?.[1]), 0);
    const { user, system } = process.cpuUsage();
    return {
      seconds: performance.now() / 1000,
      callerSeconds: (user + system) / 1e6,
      redisSeconds: total('used_cpu_user', 'used_cpu_sys'),
      bytes: total('total_net_input_bytes', 'total_net_output_bytes'),
      jobs: workers.reduce((sum, { log }) => sum + log.split('\nBegan').length - 1, 0),
      jobSeconds: workers
        .flatMap(({ log }) => [...log.matchAll(/ in ([\d.]+) s/g)])
        .reduce((sum, [, text]) => sum + Number(text), 0),
    };
  }
  const before = await read();
  await work();
  return differenceOf(await read(), before, 1);
}

function differenceOf(more: Cost, less: Cost, count: number): Cost {
  const names = Object.keys(more) as (keyof Cost)[];
  return Object.fromEntries(names.map((name) => [name, (more[name] - less[name]) / count])) as unknown as Cost;
}

const figure = (value: number): string => Number(value.toPrecision(value < 10 ? 2 : 3)).toLocaleString('en-US');

const percent = (share: number): string => `${Math.round(100 * share)}%`;

async function addWorker({ cluster, workers, folder }: Rig): Promise<void> {
  workers.push(await cluster.worker(['--threads', '1', '--data-root', folder]));
}

/** LIBSVM's range of gamma, in this many equal steps of its logarithm. */
function gammas(count: number): number[] {
  const [least, most] = [Math.min(...GRID.space.gamma), Math.max(...GRID.space.gamma)];
  return Array.from({ length: count }, (_, k) => least * (most / least) ** (k / (count - 1)));
}

/** It adds the second worker. */
async function measureSpeedup(rig: Rig): Promise<Appendix> {
  const { train } = await loadSplit({ source: 'spam', scaled: true });
  const few = evenlySpaced(train, WARM_UP_ROWS);
  const rows = rig.quick ? few : train;
  const run = ({ X, y }: Part, changes?: object) =>
    search(new SVC({ backend: 'native' }), X, y, { ...GRID, ...changes, refit: false, executor: rig.executor });
  // A new worker compiles its JavaScript on other threads, which is free only while a core is idle.
  await run(few);
  const trial = await run(rows, { folds: Array.from(rows.y, (_, row) => (row % GRID.folds === 0 ? 0 : -1)) });
  const scale = rig.quick ? 1 : SEARCH_SECONDS / (GRID.folds * trial.seconds);
  const space = { ...GRID.space, gamma: gammas(Math.max(2, Math.round(scale * GRID.space.gamma.length))) };
  const found: unknown[] = [];
  const timed = () => costOf(rig, async () => found.push((await run(rows, { space })).trials));
  const one = await timed();
  await addWorker(rig);
  await run(few);
  await run(few);
  const two = await timed();
  const speedup = one.seconds / two.seconds;
  const busy = two.jobSeconds / (2 * two.seconds);
  const faults = isDeepStrictEqual(found[0], found[1]) ? [] : ['Two workers found other trials than one.'];
  const markdown =
    `A search of \`SVC\` over ${space.C.length} values of \`C\` and ${space.gamma.length} of \`gamma\` on ${figure(rows.X.rows)} rows of spam, ` +
    `in ${one.jobs} jobs, takes ${figure(one.seconds)} s on one warmed-up worker and ${figure(two.seconds)} s on two: **${speedup.toFixed(2)}** times as fast. ` +
    `The two are busy for ${percent(busy)} ` +
    `of that time, and the same jobs take ${(two.jobSeconds / one.jobSeconds).toFixed(2)} times as long. Redis, the caller and ` +
    `Node.js's background threads share the machine's ${availableParallelism()} cores with them.`;
  return { markdown, faults };
}

/** Leave-one-out without seeding makes a job of each tiny fit. */
async function measureOverhead(rig: Rig): Promise<string> {
  const X = Array.from({ length: 100 }, (_, row) => [row]);
  const y = X.map(([x]) => x < 50);
  const repeat = async (executor?: Executor): Promise<void> => {
    const options = { folds: 'leave-one-out', seeding: 'none', executor } as const;
    for (let k = 0; k < (rig.quick ? 1 : 10); k++) await crossValidate(new SVC({ threads: 1 }), X, y, options);
  };
  await repeat();
  await repeat(rig.executor);
  const [local, remote] = [await costOf(rig, () => repeat()), await costOf(rig, () => repeat(rig.executor))];
  const each = (amount: number): string => figure((1000 * amount) / remote.jobs);
  return (
    `A job adds ${each(remote.seconds - local.seconds)} ms to its fit and moves ${each(remote.bytes / 1e6)} kB. It takes ` +
    `${each(remote.callerSeconds)} ms of the caller's processor and ${each(remote.redisSeconds)} ms of Redis's.`
  );
}

async function writeShards(folder: string, rows: number): Promise<string[]> {
  const { columns, count } = SHARD;
  const random = new Random(0);
  const paths = Array.from({ length: count }, (_, k) => join(folder, `${k}.svm`));
  for (const path of paths) {
    const data = new Float64Array(rows * columns).map(() => Math.round(2e4 * random.fraction() - 1e4) / 1e4);
    const y = new Float64Array(rows).map((_, row) => {
      const [a, b, c] = data.subarray(row * columns);
      return a + b * c + random.fraction() > 0.5 ? 1 : -1;
    });
    await writeDataset(path, { rows, columns, data }, y);
  }
  return paths;
}

/** A shard's cost is what further shards add to a fit. The worker has them cached, so reading is timed apart. */
async function measureShards(rig: Rig): Promise<string[]> {
  const rows = rig.quick ? 2000 : 50_000;
  const paths = await writeShards(rig.folder, rows);
  await readDataset(paths[0]);
  const { seconds: reading } = await costOf(rig, () => readDataset(paths[1], { layout: 'sparse' }));
  const { seconds: drawing } = await costOf(rig, async () => runSync(samplePositions(DRAWS, 1024, 0)));
  const estimators = {
    [`\`FixedSizeLSSVC\`, ${figure(SHARD.centers)} centers`]: new FixedSizeLSSVC({ centers: SHARD.centers }),
    '`LinearSVC`': new LinearSVC(),
  };
  const measured = [['model', 'passes', 's to read it once', 's for all sums', 'MB moved']];
  const estimated = [['model', "each worker's s", "the caller's s", 'GB through Redis', 's for those at 1 Gbit/s']];
  for (const [name, estimator] of Object.entries(estimators)) {
    const fitTo = (count: number) =>
      costOf(rig, () => estimator.fitShards(paths.slice(0, count), { executor: rig.executor }));
    await fitTo(paths.length);
    const [few, all] = [await fitTo(2), await fitTo(paths.length)];
    const shard = differenceOf(all, few, paths.length - 2);
    const passes = all.jobs / paths.length;
    measured.push([name, ...[passes, reading, shard.seconds, shard.bytes / 1e6].map(figure)]);

    const working = ((passes * reading + shard.seconds) * ESTIMATE.rows) / rows / ESTIMATE.workers;
    const sampling = estimator instanceof FixedSizeLSSVC ? (drawing * ESTIMATE.rows) / DRAWS : 0;
    // What a fit moves whatever its shards goes to every worker.
    const bytes = ESTIMATE.shards * shard.bytes + ESTIMATE.workers * Math.max(few.bytes - 2 * shard.bytes, 0);
    const calling = sampling + (ESTIMATE.shards * all.callerSeconds) / paths.length;
    estimated.push([name, ...[working, calling, bytes / 1e9, bytes / ESTIMATE.bytesPerSecond].map(figure)]);
  }
  return [
    `One shard of ${figure(rows)} synthetic rows and ${SHARD.columns} columns, as LIBSVM text. The bytes do not depend on its rows.`,
    markdownTable(measured),
    `**An estimate, not a measurement:** a billion such rows in ${figure(ESTIMATE.shards)} shards, on ${ESTIMATE.workers} ` +
      'such workers. It scales the figures above, has every pass read every file again, and assumes storage that keeps up ' +
      'and as many Newton steps. The three times partly overlap, so a fit would take between the longest and their sum.',
    markdownTable(estimated),
  ];
}

async function measureCluster(quick: boolean): Promise<Appendix> {
  if (!hasRedis) return { markdown: '', faults: ['The cluster suite needs redis-server on the path.'] };
  const cluster = await TestCluster.start();
  const folder = mkdtempSync(join(tmpdir(), 'widemargin-bench-'));
  let executor: Executor | undefined;
  try {
    executor = await connect({ redis: cluster.url });
    const rig = { cluster, executor, workers: [], folder, quick };
    await addWorker(rig);
    const [overhead, shards] = [await measureOverhead(rig), await measureShards(rig)];
    const { markdown, faults } = await measureSpeedup(rig);
    const setting =
      'By `npm run bench -- --suite cluster`: workers of one thread, with Redis and the caller on the same machine.';
    return { markdown: [setting, markdown, overhead, ...shards].join('\n\n'), faults };
  } finally {
    await executor?.close();
    await cluster.stop();
    rmSync(folder, { recursive: true });
  }
}

export const cluster: Suite = {
  name: 'cluster',
  title: 'Speed',
  page: 'cluster.md',
  cases: [],
  appendix: measureCluster,
};
