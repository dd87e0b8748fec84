/** A learner that runs for long must neither drift nor grow. */
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, it } from 'vitest';
import { runModule } from '../unit/backend/native/process.js';
import { addAll, expectExact, learners, slice } from '../unit/online/support.js';

const UPDATES = 100_000;
const ROUNDS = 20;
const WINDOW = 200;
/** Over the 75,000 updates compared, that is under 30 bytes for each on the heap, and 170 in all. */
const MOST_GROWTH_MB = { held: 2, resident: 12 };

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

function memoryMB() {
  collectGarbage();
  const { heapUsed, external, rss } = process.memoryUsage();
  return { held: (heapUsed + external) / 2 ** 20, resident: rss / 2 ** 20 };
}

it.each(learners(['native']))(
  '%s is exact and no larger after 100,000 window updates',
  async (label, { create, data }) => {
    const learner = create({ window: WINDOW, C: 10 });
    const samples = [];
    let worst = 0;
    for (let round = 0; round < ROUNDS; round++) {
      const rows = data({ rows: UPDATES / ROUNDS, seed: round + 1 });
      addAll(learner, rows);
      const { violation, interceptError } = expectExact(learner, slice(rows, -WINDOW), 1e-7);
      worst = Math.max(worst, violation, interceptError);
      await new Promise(setImmediate);
      samples.push(memoryMB());
    }
    const { refactorizations, refits } = learner.model().report;
    const least = (some, kind) => Math.min(...some.map((sample) => sample[kind]));
    const growth = (kind) => least(samples.slice(-3), kind) - least(samples.slice(2, 5), kind);
    console.log(label, { worst, refactorizations, refits, held: growth('held'), resident: growth('resident') });
    for (const [kind, most] of Object.entries(MOST_GROWTH_MB)) expect(growth(kind), kind).toBeLessThan(most);
  },
);

it('lets the garbage collector free the native memory of learners', () => {
  const { stdout, stderr } = runModule(`
    import { OnlineSVR } from 'widemargin';
    const row = new Float64Array(50_000);
    let peak = 0;
    for (let round = 0; round < 100; round++) {
      const learner = new OnlineSVR({ backend: 'native' });
      for (let k = 0; k < 25; k++) learner.add(row, 0);
      await new Promise(setImmediate);
      peak = Math.max(peak, process.memoryUsage.rss());
    }
    console.log(peak / 2 ** 20);`);
  expect(stderr).toBe('');
  // Kept, the native rows alone would take 950 MB.
  expect(Number(stdout)).toBeLessThan(500);
});
