/** Stable identifiers to branch on. The manual's page on errors says when each is raised. */
export type ErrorCode =
  | 'INVALID_OPTION'
  | 'INVALID_MATRIX'
  | 'INVALID_TARGET'
  | 'INVALID_WEIGHT'
  | 'INVALID_WARM_START'
  | 'INVALID_STREAM'
  | 'SHAPE_MISMATCH'
  | 'UNKNOWN_ID'
  | 'TOO_FEW_ROWS'
  | 'INFEASIBLE_NU'
  | 'NOT_SEPARABLE'
  | 'NOT_POSITIVE_DEFINITE'
  | 'NUMERIC_OVERFLOW'
  | 'MEMORY_BUDGET'
  | 'OUT_OF_MEMORY'
  | 'ABORT_ERR'
  | 'BACKEND_UNAVAILABLE'
  | 'FILE_ERROR'
  | 'INVALID_DATA_FILE'
  | 'INVALID_MODEL_FILE'
  | 'UNSUPPORTED_MODEL_VERSION'
  | 'NOT_EXPORTABLE'
  | 'CLUSTER_UNAVAILABLE'
  | 'NO_WORKERS'
  | 'VERSION_MISMATCH'
  | 'OUTSIDE_DATA_ROOT'
  | 'JOB_FAILED'
  | 'INTERNAL';

/** Every error that this library raises on purpose. */
export class WidemarginError extends Error {
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(withoutControls(message), options);
    this.code = code;
    // Node.js names its own cancellations this way, and callers test for it.
    this.name = code === 'ABORT_ERR' ? 'AbortError' : 'WidemarginError';
  }
}

const LONGEST_QUOTED_TEXT = 40;

/** For text that may hold the URL of a Redis, given in the wrong place. */
export function withoutPasswords(text: string): string {
  return text.replace(/(rediss?:\/\/).*@/gi, '$1...@');
}

/** Spells out, as JSON does, the control characters that a terminal would obey. Tabs and line feeds stay. */
export function withoutControls(text: string): string {
  return text.replace(/[^\P{Cc}\t\n]/gu, (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** A short rendering of any value, for the "what arrived" part of a message. */
export function describe(value: unknown): string {
  if (typeof value === 'string') {
    const text = withoutPasswords(value);
    const short = text.length > LONGEST_QUOTED_TEXT ? `${text.slice(0, LONGEST_QUOTED_TEXT)}...` : text;
    return withoutControls(JSON.stringify(short));
  }
  if (typeof value === 'bigint') return `${value}n`;
  if (typeof value === 'function') return 'a function';
  if (Array.isArray(value)) return `an array of length ${value.length}`;
  if (typeof value === 'object' && value !== null) {
    const type = value.constructor?.name;
    return type && type !== 'Object' ? `an instance of ${type}` : 'an object';
  }
  return String(value);
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw new WidemarginError('ABORT_ERR', 'The operation was aborted.', { cause: signal.reason });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Wraps a failure of the file system. `action` completes "Cannot ...", as in "read" or "write". */
export function fileError(action: string, path: string | URL, cause: unknown): WidemarginError {
  return new WidemarginError('FILE_ERROR', `Cannot ${action} ${path}: ${messageOf(cause)}`, { cause });
}

/** `what` names the quantity, as in "A kernel value". */
export function numericOverflow(what: string): WidemarginError {
  return new WidemarginError(
    'NUMERIC_OVERFLOW',
    `${what} overflowed. Scale the data (scale: 'standard'), or lower gamma, degree or C.`,
  );
}

/** `matrix` names it, as in "The kernel matrix plus I / C". */
export function notPositiveDefinite(matrix: string): WidemarginError {
  return new WidemarginError(
    'NOT_POSITIVE_DEFINITE',
    `${matrix} is not positive definite to working precision. Lower C, scale the data (scale: 'standard'), or use a positive definite kernel such as 'rbf'.`,
  );
}
