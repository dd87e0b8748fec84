import type { Suite } from '../suite.js';
import { kernelSvm } from './kernel-svm.js';
import { leastSquares } from './least-squares.js';
import { solvers } from './solvers.js';

export const SUITES: readonly Suite[] = [kernelSvm, leastSquares, solvers];
