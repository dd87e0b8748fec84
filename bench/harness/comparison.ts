/** What a suite does by default: it compares each case's fit with the peers'. */
import { renderCalls, summariseCalls } from '../report/calls.js';
import { renderChart } from '../report/chart.js';
import { headlineOf, renderProgress, renderResults } from '../report/tables.js';
import { faults, measureCase, type Result } from './measure.js';
import type { Peer } from './processes.js';
import type { Appendix, Case } from './suite.js';

export async function measureAloud(benchCase: Case, peers: readonly Peer[]): Promise<Result> {
  const result = await measureCase(benchCase, peers);
  console.log(renderProgress(result, peers));
  return result;
}

export function reportFits(results: Result[], peers: readonly Peer[]): Appendix {
  return {
    markdown: [renderResults(results, peers), ...renderCalls(results)].join('\n\n'),
    faults: results.flatMap(faults),
    chart: peers.length > 0 ? renderChart(results, peers) : undefined,
    headline: [headlineOf(results, peers), ...summariseCalls(results)].filter(Boolean).join('<br>'),
  };
}

export async function measureAll(cases: readonly Case[], peers: readonly Peer[]): Promise<Result[]> {
  const results: Result[] = [];
  for (const benchCase of cases) results.push(await measureAloud(benchCase, peers));
  return results;
}

export async function compareFits(cases: readonly Case[], peers: readonly Peer[]): Promise<Appendix> {
  return reportFits(await measureAll(cases, peers), peers);
}

/** The chart and the headline are the first part's. */
export function joinParts(parts: readonly Appendix[]): Appendix {
  return {
    markdown: parts.map(({ markdown }) => markdown).join('\n\n'),
    faults: parts.flatMap((part) => part.faults),
    chart: parts[0].chart,
    headline: parts[0].headline,
  };
}
