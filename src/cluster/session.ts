/** What one call holds in Redis, from its first job until it ends. */
import type { Redis } from 'ioredis';
import { WidemarginError } from '../core/errors.js';
import { awaiting, type Task } from '../core/task.js';
import type { Link } from './link.js';
import { SharedValue } from './shared-data.js';

const RENEWALS_PER_LIFE = 4;

export class Session {
  /** Hears of each job's progress and end. It may miss some, as while Redis restarts. */
  listener: ((job: string, news: string) => void) | undefined;
  /** Named by the first job, so that the same call made again finds the results of one that died. */
  private runName: string | undefined;
  private readonly held = new Set<string>();
  private readonly shared = new Map<string, SharedValue>();
  private subscriber: Redis | undefined;
  private renewal: NodeJS.Timeout | undefined;
  private ending: Promise<void> | undefined;
  /** The jobs that are waited for. */
  readonly wanted = new Set<string>();

  constructor(readonly link: Link) {}

  /** Every command of a call goes through here, so that none outlasts the timeout or follows the end. */
  *ask<T>(command: () => Promise<T>, poll?: () => void): Task<T> {
    if (this.ending) throw new WidemarginError('CLUSTER_UNAVAILABLE', 'The executor has been closed. Connect again.');
    return yield* awaiting(this.link.connection.answer(command()), poll);
  }

  /** Returns the name by which a job fetches the value. */
  *share(value: unknown): Task<string> {
    const shared = yield* SharedValue.of(value);
    if (this.shared.has(shared.name)) return shared.name;
    yield* this.hold(this.link.store.keyOf('data', shared.name));
    this.shared.set(shared.name, shared);
    yield* this.upload(shared);
    return shared.name;
  }

  /** For a value that no later job needs. */
  *unshare(name: string): Task<void> {
    const key = this.link.store.keyOf('data', name);
    this.shared.delete(name);
    yield* this.ask(() => this.letGo([key]));
    this.held.delete(key);
  }

  /** Sends again whatever Redis has lost. */
  *restore(): Task<void> {
    for (const shared of this.shared.values()) yield* this.upload(shared);
  }

  /** Returns the name of the run, which is the first that was proposed. */
  *join(proposed: string): Task<string> {
    this.runName ??= proposed;
    yield* this.hold(this.link.store.keyOf('run', this.runName));
    return this.runName;
  }

  /** Takes back the jobs that are waited for. Those that have begun stop by themselves. */
  async withdraw(): Promise<void> {
    const { store, queue } = this.link;
    const jobs = [...this.wanted];
    this.wanted.clear();
    if (jobs.length === 0 || !this.runName) return;
    await Promise.all([store.unwant(store.keyOf('run', this.runName), jobs), ...jobs.map((job) => queue.remove(job))]);
  }

  /** If Redis is away, what is left there expires. */
  end(): Promise<void> {
    this.ending ??= (async () => {
      clearInterval(this.renewal);
      if (!this.subscriber) return;
      const { connection, store } = this.link;
      const clearing = this.withdraw().finally(() => this.letGo([...this.held]));
      if (store.redis.status === 'ready') await connection.answer(clearing).catch(() => undefined);
      else clearing.catch(() => undefined);
      this.subscriber.disconnect();
    })();
    return this.ending;
  }

  private upload(shared: SharedValue): Task<void> {
    return shared.upload(this.link.store, this.link.life, (command) => this.ask(command));
  }

  private *hold(key: string): Task<void> {
    if (this.held.has(key)) return;
    this.held.add(key);
    yield* this.ask(() => this.listening().subscribe(key));
  }

  private async letGo(keys: readonly string[]): Promise<void> {
    await this.subscriber?.unsubscribe(...keys);
    await this.link.store.release(keys, this.link.life);
  }

  private listening(): Redis {
    if (this.subscriber) return this.subscriber;
    const { store, life } = this.link;
    this.renewal = setInterval(
      () => store.renew([...this.held], life).catch(() => undefined),
      life / RENEWALS_PER_LIFE,
    );
    this.subscriber = store.redis.duplicate();
    // A failure that lasts shows in the commands that the call waits for.
    this.subscriber.on('error', () => undefined);
    return this.subscriber.on('message', (_, message: string) => {
      const [job, news] = message.split(' ');
      this.listener?.(job, news);
    });
  }
}
