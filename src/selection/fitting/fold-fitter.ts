/**
 * Fits candidates on folds. The fits form strands, in which each starts from the one before, and the strands run side by
 * side. What a fit starts from depends on the candidates and the data alone, so threads never change a result.
 */

import { shareOf } from '../../backend/memory.js';
import { WidemarginError } from '../../core/errors.js';
import type { Job } from '../../core/job.js';
import type { Task } from '../../core/task.js';
import { gatherRows, type Matrix } from '../../data/matrix.js';
import { CALIBRATION_FOLDS } from '../../fit/calibration.js';
import { type FitContext, openContext } from '../../fit/context.js';
import { type AnyEstimator, abilitiesOf, recipeOf } from '../../fit/estimator.js';
import { type FitData, trainState, wantsProbability } from '../../fit/fit.js';
import type { CommonOptions, KernelOptions } from '../../fit/options.js';
import { nodeRuntime } from '../../models/runtime.js';
import { isDefinite } from '../../math/kernels.js';
import { askOnce } from '../../inference/evaluator.js';
import type { Head } from '../../inference/state.js';
import { ClosedForms } from './closed-forms.js';
import { type Candidate, familiesOf } from './families.js';
import { type FoldData, inputFor } from '../folds/fold-data.js';
import { type HeldOut, readHeldOut } from './held-out.js';
import { type FoldSettings, Ledger } from './fold-results.js';
import { Chain, type Link, type Seeding } from '../seeding/chain.js';
import { type DistanceChoice, SharedDistances, sharesDistances } from './shared-distances.js';
import { runStrands, type Strand } from './chains.js';

/** With more folds than this, the next fold is a nearer start than the next C. */
const MOST_FOLDS_ALONG_C = 10;
/** A problem, its start, its solution and the products of both. */
const BYTES_PER_VARIABLE = 72;
const STRANDS_PER_THREAD = 8;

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
export type Route = Link | 'none' | 'leave-one-out' | 'subtract';

/** Whether a strand has one fold, or all. */
const isPerFold = (route: Route): boolean => route === 'C' || route === 'none';
/** Whether a strand has the whole family, or one member. */
const isAlongC = (route: Route): boolean => route === 'C' || route === 'subtract';

interface Family {
  readonly members: readonly Candidate[];
  readonly route: Route;
}

/** One strand. It needs nothing of any other, and so may be fitted anywhere. */
export interface StrandPlan extends Family {
  /** Absent, it covers all folds. */
  readonly fold?: number;
}

/** All the choices that a result depends on. */
export interface FoldPlan {
  readonly distances?: DistanceChoice;
  readonly strandCount: number;
  /** The strands of a group belong to the same candidates. */
  readonly groups: Generator<StrandPlan[], void>;
}

export type Fitter = Pick<FoldFitter, 'fit' | 'release'>;

/** What the fits of one call share. */
interface Run {
  readonly ledger: Ledger;
  /** For each fit. */
  readonly threads: number | undefined;
}

