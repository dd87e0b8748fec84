import type { Rules } from '../../core/options.js';

/** What an estimator declares about its dual problem, so that a solver can say whether it solves it. */
export interface Traits {
  readonly task: 'classification' | 'regression' | 'one-class';
  /** None without a free intercept; two in NuSVC and NuSVR. */
  readonly equalities: 0 | 1 | 2;
  /** A `linear` loss bounds the variables. A `squared` one leaves them unbounded, and shifts the diagonal. */
  readonly loss: 'linear' | 'squared';
  /** `C` is infinite: no bounds and no shift. */
  readonly hardMargin: boolean;
  /** One of the forms set by `nu`, whose variables have a fixed sum other than zero. */
  readonly nu: boolean;
  /** Several functions are fitted as one problem, with a `Coupling`. */
  readonly coupled?: boolean;
}

export interface DualSolver<SolverOptions> {
  /** The rules of its `solverOptions`, whose values are numbers, booleans or strings. */
  readonly optionRules: Rules<SolverOptions>;
  /** Whether it takes coupled problems. */
  readonly couples?: boolean;
  /** Absent, it solves every other problem. `needs` completes "it needs ...". */
  readonly only?: { readonly needs: string; accepts(traits: Traits): boolean };
}
