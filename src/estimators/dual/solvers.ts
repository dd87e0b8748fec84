/** The solvers of the dual problem that `solver` can name. Each has the same name in native/dual/solvers.cpp. */
import { flag, integerBetween, optional, withDefault } from '../../core/options.js';
import { activeSet, simpleSvm } from './active-set.js';
import { chunking, frankWolfe, isda, mdm, smo, svmlight } from './classic-solvers.js';
import type { DualSolver } from './traits.js';

export interface BlockSmoOptions {
  /** The number of variables optimised together, from 2 to 4096. Default: chosen from the data. */
  readonly workingSetSize?: number;
  /** Whether to set aside variables that have settled at a bound. Default true. */
  readonly shrinking?: boolean;
}

const blockSmo: DualSolver<BlockSmoOptions> = {
  optionRules: { workingSetSize: optional(integerBetween(2, 4096)), shrinking: withDefault(flag, true) },
  couples: true,
};

export interface LagrangianOptions {
  /** The number of variables optimised together, from 2 to 1024. Default 192. */
  readonly workingSetSize?: number;
}

const lagrangian: DualSolver<LagrangianOptions> = {
  optionRules: { workingSetSize: optional(integerBetween(2, 1024)) },
  only: {
    needs: "an SVC with loss: 'squared-hinge', a finite C, and intercept: 'penalized' or 'none'",
    accepts: ({ task, loss, equalities }) => task === 'classification' && loss === 'squared' && equalities === 0,
  },
};

export const DUAL_SOLVERS = {
  auto: blockSmo,
  'block-smo': blockSmo,
  smo,
  svmlight,
  chunking,
  isda,
  mdm,
  'frank-wolfe': frankWolfe,
  'active-set': activeSet,
  'simple-svm': simpleSvm,
  lagrangian,
};
