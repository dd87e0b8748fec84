import type { Suite } from '../suite.js';
import { fixedSize } from './fixed-size.js';
import { kernelSvm } from './kernel-svm.js';

export const SUITES: readonly Suite[] = [kernelSvm, fixedSize];
