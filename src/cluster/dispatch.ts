/**
 * Has a list of jobs done, and takes each result once. BullMQ runs a job at least once, and Redis may lose its last
 * second, so nothing here trusts a notice to arrive: every second the open jobs are compared with what Redis holds.
 */
import { randomUUID } from 'node:crypto';
import { WidemarginError } from '../core/errors.js';
import { isLate } from '../core/job.js';
import { awaiting, type Task } from '../core/task.js';
import { decode, encodeWhole, nameOf } from './codec.js';
import { ATTEMPTS, errorOf, type JobKind, type JobResult } from './job.js';
import type { Session } from './session.js';

export interface Work<Result> {
  readonly kind: JobKind;
  /** What each job is to do. They are read as there is room for them. */
  readonly orders: Iterator<unknown, void>;
  /** Whether results are taken in the order of their jobs, and deleted as they are taken. */
  readonly inOrder?: boolean;
  /** Whether a result depends on more than its order, so that no other call's will do. */
  readonly readsFiles?: boolean;
  /** A `performance.now()`, at which jobs return what they have. */
  readonly deadline?: number;
  /**
   * Absent, every job is waited for. Otherwise those that no worker has begun by the deadline are done without, and
   * with `give-up` so are those that have not answered soon after it.
   */
  readonly whenLate?: 'await-begun' | 'give-up';
  /** Takes the number of jobs done, with those under way counted by their share. */
  onProgress(jobs: number): void;
  /** Returns whether to go on. */
  take(result: Result, position: number): Task<boolean>;
}

interface OpenJob {
  readonly id: string;
  readonly position: number;
  readonly order: Buffer;
  submissions: number;
  /** Undefined until a worker has begun it. */
  fraction: number | undefined;
  isDone: boolean;
}

const REVIEW_MILLISECONDS = 1000;
const GRACE_MILLISECONDS = 1000;
/** A job is submitted again only if Redis has lost it or its data, or another call has withdrawn the same job. */
const MOST_SUBMISSIONS = 10;
/** Results that wait for an earlier one take Redis's memory. */
const JOBS_PER_SLOT = { inOrder: 2, anyOrder: 4 };
const FEWEST_OPEN_JOBS = 4;
const MOST_JOBS_PER_COMMAND = 500;

export function* dispatch<Result>(session: Session, work: Work<Result>): Task<void> {
  try {
    yield* new Dispatch(session, work).run();
  } finally {
    session.listener = undefined;
  }
  yield* session.ask(() => session.withdraw());
}

class Dispatch<Result> {
  /** In the order of their positions. */
  private readonly open = new Map<string, OpenJob>();
  private runName = '';
  private submitted = 0;
  private taken = 0;
  private hasMore = true;
  private room = FEWEST_OPEN_JOBS;
  /** By Redis's clock, since those of the machines may differ. */
  private deadline = Infinity;
  private nextReview = 0;
  private lastWorkerSeen = performance.now();
  private wake: () => void = () => undefined;

  constructor(
    private readonly session: Session,
    private readonly work: Work<Result>,
  ) {}

  *run(): Task<void> {
    const { session } = this;
    session.listener = (id, news) => {
      const job = this.open.get(id);
      if (job && news !== 'done') job.fraction = Number(news) || 0;
      if (!job || news !== 'done') return;
      job.isDone = true;
      this.wake();
    };
    while ((this.hasMore || this.open.size > 0) && performance.now() < this.givesUpAt) {
      if (performance.now() >= this.nextReview) yield* this.review();
      yield* this.fill();
      const job = this.nextDone();
      if (job && !(yield* this.collect(job))) return;
      if (!job && this.open.size > 0) yield* this.sleep(Math.min(this.nextReview, this.givesUpAt));
    }
  }

  private get givesUpAt(): number {
    const { whenLate, deadline = Infinity } = this.work;
    if (!whenLate) return Infinity;
    const hasBegun = [...this.open.values()].some(({ fraction, isDone }) => isDone || fraction !== undefined);
    if (!hasBegun) return deadline;
    return whenLate === 'give-up' ? deadline + GRACE_MILLISECONDS : Infinity;
  }

  private get runKey(): string {
    return this.session.link.store.keyOf('run', this.runName);
  }

  private readonly tell = (): void => {
    let jobs = this.taken;
    for (const { isDone, fraction = 0 } of this.open.values()) jobs += isDone ? 1 : fraction;
    this.work.onProgress(jobs);
  };

  private ask<T>(command: () => Promise<T>): Task<T> {
    return this.session.ask(command, this.tell);
  }

  private *sleep(until: number): Task<void> {
    let timer: NodeJS.Timeout | undefined;
    const woken = new Promise<void>((resolve) => {
      this.wake = resolve;
      timer = setTimeout(resolve, until - performance.now());
    });
    try {
      yield* awaiting(woken, this.tell);
    } finally {
      clearTimeout(timer);
    }
  }

  private nextDone(): OpenJob | undefined {
    for (const job of this.open.values()) if (job.isDone || this.work.inOrder) return job.isDone ? job : undefined;
    return undefined;
  }

