/** What all calls of one executor share. */
import type { Queue } from 'bullmq';
import { parseOptions } from '../core/options.js';
import { addressRule, Connection, queueRule, secondsRule } from './connection.js';
import type { JobData } from './job.js';
import { Store } from './store.js';

export interface Link {
  readonly connection: Connection;
  readonly store: Store;
  readonly queue: Queue<JobData>;
  /** In milliseconds: how long keys outlive a call that died. */
  readonly life: number;
  close(): Promise<void>;
}

const connectRules = {
  redis: addressRule,
  queue: queueRule,
  timeoutSeconds: secondsRule(0.1, 30),
  expirySeconds: secondsRule(1, 3600),
};

export async function openLink(options: unknown): Promise<Link> {
  const settings = parseOptions('connect', options, connectRules);
  const connection = await Connection.open(settings.redis, settings.timeoutSeconds);
  const { redis, bullmq } = connection;
  const store = new Store(redis, settings.queue);
  const queue = new bullmq.Queue<JobData>(store.queueName, {
    connection: redis,
    prefix: store.prefix,
    skipMetasUpdate: true,
  });
  // A failure that lasts shows in the commands that a call waits for.
  queue.on('error', () => undefined);
  await connection.answer(queue.waitUntilReady()).catch((error) => {
    redis.disconnect();
    throw error;
  });
  const close = (): Promise<void> => queue.close().finally(() => redis.disconnect());
  return { connection, store, queue, life: Math.ceil(1000 * settings.expirySeconds), close };
}
