/** `widemargin/cluster`: an executor whose work is done by `widemargin worker` processes, through BullMQ and Redis. */
import type { Executor, Run, WorkKind } from '../fit/executor.js';
import { TRAINING } from '../fit/fit.js';
import { SHARD_PASSES } from '../fit/shards/pass.js';
import { FOLD_FITS } from '../selection/fitting/fold-fitter.js';
import { openLink } from './link.js';
import { Session } from './session.js';
import { remoteFitter } from './work/folds.js';
import { remoteTrainer } from './work/machines.js';
import { remotePass } from './work/shards.js';

export type { Executor };

export interface ConnectOptions {
  /** `redis://user:password@host:port/database`, or `rediss://` for TLS. Default: the variable WIDEMARGIN_REDIS_URL. */
  readonly redis?: string;
  /** Only the workers that were started with the same `--queue` do the work. Default `default`. */
  readonly queue?: string;
  /** How long a call waits for a silent Redis, or for any worker, before it fails. Default 30. */
  readonly timeoutSeconds?: number;
  /** How long the data and results of a call that died stay in Redis, for the same call to resume. Default 3600. */
  readonly expirySeconds?: number;
}

/** An entry of a table of what does each kind of work on the workers. */
function remotely<Given, Doer>(
  kind: WorkKind<Given, Doer>,
  doerOf: (given: Given) => Doer,
): [object, (given: unknown) => unknown] {
  return [kind, (given) => doerOf(given as Given)];
}

/** Pass the result as `executor` to `search`, `crossValidate`, `fit` or `fitShards`, and close it when done. */
export async function connect(options?: ConnectOptions): Promise<Executor> {
  const link = await openLink(options);
  const sessions = new Set<Session>();
  let closing: Promise<void> | undefined;

  function begin(): Run {
    const session = new Session(link);
    if (closing) void session.end();
    else sessions.add(session);
    const doers = new Map([
      remotely(TRAINING, ({ trainer, y }) => remoteTrainer(session, trainer, y)),
      remotely(FOLD_FITS, (local) => remoteFitter(session, local)),
      remotely(SHARD_PASSES, () => remotePass(session)),
    ]);
    return {
      doerOf: (kind, given) => (doers.get(kind) ?? kind.locally)(given) as ReturnType<typeof kind.locally>,
      end: () => session.end().finally(() => sessions.delete(session)),
    };
  }

  async function disconnect(): Promise<void> {
    await Promise.all(Array.from(sessions, (session) => session.end()));
    await link.close();
  }

  return Object.freeze({ begin, close: () => (closing ??= disconnect()) });
}
