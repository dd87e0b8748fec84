export { configure } from './backend/budget.js';
export type { StopReason } from './backend/problems/outcome.js';
export { type BackendInfo, backendInfo } from './backend/select.js';
export { type CompressOptions, compress } from './compress/compress.js';
export { type ErrorCode, WidemarginError } from './core/errors.js';
export type { Budget } from './core/job.js';
export type { Label } from './data/labels.js';
export { type LaggedRows, type LagOptions, laggedRows } from './data/lagged-rows.js';
export type { DenseMatrix, Matrix, MatrixInput, SparseMatrix } from './data/matrix.js';
export type { Column, Schema } from './data/schema.js';
export { KernelLogistic, type KernelLogisticOptions } from './estimators/dual/kernel-logistic.js';
export { QuantileSVR, type QuantileSVROptions } from './estimators/dual/quantile-svr.js';
export {
  NuSVC,
  type NuSVCOptions,
  NuSVR,
  type NuSVROptions,
  OneClassSVM,
  type OneClassSVMOptions,
  SVC,
  type SVCOptions,
  SVR,
  type SVROptions,
} from './estimators/dual/svm.js';
export {
  FixedSizeLSSVC,
  type FixedSizeLSSVCOptions,
  FixedSizeLSSVR,
  type FixedSizeLSSVROptions,
} from './estimators/fixed-size/estimators.js';
export { LSSVC, type LSSVCOptions, LSSVR, type LSSVROptions } from './estimators/least-squares/estimators.js';
export type { LeaveOneOut } from './estimators/least-squares/leave-one-out.js';
export { LowRankLSSVC, type LowRankLSSVCOptions } from './estimators/low-rank/estimator.js';
export { LagrangianSVC, type LagrangianSVCOptions } from './estimators/primal/lagrangian-svm.js';
export { LinearSVC, type LinearSVCOptions, LinearSVR, type LinearSVROptions } from './estimators/primal/linear-svm.js';
export { LogisticRegression, type LogisticRegressionOptions } from './estimators/softmax/logistic-regression.js';
export {
  SparseLSSVC,
  type SparseLSSVCOptions,
  SparseLSSVR,
  type SparseLSSVROptions,
} from './estimators/sparse-least-squares/estimators.js';
export { SparseSVC, SparseSVR } from './estimators/sparse-svm/estimators.js';
export type { SparseSVCOptions, SparseSVROptions } from './estimators/sparse-svm/options.js';
export type { ClassWeight } from './fit/class-weight.js';
export type { Executor } from './fit/executor.js';
export type { FitOptions } from './fit/fit.js';
export type { Progress } from './fit/progress.js';
export type { ShardFitOptions } from './fit/shards/fit-shards.js';
export type { StreamFitOptions } from './fit/stream/fit-stream.js';
export type { BatchStream, StreamBatch } from './fit/stream/reader.js';
export type { Compression, ModelKernel as Kernel, PathPoint, Report } from './inference/state.js';
export { type Dataset, type ReadOptions, readDataset } from './io/read-dataset.js';
export { type DatasetStream, type StreamOptions, streamDataset } from './io/stream-dataset.js';
export { type WriteOptions, writeDataset } from './io/write-dataset.js';
export type { KernelName, Scaling } from './math/kernels.js';
export type { PrecisionOptions, PredictOptions, ScoreOptions } from './models/base-model.js';
export { type LibsvmLoadOptions, loadLibsvmModel, saveLibsvmModel } from './models/libsvm-models.js';
export { deserializeModel, loadModel } from './models/load.js';
export type { ClassifierModel, Model, OneClassModel, RegressorModel } from './models/models.js';
export type { RuntimeOptions } from './models/runtime.js';
export type { AddManyOptions, AddOptions, StartOptions } from './online/input.js';
export type { AddManyError, RowInput } from './online/learner.js';
export type { LearnerLeaveOneOut } from './online/leave-one-out.js';
export { deserializeLearner, type Learner, loadLearner } from './online/load.js';
export { IncrementalMulticlassSVC, type IncrementalMulticlassSVCOptions } from './online/multiplicative/learner.js';
export {
  OnlineNuSVR,
  type OnlineNuSVROptions,
  OnlineSVC,
  type OnlineSVCOptions,
  OnlineSVR,
  type OnlineSVROptions,
} from './online/online-svm.js';
export { type CrossValidation, crossValidate } from './selection/cross-validate.js';
export { type TrainTestOptions, trainTestSplit } from './selection/folds/train-test-split.js';
export type { CrossValidateOptions } from './selection/input.js';
export {
  accuracyScore,
  balancedAccuracyScore,
  confusionMatrix,
  f1Score,
  logLoss,
  meanAbsoluteError,
  meanPinballLoss,
  meanSquaredError,
  r2Score,
  rocAucScore,
} from './selection/metrics/metrics.js';
export type { ScoringFunction, ScoringName } from './selection/metrics/scoring.js';
export { type SearchOptions, type SearchProgress, type SearchResult, search } from './selection/search/search.js';
export type { Trial } from './selection/search/trials.js';
