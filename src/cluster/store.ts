/**
 * What is kept in Redis beside BullMQ's queue. Under `widemargin:QUEUE:`,
 *
 * - `workers` lists the living workers, by the time at which each must have been heard from again;
 * - `data:NAME` holds a value that jobs share, as chunks named by their content and a list of those;
 * - `run:NAME` holds `want:JOB` for each job that someone waits for, and `result:JOB` for each that is done;
 * - `jobs-VERSION:` is the queue. Each release has its own, so that two can share a Redis during an upgrade.
 *
 * Every key expires. A call holds a data or run key by subscribing to the channel of the same name, so that its death
 * lets go of it at once, and the last call to end deletes it.
 */
import type { Redis } from 'ioredis';
import { packageVersion } from '../core/version.js';

export const MANIFEST = 'chunks';
/** The name and the length of each chunk. */
export type Manifest = [name: string, length: number][];

export type JobState = 'absent' | 'queued' | 'done';

export interface WorkerEntry {
  readonly id: string;
  readonly version: string;
  readonly concurrency: number;
}

const NOW = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

/** A key that several hold lives as long as any of them asks. */
const PROLONG = `
local function prolong(key, life)
  if redis.call('PTTL', key) < tonumber(life) then redis.call('PEXPIRE', key, life) end
end`;

/**
 * BullMQ gives its keys no expiry, and keeps some when the queue is empty. Those of a queue with jobs last as long as
 * its counter, which lasts as long as any job.
 */
const TEND_QUEUE = `${PROLONG}
local function tend(queue, workers, life)
  if redis.call('EXISTS', queue .. 'wait', queue .. 'active') == 0 then
    redis.call('DEL', queue .. 'id', queue .. 'events', queue .. 'marker', queue .. 'stalled')
    if redis.call('EXISTS', workers) == 0 then redis.call('DEL', queue .. 'meta', queue .. 'stalled-check') end
    return true
  end
  life = math.max(life, redis.call('PTTL', queue .. 'id'))
  for _, name in ipairs({ 'id', 'wait', 'active', 'stalled', 'marker', 'events', 'meta' }) do prolong(queue .. name, life) end
end`;

const HEARTBEAT = `${NOW} ${TEND_QUEUE}
local workers, queue, entry, life = KEYS[1], ARGV[1], ARGV[2], tonumber(ARGV[3])
redis.call('ZREMRANGEBYSCORE', workers, 0, now)
if life == 0 then
  redis.call('ZREM', workers, entry)
  tend(queue, workers, 60000)
  return
end
redis.call('ZADD', workers, now + life, entry)
prolong(workers, life)
redis.call('HSET', queue .. 'meta', 'opts.maxLenEvents', 100)
if tend(queue, workers, life) then redis.call('PEXPIRE', queue .. 'meta', life) end`;

const CENSUS = `${NOW}
return { now, redis.call('ZRANGEBYSCORE', KEYS[1], now, '+inf') }`;

const WANT = `${TEND_QUEUE}
local run, queue, life, deadline, states = KEYS[1], ARGV[1], ARGV[2], ARGV[3], {}
for k = 4, #ARGV do
  local job = ARGV[k]
  redis.call('HSET', run, 'want:' .. job, deadline)
  prolong(queue .. job, life)
  if redis.call('HEXISTS', run, 'result:' .. job) == 1 then states[k - 3] = 'done'
  elseif redis.call('EXISTS', queue .. job) == 1 then states[k - 3] = 'queued'
  else states[k - 3] = 'absent' end
end
prolong(run, life)
tend(queue, KEYS[2], life)
return states`;

const PUT = `${PROLONG}
redis.call('HSET', KEYS[1], ARGV[2], ARGV[3])
prolong(KEYS[1], ARGV[1])`;

const RENEW = `${PROLONG}
for _, key in ipairs(KEYS) do prolong(key, ARGV[1]) end`;

const RELEASE = `${TEND_QUEUE}
for k = 2, #KEYS do
  if redis.call('PUBSUB', 'NUMSUB', KEYS[k])[2] == 0 then redis.call('UNLINK', KEYS[k]) end
end
tend(ARGV[1], KEYS[1], ARGV[2])`;

