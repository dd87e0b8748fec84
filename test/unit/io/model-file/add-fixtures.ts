/**
 * Saves each model below that has no fixture yet, with what it predicts: `npx tsx test/unit/io/model-file/add-fixtures.ts`.
 * A fixture is never rewritten. It stands for the files that users already have.
 */
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import {
  compress,
  FixedSizeLSSVC,
  FixedSizeLSSVR,
  KernelLogistic,
  LagrangianSVC,
  LinearSVC,
  LinearSVR,
  LogisticRegression,
  LowRankLSSVC,
  LSSVC,
  LSSVR,
  loadLibsvmModel,
  NuSVC,
  NuSVR,
  OneClassSVM,
  QuantileSVR,
  SparseLSSVC,
  SparseLSSVR,
  SparseSVC,
  SparseSVR,
  SVC,
  SVR,
} from '../../../../src/index.js';
import { LAYOUTS, makeData } from '../../../support/data.js';
import { kernelMatrix } from '../../../support/kernels.js';
import { REGRESSOR, THREE_CLASSES } from '../libsvm/samples.js';

const { X, y } = makeData('classification', { rows: 24, classes: 3, density: 0.7 });
const targets = X.map((row) => row[0] - Math.sin(row[1]));
const names = y.map((label) => ['ash', 'beech', 'cedar'][label]);
const flags = y.map((label) => label > 0);
const gram = kernelMatrix({ name: 'rbf', gamma: 0.3 }, X, X);
const schema = { width: X[0].length, indexBase: 1 };

const soils = { name: 'soil', role: 'feature', categories: ['clay', 'loam', 'sand'] };
const columns = [
  { name: 'plot', role: 'ignored' },
  { name: 'height', role: 'feature', fill: 0.5 },
  soils,
  { name: 'slope', role: 'feature' },
  { name: 'tree', role: 'target', categories: ['ash', 'beech', 'cedar'] },
];

function fromLibsvm(text) {
  const path = join(tmpdir(), `widemargin-${process.pid}.model`);
  writeFileSync(path, text);
  return loadLibsvmModel(path, { schema }).finally(() => rmSync(path));
}

const FITS = {
  'libsvm-classifier': () => fromLibsvm(THREE_CLASSES),
  'libsvm-regressor': () => fromLibsvm(REGRESSOR),
  'svc-table': () => new SVC().fit(X, names, { schema: { width: 5, columns } }),
  'linear-svc-sparse': () =>
    new LinearSVC({ penalty: 'l1', scale: 'standard' }).fit(LAYOUTS.sparse(X.map((row) => row.with(2, 0))), names),
  'linear-svr': () => new LinearSVR({ epsilon: 0.1, interceptScaling: 3 }).fit(X, targets),
  'logistic-regression': () => new LogisticRegression({ scale: 'standard' }).fit(X, flags),
  'logistic-regression-softmax': () => new LogisticRegression({ C: 10 }).fit(LAYOUTS.sparse(X), names),
  'lagrangian-svc': () => new LagrangianSVC({ kernel: 'rbf', centers: 8 }).fit(X, flags),
  'low-rank-lssvc': () => new LowRankLSSVC({ units: 2, scale: 'standard' }).fit(X, names),
  'low-rank-lssvc-simplex': () =>
    new LowRankLSSVC({ basis: 'simplex' }).fit(LAYOUTS.sparse(X.map((row) => row.with(2, 0))), flags),
  'svc-compressed': async () => compress(await new SVC().fit(X, names), { maxVectors: 6 }),
  'svc-ovo': () => new SVC({ scale: 'standard', classWeight: new Map([['ash', 2]]) }).fit(X, names),
  'svc-probability': () => new SVC({ probability: true }).fit(X, names),
  'svc-ovr-sparse': () =>
    new SVC({ multiclass: 'ovr', kernel: 'poly', coef0: 1 }).fit(LAYOUTS.sparse(X), y, { schema }),
  'svc-precomputed': () => new SVC({ kernel: 'precomputed', C: Infinity }).fit(gram, y),
  'quantile-svr': () => new QuantileSVR({ quantiles: [0.3, 0.4], nonCrossing: X.slice(0, 8) }).fit(X, targets),
  'kernel-logistic': () => new KernelLogistic({ intercept: 'penalized' }).fit(X, names),
  'nu-svc': () => new NuSVC({ kernel: 'laplacian', nu: 0.4 }).fit(X, flags),
  svr: () => new SVR({ kernel: 'linear', scale: 'minmax' }).fit(X, targets),
  'nu-svr': () => new NuSVR({ kernel: 'sigmoid', gamma: 0.05 }).fit(X, targets),
  'ls-svc-output-code': () => new LSSVC({ multiclass: 'output-code' }).fit(X, names),
  'ls-svr': () => new LSSVR({ kernel: 'linear', intercept: 'none', scale: 'standard' }).fit(X, targets),
  'fixed-size-lssvc': () => new FixedSizeLSSVC({ centers: 10, scale: 'standard' }).fit(X, names),
  'fixed-size-lssvr-given': () => new FixedSizeLSSVR({ centers: X.slice(0, 8) }).fit(X, targets),
  'sparse-lssvc-ovo-min': () => new SparseLSSVC({ maxVectors: 9, multiclass: 'ovo-min' }).fit(X, names),
  'sparse-lssvr-l0': () => new SparseLSSVR({ method: 'l0', scale: 'standard' }).fit(X, targets),
  'sparse-svc': () => new SparseSVC({ method: 'l0-qp', C: 10 }).fit(X, names),
  'sparse-svc-features': () => new SparseSVC({ method: 'l0-lp', kernel: 'linear', scale: 'standard' }).fit(X, flags),
  'sparse-svr': () => new SparseSVR({ maxVectors: 6, delta: Infinity }).fit(X, targets),
  'one-class-single': () =>
    new OneClassSVM().fit({ rows: 24, columns: schema.width, data: Float32Array.from(X.flat()) }),
};

for (const [name, train] of Object.entries(FITS)) {
  const path = (extension) => new URL(`../../../fixtures/models/v1/${name}.${extension}`, import.meta.url);
  if (existsSync(path('wm'))) continue;
  const model = await train();
  const rows = (model.kernel.name === 'precomputed' ? gram : X)
    .slice(0, 6)
    .map((row) => row.map((value) => 0.9 * value));
  const record = { rows, predictions: [...model.predict(rows)], decisions: [...model.decisionFunction(rows)] };
  if (model.options.probability || model.estimator === 'LogisticRegression')
    record.probabilities = [...model.predictProba(rows)];
  await model.save(path('wm'));
  writeFileSync(path('json'), `${JSON.stringify({ estimator: model.estimator, ...record })}\n`);
}
