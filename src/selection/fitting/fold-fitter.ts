/**
 * Fits candidates on folds. The fits form chains, in which each starts from the one before, and the chains run side by
 * side. What a fit starts from depends on the candidates and the data alone, so threads never change a result.
 */

import { shareOf } from '../../backend/memory.js';
import { WidemarginError } from '../../core/errors.js';
import type { Job } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import { gatherRows, type Matrix } from '../../data/matrix.js';
import { CALIBRATION_FOLDS } from '../../fit/calibration.js';
import { type FitContext, openContext } from '../../fit/context.js';
import { type AnyEstimator, abilitiesOf, specOf } from '../../fit/estimator.js';
import type { WorkKind } from '../../fit/executor.js';
import { trainState, wantsProbability } from '../../fit/fit.js';
import type { CommonOptions, KernelOptions } from '../../fit/options.js';
import type { FitData } from '../../fit/training.js';
import { askOnce } from '../../inference/evaluator.js';
import type { Head } from '../../inference/state.js';
import { isDefinite } from '../../math/kernels.js';
import { nodeRuntime } from '../../models/runtime.js';
import { type FoldData, inputFor } from '../folds/fold-data.js';
import { type Link, type Seeding, WarmStarts } from '../seeding/warm-starts.js';
import { type Chain, runChains } from './chains.js';
import { ClosedForms } from './closed-forms.js';
import { type Candidate, familiesOf } from './families.js';
import { FoldResults, type FoldSettings } from './fold-results.js';
import { type HeldOut, readHeldOut } from './held-out.js';
import { type DistanceChoice, SharedDistances, sharesDistances } from './shared-distances.js';

/** With more folds than this, the next fold is a nearer start than the next C. */
const MOST_FOLDS_ALONG_C = 10;
/** A problem, its start, its solution and the products of both. */
const BYTES_PER_VARIABLE = 72;
const CHAINS_PER_THREAD = 8;

function isDual(estimator: AnyEstimator): boolean {
  return abilitiesOf(estimator).isDual === true;
}

function hasTimeLimit({ options }: AnyEstimator): boolean {
  return (options.timeLimitSeconds ?? Infinity) < Infinity;
}

/** A fit that is cut short, or whose problem is not convex, ends at a point that depends on its start. */
function takesSeeds(estimator: AnyEstimator): boolean {
  const options: CommonOptions & KernelOptions & { nonCrossing?: unknown } = estimator.options;
  const { kernel = 'rbf', coef0 = 0, maxIterations, nonCrossing } = options;
  // A precomputed matrix is taken on trust to be a kernel.
  const isConvex = kernel === 'precomputed' || isDefinite({ name: kernel, coef0 });
  return isDual(estimator) && isConvex && maxIterations === undefined && !hasTimeLimit(estimator) && !nonCrossing;
}

/** How a family is cross-validated. */
export type Strategy = Link | 'none' | 'leave-one-out' | 'subtract';

/** Whether a chain has one fold, or all. */
const isPerFold = (strategy: Strategy): boolean => strategy === 'C' || strategy === 'none';
/** Whether a chain has the whole family, or one member. */
const isAlongC = (strategy: Strategy): boolean => strategy === 'C' || strategy === 'subtract';

interface Family {
  readonly members: readonly Candidate[];
  readonly strategy: Strategy;
}

/** One chain. It needs nothing of any other, and so may be fitted anywhere. */
export interface ChainPlan extends Family {
  /** Absent, it covers all folds. */
  readonly fold?: number;
}

/** All the choices that a result depends on. */
export interface FoldPlan {
  readonly distances?: DistanceChoice;
  readonly chainCount: number;
  /** The chains of a group belong to the same candidates. */
  readonly groups: Generator<ChainPlan[], void>;
}

export type Fitter = Pick<FoldFitter, 'fit' | 'release'>;

export const FOLD_FITS: WorkKind<FoldFitter, Fitter> = { locally: (fitter) => fitter };

/** What the fits of one call share. */
interface FoldRun {
  readonly foldResults: FoldResults;
  /** For each fit. */
  readonly threads: number | undefined;
}

/** What a chain keeps of its fold from one C to the next. */
interface PreparedFold {
  readonly index: number;
  input?: FitData<Head>;
  testRows?: Matrix;
}

/** Call `release` after the last `fit`, however that ended. */
export class FoldFitter {
  private readonly distances: SharedDistances;
  private readonly closedForms: ClosedForms;

  constructor(
    readonly data: FoldData,
    private readonly seeding: Seeding,
    /** False for a call's second fitter, which could wait for ever for the memory that the first one holds. */
    private readonly mayShareDistances = true,
  ) {
    this.distances = new SharedDistances(data);
    this.closedForms = new ClosedForms(data);
  }

