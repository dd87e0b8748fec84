import {
  invalidOption,
  oneOf,
  optional,
  parseOptions,
  positiveNumber,
  type Rule,
  type Rules,
  withDefault,
} from '../../core/options.js';
import type { Matrix, MatrixInput } from '../../data/matrix.js';
import {
  type CommonOptions,
  commonRules,
  type KernelOptions,
  kernelRules,
  matrixRule,
  type Resolved,
} from '../../fit/options.js';

/** Options of both fixed-size estimators. */
export interface FixedSizeOptions extends CommonOptions, KernelOptions {
  /** The cost of half a squared error. Default 1. */
  readonly C?: number;
  /** How many training rows to choose as centers, or the centers, unscaled. Default `3 * sqrt(rows)`, up to 2000. */
  readonly centers?: number | MatrixInput;
  /** How to choose them. Default `random`. */
  readonly centerSelection?: 'random' | 'renyi-entropy' | 'farthest-point' | 'pivoted-cholesky';
  /** `free`, the default, fits an intercept without a penalty. `none` is reduced RLSC, or Nystrom kernel ridge. */
  readonly intercept?: 'free' | 'none';
  /** How the optimum is reached. `auto`, the default, is `direct` unless centers are many and the rows in memory. */
  readonly solver?: 'auto' | 'direct' | 'cg';
}

export type FixedSizeSettings = Resolved<Omit<FixedSizeOptions, 'centers'>> & { readonly centers?: number | Matrix };

const givenCenters = matrixRule('an integer of at least 1, or a matrix with at least one row');

export const centersRule: Rule<number | Matrix> = (value, name) =>
  Number.isSafeInteger(value) && (value as number) >= 1 ? (value as number) : givenCenters(value, name);

const fixedSizeRules: Rules<FixedSizeSettings> = {
  C: withDefault(positiveNumber, 1),
  centers: optional(centersRule),
  centerSelection: withDefault(oneOf('random', 'renyi-entropy', 'farthest-point', 'pivoted-cholesky'), 'random'),
  intercept: withDefault(oneOf('free', 'none'), 'free'),
  ...kernelRules,
  ...commonRules,
  solver: withDefault(oneOf('auto', 'direct', 'cg'), 'auto'),
};

export function parseFixedSize<More>(owner: string, given: unknown, more: Rules<More>): FixedSizeSettings & More {
  const options = parseOptions(owner, given, { ...fixedSizeRules, ...more } as Rules<FixedSizeSettings & More>);
  const { centers, centerSelection, kernel, precision } = options;
  if (precision === 'single') {
    throw invalidOption('precision', "'auto' or 'double', because normal equations need every digit", precision);
  }
  if (typeof centers === 'object' && centerSelection !== 'random') {
    throw invalidOption('centerSelection', 'left out when centers is a matrix', centerSelection);
  }
  if (kernel === 'precomputed' && typeof centers === 'object') {
    throw invalidOption('centers', 'a count with the precomputed kernel', centers);
  }
  if (kernel === 'precomputed' && centerSelection === 'renyi-entropy') {
    throw invalidOption(
      'centerSelection',
      'a rule that needs no features with the precomputed kernel',
      centerSelection,
    );
  }
  return options;
}
