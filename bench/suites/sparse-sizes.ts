/** Test error against vector count for every sparse method, on data small enough for them all. Nothing is timed. */
import {
  type ClassifierModel,
  compress,
  LowRankLSSVC,
  type RegressorModel,
  SparseLSSVC,
  SparseSVC,
  SparseSVR,
  SVC,
} from '../../src/index.js';
import { holdOut, type Part, readFiles, type Split } from '../data/datasets.js';
import type { Appendix, Suite } from '../harness/suite.js';
import { type Curve, type Point, renderSizeChart } from '../report/size-chart.js';
import { markdownTable } from '../report/tables.js';

type Model = ClassifierModel<number> | RegressorModel;

/** A method, and the option that sets its size. */
interface Sweep {
  readonly name: string;
  readonly option: string;
  readonly values: readonly number[];
  fit(train: Part, value: number): Promise<Model>;
}

interface Swept extends Curve {
  readonly points: readonly (Point & { readonly setting: string; readonly converged: boolean })[];
}

const NAME = 'sparse-sizes';
const KERNEL = { gamma: 1 };
const NARROW_UNITS = { initialShape: 0.2, learningRate: 0.01, C: 100 };
const SIZES = [4, 6, 8, 12, 16, 24, 32, 48, 64];
const COSTS = [0.1, 0.3, 1, 3, 10, 30, 100];
/** In points of error: a model this near to the best SVC counts as its equal. */
const MARGIN = 0.5;

const bySize = (name: string, fit: Sweep['fit']): Sweep => ({ name, option: 'maxVectors', values: SIZES, fit });
const byCost = (name: string, fit: Sweep['fit']): Sweep => ({ name, option: 'C', values: COSTS, fit });

const BASELINE = byCost('SVC', ({ X, y }, C) => new SVC({ ...KERNEL, C }).fit(X, y));

const PANELS: Readonly<Record<string, readonly Sweep[]>> = {
  'SparseLSSVC: adding vectors': (['scdp', 'scdpp', 'flsa', 'lda'] as const).map((method) =>
    bySize(method, ({ X, y }, maxVectors) => new SparseLSSVC({ ...KERNEL, method, maxVectors }).fit(X, y)),
  ),
  'SparseLSSVC: pruning and filtering': [
    ...(['l0', 'l0-subsampled'] as const).map((method) => ({
      ...byCost(method, ({ X, y }, pruningC) => new SparseLSSVC({ ...KERNEL, method, pruningC }).fit(X, y)),
      option: 'pruningC',
    })),
    bySize('incomplete-cholesky', ({ X, y }, maxVectors) =>
      new SparseLSSVC({ ...KERNEL, method: 'incomplete-cholesky', maxVectors }).fit(X, y),
    ),
  ],
  SparseSVC: (['modified-frank-wolfe', 'reweighted', 'l0-qp', 'l0-lp'] as const).map((method) =>
    byCost(method, ({ X, y }, C) => new SparseSVC({ ...KERNEL, method, C }).fit(X, y)),
  ),
  Others: [
    bySize('compress', async (train, maxVectors) => compress(await BASELINE.fit(train, 10), { maxVectors })),
    {
      name: 'LowRankLSSVC',
      option: 'units',
      values: SIZES.filter((size) => size <= 32),
      fit: ({ X, y }, units) => new LowRankLSSVC({ ...NARROW_UNITS, units }).fit(X, y),
    },
    bySize('SparseSVR, greedy', ({ X, y }, maxVectors) => new SparseSVR({ ...KERNEL, maxVectors }).fit(X, y)),
  ],
};

/** The labels are -1 and +1, so a regressor is judged by its sign. */
function errorOf(model: Model, { X, y }: Part): number {
  const answers = model.predict(X);
  return (100 * y.filter((label, row) => label * answers[row] <= 0).length) / y.length;
}

async function run(sweep: Sweep, { train, test }: Split): Promise<Swept> {
  const { name, option, values } = sweep;
  const points = [];
  for (const value of values) {
    const model = await sweep.fit(train, value);
    const { converged } = model.report;
    points.push({ vectors: model.vectorCount, error: errorOf(model, test), setting: `${option}: ${value}`, converged });
  }
  return { name, points };
}

/** Each curve's smallest model with at most this error, or else its most accurate one. */
function smallestWithin(curves: readonly Swept[], most: number): string {
  const rows = curves.map(({ name, points }) => {
    const [best] = points.toSorted(
      (a, b) => Math.max(a.error, most) - Math.max(b.error, most) || a.vectors - b.vectors,
    );
    return [name, `${best.vectors}`, best.error.toFixed(2), `\`${best.setting}\``];
  });
  return markdownTable([['method', 'vectors', 'test error, %', 'at'], ...rows]);
}

async function measureSizes(): Promise<Appendix> {
  const split = holdOut((await readFiles({ source: 'banana' })).train, (row) => row % 5 > 0);
  const baseline = await run(BASELINE, split);
  const panels = [];
  for (const [title, sweeps] of Object.entries(PANELS)) {
    const curves = [];
    for (const sweep of sweeps) curves.push(await run(sweep, split));
    panels.push({ title, curves });
  }
  const curves = [baseline, ...panels.flatMap((panel) => panel.curves)];
  const least = Math.min(...baseline.points.map(({ error }) => error));
  const [trained, tested] = [split.train, split.test].map(({ y }) => y.length.toLocaleString('en-US'));
  const title = `banana: ${trained} training rows, ${tested} test rows`;
  const legend =
    `The dashed line is the least error of \`SVC\`, ${least.toFixed(2)}%. Here is each method's smallest model within ` +
    `${MARGIN} points of it, or else its most accurate one.`;
  return {
    markdown: [
      `![Test error against vector count](benchmark-${NAME}.svg)`,
      legend,
      smallestWithin(curves, least + MARGIN),
    ].join('\n\n'),
    chart: renderSizeChart(title, panels, baseline),
    faults: curves.flatMap(({ name, points }) =>
      points.filter(({ converged }) => !converged).map(({ setting }) => `${name} did not converge at ${setting}`),
    ),
  };
}

export const sparseSizes: Suite = {
  name: NAME,
  title: 'Error against size',
  page: 'sparse-models.md',
  cases: [],
  appendix: measureSizes,
};
