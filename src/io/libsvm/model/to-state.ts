/** Turns the contents of a LIBSVM model file into a model's state. */
import { inChunks } from '../../../core/chunks.js';
import type { Task } from '../../../core/task.js';
import type { SparseMatrix } from '../../../data/matrix.js';
import type { Schema } from '../../../data/schema.js';
import type { Head, KernelBody, ModelState, Report } from '../../../inference/state.js';
import { ESTIMATOR_OF_TYPE, KERNEL_SETTINGS, type LibsvmModel, visitCoefficients } from './contents.js';
import { matchPairs, type PairMatch } from './pairs.js';

const REPORT: Report = Object.freeze({
  converged: true,
  stopReason: 'converged',
  iterations: 0,
  solver: 'libsvm-file',
  backend: 'js',
  precision: 'double',
  simd: 'none',
  threads: 1,
  seconds: 0,
  warnings: Object.freeze(['The model comes from a LIBSVM model file, which does not say how its fit ended.']),
});

/** A classifier must have two classes or more. `given` is the schema that the file was read with. */
export function* stateOfLibsvm(model: LibsvmModel, given?: Schema): Task<ModelState> {
  const { kernel, labels } = model;
  const classes = labels?.toSorted((a, b) => a - b);
  const order = classes && labels?.map((label) => classes.indexOf(label));
  const pairs = matchPairs(order);
  const { schema, trainingRows, ...centers } = centersOf(model, given);
  const intercepts = Float64Array.from(inOurOrder(pairs, (pair, sign) => -sign * model.rho[pair]));
  const coefficients = yield* coefficientsByMachine(model, pairs);
  const settings = KERNEL_SETTINGS[kernel.name].map((setting) => [setting, kernel[setting]]);
  return {
    estimator: ESTIMATOR_OF_TYPE[model.type],
    options: Object.freeze({ kernel: kernel.name, ...Object.fromEntries(settings) }),
    schema: Object.freeze(schema),
    report: REPORT,
    trainingRows,
    head: classes && order ? classifierHead(model, classes, order, pairs) : otherHead(model),
    body: { kind: 'kernel', kernel, ...centers, coefficients, intercepts },
  };
}

function inOurOrder(pairs: readonly PairMatch[], valueAt: (pair: number, sign: number) => number): number[] {
  const values = pairs.map(() => 0);
  // Adding 0 turns -0 into 0.
  for (const [pair, { machine, sign }] of pairs.entries()) values[machine] = valueAt(pair, sign) + 0;
  return values;
}

function classifierHead({ probA, probB }: LibsvmModel, classes: number[], order: number[], pairs: PairMatch[]): Head {
  const head = {
    task: 'classification',
    classes: Object.freeze(classes),
    multiclass: 'ovo',
    libsvmOrder: order,
  } as const;
  if (!probA || !probB) return head;
  const slopes = inOurOrder(pairs, (pair) => -probA[pair]);
  const offsets = inOurOrder(pairs, (pair, sign) => -sign * probB[pair]);
  return { ...head, link: 'logistic', calibration: { slopes, offsets } };
}

function otherHead({ type, probA }: LibsvmModel): Head {
  if (type === 'one_class') return { task: 'one-class' };
  return probA ? { task: 'regression', noiseScale: probA[0] } : { task: 'regression' };
}

type Centers = Pick<KernelBody, 'rows' | 'supportIndices'> & Pick<ModelState, 'schema' | 'trainingRows'>;

function centersOf({ kernel, vectors, indexBase }: LibsvmModel, given: Schema | undefined): Centers {
  if (kernel.name !== 'precomputed') {
    const width = vectors.columns;
    const schema = given?.width === width ? { ...given, indexBase } : { width, indexBase };
    const supportIndices = new Int32Array(vectors.rows).fill(-1);
    return { rows: vectors, supportIndices, schema, trainingRows: Math.max(vectors.rows, 1) };
  }
  const supportIndices = Int32Array.from(vectors.data, (serial) => serial - 1);
  const width = supportIndices.reduce((most, row) => Math.max(most, row + 1), given?.width || 1);
  const rows = { rows: vectors.rows, columns: 0, data: new Float64Array(0) };
  return { rows, supportIndices, schema: { width, indexBase: 1 }, trainingRows: width };
}

/** Machines x vectors. */
function* coefficientsByMachine(model: LibsvmModel, pairs: readonly PairMatch[]): Task<SparseMatrix> {
  function* visitAll(visit: (match: PairMatch, vector: number, coefficient: number) => void): Task<void> {
    let first = 0;
    for (const [own, count] of model.vectorCounts.entries()) {
      yield* inChunks(count, 16 * model.coefficients.columns, (from, to) => {
        for (let vector = first + from; vector < first + to; vector++) {
          visitCoefficients(model, vector, own, (pair, coefficient) => visit(pairs[pair], vector, coefficient));
        }
      });
      first += count;
      yield;
    }
  }
  const indptr = new Int32Array(pairs.length + 1);
  yield* visitAll(({ machine }) => indptr[machine + 1]++);
  for (let machine = 0; machine < pairs.length; machine++) indptr[machine + 1] += indptr[machine];
  const next = indptr.slice();
  const [data, indices] = [new Float64Array(indptr[pairs.length]), new Int32Array(indptr[pairs.length])];
  yield* visitAll(({ machine, sign }, vector, coefficient) => {
    indices[next[machine]] = vector;
    data[next[machine]++] = sign * coefficient;
  });
  return { rows: pairs.length, columns: model.vectors.rows, data, indices, indptr };
}
