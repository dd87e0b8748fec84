/** The native backend against its TypeScript twin. */
import { describe, expect, it } from 'vitest';
import { deserializeModel } from '../../src/index.js';
import { LAYOUTS, makeWeights } from '../support/data.js';
import { subjects } from '../support/estimators.js';
import { expectRelative, expectSameAnswers } from '../support/expect.js';
import { KERNEL_OPTIONS, SCALERS } from '../support/kernels.js';

// NuSVC's objective is divided by its squared margin, which magnifies whatever the tolerance leaves open.
const tolerance = 1e-9;

describe.each(subjects([], ['native']))('%s', (_, tested) => {
  const { task, fitAsync, data, can } = tested;
  const twin = tested.twin();

  async function expectParity(train, options, layout = 'dense') {
    const input = { ...train, X: LAYOUTS[layout](train.X) };
    const [model, expected] = [
      await fitAsync(input, { tolerance, ...options }),
      await twin.fitAsync(input, { tolerance, ...options }),
    ];
    expect([model.report.converged, expected.report.converged]).toEqual([true, true]);
    expectRelative(model.report.objective, expected.report.objective, 1e-6);
    const probe = train.X.slice(0, 19);
    expectSameAnswers(model, expected, LAYOUTS[layout](probe), 1e-4);
    // The same coefficients on both predictors leave rounding as the only difference.
    const moved = deserializeModel(model.serialize(), { backend: 'js' });
    for (const convert of [LAYOUTS.dense, LAYOUTS.sparse]) expectSameAnswers(model, moved, convert(probe), 1e-9);
  }

  // Away from the origin, so that the linear one-class problem has an optimum other than zero.
  const base = data({ rows: 67 });
  const offCenter = { ...base, X: base.X.map((row, i) => [...row, 1 + (i % 4) / 2]) };

  describe.each(can('kernel') ? KERNEL_OPTIONS : [{}])('%j', (kernel) => {
    it.each(['dense', 'dense single', 'sparse', 'sparse single'])('agrees on %s rows', (layout) =>
      expectParity(offCenter, kernel, layout),
    );

    // Centering would put the origin inside the cloud again.
    const scalers = task === 'one-class' && !/rbf|laplacian/.test(kernel.kernel) ? ['minmax', 'maxabs'] : SCALERS;
    it.each(scalers)('agrees with weights and the %s scaler', async (scale) => {
      const weighted = { ...offCenter, weights: makeWeights(67).with(5, 0) };
      for (const layout of ['dense', 'sparse']) await expectParity(weighted, { ...kernel, scale }, layout);
    });

    it('agrees on many dense features', () => {
      const wide = data({ rows: 50, columns: 700, density: 1 });
      return expectParity({ ...wide, X: wide.X.map((row) => row.map((value) => (value + 0.3) / 12)) }, kernel);
    });

    it('agrees on wide sparse rows', () => {
      const wide = data({ rows: 70, columns: 4000, density: 0.004 });
      return expectParity(
        { ...wide, X: wide.X.map((row) => row.map((value) => Math.abs(value) / 2)) },
        kernel,
        'sparse',
      );
    });
  });

  it.each([1, 2, 7, 16, 33])('agrees around the vector widths, with %i columns', async (columns) => {
    for (const rows of [15, 16, 17, 65]) {
      const options = can('kernel') ? { kernel: 'laplacian' } : {};
      await expectParity(data({ rows, columns, density: 1 }), options);
    }
  });

  if (can('dual')) {
    describe.each(['dense', 'sparse'])('on %s rows that outnumber the working set', (layout) => {
      it.each([
        [{ workingSetSize: 2 }, 6],
        [{ workingSetSize: 5 }, 6],
        [{ workingSetSize: 32 }, 6],
        [{ workingSetSize: 32, shrinking: false }, 6],
        [{ workingSetSize: 32 }, 200],
      ])('agrees with %j and %i columns', (solverOptions, columns) => {
        const train = data({ rows: 260, columns, classes: 2, density: columns > 100 ? 0.2 : 0.7 });
        return expectParity(train, { solverOptions }, layout);
      });
    });
  }
});
