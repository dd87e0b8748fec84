/** Generated data, and one way to call any estimator on it. */
import * as widemargin from '../../../src/index.js';

export interface Shape {
  readonly rows: number;
  readonly columns: number;
  /** Default 2. */
  readonly classes?: number;
  /** Whether X is in CSR form, with every other column of twice as many. */
  readonly sparse?: boolean;
}

export interface Setup {
  /** The name under which widemargin exports it. */
  readonly estimator: string;
  readonly options: Readonly<Record<string, unknown>>;
  readonly shape: Shape;
}

export type Data = ReturnType<typeof noise>;

/** A prime, so that rows do not repeat within any data set that a kernel method could finish. */
const PERIOD = 1_000_003;
const UNIFORM = new Float64Array(PERIOD).map(Math.random);

/** The labels have nothing to do with the rows, which keeps every solver busy. */
export function noise({ rows, columns, classes = 2, sparse }: Shape) {
  const data = new Float64Array(rows * columns);
  for (let at = 0; at < data.length; at += PERIOD) data.set(UNIFORM.subarray(0, data.length - at), at);
  const [y, sampleWeight] = [new Float64Array(rows), new Float64Array(rows).fill(1)];
  for (let row = 0; row < rows; row++) y[row] = row % classes;
  if (!sparse) return { X: { rows, columns, data }, y, sampleWeight };
  const [indices, indptr] = [new Int32Array(data.length), new Int32Array(rows + 1)];
  for (let k = 0; k < indices.length; k++) indices[k] = 2 * (k % columns);
  for (let row = 0; row <= rows; row++) indptr[row] = row * columns;
  return { X: { rows, columns: 2 * columns, data, indices, indptr }, y, sampleWeight };
}

export function create({ estimator, options }: Omit<Setup, 'shape'>): {
  fit(...given: unknown[]): Promise<widemargin.Model>;
} {
  return new (Reflect.get(widemargin, estimator))(options);
}

export function train(setup: Setup, { X, y, sampleWeight }: Data, options: widemargin.FitOptions = {}) {
  return create(setup).fit(X, ...(setup.estimator === 'OneClassSVM' ? [] : [y]), { sampleWeight, ...options });
}
