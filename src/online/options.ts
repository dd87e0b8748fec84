/** The options of every learner. */
import { WidemarginError } from '../core/errors.js';
import { integerBetween, oneOf, optional, positiveNumber, type Rules, rule, withDefault } from '../core/options.js';
import { MAX_INDEX } from '../data/matrix.js';
import type { ClassWeight } from '../fit/class-weight.js';
import { type CommonOptions, commonRules, type KernelOptions, kernelRules, type Resolved } from '../fit/options.js';
import { isDefinite, KERNEL_NAMES, type KernelName } from '../math/kernels.js';

/** Those that are positive definite, and work on features. */
type LearnerKernel = Exclude<KernelName, 'sigmoid' | 'precomputed'>;

export interface LearnerOptions extends CommonOptions, KernelOptions {
  /** Default `rbf`. Updates need a positive semidefinite kernel that they can compute. */
  readonly kernel?: LearnerKernel;
  /** `auto`, the default, is 1 / columns. `scale` needs a batch start, which freezes it. */
  readonly gamma?: number | 'scale' | 'auto';
  /** Default `none`. `standard` needs a batch start, which freezes it. */
  readonly scale?: 'none' | 'standard';
  /** An update ends when the optimality conditions are violated by no more than this. */
  readonly tolerance?: number;
  /** The most rows to hold. Once it is reached, each new row replaces the oldest. Default: no limit. */
  readonly window?: number;
}

export type ResolvedLearner = Resolved<Omit<LearnerOptions, 'window'>> &
  Pick<LearnerOptions, 'window'> & { readonly classWeight?: ClassWeight };

const scaleRule = rule<ResolvedLearner['scale']>(
  "'none' or 'standard' for a learner, since the other scalers keep values of rows that it must be able to forget",
  (value) => value === 'none' || value === 'standard',
);

export const learnerRules: Rules<Omit<ResolvedLearner, 'classWeight'>> = {
  window: optional(integerBetween(1, MAX_INDEX)),
  ...kernelRules,
  kernel: withDefault(
    oneOf(...(KERNEL_NAMES.filter((name) => isDefinite({ name, coef0: 0 })) as LearnerKernel[])),
    'rbf',
  ),
  gamma: withDefault(kernelRules.gamma, 'auto'),
  ...commonRules,
  scale: withDefault(scaleRule, 'none'),
  tolerance: withDefault(positiveNumber, 1e-9),
};

export function requireConvexKernel({ kernel, coef0 }: ResolvedLearner): void {
  if (kernel !== 'poly' || coef0 >= 0) return;
  throw new WidemarginError(
    'INVALID_OPTION',
    `Option coef0 must be at least 0 for a learner, but got ${coef0}: updates need a positive semidefinite kernel.`,
  );
}
