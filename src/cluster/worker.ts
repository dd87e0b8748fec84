/**
 * Serves a queue. A fit leaves the event loop free, whatever its backend, so BullMQ's timer renews the job's lock for as
 * long as it takes, and no sandboxed process is needed.
 */
import { randomUUID } from 'node:crypto';
import { realpath, stat } from 'node:fs/promises';
import { hostname } from 'node:os';
import { resolve } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import type { Job, Worker } from 'bullmq';
import { currentBudget } from '../backend/budget.js';
import { withMemoryErrors } from '../core/allocation.js';
import { fileError, messageOf, WidemarginError } from '../core/errors.js';
import { isLate } from '../core/job.js';
import { oneOf, optional, parseOptions, positiveInteger, rule } from '../core/options.js';
import { runAsync } from '../core/task.js';
import { inputCache } from '../fit/shards/shard-file.js';
import { decode } from './codec.js';
import { addressRule, Connection, queueRule, secondsRule } from './connection.js';
import { ATTEMPTS, encodeResult, failureOf, type Handler, type JobContext, type JobData, type JobKind } from './job.js';
import { DataGone, download } from './shared-data.js';
import { Store, type WorkerEntry } from './store.js';
import { fitChain } from './work/folds.js';
import { trainPart } from './work/machines.js';
import { answerShard } from './work/shards.js';

const HANDLERS: Record<JobKind, Handler> = { folds: fitChain, machines: trainPart, shard: answerShard };
const kindRule = oneOf(...(Object.keys(HANDLERS) as JobKind[]));

const CONNECT_SECONDS = 10;
const REPORT_MILLISECONDS = 200;
/** For the commands with which a worker leaves, if Redis is away. */
const LEAVING_MILLISECONDS = 2000;

const workerRules = {
  redis: addressRule,
  queue: queueRule,
  dataRoot: optional(rule<string>('the path of a folder', (value) => typeof value === 'string' && value !== '')),
  concurrency: optional(positiveInteger),
  lockSeconds: secondsRule(0.5, 30),
  graceSeconds: secondsRule(0, 10),
};

interface WorkerSettings extends Pick<JobContext, 'dataRoot'> {
  readonly concurrency: number;
  readonly lockMilliseconds: number;
  readonly graceSeconds: number;
  readonly log: (line: string) => void;
}

export class ClusterWorker {
  private readonly cache = inputCache();
  private readonly entry: WorkerEntry;
  private readonly worker: Worker<JobData>;
  private readonly heartbeats: NodeJS.Timeout;
  private readonly handingBack = new AbortController();
  private lastComplaint = '';

  private constructor(
    private readonly connection: Connection,
    private readonly store: Store,
    private readonly settings: WorkerSettings,
  ) {
    const { concurrency, lockMilliseconds } = settings;
    this.entry = { id: randomUUID(), version: store.version, concurrency };
    this.worker = new connection.bullmq.Worker(store.queueName, (job, token) => this.process(job, token), {
      ...{ connection: store.redis, prefix: store.prefix, concurrency },
      ...{ lockDuration: lockMilliseconds, stalledInterval: Math.ceil(lockMilliseconds / 2) },
      // BullMQ would fail such a job unseen. `attempt` does it first, and tells the call.
      maxStalledCount: 2 * ATTEMPTS,
      ...{ removeOnComplete: { count: 0 }, removeOnFail: { count: 0 } },
    });
    this.worker.on('error', (error) => this.complain(error));
    this.worker.on('stalled', (id) => settings.log(`Requeued ${shortId(id)}, whose worker was lost.`));
    // The heartbeat also clears what BullMQ keeps of an empty queue.
    this.worker.on('drained', () => this.beat());
    store.redis.on('ready', () => this.beat());
    this.heartbeats = setInterval(() => this.beat(), lockMilliseconds / 4);
  }

  static async start(options: unknown, log: WorkerSettings['log']): Promise<ClusterWorker> {
    const given = parseOptions('worker', options, workerRules);
    const { concurrency = currentBudget().threads, graceSeconds } = given;
    const dataRoot = given.dataRoot === undefined ? undefined : await findRoot(given.dataRoot);
    const connection = await Connection.open(given.redis, CONNECT_SECONDS);
    const store = new Store(connection.redis, given.queue);
    const lockMilliseconds = Math.ceil(1000 * given.lockSeconds);
    const worker = new ClusterWorker(connection, store, { concurrency, dataRoot, lockMilliseconds, graceSeconds, log });
    await connection.answer(store.heartbeat(worker.entry, lockMilliseconds)).catch(async (error) => {
      await worker.stop();
      throw error;
    });
    log(
      `Serving the queue "${store.name}" at ${connection.place}: widemargin ${store.version}, concurrency ${concurrency}.`,
    );
    return worker;
  }

  /** Takes no more jobs. Those that do not finish within the grace go back to the queue. */
  async stop(): Promise<void> {
    const { worker, store, handingBack } = this;
    const briefly = (work: Promise<unknown>) => Promise.race([work, pause(LEAVING_MILLISECONDS)]);
    const grace = setTimeout(() => this.handBack(), 1000 * this.settings.graceSeconds);
    const closed = worker.close();
    await Promise.race([
      closed,
      pause(2 ** 31 - 1, undefined, { signal: handingBack.signal, ref: false }).catch(() => undefined),
    ]);
    clearTimeout(grace);
    await briefly(closed);
    clearInterval(this.heartbeats);
    await briefly(store.heartbeat(this.entry, 0).catch((error) => this.complain(error)));
    store.redis.disconnect();
  }

