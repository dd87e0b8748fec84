/** The learners beside the batch estimators that they must equal, and a record of what a learner should hold. */
import { expect } from 'vitest';
import * as widemargin from '../../../src/index.js';
import { makeData, sum } from '../../support/data.js';
import { BACKENDS, machineValues } from '../../support/estimators.js';
import { expectClose } from '../../support/expect.js';
import { measureOptimality } from '../../support/optimality.js';

const LEARNERS = [
  { name: 'OnlineSVR', task: 'regression', options: { C: 2, epsilon: 0.125 } },
  { name: 'OnlineNuSVR', task: 'regression', options: { C: 2, nu: 0.4 } },
  { name: 'OnlineNuSVR', task: 'regression', options: { C: 50, nu: 0.4, costMode: 'averaged' }, secondMode: true },
  { name: 'OnlineSVC', task: 'classification', options: { C: 2, multiclass: 'ovo' } },
  { name: 'OnlineSVC', task: 'classification', options: { C: 2, multiclass: 'ovr' }, secondMode: true },
];

/** `[label, subject]` rows for `describe.each`. A second mode adds no arithmetic, so it runs on one backend. */
export function learners(backends = BACKENDS) {
  return LEARNERS.flatMap(({ name, task, options, secondMode }) =>
    backends
      .filter((backend) => backend === 'native' || !secondMode)
      .map((backend) => [
        [name, options.costMode, options.multiclass, 'on', backend].filter(Boolean).join(' '),
        {
          task,
          backend,
          create: (more = {}) => new (Reflect.get(widemargin, name))({ ...options, backend, ...more }),
          data: (shape = {}) => makeData(task, { classes: 3, rows: 60, ...shape }),
        },
      ]),
  );
}

/** The batch estimator's name and options for the same problem. */
function batchForm({ estimator, options }, { X, weights = X.map(() => 1) }) {
  const { window: _, costMode, maxIterations: __, timeLimitSeconds: ___, ...shared } = options;
  const C = costMode === 'averaged' ? options.C / sum(weights) : options.C;
  return { estimator: estimator.replace('Online', ''), options: { ...shared, C, backend: 'native' } };
}

export function batchFit(learner, data, more = {}) {
  const { estimator, options } = batchForm(learner, data);
  const Estimator = Reflect.get(widemargin, estimator);
  return new Estimator({ ...options, tolerance: 1e-9, ...more }).fitSync(data.X, data.y, {
    sampleWeight: data.weights,
  });
}

export function expectEqualsBatch(learner, data, tolerance = 1e-6) {
  expectClose(machineValues(learner.model(), data.X), machineValues(batchFit(learner, data), data.X), tolerance);
}

/** Recomputes the optimality conditions from the rows and a snapshot's coefficients. */
export function expectExact(learner, data, tolerance = 1e-8) {
  const model = learner.model();
  const { task, classes, kernel, coefficients, intercepts, vectorCount, supportIndices } = model;
  const fitted = { task, classes, kernel, coefficients, intercepts, vectorCount, supportIndices };
  const measured = measureOptimality({ ...fitted, ...batchForm(learner, data) }, data);
  expect(model.report.stopReason).toBe('converged');
  expect(measured.feasible, 'feasible').toBe(true);
  expect(Math.max(measured.violation, measured.interceptError), 'KKT error').toBeLessThan(tolerance);
  return measured;
}

/** `toEqual` takes a hundred times as long over bytes. */
export function expectSameBytes(actual, expected) {
  expect(Buffer.from(actual).toString('latin1')).toBe(Buffer.from(expected).toString('latin1'));
}

export function addAll(learner, { X, y, weights }) {
  return X.map((row, i) => learner.add(row, y[i], { sampleWeight: weights?.[i] }));
}

export function slice({ X, y, weights }, from, to = X.length) {
  return { X: X.slice(from, to), y: y.slice(from, to), weights: weights?.slice(from, to) };
}
