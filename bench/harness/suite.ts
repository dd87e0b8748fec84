/** What a benchmark case is. Cases are plain data, because they are handed to other processes as JSON. */
import type { Recipe } from '../data/datasets.js';
import type { PredictionJob } from '../suites/kernel-svm/prediction-timer.js';
import type { Call } from './call.js';
import type { Parameters, PeerSetup } from './peer-setups.js';
import type { Peer } from './processes.js';

export interface Case {
  readonly name: string;
  readonly data: Recipe;
  /** The name under which widemargin exports the estimator. */
  readonly estimator: string;
  readonly options: Parameters;
  /** Our budget, where it is not the default. */
  readonly memoryMB?: number;
  /** Whether the fit is too long to be repeated under the tight budget. */
  readonly defaultBudgetOnly?: boolean;
  /** Whether the size of the model's file is reported. */
  readonly sizesFile?: boolean;
  /** A method of the fitted classifier that is timed against scikit-learn's. */
  readonly call?: Call;
  /** Given where the fitted model's predictions are timed in both precisions. */
  readonly prediction?: PredictionJob;
  /** Every way in which scikit-learn may solve it. Where oneDAL is a peer too, there is one. */
  readonly peer: readonly PeerSetup[];
  /** The same for multi-core LIBLINEAR, where that is a peer. */
  readonly multicore?: readonly PeerSetup[];
  /** The peer is stopped after a fit of this length, and its time is then only a bound. For a case with one set-up. */
  readonly peerCapSeconds?: number;
  /** How far, relative, the peer's objective may be from ours, where it cannot meet the usual limit. */
  readonly peerObjectiveTolerance?: number;
  /** Parameters that oneDAL gets in place of the peer's. */
  readonly onedal?: Parameters;
  /** Given for SVC and SVR, whose objective and KKT violation are then recomputed from the coefficients. */
  readonly dual?: {
    readonly C: number;
    /** Of the RBF kernel. Without it, the kernel is linear. */
    readonly gamma?: number | 'scale';
    readonly tolerance: number;
    readonly epsilon?: number;
  };
  /** The KKT violation is recomputed on a sample of at most this many rows, and the objective is not. */
  readonly checkedRows?: number;
  /** Given for a linear model, whose objective is then recomputed from the weights. Default the squared hinge. */
  readonly primal?: { readonly C: number; readonly loss?: 'softmax' };
}

/** A variant of the case, which is shown beside it. */
export function withSolver(benchCase: Case, solver: string): Case {
  return { ...benchCase, name: `${benchCase.name}-${solver}`, options: { ...benchCase.options, solver } };
}

/** A problem counts once in a mean, with the solver that a user gets by default. */
export function isVariant({ options }: Case): boolean {
  return options.solver !== undefined;
}

export interface Suite {
  readonly name: string;
  readonly title: string;
  readonly cases: readonly Case[];
  /** Default: scikit-learn alone. */
  readonly peers?: readonly Peer[];
  /** Measures and reports the cases, in place of the usual comparison of fits. */
  readonly measure?: (cases: readonly Case[], peers: readonly Peer[]) => Promise<Appendix>;
  /** Whether `--quick` leaves it out unless it is asked for. */
  readonly slow?: boolean;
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
  /** The text of `benchmark-NAME.svg`. A suite without cases shows it in its own Markdown. */
  readonly chart?: string;
  /** The suite's cell in the README's table of speeds. */
  readonly headline?: string;
}
