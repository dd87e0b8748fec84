/** Slides a learner's window along the Santa Fe laser series, and times each update and a few cold refits. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { viewRows } from '../src/data/matrix.js';
import * as widemargin from '../src/index.js';
import { writePart } from './store.js';

export interface OnlineJob {
  readonly learner: string;
  /** The batch estimator of the same problem, with its options. */
  readonly estimator: string;
  readonly options: Readonly<Record<string, unknown>>;
  readonly batchOptions: Readonly<Record<string, unknown>>;
  readonly window: number;
  /** Where the last window is left for a peer. */
  readonly folder: string;
}

export interface OnlineMeasurement {
  /** Of one update, which forgets the oldest row and learns a new one. */
  readonly seconds: { readonly median: number; readonly mean: number; readonly p99: number };
  readonly updates: number;
  /** Of the last window. */
  readonly refitSeconds: number[];
  readonly vectors: number;
  readonly score: number;
  /** Between the decision values of the learner and of a tight batch fit. */
  readonly difference: number;
}

const LAGS = 8;
const REFITS = 9;

function laserSeries(): number[] {
  const folder = process.env.WIDEMARGIN_DATA;
  if (!folder) throw new Error('Set WIDEMARGIN_DATA to the folder that holds santafe-a.csv.');
  const lines = readFileSync(join(folder, 'santafe-a.csv'), 'utf8').trim().split('\n').slice(1);
  return lines.map((line) => Number(line.split(',')[1]) / 127.5 - 1);
}

function timed(work: () => unknown): number {
  const started = performance.now();
  work();
  return (performance.now() - started) / 1000;
}

async function measure(job: OnlineJob): Promise<OnlineMeasurement> {
  const { window } = job;
  const learner: widemargin.OnlineSVR = new (Reflect.get(widemargin, job.learner))({ ...job.options, window });
  const { X, y: values } = widemargin.laggedRows(laserSeries(), { lags: LAGS });
  const row = (i: number) => X.data.subarray(i * LAGS, (i + 1) * LAGS);
  const y = learner.task === 'regression' ? values : values.map((value, i) => Number(value > row(i)[LAGS - 1]));
  await learner.start(viewRows(X, 0, window), y.subarray(0, window));
  const times = y.subarray(window).map((target, k) => timed(() => learner.add(row(window + k), target)));
  times.sort();

  const last = { X: viewRows(X, X.rows - window, X.rows), y: y.slice(-window) };
  for (const part of ['train', 'test']) writePart(join(job.folder, part), last);
  const refit = (options = {}): widemargin.Model =>
    new (Reflect.get(widemargin, job.estimator))({ ...job.batchOptions, ...options }).fitSync(last.X, last.y);
  const model = learner.model();
  const expected = refit({ tolerance: 1e-8 }).decisionFunction(last.X);
  const quantile = (share: number): number => times[Math.floor(share * times.length)];
  return {
    seconds: { median: quantile(0.5), mean: times.reduce((a, b) => a + b) / times.length, p99: quantile(0.99) },
    updates: times.length,
    refitSeconds: Array.from({ length: REFITS }, () => timed(refit)),
    vectors: model.vectorCount,
    score: model.score(last.X, last.y),
    difference: Math.max(...model.decisionFunction(last.X).map((value, i) => Math.abs(value - expected[i]))),
  };
}

console.log(JSON.stringify(await measure(JSON.parse(process.argv[2]))));
