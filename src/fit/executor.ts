/** Where a call's work runs. The layers below `cluster` know an executor by this interface alone. */
import { isRecord, optional, rule } from '../core/options.js';
import { awaiting, type Task } from '../core/task.js';

/** What `connect` of `widemargin/cluster` returns. Any number of calls may use it at once. */
export interface Executor {
  /** Aborts the calls that still use it, clears what they have stored, and disconnects. */
  close(): Promise<void>;
  /** @internal */
  begin(): Run;
}

/** A kind of work that an executor may take over. The layer that does such work declares it. */
export interface WorkKind<Given, Doer> {
  /** What does the work in this process. */
  locally(given: Given): Doer;
}

/** One call's use of an executor. */
export interface Run {
  /** Given how this process would do some work, it returns what does the same in its place. */
  doerOf<Given, Doer>(kind: WorkKind<Given, Doer>, given: Given): Doer;
  /** It never rejects, and may be called again. */
  end(): Promise<void>;
}

/** An executor whose calls are all part of a run that someone else ends. */
export function within(run: Run): Executor {
  const nothing = async (): Promise<void> => undefined;
  return { close: nothing, begin: () => ({ ...run, end: nothing }) };
}

export const localExecutor: Executor = within({
  doerOf: (kind, given) => kind.locally(given),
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
