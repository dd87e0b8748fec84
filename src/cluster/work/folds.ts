/**
 * Cross-validation on workers. The call makes every choice that a result depends on, as it would for itself, and a job
 * is one chain of that plan: the fits that seed one another. Scoring stays with the call.
 */
import { WidemarginError } from '../../core/errors.js';
import { integerBetween, nested, oneOf, optional, parseOptions, positiveInteger, rule } from '../../core/options.js';
import { awaiting, done, runAsync, type Task } from '../../core/task.js';
import { byteLength } from '../../data/matrix.js';
import { type AnyEstimator, Regressor } from '../../fit/estimator.js';
import { type ChainPlan, type Fitter, FoldFitter, type Strategy } from '../../selection/fitting/fold-fitter.js';
import { FoldResults } from '../../selection/fitting/fold-results.js';
import type { HeldOut } from '../../selection/fitting/held-out.js';
import type { DistanceChoice } from '../../selection/fitting/shared-distances.js';
import type { FoldData } from '../../selection/folds/fold-data.js';
import type { FoldOptions } from '../../selection/folds/folds.js';
import { settingsRules, takeInput, type ValidationSettings } from '../../selection/input.js';
import { encodeWhole, nameOf } from '../codec.js';
import { dispatch } from '../dispatch.js';
import { errorOf, type Failure, failureOf, type Handler, type JobContext, nameRule } from '../job.js';
import type { Session } from '../session.js';
import { described, estimatorRule, plainMatrix } from './estimators.js';
import { packTargets, unpackTargets } from './targets.js';

/** What a chain has told its caller about one member: of one fold, or of all. */
interface Entry {
  readonly member: number;
  readonly fold?: number;
  readonly heldOut?: HeldOut[];
  readonly failure?: Failure;
}

interface Names {
  readonly X: string;
  /** The targets, the weights and the folds. */
  readonly rest: string;
}

export function remoteFitter(session: Session, local: FoldFitter): Fitter {
  const { data } = local;
  let names: Names | undefined;
  return {
    release: () => local.release(),
    *fit(candidates, settings) {
      if (candidates.length === 0) return;
      const { distances, chainCount, groups } = yield* local.plan(candidates);
      names ??= {
        X: yield* session.share(plainMatrix(data.X)),
        rest: yield* session.share({
          y: data.y && (yield* packTargets(data.y)),
          sampleWeight: data.weights,
          folds: yield* plainFolds(data),
        }),
      };
      const shared = { ...names, distances: distances && { ...distances, estimator: described(distances.estimator) } };
      const chains: ChainPlan[] = [];
      function* orders(): Generator<unknown, void> {
        for (const group of groups) {
          for (const chain of group) {
            const { strategy, fold, members } = chain;
            chains.push(chain);
            yield { ...shared, strategy, fold, members: members.map(({ estimator }) => described(estimator)) };
          }
        }
      }
      const foldResults = new FoldResults(candidates.length, data.folds.count, settings);
      yield* dispatch<Entry[]>(session, {
        ...{ kind: 'folds', orders: orders(), deadline: settings.deadline, whenLate: 'give-up' },
        onProgress: (jobs) => settings.onProgress?.(jobs / chainCount),
        take(entries, position) {
          for (const { member, fold, heldOut = [], failure } of entries) {
            const candidate = chains[position].members[member].position;
            if (fold === undefined) foldResults.complete(candidate, failure ? errorOf(failure) : heldOut);
            else foldResults.record(candidate, fold, failure ? errorOf(failure) : heldOut[0]);
          }
          return done(true);
        },
      });
    },
  };
}

/** As a user would give the same folds. */
function* plainFolds({ folds, X }: FoldData): Task<FoldOptions['folds']> {
  if (!folds.trainsOnTheRest) return Array.from({ length: folds.count }, (_, index) => folds.at(index));
  const numbers = new Int32Array(X.rows).fill(-1);
  for (let index = 0; index < folds.count; index++) {
    for (const row of folds.test(index)) numbers[row] = index;
    yield;
  }
  return numbers;
}

/** Keeps what a chain finds, for the call's own results. */
class Relay extends FoldResults {
  readonly entries: Entry[] = [];

  override record(member: number, fold: number, outcome: HeldOut | WidemarginError): void {
    const found = outcome instanceof WidemarginError ? { failure: failureOf(outcome) } : { heldOut: [outcome] };
    this.entries.push({ member, fold, ...found });
  }

