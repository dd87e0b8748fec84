import { WidemarginError } from '../../core/errors.js';
import {
  integerBetween,
  invalidOption,
  nonNegativeNumber,
  oneOf,
  optional,
  parseOptions,
  positiveInteger,
  positiveNumber,
  type Rules,
  withDefault,
} from '../../core/options.js';
import { type CommonOptions, commonRules, type KernelOptions, kernelRules, type Resolved } from '../../fit/options.js';

const METHOD_NAMES = ['scdp', 'scdpp', 'l0', 'l0-subsampled', 'flsa', 'lda', 'incomplete-cholesky'] as const;
const POOL_NAMES = ['full', 'farthest-point', 'renyi-entropy', 'random', 'pivoted-cholesky'] as const;

export type MethodName = (typeof METHOD_NAMES)[number];

/** Each has a default that depends on the method, or belongs to some methods only. */
interface MethodOptions {
  /** The cost of half a squared error. Default 10, or 3 for the `l0` methods. `flsa` has none. */
  readonly C?: number;
  /** `scdp`, `scdpp`: the folds of the cross-validation that picks the size. Default 10, or none with `maxVectors`. */
  readonly sizeFolds?: number;
  /** The candidates: all rows, or those that a rule for centers chooses. Default: see `method`. */
  readonly pool?: (typeof POOL_NAMES)[number];
  /** How many candidates that rule chooses. */
  readonly poolSize?: number;
  /** `l0`, `l0-subsampled`: the cost while pruning. Lower keeps fewer vectors. Default `C`. */
  readonly pruningC?: number;
  /** `flsa`, `lda`, `incomplete-cholesky`: what a vector must add in order to be kept. Default 1e-6, 1e-4, 1e-3. */
  readonly threshold?: number;
}

/** Options of both sparse least-squares estimators. */
export interface SparseLeastSquaresOptions extends MethodOptions, CommonOptions, KernelOptions {
  /**
   * How the vectors are chosen. `scdp`, the default, adds them greedily from a `farthest-point` pool, and `scdpp` from
   * random draws of the `full` one. The `l0` methods prune a `renyi-entropy` pool. The others take no pool.
   */
  readonly method?: MethodName;
  /** The most support vectors, over all classes. Without it, the method decides. */
  readonly maxVectors?: number;
}

/** Defaults that depend on the method are left out, so that these can be given again with another one. */
export type SparseSettings = Resolved<CommonOptions & KernelOptions> &
  MethodOptions & { readonly method: MethodName; readonly maxVectors?: number };

/** The options that each method takes. Undefined is a default that depends on the data or on other options. */
const METHOD_DEFAULTS: Record<MethodName, MethodOptions> = {
  scdp: { C: 10, pool: 'farthest-point', poolSize: undefined, sizeFolds: undefined },
  scdpp: { C: 10, pool: 'full', poolSize: undefined, sizeFolds: undefined },
  l0: { C: 3, pool: 'renyi-entropy', poolSize: undefined, pruningC: undefined },
  'l0-subsampled': { C: 3, pool: 'renyi-entropy', poolSize: undefined, pruningC: undefined },
  flsa: { threshold: 1e-6 },
  lda: { C: 10, threshold: 1e-4 },
  'incomplete-cholesky': { C: 10, poolSize: undefined, threshold: 1e-3 },
};

const methodRules: Rules<MethodOptions> = {
  C: optional(positiveNumber),
  sizeFolds: optional(integerBetween(2, 100)),
  pool: optional(oneOf(...POOL_NAMES)),
  poolSize: optional(positiveInteger),
  pruningC: optional(positiveNumber),
  threshold: optional(nonNegativeNumber),
};

const sparseRules: Rules<SparseSettings> = {
  method: withDefault(oneOf(...METHOD_NAMES), 'scdp'),
  maxVectors: optional(positiveInteger),
  ...methodRules,
  ...kernelRules,
  ...commonRules,
};

/** Remaining norms are followed as differences of squares, which cannot resolve less. */
const LEAST_FLSA_THRESHOLD = 1e-6;
const DEFAULT_FOLDS = 10;

export function parseSparse<More>(owner: string, given: unknown, more: Rules<More>): SparseSettings & More {
  const options = parseOptions(owner, given, { ...sparseRules, ...more } as Rules<SparseSettings & More>);
  const { method, precision, kernel } = options;
  for (const name of Object.keys(methodRules)) {
    if (!(name in options) || name in METHOD_DEFAULTS[method]) continue;
    const takers = METHOD_NAMES.filter((other) => name in METHOD_DEFAULTS[other]).join("', '");
    throw new WidemarginError(
      'INVALID_OPTION',
      `Option ${name} means nothing to method '${method}'. Leave it out, or use one of '${takers}'.`,
    );
  }
  if (precision === 'single') {
    throw invalidOption('precision', "'auto' or 'double', because normal equations need every digit", precision);
  }
  if (options.pool === 'full' && options.poolSize !== undefined) {
    throw invalidOption('poolSize', "left out with pool: 'full'", options.poolSize);
  }
  if (kernel === 'precomputed' && options.pool === 'renyi-entropy') {
    throw invalidOption('pool', 'a rule that needs no features with the precomputed kernel', options.pool);
  }
  const { threshold } = withMethodDefaults(options);
  if (method === 'flsa' && threshold < LEAST_FLSA_THRESHOLD) {
    throw invalidOption('threshold', "at least 1e-6 with method 'flsa'", threshold);
  }
  return options;
}

/** The options as a method reads them. `sizeFolds` is 0 for no cross-validation. */
export type MethodSettings = SparseSettings &
  Required<Omit<MethodOptions, 'poolSize'>> & { readonly isThresholdGiven: boolean };

export function withMethodDefaults(options: SparseSettings): MethodSettings {
  const defaults = METHOD_DEFAULTS[options.method];
  const { C = 1, pool = 'full', threshold = 0 } = { ...defaults, ...options };
  const needsOtherPool =
    (pool === 'full' && 'pool' in defaults && options.poolSize !== undefined) ||
    (pool === 'renyi-entropy' && options.kernel === 'precomputed');
  const sizeFolds = 'sizeFolds' in defaults && options.maxVectors === undefined ? DEFAULT_FOLDS : 0;
  const isThresholdGiven = options.threshold !== undefined;
  return {
    sizeFolds,
    pruningC: C,
    ...options,
    C,
    threshold,
    isThresholdGiven,
    pool: needsOtherPool ? 'farthest-point' : pool,
  };
}
