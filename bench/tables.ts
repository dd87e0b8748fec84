/** Results as Markdown, for the terminal and the docs alike. */
import { cpus } from 'node:os';
import { backendInfo } from '../src/index.js';
import { geometricMean, medianSeconds, objectiveDifference, type Result, speedup, TIGHT_BUDGET_MB } from './measure.js';
import type { OurMeasurement, Peer } from './processes.js';

type Column = [heading: string, cell: (result: Result) => string | undefined];

function table(results: Result[], columns: Column[]): string {
  const all: Column[] = [['case', (result) => result.case.name], ...columns];
  const cells = results.map((result) => all.map(([, cell]) => cell(result) ?? ''));
  return markdownTable([all.map(([heading]) => heading), ...cells]);
}

/** The first row holds the headings. */
export function markdownTable(rows: string[][]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const line = (cells: string[]): string =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [rows[0], widths.map((width) => '-'.repeat(width)), ...rows.slice(1)].map(line).join('\n');
}

function speedColumns(peer: Peer): Column[] {
  return [
    [
      `${peer} s`,
      ({ peers: { [peer]: theirs } }) => theirs && `${medianSeconds(theirs).toPrecision(3)} (${theirs.layout})`,
    ],
    ['ratio', (result) => speedup(result, peer).toFixed(1)],
  ];
}

function answerColumns(peer: Peer): Column[] {
  return [
    [`${peer}: objective off by`, (result) => objectiveDifference(result, result.peers[peer])?.toExponential(0)],
    ['its score', ({ peers }) => peers[peer]?.score.toFixed(4)],
  ];
}

function memory({ peakMB, allowedMB }: OurMeasurement): string {
  return `${peakMB.toFixed(0)} of ${allowedMB.toFixed(0)}`;
}

function summary(results: Result[], peer: Peer): string[] {
  const ratios = results.filter((result) => result.case.work === 'fit').map((result) => speedup(result, peer));
  if (ratios.length === 0) return [];
  const [mean, least] = [geometricMean(ratios), Math.min(...ratios)].map((ratio) => ratio.toFixed(1));
  const version = results[0].peers[peer]?.version;
  return [`Fits against ${peer} ${version}: **${mean} times** as fast in geometric mean, and ${least} times at least.`];
}

export function machine(): string {
  const { simd, threads } = backendInfo();
  return `Measured on ${cpus()[0].model.trim()} with ${threads} threads, ${simd}, Node.js ${process.versions.node}.`;
}

export function renderResults(results: Result[], peers: readonly Peer[]): string {
  return [
    machine(),
    ...peers.flatMap((peer) => summary(results, peer)),
    table(results, [
      ['rows x features', ({ ours }) => ours.shape],
      ['widemargin s', ({ ours }) => medianSeconds(ours).toPrecision(3)],
      ...peers.flatMap(speedColumns),
    ]),
    table(results, [
      ['objective', ({ recomputed }) => recomputed?.objective.toFixed(3)],
      ['KKT violation', ({ recomputed }) => recomputed?.kktViolation?.toExponential(2)],
      ['score', ({ ours }) => ours.score.toFixed(4)],
      ...peers.flatMap(answerColumns),
    ]),
    table(results, [
      ['peak MB of allowed, default budget', ({ ours }) => memory(ours)],
      [`${TIGHT_BUDGET_MB} MB budget`, ({ tight }) => memory(tight)],
      ['seconds under it', ({ tight }) => medianSeconds(tight).toPrecision(3)],
    ]),
  ].join('\n\n');
}

export function renderLine(name: string, ours: OurMeasurement): string {
  return [
    name.padEnd(16),
    `${medianSeconds(ours).toFixed(3).padStart(8)} s`,
    `${String(ours.iterations).padStart(9)} iterations`,
    `objective ${ours.objective?.toFixed(3)}`.padEnd(22),
    `${String(ours.vectors).padStart(6)} vectors`,
    `${ours.peakMB.toFixed(0).padStart(5)} MB`,
    ours.precision,
    ours.converged ? '' : 'NOT CONVERGED',
  ]
    .join('  ')
    .trimEnd();
}
