/** IncrementalMulticlassSVC against its optimality conditions, recomputed from a snapshot's coefficients. */
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import {
  backendInfo,
  configure,
  deserializeLearner,
  deserializeModel,
  IncrementalMulticlassSVC,
  SVC,
} from '../../../src/index.js';
import { decodeBytes, serializeState } from '../../../src/io/model-file/bytes.js';
import { nodeRuntime } from '../../../src/models/runtime.js';
import { LAYOUTS, makeData, makeWeights, pickRows, range, sum } from '../../support/data.js';
import { BACKENDS } from '../../support/estimators.js';
import { expectClose, expectRejects, expectRelative, expectThrows } from '../../support/expect.js';
import { inner } from '../../support/fixed-size.js';
import { kernelMatrix } from '../../support/kernels.js';
import { runModule } from '../backend/native/process.js';
import { scratchFolder } from '../io/scratch.js';
import { addAll, expectSameBytes, slice } from './support.js';

const train = { ...makeData('classification', { rows: 27, classes: 3 }), weights: makeWeights(27) };
const probe = makeData('classification', { rows: 9, classes: 3, seed: 2 }).X;
const EXACT = { C: 2, gamma: 1, tolerance: 1e-7, maxIterations: 100_000 };
const FORMULATIONS = ['crammer-singer', 'decoupled'];
const { folder } = scratchFolder();

async function started(options, { X, y, weights } = train) {
  const learner = new IncrementalMulticlassSVC(options);
  await learner.start(X, y, { sampleWeight: weights });
  return learner;
}

/** For three classes or more. */
function measure(model, { X, y, weights }) {
  const { classes, coefficients, vectorCount, supportIndices, options } = model;
  const A = classes.map(() => X.map(() => 0));
  for (const [k, value] of coefficients.entries())
    A[Math.floor(k / vectorCount)][supportIndices[k % vectorCount]] = value;
  const measures = { objective: 0, violation: 0, leastSlack: Infinity, largestSum: 0 };
  for (const [i, kernelRow] of kernelMatrix(model.kernel, X, X).entries()) {
    const wrong = classes.map((label) => Number(label !== y[i]));
    const scores = A.map((own) => inner(own, kernelRow));
    const highest = options.formulation === 'decoupled' ? 0 : Math.max(...scores.map((score, p) => score + wrong[p]));
    const unit = Math.min(1, 1 / kernelRow[i], options.formulation === 'decoupled' ? 1 : options.C * weights[i]);
    for (const [p, own] of A.entries()) {
      const slack = options.C * weights[i] * (1 - wrong[p]) - own[i];
      measures.objective += own[i] * (scores[p] / 2 + wrong[p]);
      const violation = Math.abs(Math.min(slack / unit, highest - scores[p] - wrong[p]));
      measures.violation = Math.max(measures.violation, violation);
      measures.leastSlack = Math.min(measures.leastSlack, slack);
    }
    measures.largestSum = Math.max(measures.largestSum, Math.abs(sum(A.map((own) => own[i]))));
  }
  return measures;
}

function expectFeasible(model, data) {
  const measures = measure(model, data);
  expect(measures.leastSlack).toBeGreaterThanOrEqual(0);
  if (model.options.formulation !== 'decoupled') expect(measures.largestSum).toBeLessThan(1e-10);
  expectClose([model.report.objective, model.report.kktViolation], [measures.objective, measures.violation], 1e-9);
  return measures;
}

function expectOptimal(learner, data) {
  expect(learner.model().report.converged).toBe(true);
  expect(expectFeasible(learner.model(), data).violation).toBeLessThan(1.01 * learner.options.tolerance);
}

