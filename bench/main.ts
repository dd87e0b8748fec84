/** The benchmark's command line. docs/benchmarks.md describes the method. */
import { Command, InvalidArgumentError, Option } from 'commander';
import { compareSolvers } from './harness/across-solvers.js';
import { compareFits, joinParts } from './harness/comparison.js';
import { jobFor } from './harness/measure.js';
import { install, measureOurs, ONEDAL, SCIKIT_LEARN } from './harness/processes.js';
import type { Case, Suite } from './harness/suite.js';
import { chartOf, publish } from './report/publish.js';
import { machine, renderLine } from './report/tables.js';
import { SUITES } from './suites/index.js';

interface Flags {
  readonly suite?: string;
  readonly cases?: string[];
  readonly peers: boolean;
  readonly quick?: boolean;
  readonly runs?: number;
  readonly threads?: number;
}

function count(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It must be a whole number above 0.');
  return Number(text);
}

const program = new Command('npm run bench --')
  .addOption(new Option('--suite <name>', 'run one suite').choices(SUITES.map((suite) => suite.name)))
  .option('--cases <a,b>', 'run these cases only, and leave the docs alone', (list) => list.split(','))
  .option('--no-peers', 'time and check widemargin alone')
  .option('--quick', 'one unchecked run of widemargin for each case')
  .option('--runs <n>', 'with --quick: the median of this many runs', count)
  .option('--threads <n>', 'with --quick: fit on this many threads', count);

function selectSuites({ suite: name, cases, quick }: Flags): Suite[] {
  if (quick && !name && !cases) return SUITES.filter((suite) => !suite.slow);
  const suites = SUITES.filter((suite) => name === undefined || suite.name === name);
  const known = suites.flatMap((suite) => suite.cases.map((benchCase) => benchCase.name));
  const unknown = cases?.find((candidate) => !known.includes(candidate));
  if (unknown !== undefined) program.error(`There is no case "${unknown}". The cases are ${known.join(', ')}.`);
  return suites
    .map((suite) => ({ ...suite, cases: suite.cases.filter((benchCase) => cases?.includes(benchCase.name) ?? true) }))
    .filter((suite) => !cases || suite.cases.length > 0);
}

async function runQuickly(cases: readonly Case[], { runs = 1, threads }: Flags): Promise<void> {
  for (const benchCase of cases) {
    const fitOnly = { ...benchCase, prediction: undefined, call: undefined, sizesFile: false };
    const job = await jobFor({ ...fitOnly, options: { ...benchCase.options, threads } }, runs);
    console.log(renderLine(benchCase.name, measureOurs({ ...job, longRunSeconds: Number.MAX_VALUE })));
  }
}

async function runSuite(suite: Suite, flags: Flags): Promise<void> {
  const wanted = flags.peers ? (suite.peers ?? ([SCIKIT_LEARN] as const)) : [];
  const peers = wanted.filter((peer) => peer !== ONEDAL || process.arch === 'x64');
  const skipped =
    peers.length < wanted.length ? ` oneDAL was skipped: it needs x86-64, and this is ${process.arch}.` : '';
  if (skipped) console.log(skipped.trim());
  // scikit-learn also brings NumPy and SciPy, which the KKT check needs.
  for (const peer of new Set([SCIKIT_LEARN, ...peers])) install(peer);
  const cases = await (suite.measure ?? compareFits)(suite.cases, peers);
  const appendix = flags.cases ? undefined : await suite.appendix?.(false);
  const section = joinParts(appendix ? [cases, appendix] : [cases]);
  const markdown = `${machine()}${skipped}\n\n${section.markdown}`;
  console.log(`\n${markdown}`);
  const figure = section.chart ? `![Speed ratios](${chartOf(suite)})\n\n` : '';
  if (passes(section.faults) && !flags.cases && flags.peers)
    publish(suite, { ...section, markdown: figure + markdown });
}

async function runAcrossSolvers(suite: Suite, flags: Flags): Promise<void> {
  const { text, faults: found } = await compareSolvers(suite.cases);
  console.log(`\n${text}`);
  if (passes(found) && !flags.cases && !flags.quick) publish(suite, { markdown: text });
}

async function runAppendix(suite: Suite, flags: Flags): Promise<void> {
  const appendix = flags.quick && !flags.suite ? undefined : await suite.appendix?.(flags.quick === true);
  if (!appendix) return;
  console.log(`\n${appendix.markdown}`);
  if (passes(appendix.faults) && !flags.quick)
    publish(suite, { ...appendix, markdown: `${machine()}\n\n${appendix.markdown}` });
}

function passes(found: readonly string[]): boolean {
  if (found.length === 0) return true;
  console.error(`\nFailed checks:\n${found.join('\n')}`);
  process.exitCode = 1;
  return false;
}

const flags = program.parse().opts<Flags>();
if ((flags.runs || flags.threads) && !flags.quick) program.error('--runs and --threads need --quick.');
for (const suite of selectSuites(flags)) {
  if (suite.cases.length === 0) await runAppendix(suite, flags);
  else if (suite.acrossSolvers) await runAcrossSolvers(suite, flags);
  else await (flags.quick ? runQuickly(suite.cases, flags) : runSuite(suite, flags));
}