  override complete(member: number, result: HeldOut[] | WidemarginError): void {
    this.entries.push({
      member,
      ...(result instanceof WidemarginError ? { failure: failureOf(result) } : { heldOut: result }),
    });
  }
}

const listRule = rule<unknown[]>('an array that is not empty', (value) => Array.isArray(value) && value.length > 0);

const orderRules = {
  X: nameRule,
  rest: nameRule,
  distances: optional(nested<DistanceChoice>({ estimator: estimatorRule, count: positiveInteger })),
  strategy: oneOf<Strategy>('none', 'C', 'sir', 'mir', 'ato', 'leave-one-out', 'subtract'),
  fold: (value: unknown) => value,
  members: (value: unknown, name: string) =>
    listRule(value, name).map((each, k) => estimatorRule(each, `${name}[${k}]`)),
};

export const fitChain: Handler = function* (given, context) {
  const { strategy, distances, ...order } = parseOptions('A job of folds', given, orderRules);
  const data = yield* awaiting(foldData(order, order.members[0], context));
  const fold = optional(integerBetween(0, data.folds.count - 1))(order.fold, 'fold');
  const members = order.members.map((estimator, position) => {
    const { C = 1 }: { C?: number; seed: number } = estimator.options;
    return { estimator, position, C };
  });
  const [chain, fitter] = [{ members, strategy, fold }, new FoldFitter(data, 'none')];
  if (!(yield* fitter.couldPlan(chain, distances))) {
    throw new WidemarginError(
      'INVALID_OPTION',
      'A job of folds has members, a strategy or distances that do not go together.',
    );
  }
  const { deadline, onProgress } = context;
  const settings = { deadline, onProgress, onResult: () => undefined };
  const relay = new Relay(members.length, fold === undefined ? data.folds.count : 1, settings);
  const key = nameOf(order.X, order.rest, encodeWhole(distances && [described(distances.estimator), distances.count]));
  const lease = distances && Lease.take(key, data, distances);
  try {
    if (lease) yield* awaiting(lease.measured);
    yield* (lease?.fitter ?? fitter).fitChain(chain, relay);
  } finally {
    lease?.giveBack();
  }
  return relay.entries;
};

/** It passes through the checks of `crossValidate` itself. */
function foldData(names: Names, estimator: AnyEstimator, { cache, fetch }: JobContext): Promise<FoldData> {
  async function load(): Promise<FoldData> {
    const [X, { y, ...rest }] = [await fetch(names.X), Object(await fetch(names.rest))];
    const settings = parseOptions<ValidationSettings>(
      'A job of folds',
      rest,
      settingsRules('A job of folds', estimator),
    );
    return runAsync(takeInput(estimator, X, await runAsync(unpackTargets(y)), settings));
  }
  const { kernel } = estimator.options as { kernel?: string };
  const key = [names.X, names.rest, estimator instanceof Regressor, kernel === 'precomputed'].join();
  return cache.get(key, load, ({ X }) => byteLength(X));
}

const IDLE_MILLISECONDS = 5000;

/** A worker measures a search's distances once for all its jobs. They count against the budget, so it soon lets go. */
class Lease {
  private static readonly all = new Map<string, Lease>();
  readonly fitter: FoldFitter;
  readonly measured: Promise<void>;
  private readonly stopping = new AbortController();
  private isMeasured = false;
  private users = 0;
  private idle: NodeJS.Timeout | undefined;

  private constructor(
    private readonly key: string,
    data: FoldData,
    choice: DistanceChoice,
  ) {
    this.fitter = new FoldFitter(data, 'none');
    this.measured = runAsync(this.fitter.measure(choice), this.stopping.signal).then(() => {
      this.isMeasured = true;
    });
  }

  static take(key: string, data: FoldData, choice: DistanceChoice): Lease {
    const lease = Lease.all.get(key) ?? new Lease(key, data, choice);
    Lease.all.set(key, lease);
    clearTimeout(lease.idle);
    lease.users++;
    return lease;
  }

  giveBack(): void {
    if (--this.users > 0) return;
    if (this.isMeasured) this.idle = setTimeout(() => this.end(), IDLE_MILLISECONDS).unref();
    else this.end();
  }

  private end(): void {
    Lease.all.delete(this.key);
    this.stopping.abort();
    this.fitter.release();
  }
}
