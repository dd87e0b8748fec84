/** What a kernel's settings may be, whether they come from options or from a model file. */
import type { KernelName } from '../backend/backend.js';
import { MAX_INDEX } from '../data/matrix.js';
import { integerBetween, oneOf, type Rule } from '../core/options.js';

export const kernelNameRule: Rule<KernelName> = oneOf('rbf', 'linear', 'poly', 'sigmoid', 'laplacian', 'precomputed');
export const degreeRule = integerBetween(1, MAX_INDEX);
