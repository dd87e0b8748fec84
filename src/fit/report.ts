/** Sums up how the machines of a fit ended. */
import type { Backend } from '../backend/backend.js';
import type { Outcome, StopReason } from '../backend/problems/outcome.js';
import { numericOverflow } from '../core/errors.js';
import type { JobUsage } from '../core/job.js';
import type { Report } from '../inference/state.js';
import type { CommonOptions, Resolved } from './options.js';

/** What a method tells about its work. */
export interface Summary {
  /** One for each solve. */
  readonly outcomes: readonly Outcome[];
  readonly solver: string;
  readonly warnings: readonly string[];
  /** What helps a fit that did not converge, for a method that the usual advice would mislead. */
  readonly advice?: string;
  /** The backend that did the work, if that was another process's. */
  readonly ranOn?: Pick<Backend, 'name' | 'simd'>;
}

/** For the report of a fit whose machines were not all solved alike. */
export function solverNames(names: Iterable<string>): string {
  return [...new Set(names)].sort().join(', ');
}

type EarlyStop = Exclude<StopReason, 'converged'>;

/** Where machines ended differently, the report gives the first of these. */
const EARLY_STOPS: Record<EarlyStop, { cause: string; remedy: string }> = {
  'time-limit': { cause: 'reached its time limit', remedy: 'raise timeLimitSeconds' },
  'max-iterations': { cause: 'reached its iteration cap', remedy: 'raise maxIterations' },
  stalled: { cause: 'stalled on rounding error', remedy: 'raise tolerance' },
};

export function buildReport(
  summary: Summary,
  { backend, usage }: { readonly backend: Backend; readonly usage: Pick<JobUsage, 'threads'> },
  options: Resolved<CommonOptions>,
  seconds: number,
): Report {
  const { outcomes, solver, ranOn = backend } = summary;
  const earlyStop = (Object.keys(EARLY_STOPS) as EarlyStop[]).find((reason) =>
    outcomes.some(({ stopReason }) => stopReason === reason),
  );
  const advice = earlyStop ? [unconvergedWarning(earlyStop, summary, options)] : [];
  return Object.freeze({
    converged: earlyStop === undefined,
    stopReason: earlyStop ?? 'converged',
    iterations: outcomes.reduce((total, { iterations }) => total + iterations, 0),
    ...combined(outcomes, 'objective', (a, b) => a + b),
    ...combined(outcomes, 'kktViolation', Math.max),
    ...combined(outcomes, 'dualityGap', (a, b) => a + b),
    solver,
    backend: ranOn.name,
    precision: outcomes.some(({ precision }) => precision === 'single') ? 'single' : 'double',
    simd: ranOn.simd,
    threads: usage.threads,
    seconds,
    warnings: Object.freeze([...summary.warnings, ...advice]),
  });
}

type Measure = 'objective' | 'kktViolation' | 'dualityGap';

/** A measure is reported only if every machine has it. */
function combined(
  outcomes: readonly Outcome[],
  name: Measure,
  join: (a: number, b: number) => number,
): Pick<Report, Measure> {
  let total = 0;
  for (const { [name]: value } of outcomes) {
    if (value === undefined) return {};
    total = join(total, value);
  }
  if (Number.isFinite(total)) return { [name]: total };
  // An infinite gap is a true, if useless, bound.
  if (name === 'dualityGap') return {};
  throw numericOverflow('The objective');
}

function unconvergedWarning(reason: EarlyStop, summary: Summary, options: Resolved<CommonOptions>): string {
  const first = options.scale === 'none' ? "Scale the data (scale: 'standard'), make" : 'Make';
  const { outcomes, advice = `${first} the problem easier (a lower C, gamma or degree)` } = summary;
  const { cause, remedy } = EARLY_STOPS[reason];
  const unfinished = outcomes.filter(({ stopReason }) => stopReason !== 'converged').length;
  const extent = outcomes.length > 1 ? ` in ${unfinished} of its ${outcomes.length} machines` : '';
  return `The fit ${cause} and did not converge${extent}, so the model may be poor. ${advice}, or ${remedy}.`;
}

/** A part of a fit that did not converge, though the machines themselves may have. */
export interface Shortfall {
  readonly stopReason: StopReason;
  readonly warning: string;
}

export function withShortfall(report: Report, shortfall: Shortfall | undefined, seconds: number): Report {
  if (!shortfall) return withWarnings(report, [], seconds);
  const stopReason = report.converged ? shortfall.stopReason : report.stopReason;
  return withWarnings({ ...report, converged: false, stopReason }, [shortfall.warning], seconds);
}

/** The warning of a fit on the js backend, which lacks some solvers and their options. */
export function standInWarning(ignored: string, ran: string): string {
  return `The js backend ignored ${ignored}, and ran its own '${ran}', which has the same optimum. Leave that out, or use backend: 'native'.`;
}

/** The report after further work, which ended at `seconds`. */
export function withWarnings(report: Report, warnings: readonly string[], seconds = report.seconds): Report {
  return Object.freeze({ ...report, seconds, warnings: Object.freeze([...report.warnings, ...warnings]) });
}
