/** Turns a model's state into the contents of a LIBSVM model file, or says why the format cannot hold it. */

import { inChunks } from '../../../core/chunks.js';
import { describe, numericOverflow, WidemarginError } from '../../../core/errors.js';
import type { Task } from '../../../core/task.js';
import { findNonFinite, sequence } from '../../../data/arrays.js';
import { gatherRows, type SparseMatrix } from '../../../data/matrix.js';
import { LINEAR_KERNEL, unscaledMachines, weightMatrix } from '../../../inference/linear-body.js';
import type { ClassifierHead, Head, KernelBody, ModelState } from '../../../inference/state.js';
import { KERNEL_TYPES, type LibsvmKernel, type LibsvmModel, pairNumber, type SvmType } from './contents.js';
import { matchPairs, type PairMatch } from './pairs.js';

const SMALLEST_NORMAL = 2 ** -1022;

export function* libsvmOfState(state: ModelState): Task<LibsvmModel> {
  const { head } = state;
  checkHead(head);
  const body = yield* asKernelBody(state);
  const order = head.task === 'classification' ? orderOf(head) : undefined;
  const pairs = matchPairs(order);
  const { centers, ...grouped } = yield* groupByClass(body.coefficients, pairs, order?.length);
  const precomputed = body.kernel.name === 'precomputed';
  const vectors = precomputed
    ? { rows: centers.length, columns: 1, data: Float64Array.from(centers, (k) => body.supportIndices[k] + 1) }
    : yield* gatherRows(body.rows, centers);
  const rho = pairs.map(({ machine, sign }) => -sign * body.intercepts[machine]);
  const shared = { type: typeOf(state), kernel: body.kernel as LibsvmKernel, rho, ...grouped, vectors };
  const model = { ...shared, indexBase: precomputed ? 0 : (state.schema.indexBase ?? 1) };
  if (head.task === 'classification') return { ...model, ...classifierFields(head, pairs, rho) };
  return head.task === 'regression' && head.noiseScale !== undefined ? { ...model, probA: [head.noiseScale] } : model;
}

function refusal(reason: string): WidemarginError {
  return new WidemarginError('NOT_EXPORTABLE', `A LIBSVM model file cannot hold this model: ${reason}`);
}

function checkHead(head: Head): void {
  if (head.task === 'regression' && head.quantiles && head.quantiles.length > 1) {
    throw refusal(`it predicts ${head.quantiles.length} quantiles, and the format one value. Fit a model for each.`);
  }
  if (head.task !== 'classification') return;
  const unfit = head.classes.find((label) => typeof label !== 'number' || (label | 0) !== label);
  if (unfit !== undefined) {
    throw refusal(`it has the class ${describe(unfit)}, and the format only 32-bit integers. Number the classes.`);
  }
  if (head.classes.length > 2 && head.multiclass !== 'ovo') {
    throw refusal(
      `it combines its machines by '${head.multiclass}', and the format by vote. Fit with multiclass: 'ovo'.`,
    );
  }
}

/** The weights of a linear model become one vector for each machine. */
function* asKernelBody({ body, schema, estimator }: ModelState): Task<Omit<KernelBody, 'kind'>> {
  if (body.kind === 'linear') {
    const { columns, weights, intercepts } = yield* unscaledMachines(body);
    if (findNonFinite(weights) >= 0 || findNonFinite(intercepts) >= 0) throw numericOverflow('An unscaled weight');
    const count = intercepts.length;
    const [data, indices] = [new Float64Array(count).fill(1), sequence(count)];
    const coefficients = { rows: count, columns: count, data, indices, indptr: sequence(count + 1) };
    const rows = weightMatrix(weights, count, columns, schema.width);
    return { kernel: LINEAR_KERNEL, rows, coefficients, intercepts, supportIndices: indices.map(() => -1) };
  }
  if (body.kind !== 'kernel') throw refusal(`a ${estimator} is no sum over support vectors. Use model.save.`);
  if (!Object.hasOwn(KERNEL_TYPES, body.kernel.name)) {
    throw refusal(`LIBSVM has no ${body.kernel.name} kernel. Fit with kernel: 'rbf', or use model.save.`);
  }
  if (body.scaling) {
    throw refusal(
      "it scales its input, and the format has no scaler. Scale the data first, and fit with scale: 'none'.",
    );
  }
  return body;
}

