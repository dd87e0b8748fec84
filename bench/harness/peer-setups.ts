/** The ways in which scikit-learn may solve a case. python/peer.py times them, and takes the fastest that is right. */
import type { Precision } from './processes.js';

export type Parameters = Readonly<Record<string, unknown>>;

/** A class, named from `sklearn` down or by its module in bench/python, and its parameters. */
type Step = readonly [string, Parameters];

export interface PeerSetup {
  readonly name: string;
  /** The steps of a pipeline. */
  readonly steps: readonly Step[];
  /** Values for a parameter of the first step, cheapest first. The first value that reaches our answer is timed. */
  readonly ladder?: { readonly parameter: string; readonly values: readonly number[] };
  /** Of the rows that it is given. Default double. */
  readonly precision?: Precision;
  /** Given where the faster layout is known, so that the two are not timed. */
  readonly layout?: 'dense' | 'sparse';
}

const CACHE_MB = 4000;
const COMPONENTS = [10, 15, 20, 30, 40, 50, 70, 100, 150, 200, 300, 400, 500, 700, 1000, 1500, 2000];
const TOLERANCES = [1, 0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7];

export function libsvm(estimator: string, parameters: Parameters): PeerSetup {
  return { name: 'LIBSVM', steps: [[`svm.${estimator}`, { cache_size: CACHE_MB, ...parameters }]] };
}

function liblinearSolver(dual: boolean, parameters: Parameters): PeerSetup {
  return {
    name: `LIBLINEAR ${dual ? 'dual' : 'primal'}`,
    steps: [['svm.LinearSVC', { ...parameters, dual, max_iter: 100_000, random_state: 0 }]],
  };
}

/** LIBLINEAR's two solvers for the squared hinge. */
export function liblinear(C: number): PeerSetup[] {
  return [false, true].map((dual) => liblinearSolver(dual, { C }));
}

/** For long fits to rows of unit length, where the dual solver is the faster and every rung takes seconds. */
export function longLiblinear(parameters: Parameters, loosest: number): PeerSetup {
  return atLoosestTolerance(liblinearSolver(true, parameters), loosest);
}

/** Multi-core LIBLINEAR's dual and primal solvers for the squared hinge. */
export function multicore(parameters: { C: number; fit_intercept: boolean }): PeerSetup[] {
  return [true, false].map((dual) => ({
    name: dual ? 'dual' : 'primal',
    steps: [['multicore.LinearSVC', { ...parameters, dual }]],
    layout: 'sparse',
  }));
}

/** The ladder starts at `loosest`. */
export function atLoosestTolerance(setup: PeerSetup, loosest = 1): PeerSetup {
  return { ...setup, ladder: { parameter: 'tol', values: TOLERANCES.filter((tolerance) => tolerance <= loosest) } };
}

export function onDenseRows(setup: PeerSetup): PeerSetup {
  return { ...setup, layout: 'dense' };
}

export function inBothPrecisions(setup: PeerSetup): PeerSetup[] {
  return [setup, { ...setup, precision: 'single' }];
}

/** A linear model on the fewest features of an RBF kernel's approximation that reach our score. */
export function onNystroem(gamma: number, { name, steps }: PeerSetup): PeerSetup[] {
  return inBothPrecisions({
    name: `Nystroem and ${name}`,
    steps: [['kernel_approximation.Nystroem', { gamma, random_state: 0 }], ...steps],
    ladder: { parameter: 'n_components', values: COMPONENTS },
  });
}
