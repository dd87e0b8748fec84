/** Columns that defeat distances from norms, or a scaler. */
import { describe, expect, it } from 'vitest';
import { randomStream, range, toSparse } from '../support/data.js';
import { BACKENDS, subject, TIGHT } from '../support/estimators.js';
import { expectClose, expectRejects, expectSameAnswers } from '../support/expect.js';

/** Each row has a timestamp in one of the columns, and zero for missing in the others. */
function timestamps(rows, columns) {
  const random = randomStream(5);
  const y = range(rows).map(() => 4 * random());
  const X = {
    rows,
    columns,
    data: Float64Array.from(y, (value) => 1.7e9 + value),
    indices: range(rows).map((row) => row % columns),
    indptr: range(rows + 1),
  };
  return { X, y };
}

it.each(['rbf', 'laplacian'])('agrees on a hundred sparse columns of timestamps: %s', async (kernel) => {
  const train = timestamps(400, 100);
  const options = { kernel, gamma: 0.5, ...TIGHT };
  const [twin, native] = await Promise.all(BACKENDS.map((name) => subject('SVR', name).fitAsync(train, options)));
  expectSameAnswers(native, twin, train.X, 1e-4);
});

it('refuses more such columns than it can keep exact', async () => {
  await expectRejects(
    subject('SVR', 'native').fitAsync(timestamps(5000, 5000), { gamma: 1 }),
    'NUMERIC_OVERFLOW',
    'scale',
  );
});

it('agrees on hashed features, a few of them common', async () => {
  const random = randomStream(9);
  const rare = () => range(20).map((k) => 1000 + k * 2 ** 22 + Math.floor(random() * 2 ** 8));
  const rows = range(300).map(() => [...range(12).filter((column) => random() < 1 / (1 + column)), ...rare()]);
  const indices = rows.flat();
  const indptr = range(301).map((count) => rows.slice(0, count).flat().length);
  const X = { rows: 300, columns: 2 ** 28, data: Float64Array.from(indices, random), indices, indptr };
  const train = { X, y: rows.map((row) => row.includes(1)) };
  const options = { gamma: 0.2, ...TIGHT };
  const [twin, native] = await Promise.all(BACKENDS.map((name) => subject('SVC', name).fitAsync(train, options)));
  expectSameAnswers(native, twin, X);
});

describe.each(BACKENDS)('on %s', (backend) => {
  const { fitAsync, data } = subject('SVC', backend);
  const { X, y } = data({ classes: 2 });

  it.each(['standard', 'minmax'])('does not stretch a column that is constant but for rounding: %s', async (scale) => {
    const model = await fitAsync({ X: X.map((row, i) => [...row, i % 3 ? 0.3 : 0.1 + 0.2]), y }, { scale });
    expect(model.scaling.factor.at(-1)).toBe(1);
  });

  it('predicts alike from dense and sparse rows with a scaled column far from zero', async () => {
    const far = X.map(([first, ...others]) => [1.7e12 + first, ...others]);
    const options = { kernel: 'linear', scale: 'standard', C: 100, ...TIGHT };
    const [dense, sparse] = await Promise.all([far, toSparse(far)].map((rows) => fitAsync({ X: rows, y }, options)));
    expectClose(sparse.decisionFunction(far), dense.decisionFunction(far), 1e-3);
  });
});
