/** The options of the sparse hinge and Huber machines. Each method takes its own, and refuses those of the others. */
import {
  invalidOption,
  isRecord,
  nonNegativeNumber,
  numberRule,
  oneOf,
  optional,
  parseOptions,
  positiveInteger,
  positiveNumber,
  type Rule,
  type Rules,
  withDefault,
} from '../../core/options.js';
import { type ClassOptions, classRules } from '../../fit/class-plan.js';
import {
  aboveZero,
  type CommonOptions,
  commonRules,
  type KernelOptions,
  kernelRules,
  type Resolved,
} from '../../fit/options.js';

interface FrankWolfeOptions {
  /** Default `modified-frank-wolfe`. */
  readonly method?: 'modified-frank-wolfe' | 'reweighted';
  /** The cost of a squared margin error. Default 0.5. */
  readonly C?: number;
  /**
   * `none` holds it at zero. `penalized` is the weight of a constant feature of 1, and the default with the `linear` and
   * `poly` kernels.
   */
  readonly intercept?: 'none' | 'penalized';
}

interface L0LinearOptions {
  readonly method: 'l0-lp';
  /** The cost of a margin error, against that of a vector. Default 1. */
  readonly C?: number;
  /** The power of the penalty on each coefficient: up to 1 for `l0-lp` and 2 for `l0-qp`. 0, the default, counts them. */
  readonly p?: number;
}

interface L0QuadraticOptions extends Omit<L0LinearOptions, 'method'> {
  readonly method: 'l0-qp';
  /** Adds this multiple of the ordinary SVM's penalty, `|w|^2 / 2`. Default 0. */
  readonly marginWeight?: number;
}

/** The defaults that depend on the targets are given in terms of `h`: half their range, outliers aside. */
interface GreedyOptions {
  /** Default `greedy`. */
  readonly method?: 'greedy';
  /** The cost of a squared error beyond `epsilon`. Default 50. */
  readonly C?: number;
  /** Errors up to this size cost nothing. Default `0.05 h`. */
  readonly epsilon?: number;
  /** Beyond this size, the cost of an error grows linearly. It may be `Infinity`. Default `epsilon + 0.25 h`. */
  readonly delta?: number;
  /** The most support vectors. Default 50. */
  readonly maxVectors?: number;
  /** `free`, the default, costs nothing. `none` holds it at zero. */
  readonly intercept?: 'free' | 'none';
}

interface L0RegressionOptions {
  readonly method: 'l0-qp';
  /** The cost of an error beyond `epsilon`, against that of a vector. Default `10 / h`, with `h` as for `greedy`. */
  readonly C?: number;
  /** Errors up to this size cost nothing. Default `0.05 h`. */
  readonly epsilon?: number;
}

type SharedOptions = CommonOptions & KernelOptions;
export type SparseSVCOptions = SharedOptions &
  ClassOptions &
  (FrankWolfeOptions | L0QuadraticOptions | L0LinearOptions);
export type SparseSVROptions = SharedOptions & (GreedyOptions | L0RegressionOptions);

/** A method's own defaults are filled in when it trains, so that a search over methods does not carry them across. */
type SparseSvmSettings<Own extends { readonly method?: string }> = Resolved<SharedOptions> &
  Own &
  Required<Pick<Own, 'method'>>;

export type FrankWolfeSettings = SparseSvmSettings<FrankWolfeOptions>;
export type L0ClassifierSettings = SparseSvmSettings<L0QuadraticOptions> | SparseSvmSettings<L0LinearOptions>;
export type GreedySettings = SparseSvmSettings<GreedyOptions>;
export type L0RegressorSettings = SparseSvmSettings<L0RegressionOptions>;

/** As a share of the targets' unit. */
export const DEFAULT_EPSILON = 0.05;

const sharedRules: Rules<Resolved<SharedOptions> & { C?: number }> = {
  C: optional(positiveNumber),
  ...kernelRules,
  ...commonRules,
  precision(value, name) {
    if (value !== 'single') return commonRules.precision(value, name);
    throw invalidOption(name, "'auto' or 'double', because rounding would choose the vectors", value);
  },
};

function powerRule(most: number): Rule<number | undefined> {
  return optional(numberRule(`a number from 0 to ${most}`, (value) => value >= 0 && value <= most));
}

/** The first of `methods` is the default. Also returns the parser for that method's rules. */
function byMethod<const Method extends string>(estimator: string, given: unknown, ...methods: Method[]) {
  const method = withDefault(oneOf(...methods), methods[0])(isRecord(given) ? given.method : undefined, 'method');
  const parse = <T>(rules: Rules<T>) => parseOptions(`${estimator} with method '${method}'`, given, rules);
  return { method, parse };
}

type Classes = Resolved<ClassOptions>;

export function parseSparseSVC(given: unknown): Classes & (FrankWolfeSettings | L0ClassifierSettings) {
  const { method, parse } = byMethod('SparseSVC', given, 'modified-frank-wolfe', 'reweighted', 'l0-qp', 'l0-lp');
  const rules = { ...sharedRules, ...classRules('ovo') };
  if (method === 'l0-lp') {
    return parse<Classes & SparseSvmSettings<L0LinearOptions>>({ method: () => method, p: powerRule(1), ...rules });
  }
  if (method === 'l0-qp') {
    const own = { p: powerRule(2), marginWeight: optional(nonNegativeNumber) };
    return parse<Classes & SparseSvmSettings<L0QuadraticOptions>>({ method: () => method, ...own, ...rules });
  }
  const intercept = optional(oneOf('none', 'penalized'));
  return parse<Classes & FrankWolfeSettings>({ method: () => method, intercept, ...rules });
}

export function parseSparseSVR(given: unknown): GreedySettings | L0RegressorSettings {
  const { method, parse } = byMethod('SparseSVR', given, 'greedy', 'l0-qp');
  const rules = { epsilon: optional(nonNegativeNumber), ...sharedRules };
  if (method === 'l0-qp') return parse<L0RegressorSettings>({ method: () => method, ...rules });
  const options = parse<GreedySettings>({
    method: () => method,
    maxVectors: optional(positiveInteger),
    delta: optional(aboveZero),
    intercept: optional(oneOf('free', 'none')),
    ...rules,
  });
  const { epsilon = 0, delta = Infinity } = options;
  if (delta <= epsilon) throw invalidOption('delta', `above epsilon, which is ${epsilon}`, delta);
  return options;
}
