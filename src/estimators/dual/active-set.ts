/** The options of the two active-set solvers. Both solve every dual problem. */
import { flag, oneOf, withDefault } from '../../core/options.js';
import type { DualSolver } from './traits.js';

export interface ActiveSetOptions {
  /** Whether to stop pricing variables that have settled at a bound. Default true. */
  readonly shrinking?: boolean;
}

export interface SimpleSvmOptions extends ActiveSetOptions {
  /** How the first pair of rows is found. Default `alternating`. */
  readonly start?: 'alternating' | 'sampling';
}

export const activeSet: DualSolver<ActiveSetOptions> = {
  optionRules: { shrinking: withDefault(flag, true) },
  couples: true,
};

export const simpleSvm: DualSolver<SimpleSvmOptions> = {
  optionRules: { ...activeSet.optionRules, start: withDefault(oneOf('alternating', 'sampling'), 'alternating') },
  couples: true,
};
