/** Each measurement has a process of its own, which takes a Job as JSON and prints its answer as JSON. */
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CACHE } from './store.js';
import type { Case } from './suite.js';

export interface Job extends Case {
  /** Holds the `train` and `test` parts. */
  readonly folder: string;
  readonly runs: number;
  /** A run that takes longer is not repeated. */
  readonly longRunSeconds: number;
  readonly memoryMB?: number;
  /** Where widemargin leaves its coefficients for the independent check. */
  readonly solution?: string;
}

export interface Measurement {
  /** One for each run. */
  readonly seconds: number[];
  /** Accuracy, or R squared, on the test part. */
  readonly score: number;
  readonly objective?: number;
}

export interface OurMeasurement extends Measurement {
  readonly shape: string;
  readonly converged: boolean;
  readonly iterations: number;
  readonly precision: string;
  readonly vectors: number;
  /** The peak of the first run beyond the idle process, the input included. */
  readonly peakMB: number;
  /** The budget plus three times the input. */
  readonly allowedMB: number;
}

export interface PeerMeasurement extends Omit<Measurement, 'score'> {
  /** If it hit its cap, it has no score, and its seconds are the cap. */
  readonly capped?: boolean;
  readonly score?: number;
  readonly version: string;
  readonly layout: 'dense' | 'sparse';
}

export interface Recomputed {
  readonly objective: number;
  /** These two are for a dual problem. */
  readonly kktViolation?: number;
  readonly feasible?: boolean;
}

/** Peers are named as their packages are. Answers are checked against the first. */
export const PEERS = ['scikit-learn', 'scikit-learn-intelex'] as const;
export type Peer = (typeof PEERS)[number];

const VENV = join(CACHE, 'venv');
const PYTHON = join(VENV, process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python');

function run<Answer>(command: string, args: string[], env = process.env): Answer {
  const output = execFileSync(command, args, { env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });
  return JSON.parse(output.trimEnd().split('\n').at(-1) ?? '');
}

export function runPython<Answer>(script: string, job: object): Answer {
  // These pin OpenBLAS to older kernels, which would slow the peer.
  const { OPENBLAS_CORETYPE: _core, OPENBLAS_L2_SIZE: _cache, ...env } = process.env;
  return run(PYTHON, [fileURLToPath(new URL(`python/${script}`, import.meta.url)), JSON.stringify(job)], env);
}

export function install(peer: string): void {
  if (!existsSync(PYTHON)) execFileSync('python3', ['-m', 'venv', VENV], { stdio: 'inherit' });
  execFileSync(PYTHON, ['-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', peer], { stdio: 'inherit' });
}

export function measureOurs(job: Job): OurMeasurement {
  return runWorker('worker.ts', job);
}

export function runWorker<Answer>(script: string, job: object): Answer {
  const worker = fileURLToPath(new URL(script, import.meta.url));
  return run(process.execPath, [...process.execArgv, worker, JSON.stringify(job)]);
}

/** Cases that differ only in our solver share one measurement of the peer. */
const measuredPeers = new Map<string, PeerMeasurement>();

export function measurePeer(peer: Peer, job: Job): PeerMeasurement {
  const key = JSON.stringify([peer, job.folder, job.work, job.peer, job.grid]);
  const measured =
    measuredPeers.get(key) ?? runPython<PeerMeasurement>(job.grid ? 'grid.py' : 'peer.py', { ...job, package: peer });
  measuredPeers.set(key, measured);
  return measured;
}

export function recompute(job: Job): Recomputed {
  return runPython(job.dual ? 'dual.py' : 'primal.py', job);
}
