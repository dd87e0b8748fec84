/** Runs one case for widemargin and its peers, and checks the answers. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  type Job,
  type Measurement,
  measureOurs,
  measurePeer,
  type OurMeasurement,
  PEERS,
  type Peer,
  type PeerMeasurement,
  type Recomputed,
  recompute,
} from './processes.js';
import { preparedFolder } from './store.js';
import type { Case } from './suite.js';

export const TIGHT_BUDGET_MB = 200;
const RUNS = 3;
const LONG_RUN_SECONDS = 20;
const OBJECTIVE_TOLERANCE = 1e-5;
const SCORE_TOLERANCE = 2e-3;

export interface Result {
  readonly case: Case;
  readonly ours: OurMeasurement;
  /** One run under the tight budget. */
  readonly tight: OurMeasurement;
  readonly recomputed?: Recomputed;
  readonly peers: Partial<Record<Peer, PeerMeasurement>>;
}

async function jobFor(benchCase: Case, runs: number): Promise<Job> {
  return { ...benchCase, folder: await preparedFolder(benchCase.data), runs, longRunSeconds: LONG_RUN_SECONDS };
}

export async function measureOnce(benchCase: Case): Promise<OurMeasurement> {
  return measureOurs(await jobFor(benchCase, 1));
}

export async function measureCase(benchCase: Case, peers: readonly Peer[]): Promise<Result> {
  const job = await jobFor(benchCase, RUNS);
  const solution = mkdtempSync(join(tmpdir(), 'widemargin-bench-'));
  const checked = job.dual ?? job.primal;
  try {
    return {
      case: benchCase,
      ours: measureOurs(checked ? { ...job, solution } : job),
      tight: measureOurs({ ...job, runs: 1, memoryMB: TIGHT_BUDGET_MB }),
      recomputed: checked && recompute({ ...job, solution }),
      peers: Object.fromEntries(peers.map((peer) => [peer, measurePeer(peer, job)])),
    };
  } finally {
    rmSync(solution, { recursive: true });
  }
}

export function medianSeconds({ seconds }: Pick<Measurement, 'seconds'>): number {
  return seconds.toSorted((a, b) => a - b)[seconds.length >> 1];
}

/** The peer's time over ours. */
export function speedup({ ours, peers }: Result, peer: Peer): number {
  const theirs = peers[peer];
  return theirs ? medianSeconds(theirs) / medianSeconds(ours) : Number.NaN;
}

export function geometricMean(values: number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

/** The relative distance of another objective from our recomputed one, where there are both. */
export function objectiveDifference(
  { recomputed }: Result,
  other: Partial<Measurement> | undefined,
): number | undefined {
  return recomputed && other?.objective !== undefined
    ? Math.abs(other.objective / recomputed.objective - 1)
    : undefined;
}

/** What is wrong with the answer or the memory. Speed is reported, and never judged. */
export function faults(result: Result): string[] {
  const { ours, tight, recomputed } = result;
  const reference = result.peers[PEERS[0]];
  const agrees = (other?: Partial<Measurement>): boolean =>
    (objectiveDifference(result, other) ?? 0) <= OBJECTIVE_TOLERANCE;
  const demands: [boolean, string][] = [
    [ours.converged && tight.converged, 'the fit did not converge'],
    [ours.peakMB <= ours.allowedMB, 'peak memory is over the default allowance'],
    [tight.peakMB <= tight.allowedMB, `peak memory is over the allowance of a ${TIGHT_BUDGET_MB} MB budget`],
    [recomputed?.feasible ?? true, 'the coefficients break a constraint'],
    [
      (recomputed?.kktViolation ?? 0) <= 2 * (result.case.dual?.tolerance ?? 0),
      'KKT violation over twice the tolerance',
    ],
    [agrees(ours), 'the reported objective differs from the recomputed one'],
    [agrees(tight), `the objective changes under a ${TIGHT_BUDGET_MB} MB budget`],
    [agrees(reference), `the objective differs from ${PEERS[0]}'s`],
    [
      Math.abs(ours.score - (reference?.score ?? ours.score)) <= (result.case.scoreTolerance ?? SCORE_TOLERANCE),
      `the score differs from ${PEERS[0]}'s`,
    ],
  ];
  return demands.filter(([met]) => !met).map(([, fault]) => `${result.case.name}: ${fault}`);
}
