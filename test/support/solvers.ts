/** The table of dual solvers, crossed with the problems that they may be asked to solve. */
import { expect } from 'vitest';
import { DUAL_SOLVERS } from '../../src/estimators/dual/solvers.js';
import { primalObjective } from '../unit/estimators/dual/losses/primal.js';
import { subject } from './estimators.js';
import { expectRelative } from './expect.js';
import { expectOptimal } from './optimality.js';

export const SOLVERS = Object.keys(DUAL_SOLVERS);

/** Settings of `solverOptions` that take another route than a solver's default. A solver need not have any. */
const VARIANTS = {
  smo: [
    ...['max-violation', 'modification-1', 'modification-2', 'platt'].map((pairSelection) => ({ pairSelection })),
    { shrinking: false },
  ],
  svmlight: [{ workingSetSize: 2 }, { workingSetSize: 7, shrinking: false }, { workingSetSize: 4096 }],
  chunking: [{ additions: 2 }, { additions: 15 }],
  isda: [
    { relaxation: 1.5 },
    { order: 'cyclic' },
    { order: 'shuffled', relaxation: 1.3 },
    { order: 'violators', relaxation: 0.8 },
    { order: 'support-vectors-first' },
  ],
};

/** `[label, { solver, solverOptions }]` rows for `describe.each`: each solver at its defaults, then its variants. */
export function routes(solvers = SOLVERS) {
  return solvers.flatMap((solver) => [
    [solver, { solver }],
    ...(VARIANTS[solver] ?? []).map((solverOptions) => [
      `${solver} ${JSON.stringify(solverOptions)}`,
      { solver, solverOptions },
    ]),
  ]);
}

const INTERCEPTS = [{ intercept: 'free' }, { intercept: 'penalized', interceptScaling: 0.7 }, { intercept: 'none' }];
const withEachIntercept = (name, ...settings) =>
  settings.flatMap((options) => INTERCEPTS.map((intercept) => ({ name, options: { ...options, ...intercept } })));

export const PROBLEMS = [
  ...withEachIntercept('SVC', { loss: 'hinge' }, { loss: 'squared-hinge' }, { C: Infinity }),
  ...withEachIntercept('SVR', { loss: 'epsilon-insensitive' }, { loss: 'squared-epsilon-insensitive' }),
  { name: 'SVR', options: { epsilon: 0 } },
  ...['NuSVC', 'NuSVR', 'OneClassSVM'].map((name) => ({ name, options: {} })),
].map((problem) => ({ ...problem, label: [problem.name, ...Object.entries(problem.options).flat()].join(' ') }));

export function accepts(solver, { name, options }) {
  try {
    subject(name, 'native').create({ ...options, solver });
    return true;
  } catch (error) {
    if (/cannot solve/.test(error.message)) return false;
    throw error;
  }
}

export const problemsOf = (solver) => PROBLEMS.filter((problem) => accepts(solver, problem));

/** Checks a model of one machine from scratch: by its KKT conditions, or else by its distance from the primal. */
export function expectSolved(model, data) {
  const { intercept = 'free', loss = '', C, tolerance } = model.options;
  if (intercept === 'free' && !loss.startsWith('squared')) {
    expectOptimal(model, data);
    return;
  }
  expect(model.report.stopReason).toBe('converged');
  if (C === Infinity) {
    const margins = model
      .decisionFunction(data.X)
      .map((value, row) => (data.y[row] === model.classes[1] ? value : -value));
    expect(Math.abs(Math.min(...margins) - 1)).toBeLessThanOrEqual(2 * tolerance);
  } else {
    expectRelative(-model.report.objective, primalObjective(model, data), 10 * tolerance);
  }
}
