/** The page that `--report` writes. It has no script, and loads nothing. */
import { basename } from 'node:path';
import { packageVersion } from '../../core/version.js';
import type { AnyEstimator } from '../../fit/estimator.js';
import { specOf } from '../../fit/estimator.js';
import type { CrossValidation, Dataset, Label, SearchResult } from '../../index.js';
import { writeAtomically } from '../../io/atomic-write.js';
import { pick } from '../../selection/folds/buckets.js';
import { rankedValues } from '../../selection/metrics/scoring.js';
import type { Axis } from '../../selection/search/space.js';
import { deviationOf, pointText, rankedTable, scoreText } from '../figures.js';
import { count, tell } from '../terminal.js';
import { heatMap } from './heat-map.js';
import { figure, html, type Markup, table } from './markup.js';
import { confusionChart, rocChart, scatterChart } from './prediction-charts.js';

export interface Findings {
  readonly dataPath: string;
  readonly data: Pick<Dataset, 'X' | 'schema'> & { readonly y: ArrayLike<Label> };
  readonly estimator: AnyEstimator;
  /** The options that flags set. */
  readonly given: object;
  readonly scoring: string;
  readonly validation: CrossValidation;
  readonly search?: Pick<SearchResult, 'best' | 'trials' | 'stopReason'> & { readonly axes: readonly Axis[] };
}

const MOST_TRIALS_LISTED = 15;

const STYLE = html`
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1f24; background: #fff; max-width: 1040px; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.5rem; margin: 0 0 1rem }
h2 { font-size: 1.1rem; margin: 0 0 .6rem }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .15rem 1.2rem }
dt, figcaption, footer { color: #57606a }
dd, figure { margin: 0 }
main { display: flex; flex-wrap: wrap; gap: 2.2rem 3rem; margin: 2rem 0 }
figure { max-width: 100% }
figcaption, .legend { font-size: .85rem; margin-top: .5rem; width: 0; min-width: max(100%, min(20rem, 80vw)) }
footer { font-size: .85rem }
.scroll { overflow-x: auto }
table { border-collapse: collapse; font-size: .85rem; font-variant-numeric: tabular-nums; overflow-wrap: break-word }
th, td { padding: .25rem .6rem; text-align: right; border-bottom: 1px solid #e3e6ea; max-width: 12rem }
.confusion td, .confusion th { padding: .5rem .6rem; min-width: 1.6rem; text-align: center; border: 1px solid #fff }
svg { display: block; font-size: 12px; text-anchor: middle; fill: #1b1f24 }
.end { text-anchor: end }
.name { font-size: 13px; font-weight: 600 }
.frame, .grid { fill: none; stroke: #e3e6ea }
.diagonal { stroke: #8c959f; stroke-dasharray: 4 4 }
.best { fill: none; stroke: #e69f00; stroke-width: 3 }
polyline { fill: none; stroke-width: 2; stroke-linejoin: round }
.legend { list-style: none; padding: 0; margin-bottom: 0; display: flex; flex-wrap: wrap; gap: 0 1rem }
.legend i { display: inline-block; width: .7em; height: .7em; margin-right: .4em }
`;

/** Does nothing without a path. */
export async function writeReport(path: string | undefined, findings: Findings): Promise<void> {
  if (path === undefined) return;
  await writeAtomically(path, () => [Buffer.from(renderPage(findings))]);
  tell(`Wrote the report to ${path}.`);
}

export function renderPage(findings: Findings): string {
  const { dataPath, estimator, search, scoring } = findings;
  const title = `${search ? 'Tuning' : 'Cross-validation'} of ${specOf(estimator).estimator} on ${basename(dataPath)}`;
  const facts = Object.entries(factsOf(findings)).map(([name, text]) =>
    text ? html`<dt>${name}</dt><dd>${text}</dd>\n` : '',
  );
  const map = search && heatMap(search.trials, search.axes, search.best.options, scoring);
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
<style>${STYLE}</style>
<h1>${title}</h1>
<dl>${facts}</dl>
<main>${map}${predictionCharts(findings)}${search && trialTable(search.trials, scoring)}</main>
<footer>Made by widemargin ${packageVersion()}.</footer>
</html>
`.source;
}

function factsOf({ data, given, scoring, validation, search }: Findings): Record<string, string | undefined> {
  const { score, scores, classes, converged } = validation;
  const shape = [count(data.X.rows, 'row'), count(data.schema.width, 'column')];
  if (classes.length > 0) shape.push(count(classes.length, 'class', 'classes'));
  const spread =
    scores.length > 1
      ? `, with a deviation of ${scoreText(deviationOf(scores))} over ${count(scores.length, 'fold')}`
      : '';
  const failed = search?.trials.filter(({ error }) => error).length;
  const ending = search?.stopReason === 'time-limit' ? ', until the time limit' : '';
  return {
    Data: shape.join(', '),
    Options: pointText(given),
    Trials: search && `${search.trials.length}${ending}${failed ? `, of which ${failed} failed` : ''}`,
    Best: search && pointText(search.best.options),
    Score: `${scoring} ${scoreText(score)}${spread}`,
    Warning: converged ? undefined : 'Some fits stopped without converging.',
  };
}

function predictionCharts({ data, estimator, validation }: Findings): (Markup | undefined)[] {
  const { rows, predictions, classes } = validation;
  const actual = pick(data.y, rows);
  if (classes.length > 0)
    return [confusionChart(actual, predictions, classes), rocChart(actual, rankedValues(validation), classes)];
  const { quantiles } = estimator.options as { quantiles?: readonly number[] };
  return [scatterChart(actual as number[], predictions as Float64Array, 'target', quantiles)];
}

function trialTable(trials: SearchResult['trials'], scoring: string): Markup {
  const caption = 'The best of many scores is a little optimistic. Judge the model on rows that the search never saw.';
  return figure('Best trials', table(rankedTable(trials, scoring).slice(0, MOST_TRIALS_LISTED + 1)), caption);
}
