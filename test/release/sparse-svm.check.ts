/** The larger benchmarks of Huang and others (2010). test/papers has the smallest. */
import { it } from 'vitest';
import { expectL0MatchesSvc } from '../support/sparse-svm.js';

it.each([
  ['pima', 1 / 32],
  ['banana', 1],
  ['ringnorm', 0.05],
])('L0 matches SVC on %s with a tenth of its vectors', expectL0MatchesSvc);
