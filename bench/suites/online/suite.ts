/** One update of a learner, against refitting its window from nothing. */
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beatsConstant, failures, scoresAgree } from '../../harness/checks.js';
import { joinParts } from '../../harness/comparison.js';
import { medianSeconds } from '../../harness/measure.js';
import { libsvm } from '../../harness/peer-setups.js';
import { install, measurePeer, runWorker, SCIKIT_LEARN } from '../../harness/processes.js';
import type { Appendix, Suite } from '../../harness/suite.js';
import { markdownTable } from '../../report/tables.js';
import type { MultiplicativeJob, MultiplicativeMeasurement } from './multiplicative-worker.js';
import type { OnlineJob, OnlineMeasurement } from './worker.js';

interface Setup extends Pick<OnlineJob, 'learner' | 'estimator' | 'options'> {
  readonly name: string;
  /** Where they differ from the learner's. */
  readonly batchOptions?: OnlineJob['options'];
}

const WINDOW = 2000;
const MOST_DIFFERENCE = 1e-5;
/** Sweeps take time quadratic in the window, so theirs is smaller. */
const SWEPT = { window: 500, updates: 200, quickUpdates: 10, mostDifference: 0.01 };
const SVR = { learner: 'OnlineSVR', estimator: 'SVR' };
const NU_SVR = { learner: 'OnlineNuSVR', estimator: 'NuSVR' };

const SETUPS: readonly Setup[] = [
  { name: 'OnlineSVR, epsilon 0.1', ...SVR, options: { C: 10, gamma: 1, epsilon: 0.1 } },
  { name: 'OnlineSVR, epsilon 0.01', ...SVR, options: { C: 10, gamma: 1, epsilon: 0.01 } },
  { name: 'OnlineNuSVR, fixed, C 1', ...NU_SVR, options: { C: 1, gamma: 1, nu: 0.3 } },
  {
    name: 'OnlineNuSVR, averaged, C 100',
    ...NU_SVR,
    options: { C: 100, gamma: 1, nu: 0.3, costMode: 'averaged' },
    batchOptions: { C: 100 / WINDOW, gamma: 1, nu: 0.3 },
  },
  { name: 'OnlineSVC', learner: 'OnlineSVC', estimator: 'SVC', options: { C: 10, gamma: 1 } },
];

function measure({ name, learner, estimator, options, batchOptions = options }: Setup) {
  const folder = mkdtempSync(join(tmpdir(), 'widemargin-bench-'));
  try {
    const job: OnlineJob = { learner, estimator, options, batchOptions, window: WINDOW, folder };
    const ours = runWorker<OnlineMeasurement>('suites/online/worker.ts', job);
    const peer = [libsvm(estimator, batchOptions)];
    const fit = { name, data: { source: 'santafe-a' }, estimator, options, peer } as const;
    return { ours, theirs: measurePeer({ ...fit, folder, runs: 5, longRunSeconds: 2 }, ours, SCIKIT_LEARN) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const milliseconds = (seconds: number): string => String(Number((1000 * seconds).toPrecision(3)));

function exactLearners(): Appendix {
  install(SCIKIT_LEARN);
  const faults: string[] = [];
  let updates = 0;
  const rows = SETUPS.map((setup) => {
    const { ours, theirs } = measure(setup);
    const { median, mean, p99 } = ours.seconds;
    const refits = [medianSeconds(theirs), medianSeconds({ seconds: ours.refitSeconds })];
    updates = ours.updates;
    faults.push(
      ...failures(setup.name, [
        [ours.difference <= MOST_DIFFERENCE, `it is ${ours.difference} from the batch fit`],
        [scoresAgree(ours.score, theirs.score), `it scores ${ours.score}, but LIBSVM ${theirs.score}`],
        beatsConstant(ours),
      ]),
    );
    return [
      setup.name,
      String(ours.vectors),
      ...[median, mean, p99].map(milliseconds),
      ...refits.flatMap((seconds) => [milliseconds(seconds), (seconds / mean).toFixed(0)]),
    ];
  });
  const headings = ['learner', 'vectors', 'median, ms', 'mean, ms', 'p99, ms'];
  const markdown = [
    `A window of ${WINDOW.toLocaleString('en-US')} rows slides along Santa Fe series A, scaled to [-1, 1], with 8 lags. ` +
      `Each of the ${updates.toLocaleString('en-US')} updates forgets one row and learns one, on one thread. ` +
      'Gamma is 1, nu is 0.3, and C is 10 unless given. The classifier learns whether the next value is higher.',
    'LIBSVM cannot update a model, so it refits, on one core. The refits are of the last window, at tolerance 1e-3, ' +
      'and ratios are to the mean update.',
    markdownTable([[...headings, 'LIBSVM refit, ms', 'ratio', 'our refit, ms', 'ratio'], ...rows]),
  ];
  return { markdown: markdown.join('\n\n'), faults };
}

function multiplicativeLearner(quick: boolean): Appendix {
  const { window } = SWEPT;
  const updates = quick ? SWEPT.quickUpdates : SWEPT.updates;
  const faults: string[] = [];
  const rows = (['crammer-singer', 'decoupled'] as const).map((formulation) => {
    const job: MultiplicativeJob = { options: { formulation, gamma: 8, window, threads: 1 }, updates };
    const { seconds, sweeps, unconverged, cold, difference, ...scored } = runWorker<MultiplicativeMeasurement>(
      'suites/online/multiplicative-worker.ts',
      job,
    );
    const isSame = difference <= SWEPT.mostDifference;
    faults.push(...failures(formulation, [[isSame, `it is ${difference} from a batch start`], beatsConstant(scored)]));
    return [
      formulation,
      ...[seconds.median, seconds.mean, seconds.p99].map(milliseconds),
      ...[Math.round(sweeps), unconverged, milliseconds(cold.seconds), cold.sweeps].map(String),
    ];
  });
  const headings = ['formulation', 'median, ms', 'mean, ms', 'p99, ms', 'sweeps', 'unconverged updates'];
  const markdown = [
    `\`IncrementalMulticlassSVC\` learns the same labels in a window of ${window} rows, over ${updates} updates on one ` +
      'thread, with C 1 and gamma 8. LIBSVM has neither of its problems, so the refit is its own batch start.',
    markdownTable([[...headings, 'refit, ms', 'sweeps of the refit'], ...rows]),
  ];
  return { markdown: markdown.join('\n\n'), faults };
}

function appendix(quick: boolean): Appendix {
  return joinParts([exactLearners(), multiplicativeLearner(quick)]);
}

export const online: Suite = { name: 'online', title: 'Online learning', cases: [], appendix };
