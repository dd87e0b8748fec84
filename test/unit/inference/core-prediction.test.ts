/** The core's shortcuts for linear models and for many classes, against plain arithmetic and the TypeScript backend. */
import { describe, expect, it } from 'vitest';
import { LinearSVC, SVC } from '../../../src/index.js';
import { stateOf } from '../../../src/models/base-model.js';
import { restoreModel } from '../../../src/models/models.js';
import { nodeRuntime } from '../../../src/models/runtime.js';
import { LAYOUTS, makeData, randomStream, range, spreadColumns, sum, toDense, toSparse } from '../../support/data.js';
import { expectClose } from '../../support/expect.js';

const on = (state, backend, threads?) => restoreModel(state, nodeRuntime(backend, threads));
const failure = (code, words) => expect.objectContaining({ code, message: expect.stringContaining(words) });

describe.each([2, 3, 37])('a linear model of %d classes', (classes) => {
  const width = 300;
  const { X, y } = makeData('classification', { rows: 101, columns: width, classes, density: 0.3 });
  const fitted = stateOf(new LinearSVC().fitSync(X, y));
  const machines = fitted.body.intercepts.length;
  const random = randomStream(3);
  const withColumns = (columns) => {
    const weights = Float64Array.from(range(machines * columns.length), () => random() - 0.5);
    return { ...fitted, body: { ...fitted.body, columns: Int32Array.from(columns), weights } };
  };
  const states = { all: withColumns(range(width)), odd: withColumns(range(width / 2).map((k) => 2 * k + 1)) };

  it.each(['all', 'odd'])('sums the weights of %s columns, to the same bits alone and together', (name) => {
    const { columns, weights, intercepts } = states[name].body;
    const rows = X.map((row) => row.map(Math.fround));
    const value = (row, m) => intercepts[m] + sum([...columns].map((c, k) => row[c] * weights[m * columns.length + k]));
    const expected = rows.flatMap((row) => range(machines).map((m) => value(row, m)));
    const model = on(states[name], 'native');
    for (const layout of Object.values(LAYOUTS)) {
      const together = model.decisionFunction(layout(rows));
      expectClose(together, expected, 1e-12);
      expect(rows.flatMap((row) => [...model.decisionFunction(layout([row]))])).toEqual([...together]);
    }
  });

  it('finds columns that lie far apart', () => {
    const spread = withColumns(range(width).map((k) => 1000 * k));
    const state = { ...spread, schema: { ...spread.schema, width: 1000 * width } };
    const rows = spreadColumns(X, 1000);
    expect(on(state, 'native').decisionFunction(rows)).toEqual(on(state, 'js').decisionFunction(rows));
  });

  it.each(['all', 'odd'])('names a bad value or column, with weights on %s columns', (name) => {
    const model = on(states[name], 'native');
    const spoilt = X.with(77, X[77].with(4, Infinity));
    for (const rows of [toDense(spoilt), toSparse(spoilt)]) {
      expect(() => model.predict(rows)).toThrow(failure('INVALID_MATRIX', 'row 77, column 4'));
    }
    for (const column of [-1, width]) {
      const rows = toSparse(X);
      rows.indices[rows.indptr[51] - 1] = column;
      expect(() => model.predict(rows)).toThrow(
        failure('INVALID_MATRIX', `Row 50 of X has a value in column ${column}`),
      );
    }
  });

  it('takes sparse rows in any order of columns, and leaves them so', () => {
    const [model, rows] = [on(states.all, 'native'), toSparse(X)];
    for (const array of [rows.data, rows.indices]) array.subarray(rows.indptr[90], rows.indptr[91]).reverse();
    const given = rows.indices.slice();
    expect(model.decisionFunction(rows)).toEqual(model.decisionFunction(toSparse(X)));
    expect(rows.indices).toEqual(given);
  });
});

describe('a kernel model of many classes', () => {
  const classes = 35;
  const { X, y } = makeData('classification', { rows: 4 * classes, classes, noise: 2 });
  const tested = makeData('classification', { rows: 203, classes, noise: 3, seed: 2 }).X;
  const fitted = stateOf(new SVC({ C: 10 }).fitSync(X, y));
  const { coefficients, intercepts } = fitted.body;
  const random = randomStream(5);
  const draw = (least) => range(intercepts.length).map(() => least + random());
  const head = { ...fitted.head, link: 'logistic', calibration: { slopes: draw(2), offsets: draw(-0.5) } };
  const libsvmOrder = range(classes).map((k) => (11 * k + 3) % classes);
  const heads = { own: head, LIBSVM: { ...head, libsvmOrder } };

  it.each(['own', 'LIBSVM'])('agrees with the TypeScript backend, by its %s rules', (rules) => {
    const state = { ...fitted, head: heads[rules] };
    const [model, twin] = [on(state, 'native'), on(state, 'js')];
    for (const rows of [tested, toSparse(tested)]) {
      expectClose(model.pairwiseDecisionFunction(rows), twin.pairwiseDecisionFunction(rows), 1e-11);
      expect(model.predict(rows)).toEqual(twin.predict(rows));
      expectClose(model.predictProba(rows), twin.predictProba(rows), 1e-11);
    }
    expectClose(model.predictProba(tested, { precision: 'single' }), twin.predictProba(tested), 1e-4);
  });

  it.each(['own', 'LIBSVM'])(
    'settles cycles, ties and values of zero as the full vote does, by its %s rules',
    (rules) => {
      const silent = { ...coefficients, data: new Float64Array(coefficients.data.length) };
      for (let trial = 0; trial < 100; trial++) {
        const body = {
          ...fitted.body,
          coefficients: silent,
          intercepts: intercepts.map(() => Math.round(3 * random() - 1.5)),
        };
        const state = { ...fitted, head: heads[rules], body };
        expect(on(state, 'native').predict([X[0]])).toEqual(on(state, 'js').predict([X[0]]));
      }
    },
  );

  it.each(['pairwiseDecisionFunction', 'predictProba'])('gives %s the same bits alone and on any threads', (method) => {
    const [one, all] = [1, undefined].map((threads) => on({ ...fitted, head }, 'native', threads));
    const together = all[method](tested);
    expectClose(one[method](tested), together, 0);
    expectClose(
      tested.flatMap((row) => [...one[method]([row])]),
      together,
      0,
    );
  });

  it.each(['predict', 'predictProba'])('reports an overflow in %s', (method) => {
    const body = { ...fitted.body, kernel: { name: 'poly', gamma: 1, degree: 3, coef0: 0 } };
    const rows = [X[0], X[0].map(() => 1e200)];
    expect(() => on({ ...fitted, head, body }, 'native')[method](rows)).toThrow(failure('NUMERIC_OVERFLOW', 'row 1'));
  });
});
