/** How scores and options are worded, in the terminal and in the report alike. */
import { isRecord } from '../core/options.js';
import { mean } from '../selection/metrics/measures.js';
import type { Trial } from '../selection/search/trials.js';

export function valueText(value: unknown): string {
  if (value instanceof Map) return Array.from(value, (pair) => pair.join('=')).join(',');
  if (isRecord(value)) return `{ ${pointText(value)} }`;
  return String(value);
}

/** Four decimals, or four digits of a score in the units of y. */
export function scoreText(score: number): string {
  const size = Math.abs(score);
  return size === 0 || (size >= 0.01 && size < 10) ? score.toFixed(4) : String(Number(score.toPrecision(4)));
}

/** The standard deviation of the folds' scores. */
export function deviationOf(scores: readonly number[]): number {
  const center = mean(scores);
  return Math.sqrt(mean(scores.map((score) => (score - center) ** 2)));
}

export function pointText(options: object): string {
  return Object.entries(options)
    .map(([name, value]) => `${name} = ${valueText(value)}`)
    .join(', ');
}

/** Headings, then the trials that have a score, best first. */
export function rankedTable(trials: readonly Trial[], scoring: string): string[][] {
  const names = Object.keys(trials[0].options);
  const ranked = trials.filter((trial) => !trial.error).sort((a, b) => b.score - a.score);
  const rows = ranked.map(({ options, score, scores, converged }, rank) => [
    String(rank + 1),
    ...names.map((name) => valueText(options[name])),
    scoreText(score),
    scoreText(deviationOf(scores)),
    converged ? 'yes' : 'no',
  ]);
  return [['rank', ...names, scoring, 'deviation', 'converged'], ...rows];
}
