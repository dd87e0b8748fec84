/** compress against its definition, computed with dense kernel matrices. */
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import {
  backendInfo,
  compress,
  configure,
  deserializeModel,
  LinearSVC,
  LowRankLSSVC,
  LSSVC,
  loadLibsvmModel,
  OneClassSVM,
  QuantileSVR,
  SVC,
  SVR,
  saveLibsvmModel,
} from '../../../src/index.js';
import { serializeState } from '../../../src/io/model-file/bytes.js';
import { stateOf } from '../../../src/models/base-model.js';
import { LAYOUTS, makeData, range, sum, toRows } from '../../support/data.js';
import { BACKENDS, machineValues } from '../../support/estimators.js';
import { expectClose, expectRejects, expectThrows, expectUsable } from '../../support/expect.js';
import { eliminate, inner } from '../../support/fixed-size.js';
import { expansions, KERNEL_OPTIONS, kernelMatrix } from '../../support/kernels.js';
import { scratchFolder } from '../io/scratch.js';

const three = makeData('classification', { classes: 3, rows: 60 });
const curve = makeData('regression', { rows: 60 });
const probe = makeData('classification', { classes: 3, rows: 20, seed: 2 }).X;
const svc = new SVC({ gamma: 0.2 }).fitSync(three.X, three.y);

const { folder } = scratchFolder();

const MODELS = {
  'two classes': () => new SVC().fitSync(three.X, three.y.map(Boolean)),
  'pairs of classes': () => svc,
  'an output code': () => new LSSVC({ multiclass: 'output-code' }).fitSync(three.X, three.y),
  'a regressor on sparse rows': () => new SVR({ kernel: 'laplacian' }).fitSync(LAYOUTS.sparse(curve.X), curve.y),
  quantiles: () => new QuantileSVR({ quantiles: [0.2, 0.8], kernel: 'poly', coef0: 1 }).fitSync(curve.X, curve.y),
  'one class': () => new OneClassSVM().fitSync(curve.X),
};

/** Tries every vector at each step. Returns positions among the model's vectors, and machines x those. */
function expectedReduction(model, count) {
  const vectors = toRows(model.supportVectors);
  const K = kernelMatrix(model.kernel, vectors, vectors);
  const values = expansions(model, vectors, vectors);
  const machines = range(model.intercepts.length).map((m) => values.map((row) => row[m]));
  const block = (set, entry) => set.map((i) => set.map((j) => entry(i, j)));
  const projectedSquares = (set) =>
    sum(
      machines
        .map((f) => set.map((i) => f[i]))
        .map((at) =>
          inner(
            at,
            eliminate(
              block(set, (i, j) => K[i][j]),
              at,
            ),
          ),
        ),
    );
  const chosen = [];
  while (chosen.length < count) {
    const scores = vectors.map((_, j) => (chosen.includes(j) ? 0 : projectedSquares([...chosen, j])));
    chosen.push(scores.findIndex((score) => score >= Math.max(...scores) * (1 - 1e-10)));
  }
  const [ridge, set] = [0.01 * K[chosen[0]][chosen[0]], chosen.toSorted((a, b) => a - b)];
  const system = block(set, (i, j) => inner(K[i], K[j]) + ridge * K[i][j]);
  return {
    set,
    coefficients: machines.map((f) =>
      eliminate(
        system,
        set.map((i) => inner(K[i], f) + ridge * f[i]),
      ),
    ),
  };
}

describe.each(BACKENDS)('on %s', (backend) => {
  it.each(Object.keys(MODELS))('chooses, refits and reports as defined, for %s', async (name) => {
    const original = MODELS[name]();
    const bytes = original.serialize();
    const small = await compress(original, { maxVectors: 6, backend });
    const { set, coefficients } = expectedReduction(original, 6);
    expect([...small.supportIndices]).toEqual(set.map((k) => original.supportIndices[k]));
    expectClose(small.coefficients, coefficients.flat(), 1e-8);
    expect(small.intercepts).toEqual(original.intercepts);
    expect(stateOf(small).head).toEqual(stateOf(original).head);
    expect(original.serialize()).toEqual(bytes);

    const rows = original.supportVectors;
    const raw = (model) => expansions(model, toRows(rows), toRows(model.supportVectors)).flat();
    const [before, labels] = [raw(original), original.predict(rows)];
    const changes = raw(small).map((value, k) => Math.abs(value - before[k]));
    const changed = [...small.predict(rows)].filter((label, row) => label !== labels[row]).length;
    expect(small.report).toMatchObject({ backend, solver: 'reduced-set', warnings: [] });
    expect(small.report.compression).toEqual({
      originalVectors: original.vectorCount,
      rmsChange: expect.closeTo(Math.hypot(...changes) / Math.sqrt(changes.length), 9),
      maxChange: expect.closeTo(Math.max(...changes), 9),
      ...(original.task !== 'regression' && { changedShare: changed / original.vectorCount }),
    });
    const restored = deserializeModel(small.serialize(), { backend });
    expect(restored).toMatchObject({ report: small.report, path: small.path });
    expect(restored.decisionFunction(probe)).toEqual(small.decisionFunction(probe));
  });

  it('foretells in its path how far each smaller model moves', async () => {
    const { path } = await compress(svc, { maxVectors: 24, backend });
    expect(path.map(({ vectors }) => vectors)).toEqual([...range(18), 19, 21, 23, 24]);
    for (const { vectors, error } of path.slice(1)) {
      const { compression } = (await compress(svc, { maxVectors: vectors, backend })).report;
      expectClose([error], [compression.rmsChange], 1e-9);
    }
  });

  it.each([
    [{ kernel: 'linear' }, 5],
    [{ kernel: 'poly', degree: 2, coef0: 1 }, 21],
  ])('stops at the rank of %j with the same answers, and says so', async (kernel, rank) => {
    const original = new SVC({ ...kernel, scale: 'standard' }).fitSync(three.X, three.y);
    const small = await compress(original, { maxVectors: rank + 3, backend });
    expect(small.vectorCount).toBe(rank);
    expect(small.report.warnings).toEqual([expect.stringMatching(/fewer than maxVectors/)]);
    expectClose(machineValues(small, probe), machineValues(original, probe), 1e-8);
  });

  it.each([...KERNEL_OPTIONS, { kernel: 'sigmoid', gamma: 0.1 }, { gamma: 1e-4, C: 1e5 }])(
    'stays near with %j',
    async (kernel) => {
      const { X, y } = makeData('regression', { rows: 150, columns: 2, density: 1 });
      const original = new SVR({ ...kernel, epsilon: 0.01 }).fitSync(X, y);
      const small = await compress(original, { maxVectors: 100, backend });
      expect(small.score(X, original.predict(X))).toBeGreaterThan(0.99);
    },
  );

  it('gives an intercept-only model where the vectors cancel', async () => {
    const X = range(6).map(() => [0, 0]);
    const original = new SVC({ kernel: 'linear' }).fitSync(X, [0, 1, 0, 1, 1, 1]);
    const small = await compress(original, { maxVectors: 1, backend });
    expect(small.vectorCount).toBe(0);
    expect(small.report.warnings).toEqual([...original.report.warnings, expect.any(String)]);
    expectUsable(deserializeModel(small.serialize()), X);
    expect(small.predict([[1, 1]])).toEqual([1]);
  });

  it('ends its progress at 1, and can be aborted on the way', async () => {
    const fractions = [];
    await compress(svc, { maxVectors: 5, backend, onProgress: ({ fraction }) => fractions.push(fraction) });
    expect(fractions.at(-1)).toBe(1);
    const control = new AbortController();
    const options = { maxVectors: 5, backend, signal: control.signal, onProgress: () => control.abort() };
    await expectRejects(compress(svc, options), 'ABORT_ERR');
  });
});

