import type { Suite } from '../suite.js';
import { kernelSvm } from './kernel-svm.js';

export const SUITES: readonly Suite[] = [kernelSvm];