/** What a strand keeps of its fold from one C to the next. */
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
    const { distances, strandCount, groups } = yield* this.plan(candidates);
    if (distances) yield* this.measure(distances, settings.deadline);
    const { budget } = this.data;
    // A fit's time limit runs while it waits for a thread, so such fits must not wait for each other.
    const inTurn = runtime.backend.name === 'js' || candidates.some(hasTimeLimit);
    // One more than there are threads, so that a job is ready whenever one ends.
    const lanes = inTurn ? 1 : (runtime.threads ?? budget.threads + 1);
    const width = Math.max(1, Math.min(lanes, strandCount, Math.floor(this.room)));
    const ledger = new Ledger(candidates.length, this.data.folds.count, settings);
    // With enough strands to keep all threads busy, a fit that spreads over several would only start and stop them.
    const isCrowded = width > budget.threads && strandCount >= STRANDS_PER_THREAD * budget.threads;
    const run = { ledger, threads: isCrowded ? 1 : runtime.threads && Math.floor(runtime.threads / width) };
    yield* runStrands(this.strands(groups, run), width, () => ledger.isLate);
  }

  /** What `fit` would do with these candidates, after those of the earlier calls. */
  *plan(candidates: readonly AnyEstimator[]): Task<FoldPlan> {
    const { backend } = nodeRuntime(candidates[0].options.backend, undefined);
    const distances =
      this.mayShareDistances && isDual(candidates[0]) ? this.distances.choose(candidates, backend) : undefined;
    const families: Family[] = [];
    let strandCount = 0;
    for (const members of yield* familiesOf(candidates)) {
      const route = yield* this.routeFor(members, this.room);
      families.push({ members, route });
      strandCount += (isAlongC(route) ? 1 : members.length) * (isPerFold(route) ? this.data.folds.count : 1);
      yield;
    }
    return { distances, strandCount, groups: this.groups(families) };
  }

  /** Whether `plan` gives such a strand under some budget and seeding. One from another process may be anything. */
  *couldPlan({ members, route, fold }: StrandPlan, distances: DistanceChoice | undefined): Task<boolean> {
    const estimators = members.map(({ estimator }) => estimator);
    const [first] = estimators;
    if ([...estimators, distances?.estimator ?? first].some((each) => each.constructor !== first.constructor))
      return false;
    if (distances && (!sharesDistances(distances.estimator) || distances.count > this.data.folds.count)) return false;
    const count = isAlongC(route) ? (yield* familiesOf(estimators)).length : members.length;
    if (count > 1 || isPerFold(route) === (fold === undefined)) return false;
    if (route === 'leave-one-out') return yield* this.closedForms.leavesOneOut(first);
    if (route === 'subtract') return yield* this.closedForms.subtracts(first);
    return route === 'none' || takesSeeds(first);
  }

  measure(choice: DistanceChoice, deadline?: number): Task<void> {
    const { backend, threads } = choice.estimator.options;
    return this.distances.prepare(choice, openContext({ backend, threads }, { budget: this.data.budget, deadline }));
  }

  /** Fits one strand of a plan whose distances have been measured. */
  fitStrand(plan: StrandPlan, ledger: Ledger): Task<void> {
    const run = { ledger, threads: plan.members[0].estimator.options.threads };
    return runStrands(this.strands([[plan]], run), 1, () => ledger.isLate);
  }

  release(): void {
    this.distances.release();
  }

  /** The number of solutions that may be kept. */
  private get room(): number {
    const { X, labels, budget } = this.data;
    return shareOf(budget, 'folds') / (BYTES_PER_VARIABLE * X.rows * (labels?.classes.length ?? 2));
  }

  private *routeFor(members: readonly Candidate[], room: number): Task<Route> {
    const { estimator } = members[0];
    const { count } = this.data.folds;
    if (yield* this.closedForms.leavesOneOut(estimator)) return 'leave-one-out';
    if (yield* this.closedForms.subtracts(estimator)) return 'subtract';
    const keeps = wantsProbability(estimator.options) ? CALIBRATION_FOLDS + 1 : 1;
    if (this.seeding === 'none' || !takesSeeds(estimator) || room < keeps) return 'none';
    return members.length > 1 && count <= Math.min(MOST_FOLDS_ALONG_C, room / keeps) ? 'C' : this.seeding;
  }

  private *groups(families: readonly Family[]): Generator<StrandPlan[], void> {
    for (const { members: all, route } of families) {
      for (const members of isAlongC(route) ? [all] : all.map((member) => [member])) {
        yield isPerFold(route)
          ? Array.from({ length: this.data.folds.count }, (_, fold) => ({ members, route, fold }))
          : [{ members, route }];
      }
    }
  }

  private *strands(groups: Iterable<StrandPlan[]>, run: Run): Generator<Strand[], void> {
    for (const group of groups) yield group.map((plan) => this.strand(plan, run));
  }

  private strand({ members, route, fold = 0 }: StrandPlan, run: Run): Strand {
    if (route === 'subtract') return [this.subtract(members, run)].values();
    if (route === 'leave-one-out') return [this.leaveOneOut(members[0], run)].values();
    if (route === 'none') return this.onOneFold(members, fold, run);
    const chain = new Chain(route);
    return route === 'C' ? this.onOneFold(members, fold, run, chain) : this.acrossFolds(members[0], run, chain);
  }

  private *onOneFold(members: readonly Candidate[], index: number, run: Run, chain?: Chain): Strand {
    const fold = { index };
    for (const member of members) yield this.fitOnce(member, fold, run, chain);
  }

  private *acrossFolds(member: Candidate, run: Run, chain: Chain): Strand {
    for (let index = 0; index < this.data.folds.count; index++) yield this.fitOnce(member, { index }, run, chain);
  }

  private *fitOnce({ estimator, position, C }: Candidate, fold: PreparedFold, run: Run, chain?: Chain): Task<void> {
    const { data, distances } = this;
    const outcome = yield* run.ledger.attempt(1, function* (onProgress) {
      const shared = { distancesFor: distances.forFold(fold.index), warmStartChain: chain?.next(C) };
      const context = { ...contextFor(estimator, data, run, onProgress), shared, isTransient: isDual(estimator) };
      if (!fold.input || !fold.testRows) {
        const { train, test } = data.folds.at(fold.index);
        fold.input = yield* inputFor(estimator, data, train);
        fold.testRows = yield* gatherRows(data.X, test);
      }
      const { input, testRows } = fold;
      const { head, body, report } = yield* trainState(recipeOf(estimator), input, context);
      if (report.stopReason === 'time-limit' && run.ledger.isLate) return undefined;
      return yield* askOnce(body, data.X.columns, context, (evaluator) =>
        readHeldOut(head, testRows.rows, (visitor, cost) => evaluator.visit(testRows, visitor, cost), report),
      );
    });
    if (outcome) run.ledger.record(position, fold.index, outcome);
  }

  private *leaveOneOut(member: Candidate, run: Run): Task<void> {
    const { estimator } = member;
    const result = yield* run.ledger.attempt(this.data.folds.count, (onProgress) =>
      this.closedForms.leaveOneOut(estimator, contextFor(estimator, this.data, run, onProgress)),
    );
    yield* this.recordOrRefit(member, result, run);
  }

  private *subtract(members: readonly Candidate[], run: Run): Task<void> {
    const family = members.map(({ estimator }) => estimator);
    const results = yield* run.ledger.attempt(members.length * this.data.folds.count, (onProgress) =>
      this.closedForms.subtract(family, contextFor(family[0], this.data, run, onProgress)),
    );
    if (!results) return;
    for (const [k, member] of members.entries()) {
      yield* this.recordOrRefit(member, Array.isArray(results) ? results[k] : results, run);
    }
  }

  /** Fits the folds that a closed form has no answer for. */
  private *recordOrRefit(member: Candidate, result: (HeldOut | undefined)[] | WidemarginError, run: Run): Task<void> {
    if (result instanceof WidemarginError) return run.ledger.complete(member.position, result);
    for (const [index, heldOut] of result.entries()) {
      if (heldOut) run.ledger.record(member.position, index, heldOut);
      else if (!run.ledger.isLate) yield* this.fitOnce(member, { index }, run);
    }
  }
}

function contextFor(
  { options }: AnyEstimator,
  { budget }: FoldData,
  run: Run,
  onProgress: Job['onProgress'],
): FitContext {
  return openContext(
    { ...options, threads: run.threads },
    { budget, deadline: run.ledger.settings.deadline, onProgress },
  );
}
