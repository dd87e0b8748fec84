/** What the serving suite measures. Times are in milliseconds unless named otherwise. */
import { readFile } from 'node:fs/promises';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { configure, deserializeModel, readDataset, SVC, WidemarginError } from '../../../src/index.js';
import { peakBytes } from '../../harness/memory.js';
import { type Data, noise, type Setup, type Shape, train } from './noise.js';

/** Starts a fit. `stop` aborts it, and resolves to the time that took, or to NaN if the fit had already ended. */
function start(setup: Setup, data: Data, transfer = false) {
  const controller = new AbortController();
  const ended = train(setup, data, { signal: controller.signal, transfer }).then(
    () => Number.NaN,
    (error) => {
      if (error instanceof WidemarginError && error.code === 'ABORT_ERR') return performance.now();
      throw error;
    },
  );
  /** `due` is when the abort was meant to happen, so that a pause of the event loop counts too. */
  async function stop(due = performance.now()): Promise<number> {
    controller.abort();
    const end = await ended;
    return end && Math.max(0, end - due);
  }
  return { ended, stop };
}

/** Hands the data over and lets the fit run, while a file is read again and again. */
async function loop(setup: Setup & { readonly seconds: number }) {
  const data = noise(setup.shape);
  const delays = monitorEventLoopDelay({ resolution: 1 });
  delays.enable();
  await sleep(5);
  const called = performance.now();
  const { ended, stop } = start(setup, data, true);
  const handOver = performance.now() - called;
  let [running, slowestRead] = [true, 0];
  void ended.then(() => {
    running = false;
  });
  while (running && performance.now() - called < 1000 * setup.seconds) {
    const before = performance.now();
    await readFile(new URL(import.meta.url));
    slowestRead = Math.max(slowestRead, performance.now() - before);
    await sleep(20);
  }
  await stop();
  await sleep(5);
  delays.disable();
  return { handOver, p99: delays.percentile(99) / 1e6, longest: delays.max / 1e6, slowestRead };
}

/** The slowest of the aborts, each that long after the call. */
async function abort(setup: Setup & { readonly after: readonly number[] }) {
  const data = noise(setup.shape);
  const times: number[] = [];
  for (const delay of setup.after) {
    const { stop } = start(setup, data);
    const due = performance.now() + delay;
    await sleep(delay);
    const time = await stop(due);
    if (!Number.isNaN(time)) times.push(time);
  }
  return times.length > 0 ? Math.max(...times) : Number.NaN;
}

/** Microseconds for one row, arithmetic included: the median of several runs. */
async function oneRow(setup: Setup) {
  const model = await train(setup, noise(setup.shape));
  const { columns } = setup.shape;
  const flat = noise({ rows: 1, columns }).X;
  const sparse = { ...flat, indices: new Int32Array(columns).map((_, k) => k), indptr: Int32Array.of(0, columns) };
  const [runs, calls] = [15, 2000];
  return [[Array.from(flat.data)], flat, sparse].map((row) => {
    const times = new Float64Array(runs).map(() => {
      const before = performance.now();
      for (let call = 0; call < calls; call++) model.predict(row);
      return performance.now() - before;
    });
    return (1000 * times.sort()[runs >> 1]) / calls;
  });
}

/** How long after its time limit a fit returns. */
async function overrun(setup: Setup) {
  const data = noise(setup.shape);
  const called = performance.now();
  await train(setup, data);
  return Math.max(0, performance.now() - called - 1000 * Number(setup.options.timeLimitSeconds));
}

async function longestPause(work: () => Promise<unknown>): Promise<number> {
  const delays = monitorEventLoopDelay({ resolution: 1 });
  delays.enable();
  await sleep(5);
  await work();
  await sleep(5);
  delays.disable();
  return delays.max / 1e6;
}

/** The longest pause while a model that has just been opened makes its first prediction. */
async function firstPrediction(setup: Setup) {
  const model = deserializeModel((await train(setup, noise(setup.shape))).serialize());
  const { X } = noise({ ...setup.shape, rows: 1 });
  return await longestPause(() => model.predictAsync(X));
}

/** The longest pauses while a CSV table is read, first as it is and then with its schema. */
async function reading({ rows, columns }: Shape) {
  const line = (row: number): string =>
    Array.from({ length: columns }, (_, j) => (row ? (row * j + row) % 5 : `c${j}`)).join();
  const bytes = Buffer.from(Array.from({ length: rows + 1 }, (_, row) => line(row)).join('\n'));
  const { schema } = await readDataset(Readable.from([bytes]));
  const pause = (options: object): Promise<number> => longestPause(() => readDataset(Readable.from([bytes]), options));
  return [await pause({}), await pause({ schema })];
}

/** Many fits in one `Promise.all`, with predictions that are too large to be made on the calling thread. */
async function crowd(setup: Setup & { readonly fits: number; readonly memoryMB: number }) {
  configure({ memoryMB: setup.memoryMB });
  const [data, small] = [noise(setup.shape), noise({ ...setup.shape, rows: 500 })];
  const model = await new SVC().fit(small.X, small.y);
  const idleBytes = process.memoryUsage.rss();
  let [running, slowestPrediction] = [true, 0];
  const all = Promise.all(Array.from({ length: setup.fits }, () => train(setup, data))).finally(() => {
    running = false;
  });
  while (running) {
    await sleep(50);
    const before = performance.now();
    await model.predictAsync(data.X);
    slowestPrediction = Math.max(slowestPrediction, performance.now() - before);
  }
  const seconds = Math.max(...(await all).map(({ report }) => report.seconds));
  return { seconds, slowestPrediction, peakMB: (peakBytes() - idleBytes) / 2 ** 20 };
}

export const MEASURES = { loop, abort, oneRow, overrun, crowd, firstPrediction, reading };
