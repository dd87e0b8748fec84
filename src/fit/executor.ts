/** Where a call's work runs. The layers below `cluster` know an executor by this interface alone. */
import { isRecord, optional, rule } from '../core/options.js';
import { awaiting, type Task } from '../core/task.js';
import type { Method } from './fit.js';
import type { ShardPass } from './shards/pass.js';
import type { Fitter, FoldFitter } from '../selection/fitting/fold-fitter.js';

/** What `connect` of `widemargin/cluster` returns. Any number of calls may use it at once. */
export interface Executor {
  /** Aborts the calls that still use it, clears what they have stored, and disconnects. */
  close(): Promise<void>;
  /** @internal */
  begin(): Run;
}

/** One call's use of an executor. Given how this process would do some work, it returns what does the same in its place. */
export interface Run {
  /** `y` is what the training's plan was made from. */
  trainer(local: Method, y: ArrayLike<unknown> | undefined): Method['train'];
  foldFitter(local: FoldFitter): Fitter;
  shardPass(local: ShardPass): ShardPass;
  /** It never rejects, and may be called again. */
  end(): Promise<void>;
}

/** An executor whose calls are all part of a run that someone else ends. */
export function within(run: Run): Executor {
  const nothing = async (): Promise<void> => undefined;
  return { close: nothing, begin: () => ({ ...run, end: nothing }) };
}

export const localExecutor: Executor = within({
  trainer: (local) => local.train,
  foldFitter: (local) => local,
  shardPass: (local) => local,
  end: async () => undefined,
});

export const executorRule = optional(
  rule<Executor>(
    "what connect of 'widemargin/cluster' resolves with",
    (value) => isRecord(value) && typeof value.begin === 'function',
  ),
);

/** A failure or an abort does not wait for the run's end. Closing the executor does. */
export function* onExecutor<T>(executor: Executor | undefined, work: (run: Run) => Task<T>): Task<T> {
  const run = (executor ?? localExecutor).begin();
  try {
    const result = yield* work(run);
    if (executor) yield* awaiting(run.end());
    return result;
  } finally {
    void run.end();
  }
}
