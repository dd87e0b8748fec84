/** The benchmark's command line. docs/benchmarks.md describes the method. */
import { readFileSync, writeFileSync } from 'node:fs';
import { Command, Option } from 'commander';
import { compareSolvers } from './across-solvers.js';
import { renderChart } from './chart.js';
import { faults, measureCase, measureOnce, medianSeconds, type Result, speedup } from './measure.js';
import { install, PEERS, type Peer } from './processes.js';
import type { Case, Suite } from './suite.js';
import { SUITES } from './suites/index.js';
import { machine, renderLine, renderResults } from './tables.js';

interface Flags {
  readonly suite?: string;
  readonly cases?: string[];
  readonly peers?: boolean;
  readonly quick?: boolean;
}

const DOCS = new URL('../docs/', import.meta.url);

const program = new Command('npm run bench --')
  .addOption(new Option('--suite <name>', 'run one suite').choices(SUITES.map((suite) => suite.name)))
  .option('--cases <a,b>', 'run these cases only, and leave the docs alone', (list) => list.split(','))
  .option('--peers', `also time ${PEERS.slice(1).join(', ')}`)
  .option('--no-peers', 'time and check widemargin alone')
  .option('--quick', 'one unchecked run of widemargin for each case');

function selectSuites({ suite: name, cases }: Flags): Suite[] {
  const suites = SUITES.filter((suite) => name === undefined || suite.name === name);
  const known = suites.flatMap((suite) => suite.cases.map((benchCase) => benchCase.name));
  const unknown = cases?.find((candidate) => !known.includes(candidate));
  if (unknown !== undefined) program.error(`There is no case "${unknown}". The cases are ${known.join(', ')}.`);
  return suites
    .map((suite) => ({ ...suite, cases: suite.cases.filter((benchCase) => cases?.includes(benchCase.name) ?? true) }))
    .filter((suite) => !cases || suite.cases.length > 0);
}

async function runQuickly(cases: readonly Case[]): Promise<void> {
  for (const benchCase of cases) console.log(renderLine(benchCase.name, await measureOnce(benchCase)));
}

async function runCases(cases: readonly Case[], peers: readonly Peer[]): Promise<Result[]> {
  const results: Result[] = [];
  for (const benchCase of cases) {
    const result = await measureCase(benchCase, peers);
    const ratios = peers.map((peer) => `  ${speedup(result, peer).toFixed(1)}x ${peer}`).join('');
    console.log(`${benchCase.name.padEnd(16)}${medianSeconds(result.ours).toFixed(3).padStart(8)} s${ratios}`);
    results.push(result);
  }
  return results;
}

/** Replaces the suite's section of the page, or appends it. */
function writeSection(suite: Suite, ...paragraphs: string[]): void {
  const page = new URL(suite.page ?? 'benchmarks.md', DOCS);
  const [begin, end] = [`<!-- begin ${suite.name} -->`, `<!-- end ${suite.name} -->`];
  const section = [begin, `## ${suite.title}`, ...paragraphs, end];
  const text = readFileSync(page, 'utf8');
  const [before, rest] = text.includes(begin) ? text.split(begin) : [`${text}\n`, `${end}\n`];
  writeFileSync(page, before + section.join('\n\n') + rest.split(end)[1]);
}

function publish(suite: Suite, results: Result[], peers: readonly Peer[], markdown: string): void {
  const chart = `benchmark-${suite.name}.svg`;
  writeSection(suite, `![Speed ratios](${chart})`, markdown);
  writeFileSync(new URL(chart, DOCS), renderChart(results, peers));
  console.log(`\nWrote docs/benchmarks.md and docs/${chart}.`);
}

async function runSuite(suite: Suite, flags: Flags): Promise<void> {
  const peers = flags.peers === undefined ? PEERS.slice(0, 1) : flags.peers ? PEERS : [];
  // The first peer also brings NumPy and SciPy, which the KKT check needs.
  for (const peer of new Set([PEERS[0], ...peers])) install(peer);
  const results = await runCases(suite.cases, peers);
  const appendix = flags.cases ? undefined : await suite.appendix?.(false);
  const markdown = renderResults(results, peers) + (appendix ? `\n\n${appendix.markdown}` : '');
  console.log(`\n${markdown}`);
  const found = [...results.flatMap(faults), ...(appendix?.faults ?? [])];
  if (passes(found) && !flags.cases && peers.length > 0) publish(suite, results, peers, markdown);
}

async function runAcrossSolvers(suite: Suite, flags: Flags): Promise<void> {
  const { text, faults: found } = await compareSolvers(suite.cases);
  console.log(`\n${text}`);
  if (passes(found) && !flags.cases && !flags.quick) writeSection(suite, text);
}

async function runAppendix(suite: Suite, flags: Flags): Promise<void> {
  const appendix = flags.quick && !flags.suite ? undefined : await suite.appendix?.(flags.quick === true);
  if (!appendix) return;
  console.log(`\n${appendix.markdown}`);
  if (!passes([...appendix.faults]) || flags.quick) return;
  writeSection(suite, machine(), appendix.markdown);
  if (appendix.chart) writeFileSync(new URL(`benchmark-${suite.name}.svg`, DOCS), appendix.chart);
}

function passes(found: string[]): boolean {
  if (found.length === 0) return true;
  console.error(`\nFailed checks:\n${found.join('\n')}`);
  process.exitCode = 1;
  return false;
}

const flags = program.parse().opts<Flags>();
for (const suite of selectSuites(flags)) {
  if (suite.cases.length === 0) await runAppendix(suite, flags);
  else if (suite.acrossSolvers) await runAcrossSolvers(suite, flags);
  else await (flags.quick ? runQuickly(suite.cases) : runSuite(suite, flags));
}
