/** How the library behaves inside a server. It has no peers, and needs no data files. */
import { runWorker } from '../../harness/processes.js';
import type { Suite } from '../../harness/suite.js';
import { markdownTable } from '../../report/tables.js';
import type { MEASURES } from './measures.js';
import type { Setup, Shape } from './noise.js';
import { SOLVER_SETUPS } from './solvers.js';

type Measures = typeof MEASURES;

const BACKENDS = ['native', 'js'];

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

/** In bold where it misses its target. */
function figure(value: number, target = Infinity): string {
  if (Number.isNaN(value)) return 'ended first';
  const text = value.toFixed(value < 10 ? 1 : 0);
  return value < target ? text : `**${text}**`;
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
    ...[figure(handOver, 50), figure(p99, 20), figure(longest, 50), figure(slowestRead)],
  ]);
  return [
    '### The event loop',
    'Each fit is handed 400 MB with `transfer: true`, with labels and weights on top, and runs for up to ' +
      `${setups[0].seconds} s. The targets are 20 ms at the 99th percentile, and 50 ms for any pause.`,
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
    'From the moment that the abort is due to the rejection. The target is 100 ms. Native factorisations are aborted ' +
      'early and late, and the slower is given.',
    table(
      ['estimator', 'solver', 'X', 'native, ms', 'js, ms'],
      SOLVER_SETUPS.map(({ estimator, label, shape }, k) => [
        estimator,
        label,
        size(shape),
        figure(native[k], 100),
        figure(js[k], 100),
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
    return [name, String(options.backend), ...times.map((time) => figure(time, 5))];
  });
  return [
    '### Predicting one row',
    `Microseconds for \`predict\`, arithmetic included, with a model fitted on ${size(tiny)}. The target is 5.`,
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
      `${seconds.toFixed(1)} s and ${figure(peakMB, setup.memoryMB)} MB at the peak. Meanwhile the slowest ` +
      `\`predictAsync\` of as many rows takes ${figure(slowestPrediction)} ms.`,
  ].join('\n\n');
}

export function timeLimits(): string {
  const shape = { rows: 6000, columns: 10, classes: 300 };
  const options = { multiclass: 'ovo', timeLimitSeconds: 0.05 };
  const setups = ['SVC', 'NuSVC', 'LSSVC', 'LinearSVC'].map((estimator) => ({ estimator, options, shape }));
  return [
    '### Past the time limit',
    `One machine for each pair of ${shape.classes} classes, with a limit of ${1000 * options.timeLimitSeconds} ms.`,
    table(
      ['estimator', 'returns after, ms'],
      measure('timeLimit', setups).map((time, k) => [setups[k].estimator, figure(time)]),
    ),
  ].join('\n\n');
}

export const serving: Suite = {
  name: 'serving',
  title: 'Serving',
  cases: [],
  appendix: () => ({
    markdown: [
      'The data is generated noise. A figure in bold misses its target.',
      ...[eventLoop, oneRow, crowd, timeLimits, aborts].map((part) => part()),
    ].join('\n\n'),
    faults: [],
  }),
};
