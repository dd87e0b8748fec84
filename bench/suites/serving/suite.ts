/** How the library behaves inside a server. It has no peers, and needs no data files. */

import { MULTICLASS_NAMES } from '../../../src/inference/multiclass.js';
import { runWorker } from '../../harness/processes.js';
import type { Suite } from '../../harness/suite.js';
import { markdownTable } from '../../report/tables.js';
import type { MEASURES } from './measures.js';
import type { Setup, Shape } from './noise.js';
import { SOLVER_SETUPS } from './solvers.js';

type Measures = typeof MEASURES;

const BACKENDS = ['native', 'js'];
const CLASSIFIERS = [
  'SVC',
  'NuSVC',
  'KernelLogistic',
  'LSSVC',
  'FixedSizeLSSVC',
  'LowRankLSSVC',
  'SparseLSSVC',
  'LinearSVC',
  'LagrangianSVC',
  'SparseSVC',
];

/** In a process of its own. */
function measure<Name extends keyof Measures>(name: Name, setups: readonly Parameters<Measures[Name]>[0][]) {
  return runWorker<Awaited<ReturnType<Measures[Name]>>[]>('suites/serving/worker.ts', { name, setups });
}

function on<S extends Setup>(backend: string, setup: S): S {
  return { ...setup, options: { ...setup.options, backend } };
}

function table(headings: string[], rows: string[][]): string {
  return markdownTable([headings, ...rows]);
}

function figure(value: number): string {
  return Number.isNaN(value) ? 'ended first' : value.toFixed(value < 10 ? 1 : 0);
}

function size({ rows, columns, sparse }: Shape): string {
  return `${rows.toLocaleString('en-US')} x ${columns}${sparse ? ', CSR' : ''}`;
}

export function eventLoop(): string {
  const tall = { rows: 5e6, columns: 10 };
  const fits: Setup[] = [
    { estimator: 'SVC', options: {}, shape: { rows: 100_000, columns: 500 } },
    { estimator: 'SVR', options: { gamma: 1 }, shape: tall },
    { estimator: 'LSSVC', options: { kernel: 'linear' }, shape: tall },
    { estimator: 'FixedSizeLSSVC', options: { centers: 50, gamma: 1 }, shape: { ...tall, classes: 3 } },
    { estimator: 'LinearSVC', options: {}, shape: { rows: 4e6, columns: 8, sparse: true } },
  ];
  const setups = fits.flatMap((setup) => BACKENDS.map((backend) => ({ ...on(backend, setup), seconds: 2.2 })));
  const rows = measure('loop', setups).map(({ handOver, p99, longest, slowestRead }, k) => [
    ...[setups[k].estimator, size(setups[k].shape), String(setups[k].options.backend)],
    ...[handOver, p99, longest, slowestRead].map(figure),
  ]);
  return [
    '### The event loop',
    'Each fit is handed 400 MB with `transfer: true`, with labels and weights on top, and runs for up to ' +
      `${setups[0].seconds} s.`,
    table(
      ['estimator', 'X', 'backend', 'the call, ms', 'delay p99, ms', 'longest pause, ms', 'slowest file read, ms'],
      rows,
    ),
  ].join('\n\n');
}

export function aborts(): string {
  const native = measure(
    'abort',
    SOLVER_SETUPS.map((setup) => ({ ...on('native', setup), after: setup.factors ? [150, 700] : [150] })),
  );
  const js = measure(
    'abort',
    SOLVER_SETUPS.map((setup) => ({
      ...on('js', setup),
      after: [setup.shape.rows * setup.shape.columns > 1e7 ? 300 : 80],
    })),
  );
  return [
    '### Aborting',
    'From the moment that the abort is due to the rejection.  Native factorisations are aborted ' +
      'early and late, and the slower is given.',
    table(
      ['estimator', 'solver', 'X', 'native, ms', 'js, ms'],
      SOLVER_SETUPS.map(({ estimator, label, shape }, k) => [
        estimator,
        label,
        size(shape),
        figure(native[k]),
        figure(js[k]),
      ]),
    ),
  ].join('\n\n');
}

