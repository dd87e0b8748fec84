import { allocating } from '../../core/allocation.js';
import { WidemarginError } from '../../core/errors.js';
import { flag, numberRule, parseOptions, withDefault } from '../../core/options.js';
import { Random } from '../../core/random.js';
import { runSync, type Task } from '../../core/task.js';
import { gather, sequence } from '../../data/arrays.js';
import { checkMatrix } from '../../data/check-matrix.js';
import { borrowMatrix } from '../../data/copy-matrix.js';
import { encodeLabels, type Label, readLabels } from '../../data/labels.js';
import { type Matrix, type MatrixInput, selectRows } from '../../data/matrix.js';
import { perRow } from '../../data/targets.js';
import { commonRules } from '../../fit/options.js';
import { bucketRows, pick } from './buckets.js';

export interface TrainTestOptions {
  /** Below 1, the share of the rows to test on, rounded up; otherwise their number. Default 0.25. */
  readonly testSize?: number;
  /** If false, the last rows are the test rows. Default true. */
  readonly shuffle?: boolean;
  /** Whether both parts keep the shares of the classes. Default false. */
  readonly stratify?: boolean;
  /** Default 0. */
  readonly seed?: number;
}

export interface DataPart<X, Y> {
  /** An array of the same rows if X was one, and otherwise a copy in the layout of X. */
  readonly X: X extends readonly (infer Row)[] ? Row[] : Matrix;
  readonly y: Y extends Float64Array ? Float64Array : Y extends ArrayLike<infer L> ? L[] : undefined;
  /** Where the rows were in X, ascending. */
  readonly rows: Int32Array;
}

const rules = {
  testSize: withDefault(
    numberRule('a share between 0 and 1, or a number of rows', (size) => size > 0 && (size < 1 || size % 1 === 0)),
    0.25,
  ),
  shuffle: withDefault(flag, true),
  stratify: withDefault(flag, false),
  seed: commonRules.seed,
};

/** Divides the rows into a training part and a test part. The same seed gives the same parts. */
export function trainTestSplit<X extends MatrixInput, Y extends ArrayLike<Label> | undefined = undefined>(
  X: X,
  y?: Y,
  options?: TrainTestOptions,
): { train: DataPart<X, Y>; test: DataPart<X, Y> } {
  const { testSize, shuffle, stratify, seed } = parseOptions('trainTestSplit', options, rules);
  const matrix = Array.isArray(X) ? undefined : allocating(() => borrowMatrix(X));
  if (matrix) runSync(checkMatrix(matrix));
  const total = matrix?.rows ?? (X as unknown[]).length;
  if (y !== undefined || stratify) perRow(y, total, 'y', 'INVALID_TARGET');
  const size = testSize < 1 ? Math.ceil(testSize * total) : testSize;
  if (size >= total) {
    throw new WidemarginError(
      'INVALID_OPTION',
      `Option testSize leaves none of the ${total} rows to train on. Lower it.`,
    );
  }

  const order = sequence(total);
  if (shuffle) runSync(new Random(seed).shuffle(order));
  const tested = new Uint8Array(total);
  for (const row of stratify ? runSync(lastOfEachClass(order, y, size)) : order.subarray(-size)) tested[row] = 1;

  const [train, test] = [0, 1].map((side) => {
    const rows = sequence(total).filter((row) => tested[row] === side);
    return {
      X: matrix ? allocating(() => selectRows(matrix, rows)) : pick(X as unknown[], rows),
      y: y instanceof Float64Array ? gather(y, rows) : y && pick(y, rows),
      rows,
    } as DataPart<X, Y>;
  });
  return { train, test };
}

/** Each class gives its share of `size`, rounded down, and those with the largest remainders give one more. */
function* lastOfEachClass(order: Int32Array, y: unknown, size: number): Task<number[]> {
  const { classes, codes } = yield* encodeLabels(yield* readLabels(y, order.length));
  const byClass = yield* bucketRows(order, { codes, count: classes.length });
  const quotas = classes.map((_, code) => ({ code, exact: (size * byClass.at(code).length) / order.length }));
  const spare = quotas.reduce((left, { exact }) => left - Math.floor(exact), size);
  return quotas
    .sort((a, b) => (b.exact % 1) - (a.exact % 1))
    .flatMap(({ code, exact }, rank) => {
      const rows = byClass.at(code);
      return Array.from(rows.subarray(rows.length - Math.floor(exact) - (rank < spare ? 1 : 0)));
    });
}
