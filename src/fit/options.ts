/** The options that estimators share: their types, defaults and rules. */

import { WidemarginError } from '../core/errors.js';
import {
  finiteNumber,
  integerBetween,
  invalidOption,
  isRecord,
  numberRule,
  oneOf,
  optional,
  positiveInteger,
  positiveNumber,
  type Rule,
  type Rules,
  rule,
  withDefault,
} from '../core/options.js';
import { runSync, type Task } from '../core/task.js';
import { checkMatrix } from '../data/check-matrix.js';
import { copyMatrix } from '../data/copy-matrix.js';
import { isSparse, type Matrix } from '../data/matrix.js';
import type { ScaleName } from '../inference/scaling.js';
import { degreeRule, type KernelName, kernelNameRule } from '../math/kernels.js';
import { type RuntimeOptions, runtimeRules } from '../models/runtime.js';

/** Options of every estimator. */
export interface CommonOptions extends RuntimeOptions {
  /** Seeds whatever random choices a method makes. Default 0. */
  readonly seed?: number;
  /** Stop when the optimality conditions are violated by no more than this, as LIBSVM's `-e`. Default 1e-3. */
  readonly tolerance?: number;
  /** The most iterations for each binary machine. Default: a cap that grows with the number of rows. */
  readonly maxIterations?: number;
  /** After this long the fit returns what it has, with `converged: false`. Default: no limit. */
  readonly timeLimitSeconds?: number;
  /** Of kernel values. `auto`, the default, is single only where that cannot change the answer at the tolerance. */
  readonly precision?: 'auto' | 'single' | 'double';
  /** A scaler, fitted on the training rows and stored in the model. Default `none`. */
  readonly scale?: ScaleName;
}

export interface KernelOptions {
  /** Default `rbf`. */
  readonly kernel?: KernelName;
  /** `scale`, the default, is 1 / (columns * variance of X); `auto` is 1 / columns. */
  readonly gamma?: number | 'scale' | 'auto';
  /** Of the `poly` kernel. Default 3. */
  readonly degree?: number;
  /** The constant in the `poly` and `sigmoid` kernels. Default 0. */
  readonly coef0?: number;
}

type WithoutDefault = 'threads' | 'maxIterations' | 'timeLimitSeconds' | 'classWeight' | 'gapTolerance';

/** Options with their defaults filled in. */
export type Resolved<Options> = Readonly<
  Required<Omit<Options, WithoutDefault>> & Pick<Options, Extract<keyof Options, WithoutDefault>>
>;

export const aboveZero = numberRule('a number above 0, or Infinity', (value) => value > 0);

export const commonRules: Rules<Resolved<CommonOptions>> = {
  backend: (value, name) => runtimeRules.backend(value, name) ?? 'auto',
  threads: runtimeRules.threads,
  seed: withDefault(integerBetween(0, 2 ** 32 - 1), 0),
  tolerance: withDefault(positiveNumber, 1e-3),
  maxIterations: optional(positiveInteger),
  timeLimitSeconds: optional(aboveZero),
  precision: withDefault(oneOf('auto', 'single', 'double'), 'auto'),
  scale: withDefault(oneOf('none', 'standard', 'minmax', 'maxabs'), 'none'),
};

const gammaRule = rule<number | 'scale' | 'auto'>(
  "a finite number above 0, 'scale' or 'auto'",
  (value) => value === 'scale' || value === 'auto' || (typeof value === 'number' && value > 0 && value < Infinity),
);

export const kernelRules: Rules<Resolved<KernelOptions>> = {
  kernel: withDefault(kernelNameRule, 'rbf'),
  gamma: withDefault(gammaRule, 'scale'),
  degree: withDefault(degreeRule, 3),
  coef0: withDefault(finiteNumber, 0),
};

/** Copies and checks an option that is a matrix with at least one row. `expected` completes "must be ...". */
export function matrixRule(expected: string): Rule<Matrix> {
  return (value, name) => {
    const matrix = isRecord(value) || Array.isArray(value) ? runSync(copyMatrixOption(value, name)) : undefined;
    if (!matrix?.rows) throw invalidOption(name, expected, value);
    return Object.freeze(matrix);
  };
}

/** A fit takes a copy of its own too, because the arrays in frozen options can still be written to. */
export function* copyMatrixOption(value: unknown, name: string): Task<Matrix> {
  try {
    const matrix = copyMatrix(value);
    yield* checkMatrix(matrix);
    return matrix;
  } catch (cause) {
    if (!(cause instanceof WidemarginError)) throw cause;
    const problem = cause.message.replace(/\bX\b/g, name);
    throw new WidemarginError('INVALID_OPTION', `Option ${name} is no valid matrix. ${problem}`, { cause });
  }
}

/** A checked copy of an option's centers, as wide as X. */
export function* copyCentersOption(value: unknown, name: string, { columns }: Matrix): Task<Matrix> {
  const centers = yield* copyMatrixOption(value, name);
  if (isSparse(centers) ? centers.columns <= columns : centers.columns === columns) return { ...centers, columns };
  throw new WidemarginError(
    'SHAPE_MISMATCH',
    `Option ${name} has ${centers.columns} columns, but X has ${columns}. Give the ${name} the columns of X.`,
  );
}

/** The checks that involve more than one option. */
export function checkCombinations({ kernel, scale }: CommonOptions & KernelOptions): void {
  if (kernel === 'precomputed' && scale !== 'none') {
    throw new WidemarginError(
      'INVALID_OPTION',
      `Option scale must be 'none' with the precomputed kernel, but got '${scale}'. Scale the features before computing it.`,
    );
  }
}
