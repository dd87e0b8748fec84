import { it } from 'vitest';
import { expectOptimalThroughout } from './random-updates.js';
import { learners } from './support.js';

/** The backends differ only in arithmetic, so the slower one gets fewer runs. The release checks make more. */
const RUNS = { native: 4, js: 1 };

it.each(learners())('%s equals a batch fit after every update', (_, subject) => {
  expectOptimalThroughout(subject, RUNS[subject.backend]);
});
