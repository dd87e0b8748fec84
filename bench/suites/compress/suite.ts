import { beatsConstant, failures } from '../../harness/checks.js';
import { runWorker } from '../../harness/processes.js';
import type { Suite } from '../../harness/suite.js';
import { markdownTable } from '../../report/tables.js';
import type { CompressJob, CompressMeasurement } from './worker.js';

const JOBS: readonly CompressJob[] = [
  { data: { source: 'a9a' }, options: { C: 1, gamma: 0.05 }, sizes: [50, 200] },
  { data: { source: 'usps' }, options: { C: 10, gamma: 0.008 }, sizes: [200, 500] },
  { data: { source: 'ijcnn1' }, options: { C: 32, gamma: 2 }, sizes: [300, 800, 1600] },
];
/** The most accuracy that a job's largest size may lose. */
const MOST_LOSS = 0.004;

function measureCompression(): ReturnType<Required<Suite>['appendix']> {
  const runs = JOBS.map((job) => ({
    name: job.data.source,
    models: runWorker<CompressMeasurement[]>('suites/compress/worker.ts', job),
  }));
  const lines = runs.flatMap(({ name, models }) =>
    models.map(({ vectors, seconds, predictSeconds, score, rmsChange }, k) => {
      const speedup = `${(models[0].predictSeconds / predictSeconds).toFixed(1)}x`;
      const cells = [String(vectors), seconds.toPrecision(3), speedup, rmsChange.toFixed(3), score.toFixed(4)];
      return [`${name}, ${k === 0 ? 'fitted' : 'compressed'}`, ...cells];
    }),
  );
  const markdown = [
    'An RBF `SVC`, and what [`compress`](compress.md) makes of it. Prediction is of the training rows, and accuracy on up ' +
      'to 5,000 test rows.',
    '',
    markdownTable([['model', 'vectors', 'seconds to make', 'prediction speed', '`rmsChange`', 'accuracy'], ...lines]),
  ].join('\n');
  const faults = runs.flatMap(({ name, models }) =>
    failures(name, [
      [
        models[models.length - 1].score >= models[0].score - MOST_LOSS,
        `the largest size loses over ${100 * MOST_LOSS} points`,
      ],
      ...models.map(beatsConstant),
    ]),
  );
  return { markdown, faults };
}

export const compression: Suite = { name: 'compress', title: 'Compression', cases: [], appendix: measureCompression };
