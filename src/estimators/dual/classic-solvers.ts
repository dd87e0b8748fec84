/** The options of the classical solvers, and the problems that each can solve. They are in native/dual/classic. */
import { flag, integerBetween, numberRule, oneOf, withDefault } from '../../core/options.js';
import type { DualSolver, Traits } from './traits.js';

const SELECTIONS = ['second-order', 'max-violation', 'modification-1', 'modification-2', 'platt'] as const;
const ORDERS = ['worst-violator', 'cyclic', 'shuffled', 'violators', 'support-vectors-first'] as const;

interface Shrinking {
  /** Whether to set aside variables that have settled at a bound. Default true. */
  readonly shrinking?: boolean;
}

export interface SmoOptions extends Shrinking {
  /** How each pair of variables is chosen. Default `second-order`. */
  readonly pairSelection?: (typeof SELECTIONS)[number];
}

export interface SvmlightOptions extends Shrinking {
  /** The number of variables optimised together, from 2 to 4096. Default 10. */
  readonly workingSetSize?: number;
}

export interface ChunkingOptions {
  /** The most violators that join the support vectors in each chunk, at least 2. Default 500. */
  readonly additions?: number;
}

export interface IsdaOptions extends Shrinking {
  /** The order in which variables are visited. `shuffled` uses `seed`. Default `worst-violator`. */
  readonly order?: (typeof ORDERS)[number];
  /** The factor on each step, above 0 and below 2. Default 1. */
  readonly relaxation?: number;
}

type NoOptions = Record<never, never>;

const shrinking = withDefault(flag, true);

/** The variables are then the weights of a point in a convex hull, up to one factor. */
function isHullProblem({ task, loss, hardMargin }: Traits): boolean {
  return task === 'classification' && (loss === 'squared' || hardMargin);
}

export const smo: DualSolver<SmoOptions> = {
  couples: true,
  optionRules: { pairSelection: withDefault(oneOf(...SELECTIONS), 'second-order'), shrinking },
};

export const svmlight: DualSolver<SvmlightOptions> = {
  couples: true,
  optionRules: { workingSetSize: withDefault(integerBetween(2, 4096), 10), shrinking },
};

export const chunking: DualSolver<ChunkingOptions> = {
  couples: true,
  optionRules: { additions: withDefault(integerBetween(2, 2 ** 31 - 1), 500) },
};

export const isda: DualSolver<IsdaOptions> = {
  couples: true,
  optionRules: {
    order: withDefault(oneOf(...ORDERS), 'worst-violator'),
    relaxation: withDefault(
      numberRule('a number above 0 and below 2', (value) => value > 0 && value < 2),
      1,
    ),
    shrinking,
  },
  only: { needs: 'a problem with at most one equality', accepts: ({ equalities }) => equalities < 2 },
};

export const mdm: DualSolver<NoOptions> = {
  optionRules: {},
  only: {
    needs: "NuSVC, OneClassSVM, or an SVC with intercept: 'free' and either loss: 'squared-hinge' or C: Infinity",
    accepts: (traits) => (traits.nu ? traits.task !== 'regression' : isHullProblem(traits) && traits.equalities === 1),
  },
};

export const frankWolfe: DualSolver<NoOptions> = {
  optionRules: {},
  only: {
    needs: "an SVC with intercept: 'penalized' or 'none', and either loss: 'squared-hinge' or C: Infinity",
    accepts: (traits) => isHullProblem(traits) && traits.equalities === 0,
  },
};
