/** A bar chart of speed ratios, on a logarithmic axis that starts at equal speed. */
import { type Result, speedup } from './measure.js';
import type { Peer } from './processes.js';

const COLOURS = ['#2563eb', '#d97706'];
const WIDTH = 720;
const PLOT = { left: 150, right: 670, top: 56 };
const BAR_HEIGHT = 14;
const GROUP_GAP = 10;

export function text(x: number, y: number, content: string, attributes = ''): string {
  return `<text x="${x.toFixed(1)}" y="${y}"${attributes && ` ${attributes}`}>${content}</text>`;
}

export function renderChart(results: Result[], peers: readonly Peer[]): string {
  const powers = results.flatMap((result) => peers.map((peer) => Math.log2(speedup(result, peer))));
  const [least, most] = [Math.floor(Math.min(0, ...powers)), Math.ceil(Math.max(1, ...powers))];
  const xOf = (ratio: number): number =>
    PLOT.left + ((Math.log2(ratio) - least) / (most - least)) * (PLOT.right - PLOT.left);
  const groupHeight = peers.length * BAR_HEIGHT + GROUP_GAP;
  const bottom = PLOT.top + results.length * groupHeight;

  const grid = Array.from({ length: most - least + 1 }, (_, i) => 2 ** (least + i)).flatMap((ratio) => [
    `<path d="M${xOf(ratio).toFixed(1)} ${PLOT.top - 6}V${bottom}" stroke="${ratio === 1 ? '#555' : '#ddd'}"/>`,
    text(xOf(ratio), bottom + 16, `${ratio}x`, 'text-anchor="middle"'),
  ]);
  const bar = (ratio: number, y: number, colour: string): string[] => {
    const [from, to] = [xOf(Math.min(1, ratio)), xOf(Math.max(1, ratio))];
    const size = `width="${(to - from).toFixed(1)}" height="${BAR_HEIGHT - 2}"`;
    return [`<rect x="${from.toFixed(1)}" y="${y}" ${size} fill="${colour}"/>`, text(to + 4, y + 10, ratio.toFixed(1))];
  };
  const groups = results.flatMap((result, row) => {
    const y = PLOT.top + row * groupHeight;
    return [
      text(PLOT.left - 10, y + (peers.length * BAR_HEIGHT) / 2 + 3, result.case.name, 'text-anchor="end"'),
      ...peers.flatMap((peer, i) => bar(speedup(result, peer), y + i * BAR_HEIGHT, COLOURS[i])),
    ];
  });
  const title = "The peer's time divided by widemargin's";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 28}" font-family="sans-serif" font-size="12">`,
    `<title>${title}</title>`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(PLOT.left, 20, title, 'font-size="14" font-weight="bold"'),
    ...peers.map((peer, i) => text(PLOT.left + i * 120, 40, `&#9632; ${peer}`, `fill="${COLOURS[i]}"`)),
    ...grid,
    ...groups,
    '</svg>\n',
  ].join('\n');
}
