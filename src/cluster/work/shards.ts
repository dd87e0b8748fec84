/** A pass over shard files on workers. A job is one file, which the worker reads from under its data root. */
import { realpath } from 'node:fs/promises';
import { hostname } from 'node:os';
import { isAbsolute, relative, resolve, sep } from 'node:path';
import { fileError, WidemarginError } from '../../core/errors.js';
import { invalidOption, parseOptions, rule } from '../../core/options.js';
import { awaiting } from '../../core/task.js';
import { openContext } from '../../fit/context.js';
import { type AnyEstimator, abilitiesOf, specOf } from '../../fit/estimator.js';
import { type Answer, answerFor, requestRule, type ShardPass, type ShardSummer } from '../../fit/shards/pass.js';
import { readShard } from '../../fit/shards/shard-file.js';
import { dispatch } from '../dispatch.js';
import { type Handler, type JobContext, nameRule } from '../job.js';
import type { Session } from '../session.js';
import { estimatorRule } from './estimators.js';

export function remotePass(session: Session): ShardPass {
  return function* ({ estimator, options }, errands, request, take, context) {
    const common = yield* session.share({ estimator: { estimator, options }, request });
    yield* dispatch<Answer>(session, {
      kind: 'shard',
      orders: errands.map(({ path, picks }) => ({ common, path, picks })).values(),
      inOrder: true,
      readsFiles: true,
      onProgress: (jobs) => context.onProgress(jobs / errands.length, 0),
      take,
    });
    yield* session.unshare(common);
  };
}

const orderRules = {
  common: nameRule,
  path: rule<string>('a path', (value) => typeof value === 'string'),
  picks: (value: unknown) => value as Int32Array | undefined,
};

export const answerShard: Handler = function* (given, context) {
  const order = parseOptions('A job of a shard', given, orderRules);
  const common = yield* awaiting(context.fetch(order.common));
  const { estimator, request } = parseOptions('A job of a shard', common, {
    estimator: estimatorRule,
    request: requestRule,
  });
  const summer = summerOf(estimator);
  const path = yield* awaiting(confined(order.path, context.dataRoot));
  const shard = yield* awaiting(readShard(path, request.reading, context.cache));
  const { backend, threads } = summer.options;
  return yield* answerFor(
    summer,
    shard,
    order,
    request,
    openContext({ backend, threads }, { onProgress: context.onProgress }),
  );
};

function summerOf(estimator: AnyEstimator): ShardSummer {
  const summer = abilitiesOf(estimator).shardSummer?.();
  if (!summer) throw invalidOption('estimator', 'one that has fitShards', specOf(estimator).estimator);
  return summer;
}

function isUnder(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== '..' && !way.startsWith(`..${sep}`) && !isAbsolute(way);
}

/** The real path of a shard. It is judged as written first, so that an error tells nothing of the files outside. */
async function confined(path: string, root: JobContext['dataRoot']): Promise<string> {
  const outside = (problem: string): WidemarginError =>
    new WidemarginError('OUTSIDE_DATA_ROOT', `The worker on ${hostname()} may not read the shard ${path}: ${problem}`);
  if (!root) throw outside('it has no data root. Start it with --data-root FOLDER.');
  const written = resolve(root.real, path);
  const elsewhere = 'it lies outside the data root. Give a path under --data-root, or relative to it.';
  if (!isUnder(root.real, written) && !isUnder(root.given, written)) throw outside(elsewhere);
  const real = await realpath(written).catch((cause) => {
    throw fileError('read the shard', `${path} on ${hostname()}`, cause);
  });
  if (!isUnder(root.real, real)) throw outside(elsewhere);
  return real;
}
