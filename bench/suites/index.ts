import type { Suite } from '../suite.js';
import { activeSet } from './active-set.js';
import { fixedSize } from './fixed-size.js';
import { kernelSvm } from './kernel-svm.js';
import { leastSquares } from './least-squares.js';
import { linear } from './linear.js';
import { losses } from './losses.js';
import { serving } from './serving.js';
import { solvers } from './solvers.js';
import { sparseSvr } from './sparse-svr.js';

export const SUITES: readonly Suite[] = [
  kernelSvm,
  leastSquares,
  fixedSize,
  sparseSvr,
  linear,
  losses,
  activeSet,
  solvers,
  serving,
];
