import type { Suite } from '../suite.js';
import { kernelSvm } from './kernel-svm.js';
import { leastSquares } from './least-squares.js';

export const SUITES: readonly Suite[] = [kernelSvm, leastSquares];
