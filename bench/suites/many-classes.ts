/** Sentence embeddings with many classes, where the work for each pair of classes outweighs the solver's. */
import type { Recipe } from '../data/datasets.js';
import { measureAll, reportFits } from '../harness/comparison.js';
import { atLoosestTolerance, libsvm, longLiblinear, onDenseRows, type PeerSetup } from '../harness/peer-setups.js';
import type { Peer, Precision } from '../harness/processes.js';
import type { Appendix, Case, Suite } from '../harness/suite.js';
import { summariseCalls } from '../report/calls.js';
import { headlineOf } from '../report/tables.js';
import { LINEAR_TOLERANCE } from './linear.js';

const CLINC: Recipe = { source: 'clinc150', testRows: 2000 };
const RBF = { C: 10, gamma: 'scale', tolerance: 1e-3 } as const;

function svc(name: string, data: Recipe, extra: { probability?: true } = {}): Case {
  const peer = [onDenseRows(libsvm('SVC', { C: RBF.C, gamma: RBF.gamma, tol: RBF.tolerance, ...extra }))];
  return { name, data, estimator: 'SVC', options: { ...RBF, ...extra }, peer, defaultBudgetOnly: true };
}

const linearSvc: Case = {
  name: 'clinc-linear',
  data: CLINC,
  estimator: 'LinearSVC',
  // The linear suite's tolerance leaves the objective more than 1e-5 above the optimum here.
  options: { C: 1, tolerance: LINEAR_TOLERANCE / 10 },
  peer: [onDenseRows(longLiblinear({ C: 1 }, 0.03))],
  primal: { C: 1 },
  defaultBudgetOnly: true,
};

const LOGISTIC_C = 30;

function softmax(solver: string, precision: Precision, loosest: number): PeerSetup {
  const steps = [['linear_model.LogisticRegression', { C: LOGISTIC_C, solver, max_iter: 10_000 }]] as const;
  return atLoosestTolerance({ name: solver, steps, precision, layout: 'dense' }, loosest);
}

const logistic: Case = {
  name: 'clinc-logistic',
  data: CLINC,
  estimator: 'LogisticRegression',
  options: { C: LOGISTIC_C },
  // Single precision is the faster. Double is there in case its rounding keeps it from the objective.
  peer: [softmax('newton-cg', 'single', 3e-4), softmax('lbfgs', 'single', 3e-6), softmax('newton-cg', 'double', 1e-5)],
  primal: { C: LOGISTIC_C, loss: 'softmax' },
  defaultBudgetOnly: true,
};

/** The cases are different estimators, so the headline gives each its own line in place of a mean. */
async function measure(cases: readonly Case[], peers: readonly Peer[]): Promise<Appendix> {
  const results = await measureAll(cases, peers);
  const lines = results.flatMap((result) => [headlineOf([result], peers), ...summariseCalls([result])]);
  return { ...reportFits(results, peers), headline: lines.filter(Boolean).join('<br>') };
}

export const manyClasses: Suite = {
  name: 'many-classes',
  title: 'Many classes',
  cases: [
    { ...svc('clinc', CLINC), dual: RBF, call: { method: 'predict' } },
    { ...svc('clinc-probability', CLINC, { probability: true }), call: { method: 'predictProba' } },
    linearSvc,
    logistic,
  ],
  measure,
};

const THOUSAND: Recipe = {
  source: 'embeddings',
  shape: { rows: 20_000, columns: 384, classes: 1000, signal: 8 },
  testRows: 100,
};

export const thousand: Suite = {
  name: 'thousand',
  title: 'A thousand classes',
  cases: [{ ...svc('thousand', THOUSAND), call: { method: 'predict', rows: 1 }, sizesFile: true, peerCapSeconds: 120 }],
  slow: true,
};