it('keeps the probabilities, and more machines than one sum takes', async () => {
  const { X, y } = makeData('classification', { rows: 120, classes: 24, columns: 3 });
  const original = new SVC({ kernel: 'linear', probability: true }).fitSync(X, y);
  for (const backend of BACKENDS) {
    const small = await compress(original, { maxVectors: 3, backend });
    expectClose(small.predictProba(X.slice(0, 3)), original.predictProba(X.slice(0, 3)), 1e-8);
  }
});

it("takes a model from LIBSVM's format, and gives one that fits in it", async () => {
  async function throughFile(model) {
    await saveLibsvmModel(join(folder, 'model.txt'), model);
    return loadLibsvmModel(join(folder, 'model.txt'));
  }
  const expected = (await compress(svc, { maxVectors: 8 })).pairwiseDecisionFunction(probe);
  const small = await compress(await throughFile(svc), { maxVectors: 8 });
  expectClose(small.pairwiseDecisionFunction(probe), expected, 1e-9);
  expectClose((await throughFile(small)).pairwiseDecisionFunction(probe), expected, 1e-9);
});

it('leaves a model that is small enough as it is, and says so', async () => {
  const same = await compress(svc, { maxVectors: svc.vectorCount });
  expect(same.coefficients).toEqual(svc.coefficients);
  expect(same.report.compression).toMatchObject({ rmsChange: 0, changedShare: 0 });
  expect(same.report.warnings).toEqual([expect.stringMatching(/unchanged/)]);
});

it('gives the same bits on any number of threads, and refuses what the budget cannot hold', async () => {
  const { threads, memoryMB } = backendInfo();
  onTestFinished(() => void configure({ threads, memoryMB }));
  configure({ threads: 4 });
  const { X, y } = makeData('classification', { rows: 1500, classes: 8, noise: 2 });
  const original = await new SVC().fit(X, y);
  const [one, four] = await Promise.all([1, 4].map((threads) => compress(original, { maxVectors: 60, threads })));
  expect([one.report.threads, four.report.threads]).toEqual([1, 4]);
  expect(four.coefficients).toEqual(one.coefficients);
  configure({ memoryMB: 1 });
  await expectRejects(compress(original, { maxVectors: 500 }), 'MEMORY_BUDGET', 'maxVectors');
});

it('refuses what it cannot compress, and says why', async () => {
  const refuse = (model, options, mention) => expectRejects(compress(model, options), 'INVALID_OPTION', mention);
  for (const maxVectors of [undefined, 0, 2.5, '5', Infinity]) await refuse(svc, { maxVectors }, 'maxVectors');
  await refuse(svc, { max_vectors: 5 }, 'maxVectors');
  await refuse(new SVC(), { maxVectors: 5 }, 'fitted model');
  await refuse(new LinearSVC().fitSync(three.X, three.y), { maxVectors: 5 }, 'weights');
  await refuse(new LowRankLSSVC().fitSync(three.X, three.y), { maxVectors: 5 }, 'units');
  const gram = kernelMatrix(svc.kernel, three.X, three.X);
  await refuse(new SVC({ kernel: 'precomputed' }).fitSync(gram, three.y), { maxVectors: 5 }, 'precomputed');
});

it('refuses a file with a bad record of its compression', async () => {
  const state = stateOf(await compress(svc, { maxVectors: 5 }));
  const report = { ...state.report, compression: { ...state.report.compression, rmsChange: -1 } };
  expectThrows(() => deserializeModel(serializeState({ ...state, report })), 'INVALID_MODEL_FILE');
});
