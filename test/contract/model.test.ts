/** What every fitted model promises. */
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { deserializeModel, loadModel } from '../../src/index.js';
import { makeWeights, range, sum, toRows, toSparse } from '../support/data.js';
import { machineValues, subjects } from '../support/estimators.js';
import { expectClose, expectRejects, expectSameBits, expectThrows } from '../support/expect.js';
import { expansions, weightedMoments } from '../support/kernels.js';

function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'widemargin-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

function expectedScore(task, predicted, y, weights) {
  const mean = (term) => sum(y.map((target, row) => weights[row] * term(predicted[row], target))) / sum(weights);
  if (task !== 'regression') return mean((answer, target) => Number(answer === target));
  return 1 - mean((answer, target) => (answer - target) ** 2) / weightedMoments(y, weights).variance;
}

describe.each(subjects())('%s', (_, { name, task, backend, create, fitAsync, data }) => {
  const train = data();
  const test = data({ rows: 45, seed: 2 });

  it('freezes its options, and leaves the input alone', async () => {
    expect(Object.isFrozen(create().options)).toBe(true);
    const input = { ...data(), weights: makeWeights(80) };
    const before = structuredClone(input);
    await fitAsync(input, { scale: 'standard' });
    expect(input).toEqual(before);
  });

  it('reports what ran', async () => {
    const model = await fitAsync(train);
    expect(model).toMatchObject({ estimator: name, task, schema: { width: 5 } });
    expect(model.report).toMatchObject({ converged: true, stopReason: 'converged', backend, warnings: [] });
    expect(model.report.simd === 'none').toBe(backend === 'js');
    expect(model.report.threads).toBeGreaterThanOrEqual(1);
    expect(model.report.seconds).toBeGreaterThan(0);
    expect(Object.isFrozen(model.report)).toBe(true);
    expect((await fitAsync(train, { precision: 'double' })).report.precision).toBe('double');
  });

  it('learns something, and scores by the definition', async () => {
    const model = await fitAsync(train);
    const weights = makeWeights(test.y.length);
    const expected = (by) => expectedScore(task, model.predict(test.X), test.y, by);
    expect(model.score(test.X, test.y)).toBeGreaterThan(0.5);
    expect(model.score(test.X, test.y)).toBeCloseTo(expected(weights.map(() => 1)), 12);
    expect(model.score(test.X, test.y, { sampleWeight: weights })).toBeCloseTo(expected(weights), 12);
  });

  it('predicts a subset as it does the whole, and the same asynchronously', async () => {
    const model = await fitAsync(train);
    const oneByOne = test.X.flatMap((row) => [...model.decisionFunction([row])]);
    expectClose(oneByOne, model.decisionFunction(test.X), 1e-12);
    expect(model.predict(test.X.slice(7, 30))).toHaveLength(23);
    expect(await model.predictAsync(test.X)).toEqual(model.predict(test.X));
  });

  it('reads narrower sparse rows as if padded with zeros', async () => {
    const model = await fitAsync(train, { scale: 'standard' });
    const narrow = test.X.map((row) => row.slice(0, 3));
    const padded = narrow.map((row) => [...row, 0, 0]);
    expectClose(model.decisionFunction(toSparse(narrow)), model.decisionFunction(padded), 1e-10);
  });

  it.each([
    ['dense', train.X],
    ['sparse', toSparse(train.X)],
  ])('answers as before when restored from a %s fit', async (_, X) => {
    const schema = { width: 5, indexBase: 1 };
    const model = await fitAsync({ ...train, X }, { scale: 'minmax' }, { schema });
    const folder = temporaryFolder();
    await model.save(join(folder, 'model.wm'));
    expect(readdirSync(folder)).toEqual(['model.wm']);
    const fromFile = await loadModel(join(folder, 'model.wm'), { backend });
    for (const restored of [fromFile, deserializeModel(model.serialize(), { backend })]) {
      expectSameBits(restored, model, test.X);
      expect(restored.predict(test.X)).toEqual(model.predict(test.X));
      expect(restored).toMatchObject({ estimator: name, schema, options: model.options, report: model.report });
    }
  });

  it('refuses a model file that is cut short, altered or missing', async () => {
    const bytes = (await fitAsync(train)).serialize();
    const places = [...range(24), ...range(40).map((i) => Math.floor((i * bytes.length) / 40)), bytes.length - 1];
    for (const at of places) {
      expectThrows(() => deserializeModel(bytes.slice(0, at)), 'INVALID_MODEL_FILE');
      expect(() => deserializeModel(bytes.with(at, bytes[at] ^ 0x10))).toThrow(
        expect.objectContaining({ code: expect.stringMatching(/^(INVALID_MODEL_FILE|UNSUPPORTED_MODEL_VERSION)$/) }),
      );
    }
    await expectRejects(loadModel(join(temporaryFolder(), 'absent.wm')), 'FILE_ERROR', 'absent.wm');
  });
});

describe.each(subjects(['kernel']))('%s', (_, { fitAsync, data }) => {
  const train = data();
  const probe = data({ rows: 15, seed: 2 }).X;

  it('exposes vectors and coefficients that rebuild each machine', async () => {
    const model = await fitAsync({ ...train, weights: makeWeights(80).with(0, 0) });
    const vectors = toRows(model.supportVectors);
    expect(vectors).toHaveLength(model.vectorCount);
    expect(vectors).toEqual(Array.from(model.supportIndices, (row) => train.X[row]));
    const rebuilt = expansions(model, probe, vectors).flatMap((row) => row.map((f, m) => f + model.intercepts[m]));
    expectClose(machineValues(model, probe), rebuilt, 1e-10);
  });

  it('hands out copies', async () => {
    const model = await fitAsync(train, { scale: 'standard' });
    const before = model.serialize();
    const { coefficients, intercepts, supportIndices, supportVectors, scaling } = model;
    for (const array of [coefficients, intercepts, supportIndices, supportVectors.data, scaling.shift]) array.fill(3);
    expect(model.serialize()).toEqual(before);
  });
});

describe.each(subjects(['one-class']))('%s', (_, { fitAsync, data }) => {
  it('predicts +1 inside and -1 outside', async () => {
    const model = await fitAsync(data());
    const { X } = data({ seed: 2 });
    expect(model.predict(X)).toEqual(model.decisionFunction(X).map((value) => (value > 0 ? 1 : -1)));
  });
});
