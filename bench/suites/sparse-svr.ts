import { runWorker } from '../processes.js';
import type { RegressionJob, RegressionMeasurement } from '../sparse-svr-worker.js';
import type { Suite } from '../suite.js';

const BUDGET_MB = 1024;
const VECTORS = 50;
const MOST_RMSE_RATIO = 1.025;
/** Of the time for each row, from an eighth of the rows to all. Quadratic time would make it 8. */
const MOST_SLOWDOWN = 2;

function measure(source: string, estimator: RegressionJob['estimator'], eighths: number, options: object) {
  const job: RegressionJob = { source, estimator, options, eighths, memoryMB: BUDGET_MB };
  return { source, estimator, ...runWorker<RegressionMeasurement>('sparse-svr-worker.ts', job) };
}

function measureGreedy(): ReturnType<Required<Suite>['appendix']> {
  // Bo, Wang and Jiao (2007) scale the targets to [-1, 1]. Here that unit is 14 rings.
  const full = measure('abalone', 'SVR', 6, { gamma: 0.5, C: 4 * 14, epsilon: 0.1 * 14 });
  const sparse = measure('abalone', 'SparseSVR', 6, { gamma: 0.5, maxVectors: VECTORS });
  const skin = [1, 2, 4, 8].map((eighths) => measure('skin', 'SparseSVR', eighths, { gamma: 4, maxVectors: VECTORS }));
  const runs = [full, sparse, ...skin];
  const [least, most] = [skin[0], skin[skin.length - 1]];
  const [rmseRatio, growth] = [sparse.rmse / full.rmse, most.seconds / least.seconds];
  const markdown = [
    `\`SparseSVR\` with ${VECTORS} greedy vectors, under a budget of ${BUDGET_MB} MB. On abalone its RMSE is ` +
      `${rmseRatio.toFixed(3)} times that of \`SVR\`. On skin, eight times the rows take ${growth.toFixed(1)} times as long. ` +
      'The RMSE is of the rows left out, or for all of skin of the training rows.',
    '',
    '| data | estimator | rows | vectors | RMSE | seconds | peak MB of the process |',
    '| --- | --- | --- | --- | --- | --- | --- |',
    ...runs.map(
      (run) =>
        `| ${run.source} | ${run.estimator} | ${run.rows.toLocaleString('en-US')} | ${run.vectors} | ` +
        `${run.rmse.toPrecision(4)} | ${run.seconds.toPrecision(3)} | ${run.peakMB.toFixed(0)} |`,
    ),
  ].join('\n');
  const targets: [boolean, string][] = [
    [runs.every(({ converged }) => converged), 'sparse-svr: a fit did not converge'],
    [rmseRatio <= MOST_RMSE_RATIO, `abalone: the RMSE is over ${MOST_RMSE_RATIO} times that of SVR`],
    [most.peakMB < BUDGET_MB, `skin: peak memory is over ${BUDGET_MB} MB`],
    [growth <= (MOST_SLOWDOWN * most.rows) / least.rows, 'skin: time grows faster than the rows'],
  ];
  return { markdown, faults: targets.filter(([isMet]) => !isMet).map(([, fault]) => fault) };
}

export const sparseSvr: Suite = {
  name: 'sparse-svr',
  title: 'Greedy sparse regression',
  cases: [],
  appendix: measureGreedy,
};
