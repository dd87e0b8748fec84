/** Greedy sparse regression beside SVR, and on data of growing size. */
import { runWorker } from '../processes.js';
import type { SparseJob, SparseMeasurement } from '../sparse-worker.js';
import type { Suite } from '../suite.js';
import { markdownTable } from '../tables.js';

const BUDGET_MB = 1024;
const MOST_RMSE_RATIO = 1.025;
/** Of the time for each row, from an eighth of the rows to all. Quadratic time would make it 8. */
const MOST_SLOWDOWN = 2;
const GREEDY = { maxVectors: 50, scale: 'standard' };

const JOBS: readonly SparseJob[] = [
  { source: 'abalone', estimator: 'SVR', options: { C: 10, epsilon: 1, scale: 'standard' } },
  { source: 'abalone', estimator: 'SparseSVR', options: GREEDY },
  ...[1 / 8, 1].map((share) => ({ source: 'skin', estimator: 'SparseSVR', options: { ...GREEDY, gamma: 1 }, share })),
];

function measureGreedy(): ReturnType<Required<Suite>['appendix']> {
  const runs = JOBS.map((job) => runWorker<SparseMeasurement>('sparse-worker.ts', { ...job, memoryMB: BUDGET_MB }));
  const [full, sparse, part, whole] = runs;
  const [rmseRatio, growth] = [sparse.error / full.error, whole.fitSeconds / part.fitSeconds];
  const legend =
    `Under a budget of ${BUDGET_MB} MB. On every third row of abalone, held out, the RMSE of \`greedy\` is ` +
    `${rmseRatio.toFixed(3)} times that of \`SVR\`. On skin, where the RMSE is that of the training rows, eight times ` +
    `the rows take ${growth.toFixed(1)} times as long.`;
  const table = markdownTable([
    ['data', 'estimator', 'rows', 'vectors', 'RMSE', 'fit s', 'peak MB of the process'],
    ...runs.map((run, k) => [
      JOBS[k].source,
      `\`${JOBS[k].estimator}\``,
      run.rows.toLocaleString('en-US'),
      `${run.vectors}`,
      run.error.toPrecision(4),
      run.fitSeconds.toPrecision(3),
      run.peakMB.toFixed(0),
    ]),
  ]);
  const targets: [boolean, string][] = [
    [runs.every(({ converged }) => converged), 'greedy: a fit did not converge'],
    [rmseRatio <= MOST_RMSE_RATIO, `abalone: the RMSE is over ${MOST_RMSE_RATIO} times that of SVR`],
    [whole.peakMB <= BUDGET_MB, 'skin: peak memory is over the budget'],
    [growth <= (MOST_SLOWDOWN * whole.rows) / part.rows, 'skin: time grows faster than the rows'],
  ];
  return { markdown: `${legend}\n\n${table}`, faults: targets.filter(([isMet]) => !isMet).map(([, fault]) => fault) };
}

export const sparseSvr: Suite = {
  name: 'sparse-svr',
  title: 'Greedy sparse regression',
  cases: [],
  appendix: measureGreedy,
};
