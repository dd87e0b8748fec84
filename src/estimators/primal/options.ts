/** The options that linear and Lagrangian machines share. */
import { nested, oneOf, withDefault } from '../../core/options.js';
import type { CommonOptions } from '../../fit/options.js';

/** Options of the Newton and Lagrangian solvers. They change the time that a fit takes, not its optimum. */
export interface NewtonOptions {
  /** How each step's linear system is solved: by a factorisation, or by conjugate gradients. Default `auto`. */
  readonly innerSolver?: 'auto' | 'cholesky' | 'cg';
}

export interface PrimalOptions extends CommonOptions {
  /** Multiplies the summed loss. Default 1. */
  readonly C?: number;
  readonly solverOptions?: NewtonOptions;
}

export const solverOptionsRule = nested<NewtonOptions>({
  innerSolver: withDefault(oneOf('auto', 'cholesky', 'cg'), 'auto'),
});
