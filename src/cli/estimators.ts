/** The estimators that `--model` names. */

import { WidemarginError } from '../core/errors.js';
import type { AnyEstimator } from '../fit/estimator.js';
import type { FitOptions } from '../fit/fit.js';
import type { ShardFitOptions } from '../fit/shards/fit-shards.js';
import {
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
} from '../index.js';
import type { DatasetStream } from '../io/stream-dataset.js';
import type { Model } from '../models/models.js';

/** The constructors check the options, so that a wrong flag fails before the data is read. */
export const ESTIMATORS: Readonly<Record<string, new (options: object) => AnyEstimator>> = {
  svc: SVC,
  'nu-svc': NuSVC,
  svr: SVR,
  'nu-svr': NuSVR,
  'quantile-svr': QuantileSVR,
  'kernel-logistic': KernelLogistic,
  'one-class-svm': OneClassSVM,
  lssvc: LSSVC,
  lssvr: LSSVR,
  'fixed-size-lssvc': FixedSizeLSSVC,
  'fixed-size-lssvr': FixedSizeLSSVR,
  'low-rank-lssvc': LowRankLSSVC,
  'sparse-lssvc': SparseLSSVC,
  'sparse-lssvr': SparseLSSVR,
  'linear-svc': LinearSVC,
  'linear-svr': LinearSVR,
  'logistic-regression': LogisticRegression,
  'lagrangian-svc': LagrangianSVC,
  'sparse-svc': SparseSVC,
  'sparse-svr': SparseSVR,
};

interface OtherFits {
  fitShards(paths: readonly string[], options: ShardFitOptions): Promise<Model>;
  fitStream(batches: DatasetStream['batches'], options: FitOptions): Promise<Model>;
}

/** The named estimator, which must have the method that `flag` asks for. */
export function estimatorWith<Method extends keyof OtherFits>(
  method: Method,
  flag: string,
  model: string,
  options: object,
): Pick<OtherFits, Method> {
  const able = Object.keys(ESTIMATORS).filter((name) => method in ESTIMATORS[name].prototype);
  if (able.includes(model)) return new ESTIMATORS[model](options) as AnyEstimator & OtherFits;
  throw new WidemarginError('INVALID_OPTION', `${flag} needs --model ${able.join(' or ')}, but got ${model}.`);
}
