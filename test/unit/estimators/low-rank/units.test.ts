/** LowRankLSSVC against its definition: dense linear systems, finite differences and the cost of clustering. */
import { describe, expect, it, onTestFinished } from 'vitest';
import { backendInfo, configure, deserializeModel, LowRankLSSVC, search } from '../../../../src/index.js';
import { serializeState } from '../../../../src/io/model-file/bytes.js';
import { stateOf } from '../../../../src/models/base-model.js';
import { LAYOUTS, makeData, makeWeights, mapValues, range, spreadColumns, sum, toRows } from '../../../support/data.js';
import { BACKENDS } from '../../../support/estimators.js';
import { expectClose, expectRelative, expectSameBits, expectThrows } from '../../../support/expect.js';
import { eliminate, inner } from '../../../support/fixed-size.js';

const ACTIVATIONS = { 'robust-rbf': (u) => Math.exp(-u), simplex: (u) => Math.max(0, 1 - u) };
const { X, y } = makeData('classification', { rows: 30, columns: 3 });
const targets = y.map((label) => 2 * label - 1);
const weights = makeWeights(X.length);
const C = 20;

function unitValues(basis, { centers, shapes }, rows = X) {
  const distance = (row, j) => sum(row.map((value, i) => shapes[j][i] * Math.abs(value - centers[j][i])));
  return rows.map((row) => centers.map((_, j) => ACTIVATIONS[basis](distance(row, j))));
}

function kernelOf(basis, units) {
  const values = unitValues(basis, units);
  return values.map((a) => values.map((b) => inner(a, b)));
}

/** The LS-SVM's dual system, with a row and column for the intercept. */
function dualOptimum(K) {
  const system = K.map((row, n) => [...row.with(n, row[n] + 1 / (C * weights[n])), 1]);
  const solution = eliminate([...system, [...X.map(() => 1), 0]], [...targets, 0]);
  const beta = solution.slice(0, -1);
  return { beta, b: solution.at(-1), loss: inner(beta, targets) / 2 };
}

const unitsOf = (model) => ({ centers: toRows(model.supportVectors), shapes: toRows(model.shapes) });

describe.each(BACKENDS)('on %s', (backend) => {
  const fitted = (options, rows = X, labels = y, sampleWeight = undefined) =>
    new LowRankLSSVC({ backend, ...options }).fitSync(rows, labels, { sampleWeight });

  describe.each(Object.keys(ACTIVATIONS))('%s units', (basis) => {
    // Off the data, where the distances have no kink, and wide enough that simplex units end among the rows.
    const centers = X.slice(0, 3).map((row) => row.map((value) => value + 0.0137));
    const start = { centers, shapes: mapValues(centers, () => 0.3) };
    const options = { basis, C, units: centers, initialShape: 0.3 };
    const { beta, b, loss } = dualOptimum(kernelOf(basis, start));

    it('solve the LS-SVM with their kernel', () => {
      const model = fitted({ ...options, epochs: 0 }, X, y, weights);
      const expected = kernelOf(basis, start).map((row) => inner(row, beta) + b);
      expectClose(model.decisionFunction(X), expected, 1e-9);
      expectRelative(model.report.objective, loss, 1e-9);
    });

    const held = (term) => (K) => sum(K.map((row, n) => weights[n] * term(inner(row, beta) + b, targets[n])));
    it.each([
      ['absolute', held(Math.abs)],
      ['squared', held((f) => f * f)],
      ['target', held((f, target) => f * target)],
      ['loss', (K) => -dualOptimum(K).loss],
    ])('step along the finite differences of the objective %s', (objective, measure) => {
      const learningRate = 0.01;
      const expectedAfter = (part) =>
        start[part].flatMap((own, j) => {
          const at = (i, change) =>
            measure(kernelOf(basis, { ...start, [part]: start[part].with(j, own.with(i, own[i] + change)) }));
          const gradient = own.map((_, i) => at(i, 1e-6) - at(i, -1e-6));
          return own.map((value, i) => value + (learningRate * gradient[i]) / Math.hypot(...gradient));
        });
      const [expectedCenters, expectedShapes] = [expectedAfter('centers'), expectedAfter('shapes')];
      for (const convert of [LAYOUTS.dense, LAYOUTS.sparse]) {
        const model = fitted({ ...options, objective, learningRate, epochs: 1 }, convert(X), y, weights);
        expectClose(unitsOf(model).centers.flat(), expectedCenters, 1e-5 * learningRate);
        expectClose(unitsOf(model).shapes.flat(), expectedShapes, 1e-5 * learningRate);
        expectRelative(model.report.objective, dualOptimum(kernelOf(basis, unitsOf(model))).loss, 1e-9);
      }
    });

    it('rebuild each machine from unscaled rows, with no shape below zero', () => {
      const three = makeData('classification', { classes: 3 });
      const model = fitted({ basis, scale: 'standard', epochs: 10, learningRate: 0.01 }, three.X, three.y);
      const machines = toRows({ rows: 3, columns: 12, data: model.coefficients });
      const rebuilt = unitValues(basis, unitsOf(model), three.X).flatMap((values) =>
        machines.map((own, m) => inner(own, values) + model.intercepts[m]),
      );
      expectClose(model.decisionFunction(three.X), rebuilt, 1e-10);
      expect(model.kernel.name).toBe(basis);
      expect(Math.min(...model.shapes.data)).toBe(0);
      expect([...model.supportIndices]).toEqual(range(12).map(() => -1));
    });
  });

  it('starts from medoids that no exchange with a row improves', () => {
    const cost = (centers) =>
      sum(X.map((x, n) => weights[n] * Math.min(...centers.map((c) => Math.hypot(...x.map((v, i) => v - c[i]))))));
    const { centers } = unitsOf(fitted({ units: 3, epochs: 0 }, X, y, weights));
    const exchanged = range(3).flatMap((j) => X.map((row) => cost(centers.with(j, row))));
    expectRelative(cost(centers), Math.min(...exchanged), 1e-12);
    for (const center of centers) expect(X).toContainEqual(center);
  });

  it('keeps as many units as there are distinct rows, and says so', () => {
    const rows = y.map((label) => [label, 5]);
    const model = fitted({}, rows);
    expect(model.vectorCount).toBe(2);
    expect(model.report.warnings).toEqual([expect.stringMatching(/2 of 4 units/)]);
    expect(model.predict(rows)).toEqual(y);
  });

  it('predicts the larger class from units that reach no row, and from rows with no features', () => {
    const labels = y.with(0, 1);
    const distant = fitted({ basis: 'simplex', units: [[900, 900, 900]] }, X, labels);
    const empty = fitted({}, LAYOUTS.sparse(mapValues(X, () => 0)), labels);
    for (const model of [distant, empty, deserializeModel(empty.serialize())]) {
      expect(model.predict(X)).toEqual(y.map(() => 1));
    }
  });

  it('follows the non-zeros of two billion columns', () => {
    const wide = spreadColumns(X, 700_000_000);
    expectClose(fitted({ epochs: 5 }, wide).decisionFunction(wide), fitted({ epochs: 5 }).decisionFunction(X), 1e-8);
  });

  it('names an overflow', () => {
    expectThrows(
      () =>
        fitted(
          {},
          mapValues(X, (value) => value * 1e200),
        ),
      'NUMERIC_OVERFLOW',
      /scale/,
    );
  });
});

