/** Times every dual solver on the same cases, in this process, and checks that they find one optimum. */
import { DUAL_SOLVERS } from '../../src/estimators/dual/solvers.js';
import * as widemargin from '../../src/index.js';
import { loadSplit, type Part } from '../data/datasets.js';
import { machine, markdownTable } from '../report/tables.js';
import { beatsConstant, constantScore, failures } from './checks.js';
import type { Case } from './suite.js';

const SOLVERS = Object.keys(DUAL_SOLVERS);
const TIME_LIMIT_SECONDS = 2;
const RUNS = 7;
/** A run that takes longer is not repeated. */
const LONG_RUN_SECONDS = 0.3;
/** Or the first solver would bear the compiling of the case's JavaScript. */
const WARM_UP_RUNS = 10;
const OBJECTIVE_TOLERANCE = 1e-4;

interface Estimator {
  fit(X: Part['X'], y: Part['y']): Promise<widemargin.ClassifierModel<number> | widemargin.RegressorModel>;
}

/** Nothing if the solver cannot solve the case. */
function estimatorFor({ estimator, options }: Case, solver: string): Estimator | undefined {
  const all = { ...options, solver, backend: 'native', timeLimitSeconds: TIME_LIMIT_SECONDS };
  try {
    return new (Reflect.get(widemargin, estimator) as new (options: object) => Estimator)(all);
  } catch (error) {
    if (error instanceof widemargin.WidemarginError && error.message.includes('cannot solve')) return undefined;
    throw error;
  }
}

async function medianRun(estimator: Estimator, { X, y }: Part): Promise<widemargin.Report> {
  const reports: widemargin.Report[] = [];
  do reports.push((await estimator.fit(X, y)).report);
  while (reports.length < RUNS && reports[0].seconds <= LONG_RUN_SECONDS);
  return reports.sort((a, b) => a.seconds - b.seconds)[reports.length >> 1];
}

function cell(report: widemargin.Report | undefined): string {
  if (!report) return '';
  return report.stopReason === 'time-limit' ? `over ${1000 * TIME_LIMIT_SECONDS}` : (1000 * report.seconds).toFixed(0);
}

function isFaulty({ stopReason, objective = Number.NaN }: widemargin.Report, optimum: number): boolean {
  if (stopReason === 'time-limit') return false;
  return stopReason !== 'converged' || !(Math.abs(objective / optimum - 1) <= OBJECTIVE_TOLERANCE);
}

export async function compareSolvers(cases: readonly Case[]): Promise<{ text: string; faults: string[] }> {
  const rows = SOLVERS.map((solver) => [`\`${solver}\``]);
  const faults: string[] = [];
  for (const benchCase of cases) {
    const { train } = await loadSplit(benchCase.data);
    for (let run = 0; run < WARM_UP_RUNS; run++) await estimatorFor(benchCase, 'auto')?.fit(train.X, train.y);
    const model = await estimatorFor(benchCase, 'auto')?.fit(train.X, train.y);
    const scored = {
      score: Number(model?.score(train.X, train.y)),
      constantScore: constantScore(model?.task, train.y),
    };
    faults.push(...failures(benchCase.name, [beatsConstant(scored)]));
    let optimum: number | undefined;
    for (const [row, solver] of SOLVERS.entries()) {
      const estimator = estimatorFor(benchCase, solver);
      const report = estimator && (await medianRun(estimator, train));
      rows[row].push(cell(report));
      if (report?.converged) optimum ??= report.objective;
      if (report && isFaulty(report, optimum ?? Number.NaN))
        faults.push(`${benchCase.name}: ${solver} missed the optimum`);
    }
  }
  const legend = `${machine()} Times are in milliseconds. A blank is a problem that the solver cannot solve.`;
  return { text: `${legend}\n\n${markdownTable([['solver', ...cases.map(({ name }) => name)], ...rows])}`, faults };
}
