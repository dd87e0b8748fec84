/** Results as Markdown, for the terminal and the docs alike. */
import { cpus } from 'node:os';
import { backendInfo } from '../../src/index.js';
import { objectiveDifference } from '../harness/checks.js';
import { medianSeconds, type Result, speedup, TIGHT_BUDGET_MB } from '../harness/measure.js';
import { fastest, type Trial } from '../harness/onedal.js';
import {
  MULTICORE,
  ONEDAL,
  type OurMeasurement,
  type Peer,
  type PeerMeasurement,
  SCIKIT_LEARN,
} from '../harness/processes.js';
import { isVariant } from '../harness/suite.js';
import { formatRatio, type OfCase, summarise } from './summary.js';

const ONE_CORE_SOLVERS = ['LIBSVM', 'LIBLINEAR'];

export type Column<Row> = [heading: string, cell: (row: Row) => string | undefined];

/** A column with no value is left out. */
export function table<Row extends OfCase>(rows: readonly Row[], columns: Column<Row>[]): string {
  const filled = columns.filter(([, cell]) => rows.some((row) => cell(row) !== undefined));
  const all: Column<Row>[] = [['case', (row) => row.case.name], ...filled];
  const cells = rows.map((row) => all.map(([, cell]) => cell(row) ?? ''));
  return markdownTable([all.map(([heading]) => heading), ...cells]);
}

/** The first row holds the headings. */
export function markdownTable(rows: string[][]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const line = (cells: string[]): string =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [rows[0], widths.map((width) => '-'.repeat(width)), ...rows.slice(1)].map(line).join('\n');
}

export function milliseconds(seconds: number | undefined): string | undefined {
  return seconds === undefined ? undefined : String(Number((1000 * seconds).toPrecision(3)));
}

/** A loss is in bold. */
export function ratioCell(ratio: number | undefined): string | undefined {
  if (ratio === undefined) return undefined;
  return ratio < 1 ? `**${formatRatio(ratio)}**` : formatRatio(ratio);
}

/** The solver's name, where all the cases use the same one. */
export function peerName(peer: Peer, results: readonly Result[]): string {
  if (peer === ONEDAL) return 'oneDAL';
  if (peer === MULTICORE) return 'multi-core LIBLINEAR';
  const isAlways = (solver: string): boolean =>
    results.every((result) => result.case.peer.every(({ name }) => name.startsWith(solver)));
  return ONE_CORE_SOLVERS.find(isAlways) ?? peer;
}

export function isWrong({ onedal }: Result, peer: Peer): boolean {
  return peer === ONEDAL && onedal?.chosen.right === false;
}

function peerSeconds(result: Result, peer: Peer): string | undefined {
  const theirs = result.peers[peer];
  if (!theirs) return undefined;
  const notes = [theirs.capped ? 'hit the cap' : theirs.layout, theirs.precision, isWrong(result, peer) && 'wrong'];
  return `${medianSeconds(theirs).toPrecision(3)} (${notes.filter(Boolean).join(', ')})`;
}

/** It says so where the peer's time is only a bound. */
export function formatSpeedup(result: Result, peer: Peer, format: (ratio: number) => string | undefined): string {
  return `${result.peers[peer]?.capped ? 'over ' : ''}${format(speedup(result, peer))}`;
}

/** Which set-up won, where there was a choice. */
function setupOf({ case: { peer }, peers }: Result): string | undefined {
  return peer.length > 1 || peer[0]?.ladder ? peers[SCIKIT_LEARN]?.setup : undefined;
}

export function speedColumns(peer: Peer, results: readonly Result[]): Column<Result>[] {
  return [
    [`${peerName(peer, results)} s`, (result) => peerSeconds(result, peer)],
    ['ratio', (result) => result.peers[peer] && formatSpeedup(result, peer, ratioCell)],
  ];
}

function offBy({ recomputed }: Result, theirs: PeerMeasurement | undefined): string | undefined {
  return objectiveDifference(theirs?.objective, recomputed?.objective)?.toExponential(0);
}

export function answerColumns(peer: Peer, results: readonly Result[]): Column<Result>[] {
  return [
    [`${peerName(peer, results)}: objective off by`, (result) => offBy(result, result.peers[peer])],
    ['its score', ({ peers }) => peers[peer]?.score?.toFixed(4)],
  ];
}

function memory({ peakMB, allowedMB }: OurMeasurement): string {
  return `${peakMB.toFixed(0)} of ${allowedMB.toFixed(0)}`;
}

