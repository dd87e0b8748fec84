/** Measures widemargin on one job. */
import { join } from 'node:path';
import { byteLength, isSparse, type Matrix } from '../../src/data/matrix.js';
import * as widemargin from '../../src/index.js';
import { readPart, writeArrays, writePart } from '../data/store.js';
import { timePredictions } from '../suites/kernel-svm/prediction-timer.js';
import { timeCall } from './call.js';
import { constantScore } from './checks.js';
import { peakBytes } from './memory.js';
import type { Job, OurMeasurement } from './processes.js';
import { timed, timeRuns } from './timing.js';

type Model = widemargin.ClassifierModel<number> | widemargin.RegressorModel;
type Estimator = new (
  options: object,
) => { fit(X: Matrix, y: Float64Array): Promise<Model>; fitSync(X: Matrix, y: Float64Array): Model };

const MB = 2 ** 20;

function describeShape(X: Matrix): string {
  return `${X.rows.toLocaleString('en-US')} x ${X.columns.toLocaleString('en-US')}${isSparse(X) ? ', sparse' : ''}`;
}

function writeSolution(folder: string, model: Model): void {
  const { weights, supportIndices } = model;
  if (weights && supportIndices.length === 0) writePart(join(folder, 'linear'), { X: weights, y: model.intercepts });
  else writeArrays(folder, { support: supportIndices, coefficients: model.coefficients });
}

async function measure(job: Job): Promise<OurMeasurement> {
  if (job.memoryMB !== undefined) widemargin.configure({ memoryMB: job.memoryMB });
  const { memoryMB, simd } = widemargin.backendInfo();
  const estimator = new (Reflect.get(widemargin, job.estimator) as Estimator)({ ...job.options, backend: 'native' });
  const idleBytes = process.memoryUsage.rss();
  const { X, y } = readPart(join(job.folder, 'train'));

  const fit = (): Model | Promise<Model> => (job.sync ? estimator.fitSync(X, y) : estimator.fit(X, y));
  const { result: model, seconds: first } = await timed(fit);
  const peakMB = (peakBytes() - idleBytes) / MB;
  const seconds = await timeRuns(fit, job, [first]);

  if (job.solution) writeSolution(job.solution, model);
  const test = readPart(join(job.folder, 'test'));
  const { converged, iterations, objective, precision } = model.report;
  return {
    seconds,
    score: model.score(test.X, test.y),
    constantScore: constantScore(model.task, test.y),
    shape: describeShape(X),
    rows: X.rows,
    storedValues: X.data.length,
    simd,
    converged,
    iterations,
    objective,
    precision,
    vectors: model.vectorCount,
    peakMB,
    allowedMB: memoryMB + (3 * (byteLength(X) + y.byteLength)) / MB,
    predictions: job.prediction && (await timePredictions(model, X, job.prediction)),
    call: job.call && 'classes' in model ? await timeCall(model, test, job.call) : undefined,
    fileMB: job.sizesFile ? model.serialize().length / MB : undefined,
  };
}

console.log(JSON.stringify(await measure(JSON.parse(process.argv[2]))));
