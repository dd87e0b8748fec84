/** Loads BullMQ and opens Redis. No message of this file, and no cause of its errors, holds a password. */
import { isIP } from 'node:net';
import type { Redis, RedisOptions } from 'ioredis';
import { messageOf, WidemarginError } from '../core/errors.js';
import { numberRule, type Rule, rule, withDefault } from '../core/options.js';

export const URL_VARIABLE = 'WIDEMARGIN_REDIS_URL';
const DEFAULT_PORT = 6379;
const LONGEST_RECONNECT_MILLISECONDS = 1000;
const WEEK_SECONDS = 7 * 24 * 3600;

export interface Address extends Pick<RedisOptions, 'username' | 'password' | 'db' | 'tls'> {
  readonly host: string;
  readonly port: number;
}

export const addressRule: Rule<Address> = (given = process.env[URL_VARIABLE], name = 'redis') => {
  const address = typeof given === 'string' ? parseUrl(given) : undefined;
  if (address) return address;
  const found = given === undefined ? `Give it, or set ${URL_VARIABLE}.` : 'Percent-encode any signs in its password.';
  throw new WidemarginError(
    'INVALID_OPTION',
    `Option ${name} must be a URL such as redis://user:password@host:6379/0, or rediss:// for TLS. ${found}`,
  );
};

function parseUrl(text: string): Address | undefined {
  try {
    const { protocol, hostname, port, username, password, pathname, search, hash } = new URL(text);
    if (!/^rediss?:$/.test(protocol) || !hostname || !/^(\/\d*)?$/.test(pathname + search + hash)) return undefined;
    const host = hostname.replace(/^\[|\]$/g, '');
    return {
      ...{ host, port: Number(port || DEFAULT_PORT), db: Number(pathname.slice(1)) },
      ...{ username: decodeURIComponent(username), password: decodeURIComponent(password) },
      ...(protocol === 'rediss:' && { tls: isIP(host) ? {} : { servername: host } }),
    };
  } catch {
    return undefined;
  }
}

export const queueRule = withDefault(
  rule<string>(
    'a name of letters, digits, dots, hyphens and underscores',
    (value) => typeof value === 'string' && /^[\w.-]+$/.test(value),
  ),
  'default',
);

export function secondsRule(least: number, fallback: number): Rule<number> {
  const isInRange = (value: number): boolean => value >= least && value <= WEEK_SECONDS;
  return withDefault(numberRule(`a number from ${least} to ${WEEK_SECONDS}`, isInRange), fallback);
}

async function loadPeers() {
  try {
    const [bullmq, ioredis] = await Promise.all([import('bullmq'), import('ioredis')]);
    return { bullmq, Redis: ioredis.default as unknown as typeof Redis };
  } catch (cause) {
    throw new WidemarginError(
      'CLUSTER_UNAVAILABLE',
      'A cluster needs the packages bullmq and ioredis, which did not load. Run "npm install bullmq ioredis".',
      { cause },
    );
  }
}

/** While Redis is away, commands wait for it and are sent again. `answer` puts a bound on that. */
export class Connection {
  private constructor(
    readonly bullmq: typeof import('bullmq'),
    readonly redis: Redis,
    /** The host and port. */
    readonly place: string,
    readonly timeoutSeconds: number,
  ) {}

  static async open(address: Address, timeoutSeconds: number): Promise<Connection> {
    const { bullmq, Redis } = await loadPeers();
    const redis = new Redis({
      ...address,
      // BullMQ's workers demand it.
      maxRetriesPerRequest: null,
      retryStrategy: (attempt) => Math.min(100 * attempt, LONGEST_RECONNECT_MILLISECONDS),
      disconnectTimeout: 100,
    });
    const connection = new Connection(bullmq, redis, `${address.host}:${address.port}`, timeoutSeconds);
    const refused = new Promise<never>((_, reject) => redis.on('error', reject));
    try {
      connection.checkEviction(await connection.answer(Promise.race([redis.info('memory'), refused])));
      return connection;
    } catch (error) {
      redis.disconnect();
      throw error;
    }
  }

  /** What a command resolves with, or CLUSTER_UNAVAILABLE if Redis refuses it or takes too long. */
  async answer<T>(command: Promise<T>): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    const silence = new Promise<never>((_, reject) => {
      const error = (): Error => new Error(`it has not answered for ${this.timeoutSeconds} s`);
      timer = setTimeout(() => reject(error()), 1000 * this.timeoutSeconds).unref();
    });
    try {
      return await Promise.race([command, silence]);
    } catch (error) {
      // The client's own error lists the arguments of the command, which for a login are the password.
      throw this.unavailable(`${messageOf(error) || (error as NodeJS.ErrnoException).code}`.replace(/\.?$/, '.'));
    } finally {
      clearTimeout(timer);
    }
  }

  /** BullMQ's documentation allows no other policy: it cannot work if Redis drops its keys. */
  private checkEviction(info: string): void {
    const [limit, policy] = ['maxmemory', 'maxmemory_policy'].map((name) => info.match(`(?:^|\n)${name}:(\\S+)`)?.[1]);
    if (Number(limit) > 0 && policy !== undefined && policy !== 'noeviction') {
      throw this.unavailable(`its maxmemory-policy is ${policy}, which would drop jobs. Set it to noeviction.`);
    }
  }

  private unavailable(problem: string): WidemarginError {
    return new WidemarginError('CLUSTER_UNAVAILABLE', `Cannot use Redis at ${this.place}: ${problem}`);
  }
}
