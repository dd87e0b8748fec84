/** Measures one fit for the suite of sparse models: its size, its test error, and what it costs. */
import * as widemargin from '../../../src/index.js';
import { evenlySpaced, loadHeldOut, type Part, readFiles, type Split } from '../../data/datasets.js';
import { constantScore, type Scored } from '../../harness/checks.js';
import { medianSeconds } from '../../harness/measure.js';
import { peakBytes } from '../../harness/memory.js';

export interface SparseJob {
  readonly source: string;
  readonly estimator: string;
  readonly options: Readonly<Record<string, unknown>>;
  /** If given, it trains on this share of the whole file, evenly spaced, and the error is that on those rows. */
  readonly share?: number;
  readonly memoryMB?: number;
}

export interface SparseMeasurement extends Scored {
  readonly rows: number;
  readonly vectors: number;
  /** The percentage of wrong labels, or the root mean squared error. */
  readonly error: number;
  readonly converged: boolean;
  readonly fitSeconds: number;
  readonly predictSeconds: number;
  /** Of the whole process. */
  readonly peakMB: number;
}

type Model = widemargin.ClassifierModel<number> | widemargin.RegressorModel;
type Estimator = new (options: object) => { fit(X: Part['X'], y: Part['y']): Promise<Model> };

/** A small model's prediction takes milliseconds, and the first several are spent warming the engine up. */
const PREDICTIONS = 41;

async function splitOf({ source, share }: SparseJob): Promise<Split> {
  if (share === undefined) return loadHeldOut(source);
  const whole = (await readFiles({ source })).train;
  const part = evenlySpaced(whole, Math.round(share * whole.X.rows));
  return { train: part, test: part };
}

function errorOf(model: Model, { X, y }: Part): number {
  if (model.task === 'classification') return 100 * (1 - model.score(X, y));
  return Math.sqrt(model.predict(X).reduce((total, value, row) => total + (value - y[row]) ** 2, 0) / y.length);
}

async function measure(job: SparseJob): Promise<SparseMeasurement> {
  widemargin.configure({ memoryMB: job.memoryMB });
  const { train, test } = await splitOf(job);
  const Kind = Reflect.get(widemargin, job.estimator) as Estimator;
  const model = await new Kind({ ...job.options, backend: 'native' }).fit(train.X, train.y);
  const peakMB = peakBytes() / 2 ** 20;
  const error = errorOf(model, test);
  const seconds = Array.from({ length: PREDICTIONS }, () => {
    const start = performance.now();
    model.predict(test.X);
    return (performance.now() - start) / 1000;
  });
  const { converged, seconds: fitSeconds } = model.report;
  const predictSeconds = medianSeconds({ seconds });
  const scored = { score: model.score(test.X, test.y), constantScore: constantScore(model.task, test.y) };
  return {
    ...scored,
    rows: train.X.rows,
    vectors: model.vectorCount,
    error,
    converged,
    fitSeconds,
    predictSeconds,
    peakMB,
  };
}

console.log(JSON.stringify(await measure(JSON.parse(process.argv[2]))));
