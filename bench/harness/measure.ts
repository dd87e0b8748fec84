/** Runs one case for widemargin and its peers, and checks the answers. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { preparedFolder } from '../data/store.js';
import { beatsConstant, type Demand, failures, objectivesAgree, SCORE_TOLERANCE, scoresAgree } from './checks.js';
import { measureOnedal, type Trials } from './onedal.js';
import {
  type Job,
  type Measurement,
  MULTICORE,
  measureOurs,
  measurePeer,
  ONEDAL,
  type OurMeasurement,
  type Peer,
  type PeerMeasurement,
  type Recomputed,
  recompute,
  SCIKIT_LEARN,
} from './processes.js';
import type { Case } from './suite.js';
import { median } from './timing.js';

export const TIGHT_BUDGET_MB = 200;
/** The two libraries calibrate on different folds, so their probabilities differ a little. */
const MOST_LOG_LOSS_RATIO = 1.1;
const RUNS = 3;
const LONG_RUN_SECONDS = 2;

export interface Result {
  readonly case: Case;
  readonly ours: OurMeasurement;
  /** One run under the tight budget. */
  readonly tight?: OurMeasurement;
  readonly recomputed?: Recomputed;
  readonly peers: Partial<Record<Peer, PeerMeasurement>>;
  /** All that oneDAL tried. `peers` holds the chosen one. */
  readonly onedal?: Trials;
}

export async function jobFor(benchCase: Case, runs = RUNS): Promise<Job> {
  return { ...benchCase, folder: await preparedFolder(benchCase.data), runs, longRunSeconds: LONG_RUN_SECONDS };
}

/** Our fit, and what can be recomputed from its coefficients. */
export function measureChecked(job: Job): Result {
  if (!job.dual && !job.primal) return { case: job, ours: measureOurs(job), peers: {} };
  const solution = mkdtempSync(join(tmpdir(), 'widemargin-bench-'));
  try {
    return {
      case: job,
      ours: measureOurs({ ...job, solution }),
      recomputed: recompute({ ...job, solution }),
      peers: {},
    };
  } finally {
    rmSync(solution, { recursive: true });
  }
}

export function withPeers(result: Result, job: Job, peers: readonly Peer[]): Result {
  const ours = { score: result.ours.score, objective: result.recomputed?.objective };
  const reference = peers.includes(SCIKIT_LEARN) ? measurePeer(job, ours, SCIKIT_LEARN) : undefined;
  const multicore = peers.includes(MULTICORE) && job.multicore ? measurePeer(job, ours, MULTICORE) : undefined;
  const isRight = ({ objective, score }: PeerMeasurement): boolean =>
    objectivesAgree(objective, ours.objective) && scoresAgree(score, ours.score);
  const onedal = peers.includes(ONEDAL) ? measureOnedal(job, isRight) : undefined;
  return { ...result, peers: { [SCIKIT_LEARN]: reference, [ONEDAL]: onedal?.chosen, [MULTICORE]: multicore }, onedal };
}

export async function measureCase(benchCase: Case, peers: readonly Peer[]): Promise<Result> {
  const job = await jobFor(benchCase);
  const checked = measureChecked(job);
  const tightJob = { ...job, runs: 1, memoryMB: TIGHT_BUDGET_MB, prediction: undefined, call: undefined };
  const tight = job.defaultBudgetOnly ? undefined : measureOurs(tightJob);
  return withPeers({ ...checked, tight }, job, peers);
}

export function medianSeconds({ seconds }: Pick<Measurement, 'seconds'>): number {
  return median(seconds);
}

/** The peer's time over ours. */
export function speedup({ ours, peers }: Result, peer: Peer): number {
  const theirs = peers[peer];
  return theirs ? medianSeconds(theirs) / medianSeconds(ours) : Number.NaN;
}

/** Whether the objective is recomputed from the answer, and so can be compared between libraries. */
function hasObjective({ dual, primal, checkedRows }: Case): boolean {
  return (dual ?? primal) !== undefined && checkedRows === undefined;
}

/** What is wrong with our answer, judged without a peer. */
export function ownFaults({ case: benchCase, ours, recomputed }: Result): string[] {
  const demands: Demand[] = [[ours.converged, 'the fit did not converge'], beatsConstant(ours)];
  if (benchCase.dual) {
    demands.push(
      [recomputed?.feasible === true, 'the coefficients break a constraint'],
      [Number(recomputed?.kktViolation) <= 2 * benchCase.dual.tolerance, 'KKT violation over twice the tolerance'],
    );
  }
  if (hasObjective(benchCase)) {
    const agrees = objectivesAgree(ours.objective, recomputed?.objective);
    demands.push([agrees, 'the reported objective differs from the recomputed one']);
  }
  return failures(benchCase.name, demands);
}

function budgetDemands({ case: benchCase, ours, tight, recomputed }: Result): Demand[] {
  const withinDefault: Demand = [ours.peakMB <= ours.allowedMB, 'peak memory is over the default allowance'];
  if (benchCase.defaultBudgetOnly) return [withinDefault];
  const budget = `a ${TIGHT_BUDGET_MB} MB budget`;
  const isSame = hasObjective(benchCase)
    ? objectivesAgree(tight?.objective, recomputed?.objective)
    : scoresAgree(tight?.score, ours.score);
  return [
    withinDefault,
    [tight?.converged === true, `the fit did not converge under ${budget}`],
    [Number(tight?.peakMB) <= Number(tight?.allowedMB), `peak memory is over the allowance of ${budget}`],
    [isSame, `the answer changes under ${budget}`],
  ];
}

/** A peer that was not asked for, or that hit its cap, has no answer to compare. */
function peerDemands({ case: benchCase, ours, recomputed, peers }: Result, peer: Peer): Demand[] {
  const theirs = peers[peer];
  if (!theirs || theirs.capped) return [];
  const isOptimal = objectivesAgree(theirs.objective, recomputed?.objective, benchCase.peerObjectiveTolerance);
  const isCalibrated = Number(ours.call?.logLoss) <= MOST_LOG_LOSS_RATIO * Number(theirs.call?.logLoss);
  return [
    [isOptimal || !hasObjective(benchCase), `no set-up of ${peer} reaches the objective`],
    [Number(theirs.score) >= ours.score - SCORE_TOLERANCE, `no set-up of ${peer} reaches the score`],
    [isCalibrated || benchCase.call?.method !== 'predictProba', `the log loss is worse than ${peer}'s`],
  ];
}

/** What is wrong with the answer or the memory. Speed is reported, and never judged. */
export function faults(result: Result): string[] {
  const demands = [...budgetDemands(result), ...peerDemands(result, SCIKIT_LEARN), ...peerDemands(result, MULTICORE)];
  return [...ownFaults(result), ...failures(result.case.name, demands)];
}
