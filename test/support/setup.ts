/** Test files share a process, which saves loading and optimising the library for each. None may leave a trace. */
import { afterAll, vi } from 'vitest';
import { configure } from '../../src/backend/budget.js';

const budget = configure();

afterAll(() => {
  configure(budget);
  vi.restoreAllMocks();
});
