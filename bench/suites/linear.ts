import type { Recipe } from '../data/datasets.js';
import { atLoosestTolerance, liblinear, longLiblinear, multicore, onDenseRows } from '../harness/peer-setups.js';
import { MULTICORE, SCIKIT_LEARN } from '../harness/processes.js';
import type { Case, Suite } from '../harness/suite.js';

const C = 1;
/** The loosest power of ten that passes the check of the objective on the sets of this suite. */
export const LINEAR_TOLERANCE = 1e-2;

function squaredHinge(name: string, data: Recipe): Case {
  const peer = liblinear(C).map((setup) => atLoosestTolerance(setup));
  return { name, data, estimator: 'LinearSVC', options: { C, tolerance: LINEAR_TOLERANCE }, peer, primal: { C } };
}

function published(source: string): Case {
  const setups = multicore({ C, fit_intercept: true }).map((setup) => atLoosestTolerance(setup));
  return { ...squaredHinge(source, { source }), multicore: setups };
}

function text(name: string, size: { rows: number; columns: number; classes: number }, testRows?: number): Case {
  return {
    ...squaredHinge(name, { source: 'text', shape: { ...size, signal: 3 }, testRows }),
    options: { C, tolerance: LINEAR_TOLERANCE, intercept: 'none' },
    peer: [longLiblinear({ C, fit_intercept: false }, 0.1)],
    defaultBudgetOnly: true,
  };
}

const [dual, primal] = multicore({ C, fit_intercept: false });
const textLarge: Case = {
  ...text('text-large', { rows: 500_000, columns: 200_000, classes: 2 }),
  multicore: [atLoosestTolerance(dual, 0.1), atLoosestTolerance(primal, 1e-3)],
};

const wide = squaredHinge('wide', {
  source: 'embeddings',
  shape: { rows: 5000, columns: 768, classes: 2, signal: 3 },
  testRows: 20_000,
});

export const linear: Suite = {
  name: 'linear',
  title: 'Linear SVMs',
  cases: [
    ...['a9a', 'w8a', 'ijcnn1', 'reuters'].map(published),
    textLarge,
    { ...text('text-20', { rows: 50_000, columns: 100_000, classes: 20 }, 50_000), call: { method: 'predict' } },
    { ...wide, peer: wide.peer.map(onDenseRows), call: { method: 'predict' } },
  ],
  peers: [SCIKIT_LEARN, MULTICORE],
};
