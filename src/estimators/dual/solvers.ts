/** The solvers of the dual problem, by name. native/dual/solvers.cpp has the same names. */
import { flag, integerBetween, optional, withDefault } from '../../data/options.js';
import { activeSet, simpleSvm } from './active-set.js';
import type { DualSolver } from './traits.js';

export interface BlockSmoOptions {
  /** The number of variables optimised together, from 2 to 4096. Default: chosen from the data. */
  readonly workingSetSize?: number;
  /** Whether to set aside variables that have settled at a bound. Default true. */
  readonly shrinking?: boolean;
}

const blockSmo: DualSolver<BlockSmoOptions> = {
  knobs: { workingSetSize: optional(integerBetween(2, 4096)), shrinking: withDefault(flag, true) },
};

export const DUAL_SOLVERS = {
  auto: blockSmo,
  'block-smo': blockSmo,
  'active-set': activeSet,
  'simple-svm': simpleSvm,
};
