/** Exact fits that are slow for their size: most support vectors are free, or the rows are long. There is no peer. */
import type { Recipe } from '../data/datasets.js';
import type { Case, Suite } from '../harness/suite.js';

const CHECKED_ROWS = 5000;

function svc(name: string, data: Recipe, C: number): Case {
  const options = { C, gamma: 'scale', tolerance: 1e-3 } as const;
  return { name, data, estimator: 'SVC', options, peer: [], dual: options, checkedRows: CHECKED_ROWS };
}

const NOISY: Recipe = { source: 'noisy', shape: { rows: 40_000, columns: 28, classes: 2, signal: 1 / 1.5 } };
const WIDE: Recipe = { source: 'embeddings', shape: { rows: 50_000, columns: 768, classes: 2, signal: 3 } };

export const noisy: Suite = {
  name: 'noisy',
  title: 'Noisy and wide data',
  cases: [{ ...svc('noisy', NOISY, 30), defaultBudgetOnly: true }, svc('wide-svc', WIDE, 1)],
  peers: [],
  slow: true,
};
