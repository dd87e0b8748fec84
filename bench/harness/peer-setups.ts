/** The ways in which scikit-learn may solve a case. python/peer.py times them, and takes the fastest that is right. */
import type { Precision } from './processes.js';

export type Parameters = Readonly<Record<string, unknown>>;

/** A class, named from `sklearn` down, and its parameters. */
type Step = readonly [string, Parameters];

export interface PeerSetup {
  readonly name: string;
  /** The steps of a pipeline. */
  readonly steps: readonly Step[];
  /** Values for a parameter of the first step, cheapest first. The first value that reaches our answer is timed. */
  readonly ladder?: { readonly parameter: string; readonly values: readonly number[] };
  /** Of the rows that it is given. Default double. */
  readonly precision?: Precision;
}

const CACHE_MB = 4000;
const COMPONENTS = [10, 15, 20, 30, 40, 50, 70, 100, 150, 200, 300, 400, 500, 700, 1000, 1500, 2000];
const TOLERANCES = [1, 0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6];

export function libsvm(estimator: string, parameters: Parameters): PeerSetup {
  return { name: 'LIBSVM', steps: [[`svm.${estimator}`, { cache_size: CACHE_MB, ...parameters }]] };
}

/** LIBLINEAR's two solvers for the squared hinge. */
export function liblinear(C: number): PeerSetup[] {
  return ['primal', 'dual'].map((solver) => ({
    name: `LIBLINEAR ${solver}`,
    steps: [['svm.LinearSVC', { C, dual: solver === 'dual', max_iter: 100_000, random_state: 0 }]],
  }));
}

export function atLoosestTolerance(setup: PeerSetup): PeerSetup {
  return { ...setup, ladder: { parameter: 'tol', values: TOLERANCES } };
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
