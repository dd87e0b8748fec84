/** What a benchmark case is. Cases are plain data, because they are handed to other processes as JSON. */
import type { Recipe } from './datasets.js';

type Parameters = Readonly<Record<string, unknown>>;

export interface Case {
  readonly name: string;
  readonly data: Recipe;
  /** What is timed. `predict` answers the training rows. */
  readonly work: 'fit' | 'predict';
  /** The name under which widemargin exports the estimator. */
  readonly estimator: string;
  readonly options: Parameters;
  /** The steps of a scikit-learn pipeline: a class, named from `sklearn` down, and its parameters. */
  readonly peer: readonly (readonly [string, Parameters])[];
  /** How far the score may be from the peer's, where the two fit different models. */
  readonly scoreTolerance?: number;
  /** Given for RBF SVC and SVR, whose objective and KKT violation are then recomputed from the coefficients. */
  readonly dual?: { readonly C: number; readonly gamma: number; readonly tolerance: number; readonly epsilon?: number };
  /** Given for two-class LinearSVC with the squared hinge, whose objective is then recomputed from the weights. */
  readonly primal?: { readonly C: number };
  /** The work is a cold fit at each of these values of C, and the last is scored. The peer is stopped at its cap. */
  readonly grid?: { readonly values: readonly number[]; readonly peerCapSeconds: number };
}

export interface Suite {
  readonly name: string;
  readonly title: string;
  readonly cases: readonly Case[];
  /** Whether each case is timed with every dual solver, and with no peer. */
  readonly acrossSolvers?: boolean;
  /** Measures what is no case. It is left out when cases are named. A suite may have nothing else. */
  readonly appendix?: (quick: boolean) => Appendix | Promise<Appendix>;
  /** The page of the docs that holds its results. Default `benchmarks.md`. */
  readonly page?: string;
}

export interface Appendix {
  readonly markdown: string;
  readonly faults: readonly string[];
  /** For a suite without cases: the text of `benchmark-NAME.svg`, which the Markdown shows. */
  readonly chart?: string;
}
