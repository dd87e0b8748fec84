/** The lines that svm-train prints about a fit. */
import { sum } from '../../data/arrays.js';
import { isClassifier, type LibsvmModel, visitCoefficients } from '../../io/libsvm/model/contents.js';
import { answer } from './answers.js';
import { formatF } from './c-format.js';
import type { Fitted } from './fit.js';
import type { Rows } from './rows.js';
import type { LibsvmSettings } from './settings.js';

/** A coefficient this near to its bound, in proportion, is at it. */
const ROUNDING = 1e-9;

/** The sizes of one machine's coefficients, for each class that has rows in it. */
type Machine = { readonly label?: number; readonly sizes: number[] }[];

export async function summaryLines(
  settings: LibsvmSettings,
  { model, outcomes }: Fitted,
  rows: Rows,
  signal: AbortSignal,
): Promise<string[]> {
  const classSizes = new Map<number | undefined, number>([[undefined, rows.y.length]]);
  for (const label of model.labels ? rows.y : []) classSizes.set(label, (classSizes.get(label) ?? 0) + 1);
  const lines: string[] = [];
  for (const [k, sides] of machinesOf(model).entries()) {
    const rowCount = sides.reduce((count, { label }) => count + (classSizes.get(label) ?? 0), 0);
    const sizes = Float64Array.from(sides.flatMap((side) => side.sizes));
    const bounds = sides.map(({ label }) => boundOf(settings, label, sum(sizes) / rowCount));
    const bounded = sides.flatMap((side, s) => side.sizes.filter((size) => size >= bounds[s] * (1 - ROUNDING))).length;
    const { iterations, objective = 0 } = outcomes[k];
    lines.push(`optimization finished, #iter = ${iterations}`);
    if (settings.type === 'nu_svc') {
      lines.push(`C = ${formatF(bounds[0])}`);
    } else if (settings.type === 'nu_svr') {
      lines.push(`epsilon = ${formatF(await tubeWidth(model, rows, bounded, sizes.length, signal))}`);
    } else if (settings.type !== 'one_class' && bounds.every((bound) => bound === bounds[0])) {
      lines.push(`nu = ${formatF(sizes.length > 0 ? sum(sizes) / (bounds[0] * rowCount) : 0)}`);
    }
    lines.push(
      `obj = ${formatF(objective)}, rho = ${formatF(model.rho[k])}`,
      `nSV = ${sizes.length}, nBSV = ${bounded}`,
    );
  }
  return isClassifier(model.type) ? [...lines, `Total nSV = ${model.vectors.rows}`] : lines;
}

function machinesOf(model: LibsvmModel): Machine[] {
  const machines = model.rho.map((): Machine => []);
  const { labels, vectorCounts } = model;
  if (!labels) return [[{ sizes: Array.from(model.coefficients.data, Math.abs) }]];
  let vector = 0;
  for (const [own, label] of labels.entries()) {
    for (const end = vector + vectorCounts[own]; vector < end; vector++) {
      visitCoefficients(model, vector, own, (machine, coefficient) => {
        const sides = machines[machine];
        if (sides.at(-1)?.label !== label) sides.push({ label, sizes: [] });
        sides[sides.length - 1].sizes.push(Math.abs(coefficient));
      });
    }
  }
  return machines;
}

/** `meanSize` is over all of a machine's rows. In a nu-SVC it is nu times the C of the same model as a C-SVC. */
function boundOf({ type, C, nu, weights }: LibsvmSettings, label: number | undefined, meanSize: number): number {
  if (type === 'nu_svc') return meanSize / nu;
  if (type === 'one_class') return 1;
  return C * (label === undefined ? 1 : (weights.get(label) ?? 1));
}

/** Rows with a bounded coefficient lie outside a nu-SVR's tube, the other support vectors on it, and the rest inside. */
async function tubeWidth(
  model: LibsvmModel,
  rows: Rows,
  bounded: number,
  vectors: number,
  signal: AbortSignal,
): Promise<number> {
  const { predictions } = await answer(model, rows, false, signal);
  const errors = rows.y
    .map((target, row) => Math.abs(target - predictions[row]))
    .sort()
    .reverse();
  const edge =
    vectors > bounded ? errors.subarray(bounded, vectors) : errors.subarray(Math.max(bounded - 1, 0), bounded + 1);
  return sum(edge) / edge.length;
}
