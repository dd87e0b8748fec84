/** Slides a learner's window along the Santa Fe laser series, and times each update and a few cold refits. */
import { join } from 'node:path';
import { viewRows } from '../../../src/data/matrix.js';
import * as widemargin from '../../../src/index.js';
import { writePart } from '../../data/store.js';
import { constantScore, type Scored } from '../../harness/checks.js';
import { laserRows, summarize, timed, type UpdateSeconds } from './laser.js';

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

export interface OnlineMeasurement extends Scored {
  /** Of one update, which forgets the oldest row and learns a new one. */
  readonly seconds: UpdateSeconds;
  readonly updates: number;
  /** Of the last window. */
  readonly refitSeconds: number[];
  readonly vectors: number;
  /** Between the decision values of the learner and of a tight batch fit. */
  readonly difference: number;
}

const REFITS = 9;

async function measure(job: OnlineJob): Promise<OnlineMeasurement> {
  const { window } = job;
  const learner: widemargin.OnlineSVR = new (Reflect.get(widemargin, job.learner))({ ...job.options, window });
  const { X, row, values, rises } = laserRows();
  const y = learner.task === 'regression' ? values : rises;
  await learner.start(viewRows(X, 0, window), y.subarray(0, window));
  const times = y.subarray(window).map((target, k) => timed(() => learner.add(row(window + k), target)));

  const last = { X: viewRows(X, X.rows - window, X.rows), y: y.slice(-window) };
  for (const part of ['train', 'test']) writePart(join(job.folder, part), last);
  const refit = (options = {}): widemargin.Model =>
    new (Reflect.get(widemargin, job.estimator))({ ...job.batchOptions, ...options }).fitSync(last.X, last.y);
  const model = learner.model();
  const expected = refit({ tolerance: 1e-8 }).decisionFunction(last.X);
  return {
    seconds: summarize(times),
    updates: times.length,
    refitSeconds: Array.from({ length: REFITS }, () => timed(refit)),
    vectors: model.vectorCount,
    score: model.score(last.X, last.y),
    constantScore: constantScore(model.task, last.y),
    difference: Math.max(...model.decisionFunction(last.X).map((value, i) => Math.abs(value - expected[i]))),
  };
}

console.log(JSON.stringify(await measure(JSON.parse(process.argv[2]))));
