/** The learners' property test, at length. */
import { it } from 'vitest';
import { expectOptimalThroughout } from '../unit/online/random-updates.js';
import { learners } from '../unit/online/support.js';

const RUNS = { native: 12, js: 4 };

it.each(learners())('%s equals a batch fit after every update', (_, subject) => {
  expectOptimalThroughout(subject, RUNS[subject.backend]);
});