  /** The candidates are estimators of one kind. */
  *fit(candidates: readonly AnyEstimator[], settings: FoldSettings): Task<void> {
    if (candidates.length === 0) return;
    const runtime = nodeRuntime(candidates[0].options.backend, candidates[0].options.threads);
    const { distances, chainCount, groups } = yield* this.plan(candidates);
    if (distances) yield* this.measure(distances, settings.deadline);
    const { budget } = this.data;
    // A fit's time limit runs while it waits for a thread, so such fits must not wait for each other.
    const inTurn = runtime.backend.name === 'js' || candidates.some(hasTimeLimit);
    // One more than there are threads, so that a job is ready whenever one ends.
    const slots = inTurn ? 1 : (runtime.threads ?? budget.threads + 1);
    const width = Math.max(1, Math.min(slots, chainCount, Math.floor(this.room)));
    const foldResults = new FoldResults(candidates.length, this.data.folds.count, settings);
    // With enough chains to keep all threads busy, a fit that spreads over several would only start and stop them.
    const isCrowded = width > budget.threads && chainCount >= CHAINS_PER_THREAD * budget.threads;
    const run = { foldResults, threads: isCrowded ? 1 : runtime.threads && Math.floor(runtime.threads / width) };
    yield* runChains(this.chains(groups, run), width, () => foldResults.isLate);
  }

  /** What `fit` would do with these candidates, after those of the earlier calls. */
  *plan(candidates: readonly AnyEstimator[]): Task<FoldPlan> {
    const { backend } = nodeRuntime(candidates[0].options.backend, undefined);
    const distances =
      this.mayShareDistances && isDual(candidates[0]) ? this.distances.choose(candidates, backend) : undefined;
    const families: Family[] = [];
    let chainCount = 0;
    for (const members of yield* familiesOf(candidates)) {
      const strategy = yield* this.strategyFor(members, this.room);
      families.push({ members, strategy });
      chainCount += (isAlongC(strategy) ? 1 : members.length) * (isPerFold(strategy) ? this.data.folds.count : 1);
      yield;
    }
    return { distances, chainCount, groups: this.groups(families) };
  }

  /** Whether `plan` gives such a chain under some budget and seeding. A chain from another process is untrusted. */
  *couldPlan({ members, strategy, fold }: ChainPlan, distances: DistanceChoice | undefined): Task<boolean> {
    const estimators = members.map(({ estimator }) => estimator);
    const [first] = estimators;
    if ([...estimators, distances?.estimator ?? first].some((each) => each.constructor !== first.constructor))
      return false;
    if (distances && (!sharesDistances(distances.estimator) || distances.count > this.data.folds.count)) return false;
    const count = isAlongC(strategy) ? (yield* familiesOf(estimators)).length : members.length;
    if (count > 1 || isPerFold(strategy) === (fold === undefined)) return false;
    if (strategy === 'leave-one-out') return yield* this.closedForms.leavesOneOut(first);
    if (strategy === 'subtract') return yield* this.closedForms.subtracts(first);
    return strategy === 'none' || takesSeeds(first);
  }

  measure(choice: DistanceChoice, deadline?: number): Task<void> {
    const { backend, threads } = choice.estimator.options;
    return this.distances.prepare(choice, openContext({ backend, threads }, { budget: this.data.budget, deadline }));
  }

  /** Fits one chain of a plan whose distances have been measured. */
  fitChain(plan: ChainPlan, foldResults: FoldResults): Task<void> {
    const run = { foldResults, threads: plan.members[0].estimator.options.threads };
    return runChains(this.chains([[plan]], run), 1, () => foldResults.isLate);
  }

  release(): void {
    this.distances.release();
  }

  /** The number of solutions that may be kept. */
  private get room(): number {
    const { X, labels, budget } = this.data;
    return shareOf(budget, 'folds') / (BYTES_PER_VARIABLE * X.rows * (labels?.classes.length ?? 2));
  }

  private *strategyFor(members: readonly Candidate[], room: number): Task<Strategy> {
    const { estimator } = members[0];
    const { count } = this.data.folds;
    if (yield* this.closedForms.leavesOneOut(estimator)) return 'leave-one-out';
    if (yield* this.closedForms.subtracts(estimator)) return 'subtract';
    const keeps = wantsProbability(estimator.options) ? CALIBRATION_FOLDS + 1 : 1;
    if (this.seeding === 'none' || !takesSeeds(estimator) || room < keeps) return 'none';
    return members.length > 1 && count <= Math.min(MOST_FOLDS_ALONG_C, room / keeps) ? 'C' : this.seeding;
  }

