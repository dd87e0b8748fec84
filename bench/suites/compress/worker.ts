/** Fits an SVC, compresses it to several sizes, and prints what each keeps of its accuracy and gains in speed. */
import { compress, SVC, type SVCOptions } from '../../../src/index.js';
import { loadSplit, type Recipe } from '../../data/datasets.js';
import { constantScore, type Scored } from '../../harness/checks.js';

export interface CompressJob {
  readonly data: Recipe;
  readonly options: SVCOptions;
  readonly sizes: readonly number[];
}

export interface CompressMeasurement extends Scored {
  readonly vectors: number;
  /** Of the fit for the original, and otherwise of `compress`. */
  readonly seconds: number;
  readonly predictSeconds: number;
  readonly rmsChange: number;
}

/** The original comes first. */
async function measure({ data, options, sizes }: CompressJob): Promise<CompressMeasurement[]> {
  const { train, test } = await loadSplit(data);
  const original = await new SVC({ ...options, backend: 'native' }).fit(train.X, train.y);
  const models = [original];
  for (const maxVectors of sizes) models.push(await compress(original, { maxVectors }));
  return models.map((model) => {
    const times = [0, 1, 2].map(() => {
      const started = performance.now();
      model.predict(train.X);
      return (performance.now() - started) / 1000;
    });
    const { seconds, compression } = model.report;
    const [predictSeconds, score] = [times.sort((a, b) => a - b)[1], model.score(test.X, test.y)];
    return {
      vectors: model.vectorCount,
      seconds,
      predictSeconds,
      score,
      constantScore: constantScore(model.task, test.y),
      rmsChange: model === original ? 0 : Number(compression?.rmsChange),
    };
  });
}

console.log(JSON.stringify(await measure(JSON.parse(process.argv[2]))));
