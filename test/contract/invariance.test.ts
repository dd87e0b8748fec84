/** Changes of the input that must not change the model. */
import { describe, expect, it } from 'vitest';
import { LAYOUTS, makeWeights, mapValues, pickRows, range, spreadColumns, toSparse } from '../support/data.js';
import { machineValues, SAME_OPTIMUM, subjects, TIGHT } from '../support/estimators.js';
import { expectClose, expectRelative, expectSameAnswers, expectSameBits } from '../support/expect.js';
import { fitScaler, kernelMatrix, SCALERS, weightedMoments } from '../support/kernels.js';

describe.each(subjects())('%s', (_, { fitAsync, fitSync, data, can }) => {
  const train = data();
  const rows = range(train.X.length);
  const probe = data({ rows: 15, seed: 2 }).X;

  it('gives the same bits on a refit and from fitSync', async () => {
    const model = await fitAsync(train);
    expectSameBits(await fitAsync(train), model, probe);
    expectSameBits(fitSync(train), model, probe);
  });

  it.each(['none', ...SCALERS])('treats a zero weight as a dropped row, with scale %s', async (scale) => {
    const dropped = (row) => row % 7 === 0;
    const X = train.X.map((values, row) => (dropped(row) ? values.map((value) => 50 * value + 9) : values));
    const weights = makeWeights(rows.length).map((weight, row) => (dropped(row) ? 0 : weight));
    const weighted = { X, y: train.y, weights };
    const kept = rows.filter((row) => !dropped(row));
    const options = { ...TIGHT, scale };
    expectSameAnswers(await fitAsync(weighted, options), await fitAsync(pickRows(weighted, kept), options), probe);
  });

  if (can('repeatRows')) {
    it.each(['none', 'standard'])('treats a weight of 2 as a repeated row, with scale %s', async (scale) => {
      const weights = rows.map((row) => (row < 20 ? 2 : 1));
      const repeated = pickRows(train, [...rows, ...range(20)]);
      const options = { ...TIGHT, scale };
      expectSameAnswers(await fitAsync({ ...train, weights }, options), await fitAsync(repeated, options), probe);
    });
  }

  if (!can('followOrder')) {
    it('does not depend on the order of the rows', async () => {
      expectSameAnswers(await fitAsync(pickRows(train, rows.toReversed()), TIGHT), await fitAsync(train, TIGHT), probe);
    });
  }

  it.each(Object.keys(LAYOUTS))('fits and predicts alike from the layout: %s', async (layout) => {
    const [X, exactProbe] = [mapValues(train.X, Math.fround), mapValues(probe, Math.fround)];
    const expected = machineValues(await fitAsync({ ...train, X }, TIGHT), exactProbe);
    const model = await fitAsync({ ...train, X: LAYOUTS[layout](X) }, TIGHT);
    for (const convert of Object.values(LAYOUTS)) {
      expectClose(machineValues(model, convert(exactProbe)), expected, SAME_OPTIMUM);
    }
  });

  it('accepts CSR rows in any column order, with plain arrays as indices', async () => {
    const mirrored = toSparse(train.X.map((row) => row.toReversed()));
    const indices = Array.from(mirrored.indices, (column) => mirrored.columns - 1 - column);
    const X = { ...mirrored, indices, indptr: Array.from(mirrored.indptr) };
    expectSameAnswers(await fitAsync({ ...train, X }, TIGHT), await fitAsync(train, TIGHT), probe);
  });

  it('fits rows with no features', async () => {
    const X = train.X.map((values, row) => (row % 9 === 0 ? values.map(() => 0) : values));
    expectSameAnswers(await fitAsync({ ...train, X: toSparse(X) }, TIGHT), await fitAsync({ ...train, X }, TIGHT), X);
  });

  it.each(SCALERS)('scales as if the rows had been scaled beforehand: %s', async (scale) => {
    const stretch = (X) => mapValues(X, (value, column) => value * 10 ** column).map((row) => [...row, 0, 4]);
    const raw = { ...train, X: stretch(train.X), weights: makeWeights(rows.length) };
    const apply = fitScaler(scale, raw);
    const expected = machineValues(await fitAsync({ ...raw, X: apply(raw.X) }, TIGHT), apply(stretch(probe)));
    for (const convert of [LAYOUTS.dense, LAYOUTS.sparse]) {
      const model = await fitAsync({ ...raw, X: convert(raw.X) }, { ...TIGHT, scale });
      expectClose(machineValues(model, convert(stretch(probe))), expected, SAME_OPTIMUM);
    }
  });
});

describe.each(subjects(['kernel']))('%s', (_, { fitAsync, data }) => {
  const train = data();
  const probe = data({ rows: 15, seed: 2 }).X;
  const options = { ...TIGHT, gamma: 0.3 };

  it("resolves gamma 'scale' with the sample weights, and 'auto' from the width", async () => {
    const weights = makeWeights(train.X.length);
    const width = train.X[0].length;
    const weightOfValue = train.X.flatMap((values, row) => values.map(() => weights[row]));
    const { variance } = weightedMoments(train.X.flat(), weightOfValue);
    for (const X of [train.X, toSparse(train.X)]) {
      expectRelative((await fitAsync({ ...train, X, weights })).kernel.gamma, 1 / (width * variance), 1e-12);
    }
    expect((await fitAsync(train, { gamma: 'auto' })).kernel.gamma).toBe(1 / width);
  });

  it('answers from a precomputed kernel as from the rows', async () => {
    const against = (X) => kernelMatrix({ name: 'rbf', gamma: options.gamma }, X, train.X);
    const weights = makeWeights(train.X.length).with(4, 0);
    const model = await fitAsync({ ...train, weights, X: against(train.X) }, { ...TIGHT, kernel: 'precomputed' });
    const expected = machineValues(await fitAsync({ ...train, weights }, options), probe);
    expectClose(machineValues(model, against(probe)), expected, SAME_OPTIMUM);
  });

  it.each(['none', 'standard'])('follows the non-zeros of two billion columns, with scale %s', async (scale) => {
    const gap = 400_000_000;
    const wide = await fitAsync({ ...train, X: spreadColumns(train.X, gap) }, { ...options, scale });
    const expected = machineValues(await fitAsync(train, { ...options, scale }), probe);
    expectClose(machineValues(wide, spreadColumns(probe, gap)), expected, SAME_OPTIMUM);
  });

  it('counts columns beyond the model as zero in its vectors', async () => {
    const wider = probe.map((row) => [...row, 0, 0.8]);
    const padded = await fitAsync({ ...train, X: train.X.map((row) => [...row, 0, 0]) }, options);
    expectClose(
      machineValues(await fitAsync(train, options), toSparse(wider)),
      machineValues(padded, wider),
      SAME_OPTIMUM,
    );
  });
});
