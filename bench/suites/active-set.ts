import { atLoosestTolerance, libsvm } from '../harness/peer-setups.js';
import { type Case, type Suite, withSolver } from '../harness/suite.js';

const C = 512;
const TOLERANCE = 1e-6;
/** Even at our tolerance, LIBSVM ends 4e-4 from the optimum on spam. */
const PEER_OBJECTIVE_TOLERANCE = 1e-3;
const PEER_CAP_SECONDS = 15;

function linear(source: string): Case[] {
  const problem = {
    name: source,
    data: { source, scaled: true },
    estimator: 'SVC',
    options: { kernel: 'linear', C, tolerance: TOLERANCE },
    peer: [atLoosestTolerance(libsvm('SVC', { kernel: 'linear', C }))],
    peerObjectiveTolerance: PEER_OBJECTIVE_TOLERANCE,
    peerCapSeconds: PEER_CAP_SECONDS,
    dual: { C, tolerance: TOLERANCE },
  };
  return [problem, withSolver(problem, 'active-set')];
}

export const activeSet: Suite = {
  name: 'active-set',
  title: 'Large C and tight tolerances',
  cases: ['spam', 'german', 'svmguide1', 'magic'].flatMap(linear),
};
