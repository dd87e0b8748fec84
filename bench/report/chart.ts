/** A bar chart of speed ratios on a logarithmic axis. Bars start at equal speed, so a loss points left. */
import { type Result, speedup } from '../harness/measure.js';
import type { Peer } from '../harness/processes.js';
import { formatRatio } from './summary.js';
import { formatSpeedup, isWrong, peerName } from './tables.js';

const COLOURS = ['#2563eb', '#d97706'];
const LOSS = '#b91c1c';
const WIDTH = 720;
const PLOT = { left: 170, right: 650, top: 72 };
const BAR_HEIGHT = 14;
const GROUP_GAP = 10;

export function text(x: number, y: number, content: string, attributes = ''): string {
  return `<text x="${x.toFixed(1)}" y="${y}"${attributes && ` ${attributes}`}>${content}</text>`;
}

export function renderChart(results: Result[], peers: readonly Peer[]): string {
  const powers = results.flatMap((result) =>
    peers.flatMap((peer) => (result.peers[peer] ? Math.log2(speedup(result, peer)) : [])),
  );
  const [least, most] = [Math.floor(Math.min(-1, ...powers)), Math.ceil(Math.max(1, ...powers))];
  const xOf = (ratio: number): number =>
    PLOT.left + ((Math.log2(ratio) - least) / (most - least)) * (PLOT.right - PLOT.left);
  const groupHeight = peers.length * BAR_HEIGHT + GROUP_GAP;
  const [top, bottom] = [PLOT.top - 6, PLOT.top + results.length * groupHeight];
  const rule = (ratio: number, stroke: string): string =>
    `<path d="M${xOf(ratio).toFixed(1)} ${top}V${bottom}" ${stroke}/>`;

  const grid = Array.from({ length: most - least + 1 }, (_, i) => 2 ** (least + i)).flatMap((ratio) => [
    rule(ratio, 'stroke="#e5e5e5"'),
    text(xOf(ratio), bottom + 16, ratio < 1 ? `1/${1 / ratio}` : `${ratio}x`, 'text-anchor="middle"'),
  ]);
  const bar = (result: Result, peer: Peer, y: number, colour: string): string[] => {
    if (!result.peers[peer]) return [];
    const ratio = speedup(result, peer);
    const [from, to] = [xOf(Math.min(1, ratio)), xOf(Math.max(1, ratio))];
    const size = `width="${(to - from).toFixed(1)}" height="${BAR_HEIGHT - 2}"`;
    const label =
      formatSpeedup(result, peer, formatRatio) + (ratio < 1 ? ', slower' : '') + (isWrong(result, peer) ? '*' : '');
    return [
      `<rect x="${from.toFixed(1)}" y="${y}" ${size} fill="${colour}"/>`,
      text(to + 4, y + 10, label, ratio < 1 ? `fill="${LOSS}" font-weight="bold"` : ''),
    ];
  };
  const groups = results.flatMap((result, row) => {
    const y = PLOT.top + row * groupHeight;
    return [
      text(PLOT.left - 10, y + (peers.length * BAR_HEIGHT) / 2 + 3, result.case.name, 'text-anchor="end"'),
      ...peers.flatMap((peer, i) => bar(result, peer, y + i * BAR_HEIGHT, COLOURS[i])),
    ];
  });
  const anyWrong = results.some((result) => peers.some((peer) => isWrong(result, peer)));
  const title = "Time to fit: the peer's divided by widemargin's";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${bottom + 28}" font-family="sans-serif" font-size="12">`,
    `<title>${title}</title>`,
    // Its own background keeps it legible on a dark page.
    '<rect width="100%" height="100%" rx="6" fill="#fff"/>',
    `<rect x="${PLOT.left}" y="${top}" width="${(xOf(1) - PLOT.left).toFixed(1)}" height="${bottom - top}" fill="#fef2f2"/>`,
    text(PLOT.left, 20, title, 'font-size="14" font-weight="bold"'),
    ...peers.map((peer, i) =>
      text(PLOT.left + i * 100, 40, `&#9632; ${peerName(peer, results)}`, `fill="${COLOURS[i]}"`),
    ),
    ...(anyWrong ? [text(PLOT.right, 40, "* the peer's answer fails the checks", 'text-anchor="end"')] : []),
    text(xOf(1) - 6, top - 5, 'slower', `text-anchor="end" fill="${LOSS}"`),
    text(xOf(1) + 6, top - 5, 'widemargin is faster'),
    ...grid,
    ...groups,
    rule(1, 'stroke="#111" stroke-width="1.5"'),
    '</svg>\n',
  ].join('\n');
}
