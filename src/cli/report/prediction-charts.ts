/** Charts of out-of-fold predictions against the targets. */

import { runSync } from '../../core/task.js';
import type { Label } from '../../data/labels.js';
import { confusion } from '../../selection/metrics/measures.js';
import { type RocCurve, rocCurves } from '../../selection/metrics/roc.js';
import { scoreText } from '../figures.js';
import { figure, html, type Markup, shade } from './markup.js';

const PLOT = { size: 340, left: 76, edge: 14, bottom: 46 };
/** Okabe and Ito's, which readers with any colour vision can tell apart. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000000', '#999999'];
const MOST_CLASSES_SHOWN = 40;
const MOST_DOTS = 3000;

interface Series {
  readonly name: string;
  draw(x: (value: number) => number, y: (value: number) => number, colour: string): Markup;
}

/** About five round numbers that cover the span. */
function ticksOver(least: number, most: number): number[] {
  const rough = (most - least || Math.abs(most) || 1) / 5;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * ([1, 2, 5].find((factor) => factor * unit >= rough) ?? 10);
  const first = Math.floor(least / step);
  const count = Math.max(2, Math.ceil(most / step) - first + 1);
  return Array.from({ length: count }, (_, k) => Number(((first + k) * step).toPrecision(12)));
}

/** A square plot with one scale on both sides, and its diagonal. */
function squarePlot([across, up]: string[], ticks: number[], series: readonly Series[]): Markup {
  const { size, left, edge, bottom } = PLOT;
  const [least, most] = [ticks[0], ticks[ticks.length - 1]];
  const x = (value: number): number => left + (size * (value - least)) / (most - least);
  const y = (value: number): number => edge + size - (x(value) - left);
  const colourOf = (k: number): string => COLOURS[k % COLOURS.length];
  const grid = ticks.map(
    (tick) => html`<path class="grid" d="M${x(tick)} ${edge}v${size}M${left} ${y(tick)}h${size}"/>
<text x="${x(tick)}" y="${edge + size + 17}">${String(tick)}</text><text class="end" x="${left - 6}" y="${y(tick) + 4}">${String(tick)}</text>`,
  );
  const legend = series.map(({ name }, k) =>
    name ? html`<li><i style="background:${colourOf(k)}"></i>${name}</li>` : '',
  );
  return html`<div class="scroll"><svg role="img" aria-label="${up} against ${across}" width="${left + size + 2 * edge}" height="${edge + size + bottom}">
${grid}<path class="diagonal" d="M${left} ${edge + size}l${size} ${-size}"/>
${series.map((each, k) => each.draw(x, y, colourOf(k)))}
<text class="name" x="${left + size / 2}" y="${edge + size + 39}">${across}</text>
<text class="name" transform="translate(14 ${edge + size / 2}) rotate(-90)">${up}</text>
</svg></div><ul class="legend">${legend}</ul>`;
}

function curveSeries({ label, falseRates, trueRates, area }: RocCurve): Series {
  return {
    name: `${label}: area ${scoreText(area)}`,
    draw(x, y, colour) {
      // A curve has a point for each row, but needs only one for each pixel.
      const points = new Set(
        Array.from(falseRates, (rate, k) => `${Math.round(x(rate))},${Math.round(y(trueRates[k]))}`),
      );
      return html`<polyline points="${[...points].join(' ')}" stroke="${colour}"/>\n`;
    },
  };
}

/** Nothing if the rows have only one class. */
export function rocChart(
  actual: readonly Label[],
  values: Float64Array,
  classes: readonly Label[],
): Markup | undefined {
  if (new Set(actual).size < 2) return undefined;
  const curves = runSync(rocCurves(actual, values, new Float64Array(actual.length).fill(1), classes));
  const shown =
    curves.length > COLOURS.length ? curves.toSorted((a, b) => a.area - b.area).slice(0, COLOURS.length) : curves;
  const which = shown.length < curves.length ? `The ${shown.length} classes with the least area, each` : 'Each class';
  const subject = classes.length === 2 ? `Class ${classes[1]} against ${classes[0]}` : `${which} against the rest`;
  const plot = squarePlot(['false positive rate', 'true positive rate'], ticksOver(0, 1), shown.map(curveSeries));
  return figure('ROC curve', plot, `${subject}, from the out-of-fold values of all folds together.`);
}

export function confusionChart(
  actual: readonly Label[],
  predicted: ArrayLike<Label>,
  classes: readonly Label[],
): Markup {
  const sizes = new Map<Label, number>();
  for (const label of actual) sizes.set(label, (sizes.get(label) ?? 0) + 1);
  const sizeOf = (label: Label): number => sizes.get(label) ?? 0;
  const largest = new Set(classes.toSorted((a, b) => sizeOf(b) - sizeOf(a)).slice(0, MOST_CLASSES_SHOWN));
  const shown = classes.filter((label) => largest.has(label));
  const rows = confusion(actual, predicted, new Float64Array(actual.length).fill(1), shown).map((counts, row) => {
    const cells = counts.map((count) => {
      const { fill, ink } = shade(Math.sqrt(count / sizeOf(shown[row]) || 0));
      return html`<td style="background:${fill};color:${ink}">${count.toLocaleString('en-US')}</td>`;
    });
    return html`<tr><th scope="row">${String(shown[row])}</th>${cells}</tr>\n`;
  });
  const headings = shown.map((label) => html`<th scope="col">${String(label)}</th>`);
  const body = html`<div class="scroll"><table class="confusion"><tr><td></td>${headings}</tr>\n${rows}</table></div>`;
  const cut = shown.length < classes.length ? ` Only the ${shown.length} largest classes are shown.` : '';
  return figure('Confusion matrix', body, `Actual classes run down, and out-of-fold predictions across.${cut}`);
}

/** `predicted` is rows x levels for a quantile model. */
export function scatterChart(
  actual: readonly number[],
  predicted: Float64Array,
  target: string,
  levels?: readonly number[],
): Markup {
  const width = predicted.length / actual.length;
  const count = Math.min(actual.length, Math.ceil(MOST_DOTS / width));
  const rows = Array.from({ length: count }, (_, k) => Math.floor((k * actual.length) / count));
  const values = rows.flatMap((row) => [actual[row], ...predicted.subarray(row * width, (row + 1) * width)]);
  const series = Array.from(
    { length: width },
    (_, level): Series => ({
      name: levels ? `quantile ${levels[level]}` : '',
      draw(x, y, colour) {
        const dots = rows.map(
          (row) => html`<circle cx="${x(actual[row])}" cy="${y(predicted[row * width + level])}" r="2.2"/>`,
        );
        return html`<g fill="${colour}" fill-opacity="0.45">${dots}</g>\n`;
      },
    }),
  );
  const plot = squarePlot(
    [`actual ${target}`, `predicted ${target}`],
    ticksOver(Math.min(...values), Math.max(...values)),
    series,
  );
  const which = count < actual.length ? `${count.toLocaleString('en-US')} evenly spaced rows` : 'each row';
  return figure(
    'Predicted against actual',
    plot,
    `Out-of-fold predictions for ${which}. Exact ones lie on the diagonal.`,
  );
}
