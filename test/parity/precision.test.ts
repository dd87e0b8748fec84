/** Data on which single-precision kernels go wrong without a sign. */
import { describe, expect, it } from 'vitest';
import { LAYOUTS, mapValues, pickRows, range } from '../support/data.js';
import { machineValues, subject, subjects } from '../support/estimators.js';
import { expectClose, expectRelative, expectSameAnswers } from '../support/expect.js';
import { KERNEL_OPTIONS } from '../support/kernels.js';
import { expectOptimal } from '../support/optimality.js';

const PRECISE = { tolerance: 1e-6 };
const shifted = (X) => mapValues(X, (value) => value + 1e6);

describe.each(subjects(['kernel']))('%s', (_, { fitAsync, data }) => {
  it.each(['dense', 'sparse'])('is unmoved when 1e6 is added to every feature of %s rows', async (layout) => {
    const [train, probe] = [data({ rows: 200 }), data({ seed: 2 }).X];
    const model = await fitAsync({ ...train, X: LAYOUTS[layout](shifted(train.X)) }, PRECISE);
    const expected = machineValues(await fitAsync(train, PRECISE), probe);
    expectClose(machineValues(model, LAYOUTS[layout](shifted(probe))), expected, 1e-3);
  });
});

describe.each(subjects(['dual'], ['native']))('%s', (_, { name, create, fitAsync, data }) => {
  const twin = subject(name, 'js');
  const base = data({ rows: 160, columns: 4, classes: 2 });
  const moved = (change) => ({ ...base, X: base.X.map((row, i) => row.map((value, j) => change(value, i, j))) });
  const offCenter = moved((value) => value + 100);
  // 41 rows, because a nu form whose variables can all sit at bounds has no single intercept.
  const hard = [
    ['columns of very different sizes', moved((value, _, j) => value * 30 ** j), { gamma: 1e-5 }],
    ['two clouds far apart', moved((value, i) => value + (i < 80 ? 0 : 1e4)), { gamma: 0.5 }],
    ['one far outlier', moved((value, i) => value + (i === 7 ? 1e7 : 0)), { gamma: 0.5 }],
    ['values beyond single precision', moved((value) => value * 1e25), { gamma: 0.5e-50 }],
    ['values below single precision', moved((value) => value * 1e-25), { gamma: 0.5e50 }],
    ['a linear kernel far from the origin', pickRows(offCenter, range(41)), { kernel: 'linear' }],
    ...('C' in create().options
      ? [['C = 1e5', data({ rows: 44, classes: 2, noise: 2 }), { C: 1e5, gamma: 0.05 }]]
      : []),
  ];

  describe.each(hard)('with %s', (_, train, options) => {
    it.each(['dense', 'sparse'])('meets the default tolerance on %s rows', async (layout) => {
      const input = { ...train, X: LAYOUTS[layout](train.X) };
      expectOptimal(await fitAsync(input, options), train);
      expectOptimal(await fitAsync(input, { ...options, solverOptions: { workingSetSize: 32 } }), train);
    });

    it('is as accurate as the twin', async () => {
      const [model, expected] = await Promise.all(
        [fitAsync, twin.fitAsync].map((run) => run(train, { ...options, ...PRECISE })),
      );
      expectRelative(model.report.objective, expected.report.objective, 1e-5);
      expectSameAnswers(model, expected, train.X, 1e-3);
    });
  });

  it.each(KERNEL_OPTIONS)('runs in the precision that is asked for: %j', async (kernel) => {
    const train = moved((value) => value + 0.5);
    for (const precision of ['single', 'double']) {
      const model = await fitAsync(train, { ...kernel, precision });
      expect(model.report.precision).toBe(precision);
      expectOptimal(model, train);
    }
  });
});
