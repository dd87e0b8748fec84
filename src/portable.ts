/** Saved models in browsers and edge runtimes. Nothing that this file imports may use a Node.js API. */

import { referencePrediction } from './backend/reference/predictor.js';
import { WidemarginError } from './core/errors.js';
import { deserializeState } from './io/model-file/bytes.js';
import { type Model, restoreModel } from './models/models.js';

export type { StopReason } from './backend/problems/outcome.js';
export { type ErrorCode, WidemarginError } from './core/errors.js';
export type { Label } from './data/labels.js';
export type { DenseMatrix, Matrix, MatrixInput, SparseMatrix } from './data/matrix.js';
export type { Column, Schema } from './data/schema.js';
export type { Compression, ModelKernel as Kernel, PathPoint, Report } from './inference/state.js';
export type { KernelName, Scaling } from './math/kernels.js';
export type { PrecisionOptions, PredictOptions, ScoreOptions } from './models/base-model.js';
export type { ClassifierModel, Model, OneClassModel, RegressorModel } from './models/models.js';

async function save(): Promise<void> {
  throw new WidemarginError('FILE_ERROR', 'widemargin/portable has no file system. Use model.serialize().');
}

/** Takes the bytes of a model file, or of `model.serialize`. The model predicts in plain JavaScript, on one thread. */
export function deserializeModel(bytes: Uint8Array | ArrayBuffer): Model {
  return restoreModel(deserializeState(bytes), { backend: referencePrediction, save });
}
