import type { Suite } from '../suite.js';
import { fixedSize } from './fixed-size.js';
import { kernelSvm } from './kernel-svm.js';
import { linear } from './linear.js';

export const SUITES: readonly Suite[] = [kernelSvm, fixedSize, linear];
