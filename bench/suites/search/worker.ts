/** Times a cross-validated grid, by `search` or by a plain loop over `fit`. */
import { join } from 'node:path';
import { sequence } from '../../../src/data/arrays.js';
import { byteLength, selectRows } from '../../../src/data/matrix.js';
import { backendInfo, configure, SVC, search } from '../../../src/index.js';
import { loadSplit, type Part, type Recipe } from '../../data/datasets.js';
import { writePart } from '../../data/store.js';
import { constantScore } from '../../harness/checks.js';
import { peakBytes } from '../../harness/memory.js';

export interface GridJob {
  readonly data: Recipe;
  readonly space: { readonly C: number[]; readonly gamma: number[] };
  /** Row `i` is in fold `i % folds`. */
  readonly folds: number;
  /** Where the rows are left for the peer, as its `train` part. */
  readonly folder: string;
}

export interface OurGridJob extends GridJob {
  readonly by: 'search' | 'loop';
  readonly memoryMB?: number;
}

export interface GridMeasurement {
  readonly seconds: number;
  /** The mean accuracy of each point, with gamma changing fastest. */
  readonly scores: number[];
}

export interface OurGridMeasurement extends GridMeasurement {
  readonly constantScore: number;
  /** Beyond the idle process, the input included. */
  readonly peakMB: number;
  /** The budget plus three times the input. */
  readonly allowedMB: number;
}

const MB = 2 ** 20;
const OPTIONS = { backend: 'native' } as const;

async function bySearch({ X, y }: Part, { space, folds }: GridJob): Promise<number[]> {
  const options = { space, folds: sequence(X.rows).map((row) => row % folds), refit: false };
  const { trials } = await search(new SVC(OPTIONS), X, y, options);
  return trials.map(({ score }) => score ?? Number.NaN);
}

async function byLoop({ X, y }: Part, { space, folds }: GridJob): Promise<number[]> {
  const part = (holds: (row: number) => boolean): Part => {
    const rows = sequence(X.rows).filter(holds);
    return { X: selectRows(X, rows), y: Float64Array.from(rows, (row) => y[row]) };
  };
  const splits = Array.from({ length: folds }, (_, fold) => ({
    train: part((row) => row % folds !== fold),
    test: part((row) => row % folds === fold),
  }));
  const scores: number[] = [];
  for (const C of space.C) {
    for (const gamma of space.gamma) {
      let total = 0;
      for (const { train, test } of splits) {
        const model = await new SVC({ ...OPTIONS, C, gamma }).fit(train.X, train.y);
        total += model.score(test.X, test.y);
      }
      scores.push(total / folds);
    }
  }
  return scores;
}

async function measure(job: OurGridJob): Promise<OurGridMeasurement> {
  if (job.memoryMB !== undefined) configure({ memoryMB: job.memoryMB });
  const { memoryMB } = backendInfo();
  const idleBytes = process.memoryUsage.rss();
  const { train } = await loadSplit(job.data);
  writePart(join(job.folder, 'train'), train);
  const started = performance.now();
  const scores = await (job.by === 'search' ? bySearch : byLoop)(train, job);
  return {
    seconds: (performance.now() - started) / 1000,
    scores,
    constantScore: constantScore('classification', train.y),
    peakMB: (peakBytes() - idleBytes) / MB,
    allowedMB: memoryMB + (3 * (byteLength(train.X) + train.y.byteLength)) / MB,
  };
}

console.log(JSON.stringify(await measure(JSON.parse(process.argv[2]))));