export function oneRow(): string {
  const tiny = { rows: 6, columns: 4 };
  const models: Setup[] = [
    { estimator: 'SVC', options: {}, shape: tiny },
    { estimator: 'SVC', options: {}, shape: { ...tiny, classes: 3 } },
    { estimator: 'SVR', options: {}, shape: tiny },
    { estimator: 'LinearSVC', options: {}, shape: tiny },
  ];
  const setups = BACKENDS.flatMap((backend) => models.map((setup) => on(backend, setup)));
  const rows = measure('oneRow', setups).map((times, k) => {
    const { estimator, options, shape } = setups[k];
    const name = shape.classes ? `${estimator}, ${shape.classes} classes` : estimator;
    return [name, String(options.backend), ...times.map(figure)];
  });
  return [
    '### Predicting one row',
    `Microseconds for \`predict\`, arithmetic included, with a model fitted on ${size(tiny)}.`,
    table(['model', 'backend', 'as an array', 'flat', 'CSR'], rows),
  ].join('\n\n');
}

export function crowd(): string {
  const shape = { rows: 2000, columns: 10 };
  const setup = { estimator: 'LSSVC', options: { solver: 'cholesky' }, shape, fits: 50, memoryMB: 100 };
  const [{ seconds, peakMB, slowestPrediction }] = measure('crowd', [setup]);
  return [
    '### Fifty fits at once',
    `${setup.fits} Cholesky fits of ${size(shape)} in one \`Promise.all\`, under a budget of ${setup.memoryMB} MB, take ` +
      `${seconds.toFixed(1)} s and ${figure(peakMB)} MB at the peak. Meanwhile the slowest ` +
      `\`predictAsync\` of as many rows takes ${figure(slowestPrediction)} ms.`,
  ].join('\n\n');
}

export function timeLimits(): string {
  const shape = { rows: 6000, columns: 10, classes: 300 };
  const timeLimitSeconds = 0.25;
  const ways = MULTICLASS_NAMES.flatMap((multiclass) =>
    [false, true].map((probability) => ({ multiclass, probability })),
  );
  const rows = CLASSIFIERS.map((estimator) => {
    // One class against the rest allows only a small nu.
    const own = estimator === 'NuSVC' ? { nu: 1 / shape.classes } : {};
    const setups = ways.map((way) => ({ estimator, options: { ...own, ...way, timeLimitSeconds }, shape }));
    const times = measure('overrun', setups);
    return [estimator, ...MULTICLASS_NAMES.map((_, k) => figure(Math.max(times[2 * k], times[2 * k + 1])))];
  });
  return [
    '### Past the time limit',
    `Milliseconds from a limit of ${timeLimitSeconds} s to the return, on ${size(shape)} with ${shape.classes} classes. ` +
      'Each figure is the slower of the fits with and without `probability`.',
    table(['estimator', ...MULTICLASS_NAMES], rows),
  ].join('\n\n');
}

export function firstPredictions(): string {
  const limit = { timeLimitSeconds: 3 };
  const setups: Setup[] = [
    { estimator: 'SVC', options: {}, shape: { rows: 6000, columns: 10, classes: 300 } },
    { estimator: 'SVC', options: { kernel: 'linear', ...limit }, shape: { rows: 6000, columns: 1000, classes: 30 } },
    { estimator: 'LSSVC', options: { solver: 'cg', ...limit }, shape: { rows: 20_000, columns: 1000 } },
    {
      estimator: 'LinearSVC',
      options: { scale: 'standard', ...limit },
      shape: { rows: 600, columns: 20_000, classes: 300 },
    },
  ];
  const rows = measure('firstPrediction', setups).map((pause, k) => {
    const { estimator, shape } = setups[k];
    return [estimator, size(shape), String(shape.classes ?? 2), figure(pause)];
  });
  return [
    '### The first prediction',
    'A model prepares itself on its first `predictAsync`.',
    table(['estimator', 'trained on', 'classes', 'longest pause, ms'], rows),
  ].join('\n\n');
}

export function readers(): string {
  const shapes = [
    { rows: 500_000, columns: 10 },
    { rows: 2000, columns: 2000 },
    { rows: 10, columns: 100_000 },
  ];
  return [
    '### Reading a table',
    table(
      ['CSV', 'longest pause, ms', 'with a schema, ms'],
      measure('reading', shapes).map((pauses, k) => [size(shapes[k]), ...pauses.map(figure)]),
    ),
  ].join('\n\n');
}

export const serving: Suite = {
  name: 'serving',
  title: 'Serving',
  cases: [],
  appendix: () => ({
    markdown: [
      'The data is generated noise.',
      ...[eventLoop, readers, firstPredictions, oneRow, crowd, timeLimits, aborts].map((part) => part()),
    ].join('\n\n'),
    faults: [],
  }),
};
