import { atLoosestTolerance, libsvm } from '../peer-setups.js';
import { type Case, type Suite, withSolver } from '../suite.js';

const C = 512;
const TOLERANCE = 1e-6;
const PEER_TOLERANCES = [0.1, 1e-2, 1e-3, 1e-4, 1e-5, TOLERANCE];
const PEER_CAP_SECONDS = 15;

function linear(source: string): Case[] {
  const problem = {
    name: source,
    data: { source, scaled: true },
    estimator: 'SVC',
    options: { kernel: 'linear', C, tolerance: TOLERANCE },
    peer: [atLoosestTolerance(libsvm('SVC', { kernel: 'linear', C }), PEER_TOLERANCES)],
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
