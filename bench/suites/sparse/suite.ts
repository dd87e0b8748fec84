/** Sparse models beside the SVMs that they stand in for, and on data of growing size. */
import { beatsConstant, failures } from '../../harness/checks.js';
import { joinParts } from '../../harness/comparison.js';
import { onNystroem } from '../../harness/peer-setups.js';
import { runWorker } from '../../harness/processes.js';
import type { Appendix, Suite } from '../../harness/suite.js';
import { markdownTable } from '../../report/tables.js';
import type { SparseJob, SparseMeasurement } from './worker.js';

type Entrant = Pick<SparseJob, 'estimator' | 'options'>;

interface Contest {
  readonly source: string;
  readonly full: Entrant;
  readonly sparse: Entrant;
  readonly claim: string;
  meets(sparse: SparseMeasurement, full: SparseMeasurement): boolean;
}

const A9A = { C: 1, gamma: 0.05 };
const SPARSE_A9A = { estimator: 'SparseLSSVC', options: { ...A9A, maxVectors: 100, poolSize: 600 } };
const MAGIC = { C: 10, gamma: 0.1, scale: 'standard' };
const ABALONE = { C: 10, scale: 'standard' };

const CONTESTS: readonly Contest[] = [
  {
    source: 'a9a',
    full: { estimator: 'SVC', options: A9A },
    sparse: SPARSE_A9A,
    claim: 'within 0.4 points with at most 200 vectors',
    meets: (sparse, full) => sparse.vectors <= 200 && sparse.error <= full.error + 0.4,
  },
  {
    source: 'magic',
    full: { estimator: 'SVC', options: MAGIC },
    sparse: { estimator: 'SparseLSSVC', options: { ...MAGIC, maxVectors: 400 } },
    claim: 'within 0.7 points with a fifth of the vectors',
    meets: (sparse, full) => 5 * sparse.vectors <= full.vectors && sparse.error <= full.error + 0.7,
  },
  ...[
    { estimator: 'SparseLSSVR', options: { ...ABALONE, maxVectors: 50 } },
    { estimator: 'SparseSVR', options: { scale: 'standard', method: 'greedy', maxVectors: 50 } },
  ].map(
    (sparse): Contest => ({
      source: 'abalone',
      full: { estimator: 'SVR', options: { ...ABALONE, epsilon: 1 } },
      sparse,
      claim: `within 2.5% with 50 vectors of ${sparse.estimator}`,
      meets: (small, full) => small.vectors <= 50 && small.error <= 1.025 * full.error,
    }),
  ),
];

const SKIN = { gamma: 1, scale: 'standard' };
const SKIN_BUDGET_MB = 1024;
const SKIN_SHARES = [0.25, 1];
/** The greedy methods' sizes are fixed, so that only the rows differ between the runs. */
const AT_SCALE: readonly Entrant[] = [
  { estimator: 'SparseLSSVC', options: { ...SKIN, method: 'scdp', maxVectors: 100 } },
  { estimator: 'SparseLSSVC', options: { ...SKIN, method: 'scdpp', maxVectors: 100 } },
  { estimator: 'SparseLSSVC', options: { ...SKIN, method: 'l0' } },
  { estimator: 'SparseSVR', options: { ...SKIN, method: 'greedy', maxVectors: 50 } },
];

function measure(job: SparseJob): SparseMeasurement {
  return runWorker('suites/sparse/worker.ts', job);
}

function cells({ vectors, error, fitSeconds }: SparseMeasurement): string[] {
  return [`${vectors}`, error.toPrecision(4), fitSeconds.toPrecision(3)];
}

function compareWithSvms(): Appendix {
  const runs = CONTESTS.map((contest) => {
    const [full, sparse] = [contest.full, contest.sparse].map((entrant) =>
      measure({ source: contest.source, ...entrant }),
    );
    return { contest, full, sparse };
  });
  const table = markdownTable([
    ['data', 'SVM: vectors', 'error', 'fit s', 'method', 'vectors', 'error', 'fit s', 'predicts faster by'],
    ...runs.map(({ contest, full, sparse }) => [
      contest.source,
      ...cells(full),
      `\`${contest.sparse.options.method ?? 'scdp'}\``,
      ...cells(sparse),
      (full.predictSeconds / sparse.predictSeconds).toFixed(1),
    ]),
  ]);
  const legend =
    "Beside widemargin's own `SVC` or `SVR`, with the same kernel, and for `scdp` the same `C`. The error is the " +
    'percentage of wrong labels, or for abalone the root mean squared error, on the test file or on every third row held out.';
  const faults = runs.flatMap(({ contest, full, sparse }) =>
    failures(contest.source, [[contest.meets(sparse, full), `not ${contest.claim}`], beatsConstant(sparse)]),
  );
  return { markdown: `${legend}\n\n${table}`, faults };
}

function growTheRows(): Appendix {
  const runs = AT_SCALE.map((entrant) => {
    const [part, whole] = SKIN_SHARES.map((share) =>
      measure({ source: 'skin', ...entrant, share, memoryMB: SKIN_BUDGET_MB }),
    );
    return { method: `${entrant.options.method}`, part, whole };
  });
  const table = markdownTable([
    ['method', 'vectors', 'training error', 'fit s', 'on a quarter', 'ratio', 'peak MB of the process'],
    ...runs.map(({ method, part, whole }) => [
      `\`${method}\``,
      `${whole.vectors}`,
      whole.error.toFixed(3),
      whole.fitSeconds.toPrecision(3),
      part.fitSeconds.toPrecision(3),
      (whole.fitSeconds / part.fitSeconds).toFixed(1),
      whole.peakMB.toFixed(0),
    ]),
  ]);
  const legend = `All ${runs[0].whole.rows.toLocaleString('en-US')} rows of skin, and a quarter of them, under a budget of ${SKIN_BUDGET_MB} MB. The error is in percent, or for \`greedy\`, which regresses on the labels, the root mean squared error.`;
  const faults = runs.flatMap(({ method, whole }) =>
    failures(`skin, ${method}`, [
      [whole.converged, 'the fit did not converge'],
      [whole.peakMB <= SKIN_BUDGET_MB, 'peak memory is over the budget'],
      beatsConstant(whole),
    ]),
  );
  return { markdown: `${legend}\n\n${table}`, faults };
}

export const sparse: Suite = {
  name: 'sparse',
  title: 'Sparse models',
  cases: [
    {
      name: 'a9a-scdp',
      data: { source: 'a9a' },
      ...SPARSE_A9A,
      peer: onNystroem(A9A.gamma, {
        name: 'RidgeClassifier',
        steps: [['linear_model.RidgeClassifier', { alpha: 1 / A9A.C }]],
      }),
    },
  ],
  appendix: () => joinParts([compareWithSvms(), growTheRows()]),
};
