import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beatsConstant, type Demand, failures, SCORE_TOLERANCE } from '../../harness/checks.js';
import { TIGHT_BUDGET_MB } from '../../harness/measure.js';
import { install, runPython, runWorker, SCIKIT_LEARN } from '../../harness/processes.js';
import type { Appendix, Suite } from '../../harness/suite.js';
import { formatRatio } from '../../report/summary.js';
import { markdownTable } from '../../report/tables.js';
import type { GridJob, GridMeasurement, OurGridJob, OurGridMeasurement } from './worker.js';

const powersOfTwo = (first: number, count: number): number[] =>
  Array.from({ length: count }, (_, k) => 2 ** (first + 2 * k));

/** The grid of LIBSVM's grid.py. */
export const GRID = { space: { C: powersOfTwo(-5, 11), gamma: powersOfTwo(-15, 10) }, folds: 5 };
const SOURCES = ['svmguide1', 'spam'];

function largestDifference(ours: GridMeasurement, other: GridMeasurement): number {
  return Math.max(...ours.scores.map((score, point) => Math.abs(score - other.scores[point])));
}

function measureGrid(
  job: GridJob,
  quick: boolean,
): { cells: Record<string, string>; faults: string[]; ratio?: string } {
  const run = (how: Pick<OurGridJob, 'by' | 'memoryMB'>) =>
    runWorker<OurGridMeasurement>('suites/search/worker.ts', { ...job, ...how });
  const ours = run({ by: 'search' });
  const { source } = job.data;
  const own = { data: source, 'search s': ours.seconds.toPrecision(3) };
  const best = { 'best accuracy': Math.max(...ours.scores).toFixed(4) };
  if (quick) return { cells: { ...own, ...best }, faults: [] };

  const [tight, loop] = [run({ by: 'search', memoryMB: TIGHT_BUDGET_MB }), run({ by: 'loop' })];
  const peer = runPython<GridMeasurement & { version: string; setup: string }>('grid_search.py', job);
  const against = (other: GridMeasurement): string =>
    `${other.seconds.toPrecision(3)} (**${(other.seconds / ours.seconds).toFixed(1)}**)`;
  const memory = ({ peakMB, allowedMB }: OurGridMeasurement): string =>
    `${peakMB.toFixed(0)} of ${allowedMB.toFixed(0)}`;
  const demands: Demand[] = [
    beatsConstant({ ...ours, score: Math.max(...ours.scores) }),
    [largestDifference(ours, peer) <= SCORE_TOLERANCE, "a score differs from scikit-learn's"],
    [largestDifference(ours, loop) <= SCORE_TOLERANCE, "a score differs from the loop's"],
    [largestDifference(ours, tight) <= SCORE_TOLERANCE, `a score changes under a ${TIGHT_BUDGET_MB} MB budget`],
    [ours.peakMB <= ours.allowedMB && tight.peakMB <= tight.allowedMB, 'peak memory is over the allowance'],
  ];
  const cells = {
    ...own,
    [`scikit-learn ${peer.version} s (ratio)`]: against(peer),
    'its faster set-up': peer.setup,
    'loop over `fit` s (ratio)': against(loop),
    ...best,
    'scores off by at most': largestDifference(ours, peer).toFixed(4),
    'peak MB of allowed': memory(ours),
    [`${TIGHT_BUDGET_MB} MB budget`]: `${memory(tight)}, ${tight.seconds.toPrecision(3)} s`,
  };
  return {
    cells,
    faults: failures(source, demands),
    ratio: `**${formatRatio(peer.seconds / ours.seconds)} times** as fast on ${source}`,
  };
}

function measureGrids(quick: boolean): Appendix {
  if (!quick) install(SCIKIT_LEARN);
  const folder = mkdtempSync(join(tmpdir(), 'widemargin-bench-'));
  try {
    const results = SOURCES.map((source) => measureGrid({ ...GRID, folder, data: { source, scaled: true } }, quick));
    const markdown = [
      "`search` of `SVC` over LIBSVM's grid of 110 points with 5 folds, on data scaled to [-1, 1]. Each time is one run on " +
        'all cores, on the same folds, without the refit.',
      markdownTable([Object.keys(results[0].cells), ...results.map(({ cells }) => Object.values(cells))]),
    ].join('\n\n');
    const headline = `Against scikit-learn on all cores: ${results.map(({ ratio }) => ratio).join(', and ')}.`;
    return { markdown, headline, faults: results.flatMap(({ faults }) => faults) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

export const search: Suite = { name: 'search', title: 'Parameter search', cases: [], appendix: measureGrids };
