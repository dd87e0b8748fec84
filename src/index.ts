export type { Kernel, KernelName, Scaling, StopReason } from './backend/backend.js';
export { type Budget, configure } from './backend/budget.js';
export { type BackendInfo, backendInfo } from './backend/select.js';
export { type ErrorCode, WidemarginError } from './data/errors.js';
export type { Label } from './data/labels.js';
export type { DenseMatrix, Matrix, MatrixInput, SparseMatrix } from './data/matrix.js';
export type { Schema } from './data/schema.js';
export type { PredictOptions, ScoreOptions } from './estimators/base-model.js';
export type { ClassWeight } from './estimators/class-weight.js';
export type { FitOptions } from './estimators/fit.js';
export {
  FixedSizeLSSVC,
  type FixedSizeLSSVCOptions,
  FixedSizeLSSVR,
  type FixedSizeLSSVROptions,
} from './estimators/fixed-size/estimators.js';
export { KernelLogistic, type KernelLogisticOptions } from './estimators/kernel-logistic.js';
export { LagrangianSVC, type LagrangianSVCOptions } from './estimators/lagrangian-svm.js';
export type { LeaveOneOut } from './estimators/least-squares/leave-one-out.js';
export { type LibsvmLoadOptions, loadLibsvmModel, saveLibsvmModel } from './estimators/libsvm-models.js';
export { LinearSVC, type LinearSVCOptions, LinearSVR, type LinearSVROptions } from './estimators/linear-svm.js';
export { deserializeModel, loadModel } from './estimators/load.js';
export { LSSVC, type LSSVCOptions, LSSVR, type LSSVROptions } from './estimators/lssvm.js';
export type { ClassifierModel, Model, OneClassModel, RegressorModel } from './estimators/models.js';
export type { RuntimeOptions } from './estimators/options.js';
export type { Progress } from './estimators/progress.js';
export { QuantileSVR, type QuantileSVROptions } from './estimators/quantile-svr.js';
export {
  SparseLSSVC,
  type SparseLSSVCOptions,
  SparseLSSVR,
  type SparseLSSVROptions,
} from './estimators/sparse/least-squares/estimators.js';
export type { StreamFitOptions } from './estimators/stream/fit-stream.js';
export type { BatchStream, StreamBatch } from './estimators/stream/reader.js';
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
} from './estimators/svm.js';
export { type Dataset, type ReadOptions, readDataset } from './io/read-dataset.js';
export { type DatasetStream, type StreamOptions, streamDataset } from './io/stream-dataset.js';
export { type WriteOptions, writeDataset } from './io/write-dataset.js';
export type { PathPoint, Report } from './model/state.js';
export { type CrossValidation, crossValidate } from './selection/cross-validate.js';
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
} from './selection/metrics.js';
export type { ScoringFunction, ScoringName } from './selection/scoring.js';
export { type SearchOptions, type SearchProgress, type SearchResult, search } from './selection/search/search.js';
export type { Trial } from './selection/search/trials.js';
export { type TrainTestOptions, trainTestSplit } from './selection/train-test-split.js';