/** BullMQ makes its list of active jobs anew, and so without an expiry, whenever it has been empty. */
const REPORT = `${NOW} ${TEND_QUEUE}
tend(ARGV[3], KEYS[2], ARGV[4])
local deadline = redis.call('HGET', KEYS[1], 'want:' .. ARGV[1])
if not deadline or redis.call('HEXISTS', KEYS[1], 'result:' .. ARGV[1]) == 1 then return false end
redis.call('PUBLISH', KEYS[1], ARGV[1] .. ' ' .. ARGV[2])
return { deadline, now }`;

const FINISH = `
if redis.call('HEXISTS', KEYS[1], 'want:' .. ARGV[1]) == 0 then return end
redis.call('HSETNX', KEYS[1], 'result:' .. ARGV[1], ARGV[2])
redis.call('PUBLISH', KEYS[1], ARGV[1] .. ' done')`;

/** Every command may be sent twice, as after a reconnection. Lives are in milliseconds, and times by Redis's clock. */
export class Store {
  readonly version = packageVersion();
  /** The first two are BullMQ's terms. */
  readonly prefix: string;
  readonly queueName = `jobs-${this.version}`;
  private readonly workers: string;
  private readonly queue: string;

  constructor(
    readonly redis: Redis,
    readonly name: string,
  ) {
    this.prefix = `widemargin:${name}`;
    this.workers = `${this.prefix}:workers`;
    this.queue = `${this.prefix}:${this.queueName}:`;
  }

  keyOf(kind: 'data' | 'run', name: string): string {
    return `${this.prefix}:${kind}:${name}`;
  }

  /** A life of zero takes the worker off the list. */
  async heartbeat(worker: WorkerEntry, life: number): Promise<void> {
    await this.script(HEARTBEAT, [this.workers], this.queue, JSON.stringify(worker), life);
  }

  async census(): Promise<{ now: number; workers: WorkerEntry[] }> {
    const [now, entries] = (await this.script(CENSUS, [this.workers])) as [number, string[]];
    return { now, workers: entries.map((entry) => JSON.parse(entry)) };
  }

  /** Asks for these jobs' results, and keeps the jobs alive. */
  want(run: string, jobs: readonly string[], life: number, deadline: number): Promise<JobState[]> {
    return this.script(WANT, [run, this.workers], this.queue, life, deadline, ...jobs) as Promise<JobState[]>;
  }

  /** A worker that is at such a job stops at its next report. */
  async unwant(run: string, jobs: readonly string[]): Promise<void> {
    await this.redis.hdel(run, ...jobs.map((job) => `want:${job}`));
  }

  result(run: string, job: string): Promise<Buffer | null> {
    return this.redis.hgetBuffer(run, `result:${job}`);
  }

  async discard(run: string, job: string): Promise<void> {
    await this.redis.hdel(run, `result:${job}`, `want:${job}`);
  }

  async put(key: string, field: string, bytes: Buffer | string, life: number): Promise<void> {
    await this.script(PUT, [key], life, field, bytes);
  }

  async renew(keys: readonly string[], life: number): Promise<void> {
    await this.script(RENEW, keys, life);
  }

  /** Deletes those of the keys that no call holds. */
  async release(keys: readonly string[], life: number): Promise<void> {
    await this.script(RELEASE, [this.workers, ...keys], this.queue, life);
  }

  /** Tells a job's progress. Returns nothing if nobody waits for the job. */
  async report(
    run: string,
    job: string,
    fraction: number,
    life: number,
  ): Promise<{ deadline: number; now: number } | undefined> {
    const reply = (await this.script(REPORT, [run, this.workers], job, fraction, this.queue, life)) as
      | [string, number]
      | null;
    return reply ? { deadline: Number(reply[0]), now: reply[1] } : undefined;
  }

  /** The first result of a job stands, however often it has run. */
  async finish(run: string, job: string, result: Buffer): Promise<void> {
    await this.script(FINISH, [run], job, result);
  }

  private script(text: string, keys: readonly string[], ...values: (string | number | Buffer)[]): Promise<unknown> {
    return this.redis.eval(text, keys.length, ...keys, ...values);
  }
}
