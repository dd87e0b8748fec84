/** A long-lived process must not grow. */
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { ROOT } from '../unit/backend/native/process.js';

/** Over the 3,000 fits compared, a leak of 4 KB in each is too much. */
const MOST_GROWTH_MB = 12;

it('levels off in resident memory over 5,000 fits, with failures and aborts among them', () => {
  const script = fileURLToPath(new URL('soak.mjs', import.meta.url));
  const output = execFileSync(process.execPath, ['--expose-gc', script], { cwd: ROOT, encoding: 'utf8' });
  const { endings, residentMB, heldMB } = JSON.parse(output);
  console.log(output);
  expect(endings).toEqual({
    model: 3500,
    ABORT_ERR: 500,
    INVALID_MATRIX: 250,
    NUMERIC_OVERFLOW: 250,
    MEMORY_BUDGET: 250,
    LISTENER: 250,
  });
  // There is a sample for each 250 fits. The allocator's own ups and downs are evened out by a median.
  const growth = (samples) => median(samples.slice(-5)) - median(samples.slice(3, 8));
  expect(growth(residentMB)).toBeLessThan(MOST_GROWTH_MB);
  expect(Math.min(...heldMB.slice(-5)) - Math.min(...heldMB.slice(3, 8))).toBeLessThan(2);
});

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
