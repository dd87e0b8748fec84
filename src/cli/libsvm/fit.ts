/** One fit with svm-train's settings, to the contents of the model file that it would write. */
import type { Outcome } from '../../backend/problems/outcome.js';
import { runAsync } from '../../core/task.js';
import type { Matrix } from '../../data/matrix.js';
import { NuSVC, NuSVR, OneClassSVM, SVC, SVR } from '../../estimators/dual/svm.js';
import { type AnyEstimator, specOf } from '../../fit/estimator.js';
import { beginFit, type FitOptions } from '../../fit/fit.js';
import type { Training } from '../../fit/training.js';
import type { ModelState } from '../../inference/state.js';
import { isClassifier, type LibsvmModel } from '../../io/libsvm/model/contents.js';
import { libsvmOfState } from '../../io/libsvm/model/from-state.js';
import { matchPairs } from '../../io/libsvm/model/pairs.js';
import { stateOf } from '../../models/base-model.js';
import { classesInOrder, kernelValues, type Rows, serialNumbers } from './rows.js';
import type { LibsvmSettings } from './settings.js';

export interface Fitted {
  readonly model: LibsvmModel;
  /** For each of the model's machines. */
  readonly outcomes: readonly Outcome[];
  readonly warnings: readonly string[];
}

export type Watch = Pick<FitOptions, 'signal' | 'onProgress'>;

/** `settings.gamma` must be above zero by now. */
export async function fitLibsvm(settings: LibsvmSettings, rows: Rows, watch: Watch): Promise<Fitted> {
  const labels = isClassifier(settings.type) ? classesInOrder(rows.y) : [];
  if (labels.length === 1 && Number.isInteger(labels[0])) return constantClassifier(settings, labels);
  const serials = settings.kernel === 'precomputed' ? serialNumbers(rows) : undefined;
  const X = serials ? kernelValues(rows, serials) : rows.X;
  const schema = { width: X.columns, indexBase: rows.indexBase };
  const { state, outcomes } = await fitState(estimatorFor(settings, labels), X, rows.y, { ...watch, schema });

  const { head } = state;
  // A class with a weight of zero is not in the model.
  const libsvmOrder =
    head.task === 'classification'
      ? labels.map((label) => head.classes.indexOf(label)).filter((position) => position >= 0)
      : undefined;
  const model = await runAsync(
    libsvmOfState({ ...state, head: { ...head, libsvmOrder } as typeof head }),
    watch.signal,
  );
  const vectors = serials
    ? { ...model.vectors, data: model.vectors.data.map((row) => serials[row - 1]) }
    : model.vectors;
  return {
    model: { ...model, vectors },
    outcomes: matchPairs(libsvmOrder).map(({ machine }) => outcomes[machine]),
    warnings: state.report.warnings,
  };
}

function estimatorFor(settings: LibsvmSettings, labels: readonly number[]): AnyEstimator {
  const { kernel, gamma, coef0, C, nu, epsilon, tolerance, shrinking, probability, weights } = settings;
  const degree = kernel === 'poly' ? settings.degree : undefined;
  const shared = { kernel, gamma, degree, coef0, tolerance, solverOptions: { shrinking } };
  const classWeight = new Map([...weights].filter(([label]) => labels.includes(label)));
  return {
    c_svc: () => new SVC({ ...shared, C, classWeight, probability }),
    nu_svc: () => new NuSVC({ ...shared, nu, probability }),
    one_class: () => new OneClassSVM({ ...shared, nu }),
    epsilon_svr: () => new SVR({ ...shared, C, epsilon }),
    nu_svr: () => new NuSVR({ ...shared, C, nu }),
  }[settings.type]();
}

/** A report sums up the machines, but svm-train prints how each one ended. */
async function fitState(estimator: AnyEstimator, X: Matrix, y: Float64Array, options: FitOptions) {
  const spec = specOf(estimator);
  let outcomes: readonly Outcome[] = [];
  function* train(training: Training): ReturnType<typeof spec.train> {
    const trained = yield* spec.train(training);
    // Any later fits are those behind the probabilities.
    if (outcomes.length === 0) outcomes = trained.outcomes;
    return trained;
  }
  const model = await runAsync(...beginFit({ ...spec, train }, { X, y }, options));
  return { state: stateOf(model) as ModelState, outcomes };
}

/** Scripts that train on many subsets meet some with one class, and LIBSVM answers those with a model. */
function constantClassifier(
  { type, kernel, gamma, degree, coef0, probability }: LibsvmSettings,
  labels: number[],
): Fitted {
  const empty = { rows: 0, columns: 0, data: new Float64Array(0) };
  const model: LibsvmModel = {
    type,
    kernel: { name: kernel, gamma, degree, coef0 },
    labels,
    vectorCounts: [0],
    rho: [],
    ...(probability && { probA: [], probB: [] }),
    coefficients: { ...empty, indices: new Int32Array(0), indptr: new Int32Array(1) },
    vectors: empty,
    indexBase: 1,
  };
  return {
    model,
    outcomes: [],
    warnings: [`The training data has only one class, so the model always predicts ${labels[0]}.`],
  };
}
