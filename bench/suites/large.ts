/** Exact SVC on data whose kernel matrix is far beyond the memory budget. LIBSVM would take hours. */

import type { Recipe } from '../data/datasets.js';
import { failures, scoresAgree } from '../harness/checks.js';
import { jobFor, measureChecked, medianSeconds, ownFaults, type Result, withPeers } from '../harness/measure.js';
import { libsvm } from '../harness/peer-setups.js';
import { ONEDAL, type Peer } from '../harness/processes.js';
import type { Appendix, Case, Suite } from '../harness/suite.js';
import {
  answerColumns,
  type Column,
  headlineOf,
  renderProgress,
  speedColumns,
  summariseFits,
  table,
} from '../report/tables.js';

const TOLERANCE = 1e-3;
const TEST_ROWS = 10_000;
const CHECKED_ROWS = 20_000;

function svc(name: string, data: Recipe, C: number, memoryMB: number): Case {
  const options = { C, gamma: 'scale', tolerance: TOLERANCE } as const;
  return { name, data: { ...data, testRows: TEST_ROWS }, estimator: 'SVC', options, memoryMB, peer: [], dual: options };
}

const fashion: Case = {
  ...svc('fashion', { source: 'fashion' }, 10, 4096),
  peer: [libsvm('SVC', { C: 10, gamma: 'scale', tol: TOLERANCE, cache_size: 4096 })],
};

function generated(rows: number): Case {
  return { ...svc(`generated-${rows}`, { source: 'generated', rows }, 1, 2048), checkedRows: CHECKED_ROWS };
}

function faults(result: Result): string[] {
  const { case: benchCase, ours, onedal } = result;
  return [
    ...ownFaults(result),
    ...failures(benchCase.name, [
      [ours.peakMB <= (benchCase.memoryMB ?? 0), 'peak memory is over the budget'],
      [!onedal || scoresAgree(ours.score, onedal.chosen.score), "the score differs from oneDAL's"],
    ]),
  ];
}

const OUR_COLUMNS: Column<Result>[] = [
  ['rows x features', ({ ours }) => ours.shape],
  ['widemargin s', ({ ours }) => medianSeconds(ours).toPrecision(3)],
  ['vectors', ({ ours }) => ours.vectors.toLocaleString('en-US')],
  ['accuracy', ({ ours }) => ours.score.toFixed(4)],
  ['peak MB of budget', (result) => `${result.ours.peakMB.toFixed(0)} of ${result.case.memoryMB}`],
  ['KKT violation', ({ recomputed }) => recomputed?.kktViolation?.toExponential(2)],
];

function reportOnedal(results: Result[]): string[] {
  if (results.length === 0) return [];
  const peak: Column<Result> = ['its peak MB', ({ peers }) => peers[ONEDAL]?.peakMB?.toFixed(0)];
  return [
    ...summariseFits(results, ONEDAL),
    table(results, [...speedColumns(ONEDAL, results), ...answerColumns(ONEDAL, results), peak]),
  ];
}

function describeLargest(results: Result[]): string {
  const [{ ours }] = results.toSorted((a, b) => b.ours.rows - a.ours.rows);
  return `An exact fit to ${ours.shape} generated values takes ${medianSeconds(ours).toFixed(0)} s and ${ours.peakMB.toFixed(0)} MB.`;
}

async function measure(cases: readonly Case[], peers: readonly Peer[]): Promise<Appendix> {
  const results: Result[] = [];
  for (const benchCase of cases) {
    const job = await jobFor(benchCase);
    const rivals = benchCase.peer.length > 0 ? peers : [];
    const result = withPeers(measureChecked(job), job, rivals);
    console.log(renderProgress(result, rivals));
    results.push(result);
  }
  const compared = results.filter((result) => result.onedal);
  return {
    markdown: [table(results, OUR_COLUMNS), ...reportOnedal(compared)].join('\n\n'),
    faults: results.flatMap(faults),
    headline: [headlineOf(compared, peers), describeLargest(results)].filter(Boolean).join('<br>'),
  };
}

export const large: Suite = {
  name: 'large',
  title: 'Large data',
  cases: [fashion, ...[10_000, 100_000, 1_000_000].map(generated)],
  peers: [ONEDAL],
  slow: true,
  measure,
};
