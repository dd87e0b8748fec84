import type { Suite } from '../harness/suite.js';
import { activeSet } from './active-set.js';
import { cluster } from './cluster.js';
import { compression } from './compress/suite.js';
import { fixedSize } from './fixed-size/suite.js';
import { kernelSvm } from './kernel-svm/suite.js';
import { large } from './large.js';
import { leastSquares } from './least-squares.js';
import { linear } from './linear.js';
import { losses } from './losses.js';
import { manyClasses, thousand } from './many-classes.js';
import { noisy } from './noisy.js';
import { online } from './online/suite.js';
import { reading } from './reading/suite.js';
import { search } from './search/suite.js';
import { serving } from './serving/suite.js';
import { solvers } from './solvers.js';
import { sparse } from './sparse/suite.js';
import { sparseSizes } from './sparse-sizes.js';

export const SUITES: readonly Suite[] = [
  kernelSvm,
  manyClasses,
  thousand,
  noisy,
  large,
  leastSquares,
  fixedSize,
  sparse,
  sparseSizes,
  linear,
  losses,
  activeSet,
  solvers,
  compression,
  online,
  search,
  cluster,
  serving,
  reading,
];