  /** Ends the grace of `stop` at once. */
  handBack(): void {
    this.handingBack.abort();
  }

  private beat(): void {
    if (this.store.redis.status !== 'ready') return;
    this.store.heartbeat(this.entry, this.settings.lockMilliseconds).then(
      () => {
        this.lastComplaint = '';
      },
      (error) => this.complain(error),
    );
  }

  /** The message alone: the rest of a client's error may hold the password. */
  private complain(error: unknown): void {
    const message = messageOf(error);
    if (message !== this.lastComplaint) this.settings.log(`warning: Redis at ${this.connection.place}: ${message}`);
    this.lastComplaint = message;
  }

  private async process(job: Job<JobData>, token: string | undefined): Promise<void> {
    const { store, handingBack } = this;
    const [id, run, started] = [String(job.id), store.keyOf('run', String(job.data?.run)), performance.now()];
    const log = (verb: string, detail = ''): void => this.settings.log(`${verb} ${shortId(id)} (${job.name})${detail}`);
    const wanted = await store.report(run, id, 0, this.settings.lockMilliseconds);
    if (!wanted) return;
    log('Began', '.');
    const deadline = wanted.deadline < Infinity ? performance.now() + wanted.deadline - wanted.now : undefined;
    const watch = this.watch(run, id, deadline !== undefined);
    let result: Buffer;
    let hasFailed = false;
    try {
      const value = await this.attempt(job, { deadline, onProgress: watch.onProgress }, watch.signal);
      result = encodeResult({ value, cutAt: isLate({ deadline }) ? wanted.deadline : undefined });
    } catch (error) {
      if (handingBack.signal.aborted) {
        await job.moveToWait(token);
        log('Handed back', '.');
        throw new this.connection.bullmq.WaitingError();
      }
      if (watch.signal.aborted || error instanceof DataGone) return log('Dropped', '.');
      log('Failed', `: ${messageOf(error)}`);
      // Bad input fails alike every time, and on every worker.
      const isFinal = error instanceof WidemarginError && error.code !== 'OUT_OF_MEMORY';
      if (!isFinal && job.attemptsMade + 1 < ATTEMPTS) throw error;
      const message = `A job failed ${ATTEMPTS} times, the last on ${hostname()}: ${messageOf(error)}`;
      result = encodeResult({ failure: isFinal ? failureOf(error) : { code: 'JOB_FAILED', message } });
      hasFailed = true;
    } finally {
      watch.stop();
    }
    await store.finish(run, id, result);
    if (!hasFailed) log('Finished', ` in ${((performance.now() - started) / 1000).toFixed(2)} s.`);
  }

  private attempt(
    job: Job<JobData>,
    own: Pick<JobContext, 'deadline' | 'onProgress'>,
    signal: AbortSignal,
  ): Promise<unknown> {
    if (job.stalledCounter >= ATTEMPTS) {
      throw new WidemarginError(
        'JOB_FAILED',
        `A job lost its worker ${ATTEMPTS} times, and so may be what ends them. See the log of the workers; if they run ` +
          'out of memory, lower their --memory-mb or --concurrency.',
      );
    }
    const { cache, store } = this;
    const fetch = async (name: string): Promise<unknown> =>
      (
        await cache.get(
          name,
          () => download(store, name),
          ({ bytes }) => bytes,
        )
      ).value;
    const handler = HANDLERS[kindRule(job.name, 'kind')];
    const order = decode(Buffer.from(String(job.data.order), 'base64'));
    return runAsync(
      withMemoryErrors(handler(order, { ...own, cache, fetch, dataRoot: this.settings.dataRoot })),
      signal,
    );
  }

  /** Reports a job's progress, and aborts it once nobody waits for it or it is to be handed back. */
  private watch(run: string, id: string, hasDeadline: boolean) {
    const stopping = new AbortController();
    let [fraction, isReporting] = [0, false];
    const report = async (): Promise<void> => {
      if (this.handingBack.signal.aborted) stopping.abort();
      if (isReporting) return;
      isReporting = true;
      if (!(await this.store.report(run, id, fraction, this.settings.lockMilliseconds).catch(() => true)))
        stopping.abort();
      isReporting = false;
    };
    // A caller with a time limit waits only for the jobs that it has heard from.
    if (hasDeadline) void report();
    const timer = setInterval(report, REPORT_MILLISECONDS);
    const onProgress = (reached: number): void => {
      fraction = reached;
    };
    return { signal: stopping.signal, onProgress, stop: () => clearInterval(timer) };
  }
}

function shortId(id: string): string {
  return id.slice(0, 12);
}

async function findRoot(path: string): Promise<JobContext['dataRoot']> {
  const real = await realpath(path).catch((cause) => {
    throw fileError('use --data-root', path, cause);
  });
  if (!(await stat(real)).isDirectory()) throw fileError('use --data-root', path, 'it is not a folder.');
  return { real, given: resolve(path) };
}