/** The runs of oneDAL that were faster than the chosen one, and what counting them would do. */
function passedOver(results: Result[]): string[] {
  const runs = results.flatMap((result) => {
    const isFaster = (trial: Trial): boolean => medianSeconds(trial) < medianSeconds(result.onedal?.chosen ?? trial);
    return (result.onedal?.all.filter(isFaster) ?? []).map(
      (trial) =>
        `${result.case.name} (${trial.layout}, ${trial.precision}: ${medianSeconds(trial).toPrecision(3)} s, ` +
        `objective off by ${offBy(result, trial)}, score ${trial.score?.toFixed(4)})`,
    );
  });
  if (runs.length === 0) return [];
  return summarise(
    `oneDAL has a faster run that fails the checks on ${runs.join(' and ')}. Counting such runs too`,
    results,
    ({ ours, onedal }) => onedal && medianSeconds(fastest(onedal.all)) / medianSeconds(ours),
  );
}

/** A time-out is only a bound, so it stays out of the mean. */
function summariseSpeedups(subject: string, results: Result[], peer: Peer): string[] {
  return summarise(subject, results, (result) =>
    result.peers[peer] && !result.peers[peer].capped ? speedup(result, peer) : undefined,
  );
}

function onItsCores(name: string): string {
  return ONE_CORE_SOLVERS.includes(name) ? `${name} on one core` : name;
}

export function headlineOf(results: Result[], peers: readonly Peer[]): string {
  return peers
    .flatMap((peer) => summariseSpeedups(`Against ${onItsCores(peerName(peer, results))}`, results, peer))
    .join('<br>');
}

export function summariseFits(results: Result[], peer: Peer): string[] {
  const version = results.find(({ peers }) => peers[peer])?.peers[peer]?.version;
  const [name, release] = [peerName(peer, results), `${peer} ${version}`];
  const subject = `Fits against ${name === peer ? release : `${onItsCores(name)} (${release})`}`;
  const leftOut = (reason: string, applies: (result: Result) => boolean | undefined): string[] => {
    const names = results.filter(applies).map((result) => result.case.name);
    return names.length > 0 ? [`Not counted, because ${reason}: ${names.join(', ')}.`] : [];
  };
  return [
    ...summariseSpeedups(subject, results, peer),
    ...leftOut('the peer hit its cap', (result) => result.peers[peer]?.capped && !isVariant(result.case)),
    ...leftOut('they name a solver in place of the default', (result) => isVariant(result.case)),
    ...(peer === ONEDAL ? passedOver(results) : []),
  ];
}

export function machine(): string {
  const { simd, threads } = backendInfo();
  return `Measured on ${cpus()[0].model.trim()} with ${threads} threads, ${simd}, Node.js ${process.versions.node}.`;
}

export function renderResults(results: Result[], peers: readonly Peer[]): string {
  return [
    ...peers.flatMap((peer) => summariseFits(results, peer)),
    table(results, [
      ['rows x features', ({ ours }) => ours.shape],
      ['widemargin s', ({ ours }) => medianSeconds(ours).toPrecision(3)],
      ...peers.flatMap((peer) => speedColumns(peer, results)),
      ["the peer's fastest set-up", setupOf],
      ["the multi-core one's", (result) => result.peers[MULTICORE]?.setup],
    ]),
    table(results, [
      ['objective', ({ recomputed }) => recomputed?.objective?.toFixed(3)],
      ['KKT violation', ({ recomputed }) => recomputed?.kktViolation?.toExponential(2)],
      ['score', ({ ours }) => ours.score.toFixed(4)],
      ["a constant's", ({ ours }) => ours.constantScore.toFixed(4)],
      ...peers.flatMap((peer) => answerColumns(peer, results)),
    ]),
    table(results, [
      ['peak MB of allowed, default budget', ({ ours }) => memory(ours)],
      [`${TIGHT_BUDGET_MB} MB budget`, ({ tight }) => tight && memory(tight)],
      ['seconds under it', ({ tight }) => tight && medianSeconds(tight).toPrecision(3)],
      ['file MB', ({ ours }) => ours.fileMB?.toFixed(0)],
    ]),
  ].join('\n\n');
}

export function renderProgress(result: Result, peers: readonly Peer[]): string {
  const ratios = peers
    .filter((peer) => result.peers[peer])
    .map((peer) => `  ${formatSpeedup(result, peer, formatRatio)}x ${peerName(peer, [result])}`);
  return `${result.case.name.padEnd(18)}${medianSeconds(result.ours).toFixed(3).padStart(8)} s${ratios.join('')}`;
}

export function renderLine(name: string, ours: OurMeasurement): string {
  return [
    name.padEnd(18),
    `${medianSeconds(ours).toFixed(3).padStart(8)} s`,
    `${String(ours.iterations).padStart(9)} iterations`,
    `objective ${ours.objective?.toFixed(3)}`.padEnd(22),
    `${String(ours.vectors).padStart(6)} vectors`,
    `${ours.peakMB.toFixed(0).padStart(5)} MB`,
    `score ${ours.score.toFixed(4)}`,
    ours.precision,
    ours.converged ? '' : 'NOT CONVERGED',
  ]
    .join('  ')
    .trimEnd();
}
