/** The scores of a search over two of its options. */
import { type Axis, type Point, positionIn } from '../../selection/search/space.js';
import type { Trial } from '../../selection/search/trials.js';
import { pointText, scoreText } from '../figures.js';
import { figure, html, type Markup, shade } from './markup.js';

const CELL = { width: 66, height: 30 };
const MARGIN = { left: 104, bottom: 46, edge: 8 };
/** Above 1, it spends most of the shades on the scores near the best, which are the ones to tell apart. */
const CONTRAST = 3;

interface Scale {
  readonly name: string;
  readonly labels: string[];
  /** In cells. A value between two of the grid's is between their cells. */
  position(point: Point): number;
}

function scaleOf({ name, values, range }: Axis): Scale {
  if (!range) return { name, labels: values.map(String), position: (point) => values.indexOf(point[name]) };
  const ascending = (values as number[]).toSorted((a, b) => a - b);
  const shares = ascending.map((value) => positionIn(range, value));
  const position = (point: Point): number => {
    const share = positionIn(range, point[name] as number);
    const below = shares.findLastIndex((each, k) => each <= share && k < shares.length - 1);
    return below + (share - shares[below]) / (shares[below + 1] - shares[below]);
  };
  return {
    name,
    labels: ascending.map((value) => String(Math.abs(value) >= 100 ? Math.round(value) : Number(value.toPrecision(3)))),
    position,
  };
}

const ONE_ROW: Scale = { name: '', labels: [''], position: () => 0 };

function trialText({ options, score, error }: Trial): string {
  return `${pointText(options)}: ${error ? error.message : scoreText(score)}`;
}

export function heatMap(trials: readonly Trial[], axes: readonly Axis[], best: Point, scoring: string): Markup {
  const shown = axes.toSorted((a, b) => b.values.length - a.values.length).slice(0, 2);
  const [across, down = ONE_ROW] = axes
    .filter((axis) => shown.includes(axis))
    .map(scaleOf)
    .reverse();
  const [width, height] = [across.labels.length * CELL.width, down.labels.length * CELL.height];
  const x = (position: number): number => MARGIN.left + (position + 0.5) * CELL.width;
  const y = (position: number): number => MARGIN.edge + height - (position + 0.5) * CELL.height;

  const cellOf = (point: Point): number[] => [across, down].map((scale) => Math.round(scale.position(point)));
  const winners = new Map<string, Trial>();
  for (const trial of trials) {
    const key = cellOf(trial.options).join();
    if ((trial.score ?? -Infinity) > (winners.get(key)?.score ?? -Infinity) || !winners.has(key))
      winners.set(key, trial);
  }
  const scores = [...winners.values()].flatMap(({ score }) => score ?? []).sort((a, b) => a - b);
  const [least, most] = [scores[0], scores[scores.length - 1]];
  const box = ([column, row]: number[]): Markup =>
    html`x="${x(column - 0.5)}" y="${y(row + 0.5)}" width="${CELL.width}" height="${CELL.height}"`;
  const cells = [...winners.values()].map((trial) => {
    const { score } = trial;
    const cell = cellOf(trial.options);
    const { fill, ink } =
      score === undefined
        ? { fill: '#f6e3e0', ink: '#8a2a1c' }
        : shade(most > least ? ((score - least) / (most - least)) ** CONTRAST : 1);
    const text = score === undefined ? 'failed' : scoreText(score);
    return html`<g class="cell"><title>${trialText(trial)}</title><rect ${box(cell)} fill="${fill}" stroke="#fff"/><text x="${x(cell[0])}" y="${y(cell[1]) + 4}" fill="${ink}">${text}</text></g>\n`;
  });

  const bottom = MARGIN.edge + height;
  const chart = html`<div class="scroll"><svg role="img" aria-label="Heat map of the search" width="${MARGIN.left + width + MARGIN.edge}" height="${bottom + MARGIN.bottom}">
<rect x="${MARGIN.left}" y="${MARGIN.edge}" width="${width}" height="${height}" class="frame"/>
${cells}<rect ${box(cellOf(best))} class="best"/>
${across.labels.map((label, k) => html`<text x="${x(k)}" y="${bottom + 17}">${label}</text>`)}
${down.labels.map((label, k) => html`<text class="end" x="${MARGIN.left - 8}" y="${y(k) + 4}">${label}</text>`)}
<text class="name" x="${MARGIN.left + width / 2}" y="${bottom + 39}">${across.name}</text>
<text class="name" transform="translate(14 ${MARGIN.edge + height / 2}) rotate(-90)">${down.name}</text>
</svg></div>`;
  const what =
    winners.size < trials.length
      ? `The best ${scoring} of the trials nearest to each cell`
      : `The ${scoring} of each trial`;
  return figure(
    'Search',
    chart,
    `${what}. Darker is better, and the best is outlined. Point at a cell for its options.`,
  );
}