it.each(Object.keys(ACTIVATIONS))(
  'predicts %s units natively, with the same bits for any batch, layout or threads',
  (basis) => {
    const { threads } = backendInfo();
    onTestFinished(() => void configure({ threads }));
    configure({ threads: 4 });
    const many = makeData('classification', { rows: 4000, classes: 3 });
    const wide = spreadColumns(many.X, 1000);
    const options = { basis, epochs: 2, initialShape: 0.2 };
    const [narrowModel, wideModel] = [many.X, wide].map((rows) => new LowRankLSSVC(options).fitSync(rows, many.y));
    const valuesOn = (model, rows, runtime) => deserializeModel(model.serialize(), runtime).decisionFunction(rows);
    const values = valuesOn(narrowModel, many.X, { backend: 'native', threads: 4 });
    const twin = valuesOn(narrowModel, many.X, { backend: 'js' });
    expectClose(values, twin, 1e-10);
    expectClose(valuesOn(wideModel, wide, { backend: 'native' }), twin, 1e-8);
    expectSameBits(
      deserializeModel(narrowModel.serialize(), { backend: 'native', threads: 1 }),
      deserializeModel(narrowModel.serialize(), { backend: 'native', threads: 4 }),
      many.X,
    );
    expect(valuesOn(narrowModel, LAYOUTS.sparse(many.X.slice(0, 9)), { backend: 'native' })).toEqual(
      values.slice(0, 27),
    );
  },
);

it('searches C down from its own default, and the shapes and steps, when given no space', async () => {
  const { trials } = await search(new LowRankLSSVC({ epochs: 1, units: 1 }), X, y, { folds: 2 });
  const tried = (name) => [...new Set(trials.map(({ options }) => options[name]))].sort((a, b) => a - b);
  expectClose(tried('C'), [5e4 / 256, 5e4 / 64, 5e4 / 16, 5e4 / 4, 5e4], 0.1);
  expectClose(tried('initialShape'), [0.01, 0.04, 0.16, 0.64], 1e-12);
  expectClose(tried('learningRate'), [0.001, 0.004, 0.016], 1e-12);
});

it('refuses bad options', () => {
  const bad = {
    units: [0, 257, [[]], 'four'],
    basis: ['rbf'],
    objective: ['hinge'],
    initialShape: [0],
    epochs: [-1],
    learningRate: [0],
    precision: ['single'],
  };
  for (const [name, values] of Object.entries(bad)) {
    for (const value of values) {
      const code = Array.isArray(value) ? 'SHAPE_MISMATCH' : 'INVALID_OPTION';
      expectThrows(() => new LowRankLSSVC({ [name]: value }).fitSync(X, y), code, name);
    }
  }
});

it.each([
  ['centers', (old) => old.slice(1)],
  ['centers', (old) => old.with(0, Number.NaN)],
  ['shapes', (old) => old.with(0, -1)],
  ['columns', (old) => old.with(2, 3)],
  ['basis', () => 'cubic'],
  ['coefficients', (old) => ({ ...old, indices: old.indices.with(3, 4) })],
])('refuses a file whose %s contradict the rest', (field, change) => {
  const state = stateOf(new LowRankLSSVC({ epochs: 0 }).fitSync(X, y));
  const bytes = serializeState({ ...state, body: { ...state.body, [field]: change(state.body[field]) } });
  expectThrows(() => deserializeModel(bytes), 'INVALID_MODEL_FILE');
});
