import { onNystroem } from '../../harness/peer-setups.js';
import { runWorker } from '../../harness/processes.js';
import type { Suite } from '../../harness/suite.js';
import type { StreamJob, StreamMeasurement } from './stream-worker.js';

const [CENTERS, GAMMA, RIDGE] = [1000, 4, 0.1];

const STREAM = { columns: 10, centers: 300 };
const MOST_STREAM_MB = 1024;
const LEAST_STREAM_SCORE = 0.95;

function measureStreams(): ReturnType<Required<Suite>['appendix']> {
  const runs = [1e6, 1e7].map((rows) => {
    const job: StreamJob = { ...STREAM, rows };
    return {
      rows: rows.toLocaleString('en-US'),
      ...runWorker<StreamMeasurement>('suites/fixed-size/stream-worker.ts', job),
    };
  });
  const markdown = [
    `\`FixedSizeLSSVC.fitStream\` on generated rows of ${STREAM.columns} features, with ${STREAM.centers} centers. The ` +
      `times include generating the rows. Ten times the rows take ${(runs[1].seconds / runs[0].seconds).toFixed(1)} times as long.`,
    '',
    '| rows | seconds | peak MB of the process | accuracy |',
    '| --- | --- | --- | --- |',
    ...runs.map(
      (run) => `| ${run.rows} | ${run.seconds.toPrecision(3)} | ${run.peakMB.toFixed(0)} | ${run.score.toFixed(4)} |`,
    ),
  ].join('\n');
  const faults = runs.flatMap(({ rows, peakMB, score }) => [
    ...(peakMB < MOST_STREAM_MB ? [] : [`stream of ${rows} rows: peak memory is over ${MOST_STREAM_MB} MB`]),
    ...(score >= LEAST_STREAM_SCORE ? [] : [`stream of ${rows} rows: accuracy is under ${LEAST_STREAM_SCORE}`]),
  ]);
  return { markdown, faults };
}

export const fixedSize: Suite = {
  name: 'fixed-size',
  title: 'Fixed-size least squares',
  appendix: measureStreams,
  cases: [
    {
      name: 'skin-nystrom',
      data: { source: 'skin', scaled: true },
      estimator: 'FixedSizeLSSVR',
      options: { C: 1 / RIDGE, gamma: GAMMA, centers: CENTERS },
      peer: onNystroem(GAMMA, { name: 'Ridge', steps: [['linear_model.Ridge', { alpha: RIDGE }]] }),
    },
  ],
};
