import type { Suite } from '../suite.js';
import { activeSet } from './active-set.js';
import { fixedSize } from './fixed-size.js';
import { kernelSvm } from './kernel-svm.js';
import { leastSquares } from './least-squares.js';
import { linear } from './linear.js';
import { losses } from './losses.js';
import { search } from './search.js';
import { serving } from './serving.js';
import { solvers } from './solvers.js';
import { sparse } from './sparse.js';

export const SUITES: readonly Suite[] = [
  kernelSvm,
  leastSquares,
  fixedSize,
  sparse,
  linear,
  losses,
  activeSet,
  solvers,
  search,
  serving,
];