function typeOf({ head, estimator }: ModelState): SvmType {
  if (head.task === 'one-class') return 'one_class';
  if (head.task === 'classification') return estimator.endsWith('NuSVC') ? 'nu_svc' : 'c_svc';
  return estimator.endsWith('NuSVR') ? 'nu_svr' : 'epsilon_svr';
}

/** LIBSVM gives a tie of votes to the class that it lists first, and a value of zero to the one that it lists later. */
function orderOf({ classes, libsvmOrder }: ClassifierHead): readonly number[] {
  return libsvmOrder ?? (classes.length === 2 ? [1, 0] : Array.from(classes.keys()));
}

function classifierFields(head: ClassifierHead, pairs: readonly PairMatch[], rho: number[]): Partial<LibsvmModel> {
  const { classes, calibration, libsvmOrder } = head;
  const labels = orderOf(head).map((position) => classes[position] as number);
  // We give a value of exactly zero to the lower class. Where that is listed first, it needs the last bit of rho.
  const lowered = (value: number): number => value - Math.max(Math.abs(value) * Number.EPSILON, SMALLEST_NORMAL);
  const fields = { labels, rho: libsvmOrder || classes.length === 2 ? rho : rho.map(lowered) };
  if (!head.link) return fields;
  const probA = pairs.map(({ machine }) => -(calibration?.slopes[machine] ?? 1));
  const probB = pairs.map(({ machine, sign }) => -sign * (calibration?.offsets[machine] ?? 0));
  return { ...fields, probA, probB };
}

interface Grouped extends Pick<LibsvmModel, 'vectorCounts' | 'coefficients'> {
  /** The center that each of the file's vectors is. */
  readonly centers: Int32Array;
}

/**
 * In the file a vector belongs to a class, and only that class's machines can use it. Each coefficient goes to the class
 * that its sign favours, which for an SVM is its row's own. Another model's center may so be listed under several.
 */
function* groupByClass(byMachine: SparseMatrix, pairs: readonly PairMatch[], classCount?: number): Task<Grouped> {
  const rivals = (classCount ?? 2) - 1;
  function* visitClass(own: number, visit: (center: number, column: number, value: number) => void): Task<void> {
    for (let column = 0; column < rivals; column++) {
      const rival = column < own ? column : column + 1;
      const { machine, sign } = pairs[pairNumber(rivals + 1, own, rival)];
      const start = byMachine.indptr[machine];
      yield* inChunks(byMachine.indptr[machine + 1] - start, 16, (from, to) => {
        for (let k = start + from; k < start + to; k++) {
          const value = sign * byMachine.data[k];
          if (classCount === undefined || value > 0 === own < rival) visit(byMachine.indices[k], column, value);
        }
      });
      yield;
    }
  }

  const [data, indices] = [new Float64Array(byMachine.data.length), new Int32Array(byMachine.data.length)];
  const [centers, indptr, vectorCounts]: number[][] = [[], [0], []];
  // For each center, first how many coefficients it has in the class at hand, and then where the next one goes.
  const slots = new Int32Array(byMachine.columns);
  for (let own = 0; own < (classCount ?? 1); own++) {
    const before = centers.length;
    slots.fill(0);
    yield* visitClass(own, (center) => slots[center]++);
    for (let center = 0; center < slots.length; center++) {
      if (slots[center] === 0) continue;
      const start = indptr[centers.length];
      indptr.push(start + slots[center]);
      centers.push(center);
      slots[center] = start;
    }
    yield* visitClass(own, (center, column, value) => {
      indices[slots[center]] = column;
      data[slots[center]++] = value;
    });
    vectorCounts.push(centers.length - before);
  }
  const coefficients = { rows: centers.length, columns: rivals, data, indices, indptr: Int32Array.from(indptr) };
  return { centers: Int32Array.from(centers), vectorCounts, coefficients };
}
