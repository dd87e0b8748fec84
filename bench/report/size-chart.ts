/** Curves of test error against model size, a few to a panel. All panels have the same axes and the same baseline. */
import { text } from './chart.js';

export interface Point {
  readonly vectors: number;
  /** In percent. */
  readonly error: number;
}

export interface Curve {
  readonly name: string;
  readonly points: readonly Point[];
}

export interface Panel {
  readonly title: string;
  readonly curves: readonly Curve[];
}

/** Colours and marks both differ, so that the curves can be told apart without colour. */
const STYLES = [
  { colour: '#2563eb', mark: 'm-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0' },
  { colour: '#d97706', mark: 'm-3-3h6v6h-6z' },
  { colour: '#059669', mark: 'm0-4l4 7h-8z' },
  { colour: '#be185d', mark: 'm0-4l4 4l-4 4l-4-4z' },
];
const BASELINE_STYLE = { colour: '#111', mark: 'm-3-3l6 6m0-6l-6 6' };
const PANEL = { width: 400, height: 290 };
const PLOT = { left: 52, right: 386, top: 32, bottom: 248 };
const HEADER = 30;
const VECTOR_TICKS = [4, 8, 16, 32, 64, 128, 256, 512, 1024];
const ERROR_TICKS = [9, 10, 11, 12, 13, 14, 15, 16];

function share(value: number, ticks: readonly number[]): number {
  return (value - ticks[0]) / (ticks[ticks.length - 1] - ticks[0]);
}

function xOf(vectors: number): number {
  const inset = 10;
  const across = share(Math.log(vectors), VECTOR_TICKS.map(Math.log));
  return PLOT.left + inset + across * (PLOT.right - PLOT.left - 2 * inset);
}

function yOf(error: number): number {
  return Math.round(10 * (PLOT.bottom - share(error, ERROR_TICKS) * (PLOT.bottom - PLOT.top))) / 10;
}

function axes(): string[] {
  const middle = 'text-anchor="middle"';
  return [
    ...VECTOR_TICKS.flatMap((vectors) => [
      `<path d="M${xOf(vectors).toFixed(1)} ${PLOT.top}V${PLOT.bottom}" stroke="#e5e5e5"/>`,
      text(xOf(vectors), PLOT.bottom + 15, `${vectors}`, middle),
    ]),
    ...ERROR_TICKS.flatMap((error) => [
      `<path d="M${PLOT.left} ${yOf(error)}H${PLOT.right}" stroke="#e5e5e5"/>`,
      text(PLOT.left - 6, Math.round(yOf(error)) + 4, `${error}`, 'text-anchor="end"'),
    ]),
    text((PLOT.left + PLOT.right) / 2, PLOT.bottom + 31, 'vectors', middle),
    text(-(PLOT.top + PLOT.bottom) / 2, PLOT.left - 30, 'test error, %', `${middle} transform="rotate(-90)"`),
  ];
}

function drawCurve({ name, points }: Curve, { colour, mark }: typeof BASELINE_STYLE, place: number): string[] {
  const spots = points
    .filter(({ vectors }) => vectors > 0)
    .map(({ vectors, error }) => `${xOf(vectors).toFixed(1)} ${yOf(error)}`);
  const marks = (at: readonly string[]): string =>
    `<path d="${at.map((spot) => `M${spot}${mark}`).join('')}" fill="${colour}" stroke="${colour}"/>`;
  const [x, y] = [PLOT.right - 160, PLOT.top + 16 + 17 * place];
  return [
    '<g clip-path="url(#plot)">',
    `<path d="M${spots.join('L')}" fill="none" stroke="${colour}" stroke-width="1.5"/>`,
    marks(spots),
    '</g>',
    `<rect x="${x - 10}" y="${y - 9}" width="170" height="17" fill="#fff"/>`,
    marks([`${x} ${y}`]),
    text(x + 10, y + 4, name),
  ];
}

function drawPanel({ title, curves }: Panel, place: number, baseline: Curve): string[] {
  const least = Math.min(...baseline.points.map(({ error }) => error));
  return [
    `<g transform="translate(${(place % 2) * PANEL.width} ${HEADER + Math.floor(place / 2) * PANEL.height})">`,
    text(PLOT.left, PLOT.top - 10, title, 'font-weight="bold"'),
    ...axes(),
    `<path d="M${PLOT.left} ${yOf(least)}H${PLOT.right}" stroke="${BASELINE_STYLE.colour}" stroke-dasharray="3 4"/>`,
    ...curves.flatMap((curve, k) => drawCurve(curve, STYLES[k], k)),
    ...drawCurve(baseline, BASELINE_STYLE, curves.length),
    '</g>',
  ];
}

/** The dashed line is the baseline's least error. A curve runs off the plot where its error is beyond the axis. */
export function renderSizeChart(title: string, panels: readonly Panel[], baseline: Curve): string {
  const size = `${2 * PANEL.width} ${HEADER + Math.ceil(panels.length / 2) * PANEL.height}`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${size}" font-family="sans-serif" font-size="12">`,
    `<title>${title}</title>`,
    `<clipPath id="plot"><path d="M${PLOT.left} ${PLOT.top}H${PLOT.right}V${PLOT.bottom}H${PLOT.left}z"/></clipPath>`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(PLOT.left, 22, title, 'font-size="14" font-weight="bold"'),
    ...panels.flatMap((panel, place) => drawPanel(panel, place, baseline)),
    '</svg>\n',
  ].join('\n');
}