describe.each(BACKENDS.flatMap((backend) => FORMULATIONS.map((formulation) => ({ backend, formulation }))))(
  '$formulation on $backend',
  (base) => {
    const exact = { ...base, ...EXACT };

    it.each([{ kernel: 'laplacian' }, { kernel: 'poly', degree: 1, coef0: 1 }])(
      'stays feasible and never rises, with %j',
      async (kernel) => {
        const objectives = [];
        for (const sweeps of range(8)) {
          const model = (await started({ ...exact, ...kernel, maxIterations: sweeps + 1 })).model();
          expect(model.report).toMatchObject({
            stopReason: 'max-iterations',
            iterations: sweeps + 1,
            backend: base.backend,
          });
          objectives.push(expectFeasible(model, train).objective);
        }
        expect(objectives).toEqual(objectives.toSorted((a, b) => b - a));
        expect(objectives.at(-1)).toBeLessThan(objectives[0]);
      },
    );

    it('stays optimal as rows, labels and classes come and go', async () => {
      const learner = new IncrementalMulticlassSVC({ ...exact, window: 12 });
      const all = { ...train, y: train.y.with(13, -5).with(14, 7) };
      const held = () => pickRows(all, learner.ids);
      learner.add(all.X[0], all.y[0], { sampleWeight: all.weights[0] });
      expect(learner.predict(probe)).toEqual(probe.map(() => 0));
      addAll(learner, slice(all, 1, 15));
      expect(learner.classes).toEqual([-5, 0, 1, 2, 7]);
      expect(learner.predict([all.X[13], all.X[14]])).toEqual([-5, 7]);
      expectOptimal(learner, held());
      learner.remove(13);
      expectOptimal(learner, held());
      learner.setTarget(14, 1);
      all.y[14] = 1;
      expect(learner.model().classes).toEqual([0, 1, 2]);
      expectOptimal(learner, held());
      const cold = (await started(exact, held())).model();
      expectClose(learner.model().decisionFunction(probe), cold.decisionFunction(probe), 1e-5);
      for (const id of learner.ids) learner.remove(id);
      await learner.addMany(train.X.slice(0, 9), train.y.slice(0, 9), { sampleWeight: train.weights.slice(0, 9) });
      expectOptimal(learner, slice(train, 0, 9));
    });

    it('solves once for many rows, as a batch start does', async () => {
      const learner = new IncrementalMulticlassSVC(base);
      await learner.addMany(train.X, train.y, { sampleWeight: train.weights });
      expectSameBytes(learner.serialize(), (await started(base)).serialize());
    });

    it('is left as it was by a rejected update', async () => {
      const learner = await started({ ...base, maxIterations: 5 });
      const [before, [row]] = [learner.serialize(), probe];
      expectThrows(() => learner.add(row.with(1, Number.NaN), 9), 'INVALID_MATRIX');
      expectThrows(() => learner.add(row.slice(1), 9), 'SHAPE_MISMATCH');
      expectThrows(() => learner.add(row.with(1, 1e200), 9), 'NUMERIC_OVERFLOW');
      expectThrows(() => learner.add(row, 9, { sampleWeight: 1e200 }), 'NUMERIC_OVERFLOW');
      expectThrows(() => learner.add(row, 'nine'), 'INVALID_TARGET');
      expectThrows(() => learner.remove(99), 'UNKNOWN_ID');
      await expectRejects(learner.addMany([row, row.with(0, 1e200)], [8, 9]), 'NUMERIC_OVERFLOW');
      const { memoryMB } = backendInfo();
      onTestFinished(() => void configure({ memoryMB }));
      configure({ memoryMB: 0.001 });
      expectThrows(() => learner.add(row, 9), 'MEMORY_BUDGET');
      expectSameBytes(learner.serialize(), before);
    });

    it('is optimal on the rows that went in before an abort', async () => {
      const learner = await started(exact, slice(train, 0, 9));
      const [rest, control] = [slice(train, 9), new AbortController()];
      const options = { sampleWeight: rest.weights, signal: control.signal, onProgress: () => control.abort() };
      const { ids } = await expectRejects(learner.addMany(rest.X, rest.y, options), 'ABORT_ERR');
      expect(ids.length).toBeGreaterThan(0);
      expect(ids.length).toBeLessThan(rest.X.length);
      expectOptimal(learner, slice(train, 0, 9 + ids.length));
    });

    it('goes on from its bytes as if it had not stopped', async () => {
      const learner = await started(
        { ...base, scale: 'standard', maxIterations: 7 },
        { ...train, X: LAYOUTS.sparse(train.X) },
      );
      learner.setTarget(3, 1);
      const copy = deserializeLearner(learner.serialize());
      for (const each of [learner, copy]) each.remove(each.add(probe[0], 5) - 2);
      expectSameBytes(copy.serialize(), learner.serialize());
      expect(deserializeModel(copy.model().serialize()).predict(probe)).toEqual(learner.predict(probe));
    });

    it('stops an update at the time limit', async () => {
      const { report } = (await started({ ...exact, timeLimitSeconds: 1e-9 })).model();
      expect(report).toMatchObject({ converged: false, stopReason: 'time-limit' });
    });
  },
);

describe.each(BACKENDS)('crammer-singer on %s', (backend) => {
  it('is on two classes the SVM without an intercept, at twice the cost', async () => {
    const two = { ...train, y: train.y.map((label) => label > 0) };
    const svc = new SVC({ C: 4, gamma: 1, intercept: 'none', tolerance: 1e-9 }).fitSync(two.X, two.y, {
      sampleWeight: two.weights,
    });
    const model = (await started({ backend, ...EXACT }, two)).model();
    expectClose(model.decisionFunction(probe), svc.decisionFunction(probe), 1e-5);
  });

  it.each([
    ['a low cost', { C: 1e-4 }, 1],
    ['large kernel values', { kernel: 'linear' }, 100],
  ])('does not take small coefficients for converged ones, with %s', async (_, options, size) => {
    const X = [
      [size, 0],
      [size, size],
      [0, size],
    ];
    const data = { X, y: [false, true, true] };
    const { C = 1, kernel = 'rbf' } = options;
    const svc = new SVC({ C: 2 * C, kernel, gamma: 'auto', intercept: 'none', tolerance: 1e-9 }).fitSync(X, data.y);
    const model = (await started({ backend, ...options }, data)).model();
    expect(model.report.converged).toBe(true);
    expectRelative(model.decisionFunction(X)[2], svc.decisionFunction(X)[2], 0.05);
  });

  it('takes the linear kernel with a row of zeros and contradictory copies', async () => {
    const data = { ...slice(train, 0, 6), X: [train.X[0], ...train.X.slice(0, 4), [0, 0, 0, 0, 0]] };
    expectOptimal(await started({ backend, ...EXACT, kernel: 'linear', tolerance: 1e-4 }, data), data);
  });
});