  private *review(): Task<void> {
    const { store, connection, life } = this.session.link;
    const asked = performance.now();
    const { now, workers } = yield* this.ask(() => store.census());
    // Workers need time to come back after Redis has been away.
    this.lastWorkerSeen += performance.now() - asked;
    if (this.deadline === Infinity) this.deadline = now + (this.work.deadline ?? Infinity) - performance.now();
    const able = workers.filter(({ version }) => version === store.version);
    const slots = able.reduce((total, { concurrency }) => total + concurrency, 0);
    this.room = Math.max(FEWEST_OPEN_JOBS, slots * JOBS_PER_SLOT[this.work.inOrder ? 'inOrder' : 'anyOrder']);
    yield* this.offer([...this.open.values()]);
    if (slots > 0 || this.nextDone()) this.lastWorkerSeen = performance.now();
    if (performance.now() - this.lastWorkerSeen >= 1000 * connection.timeoutSeconds) {
      throw this.withoutWorkers(workers.map(({ version }) => version));
    }
    this.nextReview = performance.now() + Math.min(REVIEW_MILLISECONDS, life / 4);
  }

  private withoutWorkers(versions: readonly string[]): WidemarginError {
    const { store, connection } = this.session.link;
    const queue = `the queue "${store.name}" at ${connection.place}`;
    if (versions.length === 0) {
      const message = `No worker has served ${queue} for ${connection.timeoutSeconds} s. Start one with "widemargin worker".`;
      return new WidemarginError('NO_WORKERS', message);
    }
    return new WidemarginError(
      'VERSION_MISMATCH',
      `This is widemargin ${store.version}, but the workers of ${queue} run ${[...new Set(versions)].join(' and ')}. ` +
        'Install the same release on both sides.',
    );
  }

  /** Only a few jobs for each worker are in the queue at once, so that calls take turns and an abort is quick. */
  private *fill(): Task<void> {
    const { session, work } = this;
    const fresh: OpenJob[] = [];
    while (this.hasMore && this.open.size < this.room) {
      const next = work.orders.next();
      this.hasMore = !next.done && !(work.whenLate && isLate(work));
      if (!this.hasMore) break;
      const [order, position] = [encodeWhole(next.value), this.submitted++];
      this.runName ||= yield* session.join(
        nameOf(session.link.store.version, work.kind, work.readsFiles ? randomUUID() : order),
      );
      const id = `job-${nameOf(`${this.runName} ${work.kind} ${position} `, order)}`;
      const job = { id, position, order, submissions: 0, fraction: undefined, isDone: false };
      this.open.set(id, job);
      session.wanted.add(id);
      fresh.push(job);
      yield;
    }
    yield* this.offer(fresh);
  }

  /** Submits those that are neither done nor in the queue. BullMQ ignores a job whose id it already has. */
  private *offer(all: readonly OpenJob[]): Task<void> {
    const { store, queue, life } = this.session.link;
    const want = (jobs: readonly OpenJob[]) =>
      store.want(
        this.runKey,
        jobs.map(({ id }) => id),
        life,
        this.deadline,
      );
    for (let first = 0; first < all.length; first += MOST_JOBS_PER_COMMAND) {
      const jobs = all.slice(first, first + MOST_JOBS_PER_COMMAND);
      const states = yield* this.ask(() => want(jobs));
      for (const [k, job] of jobs.entries()) job.isDone ||= states[k] === 'done';
      const absent = jobs.filter((_, k) => states[k] === 'absent');
      if (absent.length === 0) continue;
      if (absent.some(({ submissions }) => submissions > 0)) yield* this.session.restore();
      if (absent.some((job) => ++job.submissions > MOST_SUBMISSIONS)) {
        const message = `A job left the queue ${MOST_SUBMISSIONS} times without a result. See the log of the workers.`;
        throw new WidemarginError('JOB_FAILED', message);
      }
      const entries = absent.map(({ id, order }) => ({
        name: this.work.kind,
        data: { run: this.runName, order: order.toString('base64') },
        opts: { jobId: id, attempts: ATTEMPTS, removeOnComplete: true, removeOnFail: true },
      }));
      // The second command gives the new keys their expiry.
      yield* this.ask(() => queue.addBulk(entries).then(() => want(absent)));
    }
  }

  private *collect(job: OpenJob): Task<boolean> {
    const { store } = this.session.link;
    const bytes = yield* this.ask(() => store.result(this.runKey, job.id));
    const result = bytes ? (decode(bytes) as JobResult) : undefined;
    // The cause of another call's failure may have been mended since.
    const isStale = result?.failure !== undefined && job.submissions === 0;
    const isUsable = result !== undefined && !isStale && (result.cutAt ?? Infinity) >= this.deadline;
    if (!isUsable || result.failure || this.work.inOrder) yield* this.ask(() => store.discard(this.runKey, job.id));
    if (!isUsable) {
      job.isDone = false;
      yield* this.offer([job]);
      return true;
    }
    if (result.failure) throw errorOf(result.failure);
    this.open.delete(job.id);
    this.session.wanted.delete(job.id);
    this.taken++;
    this.lastWorkerSeen = performance.now();
    const goesOn = yield* this.work.take(result.value as Result, job.position);
    this.tell();
    return goesOn;
  }
}
