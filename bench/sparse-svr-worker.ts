/** Fits one regressor on some rows of a scaled data set, and tests it on the others. */
import { sequence } from '../src/data/arrays.js';
import { selectRows } from '../src/data/matrix.js';
import { configure, SparseSVR, SVR } from '../src/index.js';
import { loadSplit } from './datasets.js';
import { peakBytes } from './memory.js';

export interface RegressionJob {
  readonly source: string;
  readonly estimator: 'SVR' | 'SparseSVR';
  readonly options: object;
  /** Trains on this many leading rows of each 8. With all 8 it tests on them too. */
  readonly eighths: number;
  readonly memoryMB: number;
}

export interface RegressionMeasurement {
  readonly rows: number;
  readonly vectors: number;
  readonly converged: boolean;
  readonly rmse: number;
  readonly seconds: number;
  /** Of the whole process. */
  readonly peakMB: number;
}

async function measure({
  source,
  estimator,
  options,
  eighths,
  memoryMB,
}: RegressionJob): Promise<RegressionMeasurement> {
  configure({ memoryMB });
  const { X, y } = (await loadSplit({ source, scaled: true })).train;
  const part = (keep: (row: number) => boolean) => {
    const rows = sequence(X.rows).filter(keep);
    return { X: selectRows(X, rows), y: Float64Array.from(rows, (row) => y[row]) };
  };
  const train = part((row) => row % 8 < eighths);
  const model = await new { SVR, SparseSVR }[estimator]({ ...options, backend: 'native' }).fit(train.X, train.y);
  const peakMB = peakBytes() / 2 ** 20;
  const test = eighths === 8 ? train : part((row) => row % 8 >= eighths);
  const squares = model.predict(test.X).reduce((total, value, row) => total + (value - test.y[row]) ** 2, 0);
  const { seconds, converged } = model.report;
  const rmse = Math.sqrt(squares / test.y.length);
  return { rows: train.y.length, vectors: model.vectorCount, converged, rmse, seconds, peakMB };
}

console.log(JSON.stringify(await measure(JSON.parse(process.argv[2]))));
