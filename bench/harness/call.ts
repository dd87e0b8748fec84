/** Times one method of a fitted classifier on the test rows. python/peer.py does the same for the peers. */
import { viewRows } from '../../src/data/matrix.js';
import type { ClassifierModel } from '../../src/index.js';
import type { Part } from '../data/datasets.js';
import { timed, timeRuns } from './timing.js';

export interface Call {
  readonly method: 'predict' | 'predictProba';
  /** This many leading test rows are given. Default all. */
  readonly rows?: number;
}

export interface CallMeasurement {
  readonly rows: number;
  readonly seconds: number[];
  /** Of `predictProba`: the mean of -ln p of the true class. */
  readonly logLoss?: number;
}

export const CALL_REPEATS = { runs: 9, longRunSeconds: 1 };

export async function timeCall(model: ClassifierModel<number>, test: Part, call: Call): Promise<CallMeasurement> {
  const { method, rows = test.X.rows } = call;
  const X = viewRows(test.X, 0, rows);
  const work = (): ArrayLike<number> => model[method](X);
  const { result, seconds: first } = await timed(work);
  const seconds = await timeRuns(work, CALL_REPEATS, [first]);
  if (method === 'predict') return { rows, seconds };
  const { classes } = model;
  const losses = test.y
    .subarray(0, rows)
    .map((label, row) => -Math.log(result[row * classes.length + classes.indexOf(label)]));
  return { rows, seconds, logLoss: losses.reduce((sum, loss) => sum + loss) / rows };
}