describe.each(FORMULATIONS)('%s', (formulation) => {
  it.each(['rbf', 'laplacian', 'poly'])('takes the same sweeps on both backends with the kernel %s', async (kernel) => {
    const data = makeData('classification', { rows: 110, classes: 5 });
    for (const convert of [LAYOUTS.dense, LAYOUTS.sparse]) {
      const options = { formulation, kernel, coef0: 0.5, scale: 'standard', maxIterations: 10 };
      const input = { ...data, X: convert(data.X) };
      const [twin, native] = await Promise.all(
        BACKENDS.map(async (backend) => (await started({ ...options, backend }, input)).model()),
      );
      expectRelative(native.report.objective, twin.report.objective, 1e-9);
      expectClose(native.decisionFunction(probe), twin.decisionFunction(probe), 1e-8);
    }
  });

  it('converges with its defaults on hundreds of rows, and again after an update', async () => {
    const data = makeData('classification', { rows: 400, classes: 4 });
    const learner = await started({ formulation, threads: 1 }, data);
    expect(learner.model().report.converged).toBe(true);
    learner.add(data.X[0], data.y[1]);
    expect(learner.model().report.converged).toBe(true);
  });

  it('gives the same bits for any threads, and with no room to keep the kernel', async () => {
    const data = makeData('classification', { rows: 500, classes: 4 });
    const { threads, memoryMB } = backendInfo();
    onTestFinished(() => void configure({ threads, memoryMB }));
    const coefficients = [];
    for (const budget of [{ threads: 1 }, { threads: 4 }, { memoryMB: 1 }]) {
      const expected = configure(budget).threads;
      const model = (await started({ formulation, backend: 'native', maxIterations: 5 }, data)).model();
      expect(model.report.threads).toBe(expected);
      coefficients.push(model.coefficients);
    }
    expect(coefficients.slice(1)).toEqual([coefficients[0], coefficients[0]]);
  });
});

it('advises a narrower kernel, and not a wider one, when it does not converge', async () => {
  const [warning] = (await started({ maxIterations: 1 })).model().report.warnings;
  expect(warning).toMatch(/narrower kernel.*raise maxIterations/);
});

it('sweeps within addMany even if the last row has no weight', async () => {
  const sweeps = vi.spyOn(nodeRuntime('js').backend, 'sweepMultiplicatively');
  onTestFinished(() => sweeps.mockRestore());
  const learner = new IncrementalMulticlassSVC({ backend: 'js' });
  await learner.addMany([[0], [1], [2]], [0, 1, 1], { sampleWeight: [1, 1, 0] });
  expect(sweeps).toHaveBeenCalledTimes(1);
});

it('is resumed by another process', async () => {
  const [learner, path] = [await started({ maxIterations: 20 }), join(folder, 'learner.wm')];
  await learner.save(path);
  const { stdout, stderr } = runModule(`
    import { loadLearner } from 'widemargin';
    const learner = await loadLearner(${JSON.stringify(path)});
    learner.add(${JSON.stringify(probe[0])}, 9);
    console.log(JSON.stringify([...learner.model().coefficients]));`);
  learner.add(probe[0], 9);
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual([...learner.model().coefficients]);
});

it.each([(old) => old.slice(1), (old) => old.with(0, 0), (old) => old.with(0, Number.NaN)])(
  'refuses a file with bad coefficients: %s',
  async (change) => {
    const tree = structuredClone(decodeBytes((await started({ maxIterations: 1 })).serialize(), 'The file', 'Learner'));
    const { engine } = tree.held;
    engine.slacks = change(engine.slacks);
    expectThrows(() => deserializeLearner(serializeState(tree)), 'INVALID_MODEL_FILE');
  },
);

it.each([
  [{ C: 0 }, 'C'],
  [{ C: -1, formulation: 'decoupled' }, 'C'],
  [{ formulation: 'weston' }, 'formulation'],
  [{ stopping: 'freeze' }, 'stopping'],
  [{ multiclass: 'ovo' }, 'multiclass'],
  [{ formulation: 'decoupled', kernel: 'linear' }, 'kernel'],
  [{ formulation: 'decoupled', kernel: 'poly' }, 'coef0'],
])('refuses %j', (options, name) => {
  expectThrows(() => new IncrementalMulticlassSVC(options), 'INVALID_OPTION', name);
});
