/** Each measurement has a process of its own, which takes a Job as JSON and prints its answer as JSON. */
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CACHE } from '../data/store.js';
import type { Predictions } from '../suites/kernel-svm/prediction-timer.js';
import { CALL_REPEATS, type CallMeasurement } from './call.js';
import { OBJECTIVE_TOLERANCE, SCORE_TOLERANCE, type Scored } from './checks.js';
import type { Case } from './suite.js';
import type { Repeats } from './timing.js';

export type Precision = 'single' | 'double';

export interface Job extends Case, Repeats {
  /** Holds the `train` and `test` parts. */
  readonly folder: string;
  /** Whether widemargin is called through `fitSync`. */
  readonly sync?: boolean;
  /** Where widemargin leaves its coefficients for the independent check. */
  readonly solution?: string;
}

export interface Measurement {
  /** One for each run. */
  readonly seconds: number[];
  /** Accuracy, or R squared, on the test part. */
  readonly score: number;
  readonly objective?: number;
  readonly call?: CallMeasurement;
}

export interface OurMeasurement extends Measurement, Scored {
  readonly shape: string;
  readonly rows: number;
  /** Rows x features, or the non-zeros of sparse data. */
  readonly storedValues: number;
  readonly simd?: string;
  readonly converged: boolean;
  readonly iterations: number;
  readonly precision: string;
  readonly vectors: number;
  /** The peak of the first run beyond the idle process, the input included. */
  readonly peakMB: number;
  /** The budget plus three times the input. */
  readonly allowedMB: number;
  readonly predictions?: Predictions;
  readonly fileMB?: number;
}

export interface PeerMeasurement extends Omit<Measurement, 'score'> {
  /** If it hit its cap, it has no score, and its seconds are the cap. */
  readonly capped?: boolean;
  readonly score?: number;
  readonly version: string;
  /** The name of scikit-learn's fastest set-up, with the value that its ladder reached. */
  readonly setup?: string;
  readonly layout: 'dense' | 'sparse';
  readonly predictSeconds?: number[];
  readonly precision?: Precision;
  readonly peakMB?: number;
}

export interface Recomputed {
  readonly objective?: number;
  /** These two are for a dual problem. */
  readonly kktViolation?: number;
  readonly feasible?: boolean;
}

/** Peers are named as their packages are. Answers are checked against scikit-learn's. */
export const SCIKIT_LEARN = 'scikit-learn';
export const ONEDAL = 'scikit-learn-intelex';
export const MULTICORE = 'liblinear-multicore';
export type Peer = typeof SCIKIT_LEARN | typeof ONEDAL | typeof MULTICORE;

const VENV = join(CACHE, 'venv');
const PYTHON = join(VENV, process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python');

function run<Answer>(command: string, args: string[], env: NodeJS.ProcessEnv): Answer {
  const output = execFileSync(command, args, { env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
  // JSON writes NaN as null, which would pass a check as 0.
  return JSON.parse(output.trimEnd().split('\n').at(-1) ?? '', (_, value) => value ?? Number.NaN);
}

export function runPython<Answer>(script: string, job: object): Answer {
  // These pin OpenBLAS to older kernels, which would slow the peer.
  const { OPENBLAS_CORETYPE: _core, OPENBLAS_L2_SIZE: _cache, ...env } = process.env;
  return run(PYTHON, [fileURLToPath(new URL(`../python/${script}`, import.meta.url)), JSON.stringify(job)], env);
}

export function install(peer: string): void {
  if (!existsSync(PYTHON)) execFileSync('python3', ['-m', 'venv', VENV], { stdio: 'inherit' });
  execFileSync(PYTHON, ['-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', peer], { stdio: 'inherit' });
}

export function measureOurs(job: Job, env?: NodeJS.ProcessEnv): OurMeasurement {
  return runWorker('harness/worker.ts', job, env);
}

/** `script` is a path within bench. */
export function runWorker<Answer>(script: string, job: object, env?: NodeJS.ProcessEnv): Answer {
  const worker = fileURLToPath(new URL(`../${script}`, import.meta.url));
  return run(process.execPath, [...process.execArgv, worker, JSON.stringify(job)], { ...process.env, ...env });
}

/** Cases that differ only in our solver share one measurement of scikit-learn. */
const measuredPeers = new Map<string, PeerMeasurement>();

/** The peer's fastest way to our answer: to its score, and to its objective where that is given. */
export function measurePeer(job: Job, ours: { score: number; objective?: number }, peer: Peer): PeerMeasurement {
  const setups = peer === MULTICORE ? job.multicore : job.peer;
  const key = JSON.stringify([job.folder, setups]);
  const goal = {
    leastScore: ours.score - SCORE_TOLERANCE,
    objective: ours.objective,
    objectiveTolerance: job.peerObjectiveTolerance ?? OBJECTIVE_TOLERANCE,
  };
  const peerJob = { ...job, peer: setups, package: peer, goal, callRepeats: CALL_REPEATS };
  const measured = measuredPeers.get(key) ?? runPython<PeerMeasurement>('peer.py', peerJob);
  measuredPeers.set(key, measured);
  return measured;
}

export function recompute(job: Job): Recomputed {
  return runPython(job.dual ? 'dual.py' : 'primal.py', job);
}
