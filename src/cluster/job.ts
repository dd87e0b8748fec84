/** What passes between a call and a worker. */
import type { Cache } from '../core/cache.js';
import { type ErrorCode, WidemarginError } from '../core/errors.js';
import { rule } from '../core/options.js';
import type { Task } from '../core/task.js';
import { encode } from './codec.js';

export type JobKind = 'folds' | 'machines' | 'shard';

/** The data of a BullMQ job, whose name is its kind. */
export interface JobData {
  /** The name of its run. */
  readonly run: string;
  /** Encoded, in base64. */
  readonly order: string;
}

/** How often a job may throw, and how often lose its worker, before it counts as failing every time. */
export const ATTEMPTS = 3;

export interface Failure {
  readonly code: ErrorCode;
  readonly message: string;
}

export interface JobResult {
  readonly value?: unknown;
  readonly failure?: Failure;
  /** The deadline that had passed when it ended, by Redis's clock. A call with more time must not reuse it. */
  readonly cutAt?: number;
}

/** Redis hangs up on a longer value, and the client would connect and send it again for ever. */
const MOST_RESULT_MB = 512;

export function encodeResult(result: JobResult): Buffer {
  const pieces = encode(result);
  const megabytes = pieces.reduce((total, { length }) => total + length, 0) / 2 ** 20;
  if (megabytes <= MOST_RESULT_MB) return Buffer.concat(pieces);
  throw new WidemarginError(
    'JOB_FAILED',
    `A job's result has ${Math.ceil(megabytes)} MB, but Redis takes at most ${MOST_RESULT_MB} MB in one value. ` +
      "Make the model smaller, as with fewer centers or multiclass: 'ovr', or fit it without an executor.",
  );
}

export function failureOf({ code, message }: WidemarginError): Failure {
  return { code, message };
}

export function errorOf({ code, message }: Failure): WidemarginError {
  return new WidemarginError(code, message);
}

/** What a worker lends to a job. */
export interface JobContext {
  readonly cache: Cache;
  /** The real path of the folder, and the path as it was given. */
  readonly dataRoot?: { readonly real: string; readonly given: string };
  /** A `performance.now()`. */
  readonly deadline?: number;
  /** A shared value, unchecked. Nobody may change it. */
  fetch(name: string): Promise<unknown>;
  onProgress(fraction: number): void;
}

/** It checks `order` as it would a user's input. */
export type Handler = (order: unknown, context: JobContext) => Task<unknown>;

export const nameRule = rule<string>(
  'the name of shared data',
  (value) => typeof value === 'string' && /^[\da-f]{40}$/.test(value),
);