  private *groups(families: readonly Family[]): Generator<ChainPlan[], void> {
    for (const { members: all, strategy } of families) {
      for (const members of isAlongC(strategy) ? [all] : all.map((member) => [member])) {
        yield isPerFold(strategy)
          ? Array.from({ length: this.data.folds.count }, (_, fold) => ({ members, strategy, fold }))
          : [{ members, strategy }];
      }
    }
  }

  private *chains(groups: Iterable<ChainPlan[]>, run: FoldRun): Generator<Chain[], void> {
    for (const group of groups) yield group.map((plan) => this.chain(plan, run));
  }

  private chain({ members, strategy, fold = 0 }: ChainPlan, run: FoldRun): Chain {
    if (strategy === 'subtract') return [this.subtract(members, run)].values();
    if (strategy === 'leave-one-out') return [this.leaveOneOut(members[0], run)].values();
    if (strategy === 'none') return this.onOneFold(members, fold, run);
    const warmStarts = new WarmStarts(strategy);
    return strategy === 'C'
      ? this.onOneFold(members, fold, run, warmStarts)
      : this.acrossFolds(members[0], run, warmStarts);
  }

  private *onOneFold(members: readonly Candidate[], index: number, run: FoldRun, warmStarts?: WarmStarts): Chain {
    const fold = { index };
    for (const member of members) yield this.fitOnce(member, fold, run, warmStarts);
  }

  private *acrossFolds(member: Candidate, run: FoldRun, warmStarts: WarmStarts): Chain {
    for (let index = 0; index < this.data.folds.count; index++) yield this.fitOnce(member, { index }, run, warmStarts);
  }

  private *fitOnce(
    { estimator, position, C }: Candidate,
    fold: PreparedFold,
    run: FoldRun,
    warmStarts?: WarmStarts,
  ): Task<void> {
    const { data, distances } = this;
    const outcome = yield* run.foldResults.attempt(1, function* (onProgress) {
      const shared = { distancesFor: distances.forFold(fold.index), warmStartChain: warmStarts?.next(C) };
      const context = { ...contextFor(estimator, data, run, onProgress), shared, isTransient: isDual(estimator) };
      if (!fold.input || !fold.testRows) {
        const { train, test } = data.folds.at(fold.index);
        fold.input = yield* inputFor(estimator, data, train);
        fold.testRows = yield* gatherRows(data.X, test);
      }
      const { input, testRows } = fold;
      const { head, body, report } = yield* trainState(specOf(estimator), input, context);
      if (report.stopReason === 'time-limit' && run.foldResults.isLate) return undefined;
      return yield* askOnce(body, data.X.columns, context, (evaluator) =>
        readHeldOut(head, testRows.rows, (visitor, cost) => evaluator.visit(testRows, visitor, cost), report),
      );
    });
    if (outcome) run.foldResults.record(position, fold.index, outcome);
  }

  private *leaveOneOut(member: Candidate, run: FoldRun): Task<void> {
    const { estimator } = member;
    const result = yield* run.foldResults.attempt(this.data.folds.count, (onProgress) =>
      this.closedForms.leaveOneOut(estimator, contextFor(estimator, this.data, run, onProgress)),
    );
    yield* this.recordOrRefit(member, result, run);
  }

  private *subtract(members: readonly Candidate[], run: FoldRun): Task<void> {
    const family = members.map(({ estimator }) => estimator);
    const results = yield* run.foldResults.attempt(members.length * this.data.folds.count, (onProgress) =>
      this.closedForms.subtract(family, contextFor(family[0], this.data, run, onProgress)),
    );
    if (!results) return;
    for (const [k, member] of members.entries()) {
      yield* this.recordOrRefit(member, Array.isArray(results) ? results[k] : results, run);
    }
  }

  /** Fits the folds that a closed form has no answer for. */
  private *recordOrRefit(
    member: Candidate,
    result: (HeldOut | undefined)[] | WidemarginError,
    run: FoldRun,
  ): Task<void> {
    if (result instanceof WidemarginError) return run.foldResults.complete(member.position, result);
    for (const [index, heldOut] of result.entries()) {
      if (heldOut) run.foldResults.record(member.position, index, heldOut);
      else if (!run.foldResults.isLate) yield* this.fitOnce(member, { index }, run);
    }
  }
}

function contextFor(
  { options }: AnyEstimator,
  { budget }: FoldData,
  run: FoldRun,
  onProgress: Job['onProgress'],
): FitContext {
  return openContext(
    { ...options, threads: run.threads },
    { budget, deadline: run.foldResults.settings.deadline, onProgress },
  );
}
