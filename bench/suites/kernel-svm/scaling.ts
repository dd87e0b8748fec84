/** What the other threads and the wider vectors bring to a fit. */
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { backendInfo } from '../../../src/index.js';
import { failures, objectiveDifference, objectivesAgree } from '../../harness/checks.js';
import { jobFor, medianSeconds, type Result } from '../../harness/measure.js';
import { measureOurs, type OurMeasurement } from '../../harness/processes.js';
import type { Appendix } from '../../harness/suite.js';
import { extremes } from '../../report/summary.js';
import { table } from '../../report/tables.js';

export interface ScaledResult extends Result {
  readonly oneThread: OurMeasurement;
  /** With the AVX2 binary, where the host has AVX-512. */
  readonly narrow?: OurMeasurement;
}

const NARROW = 'avx2';
/** A shorter fit has too little work to share. */
const LONG_FIT_SECONDS = 0.3;

const hasWideVectors = (): boolean => backendInfo().simd === 'avx512';

/** Always, because a binary that is already there may be from older source. */
export function buildNarrowBinary(): void {
  if (!hasWideVectors()) return;
  const script = fileURLToPath(new URL('../../../scripts/build-native.mjs', import.meta.url));
  execFileSync(process.execPath, [script], { env: { ...process.env, WIDEMARGIN_SIMD: NARROW }, stdio: 'inherit' });
}

export async function measureScaling(result: Result): Promise<ScaledResult> {
  const job = await jobFor({ ...result.case, prediction: undefined });
  return {
    ...result,
    oneThread: measureOurs({ ...job, options: { ...job.options, threads: 1 } }),
    narrow: hasWideVectors() ? measureOurs(job, { WIDEMARGIN_SIMD: NARROW }) : undefined,
  };
}

function faults({ case: { name }, ours, oneThread, narrow }: ScaledResult): string[] {
  return failures(name, [
    [objectiveDifference(oneThread.objective, ours.objective) === 0, 'the objective changes on one thread'],
    [!narrow || narrow.simd === NARROW, `the ${NARROW} binary was not loaded`],
    [!narrow || objectivesAgree(narrow.objective, ours.objective), `the objective changes with ${NARROW}`],
  ]);
}

export function reportScaling(results: ScaledResult[]): Appendix {
  const gain = ({ ours, oneThread }: ScaledResult): number => medianSeconds(oneThread) / medianSeconds(ours);
  const cost = ({ ours, narrow }: ScaledResult) => narrow && medianSeconds(narrow) / medianSeconds(ours);
  const long = results.filter(({ oneThread }) => medianSeconds(oneThread) > LONG_FIT_SECONDS);
  const [gains, costs] = [extremes(long, gain), extremes(results, cost)];
  const sentences = [
    gains &&
      `Where one thread takes over ${LONG_FIT_SECONDS} s, ${backendInfo().threads} threads are **${gains.mean} times** ` +
        `as fast in geometric mean, and ${gains.least} at least.`,
    costs &&
      `The AVX2 binary takes **${costs.mean} times** as long as the AVX-512 one in geometric mean, and ${costs.most} at most.`,
  ];
  const times = table(results, [
    ['all threads s', ({ ours }) => medianSeconds(ours).toPrecision(3)],
    ['one thread s', ({ oneThread }) => medianSeconds(oneThread).toPrecision(3)],
    ['ratio', (result) => gain(result).toFixed(2)],
    ['AVX2 s', ({ narrow }) => narrow && medianSeconds(narrow).toPrecision(3)],
    ['ratio', (result) => cost(result)?.toFixed(2)],
  ]);
  return {
    markdown: [`### Threads${costs ? ' and vector width' : ''}`, ...sentences.filter(Boolean), times].join('\n\n'),
    faults: results.flatMap(faults),
  };
}
