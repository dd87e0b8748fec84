/**
 * The problems of Sentelle, Anagnostopoulos and Georgiopoulos (2009) and of Vishwanathan, Smola and Murty (2003). The
 * expected values come from a dense QP solver and from LIBSVM.
 */

import { describe, expect, it, vi } from 'vitest';
import { loadSplit } from '../../bench/data/datasets.js';
import { beginJob } from '../../src/backend/budget.js';
import { referenceBackend } from '../../src/backend/reference/index.js';
import { KernelRows } from '../../src/backend/reference/kernel-rows.js';
import { Simplex } from '../../src/backend/reference/simplex.js';
import { runSync } from '../../src/core/task.js';
import { makeFeasible } from '../../src/estimators/dual/feasible-start.js';
import { hingeClassification } from '../../src/estimators/dual/formulations.js';
import { mapValues, pickRows, range, sum, toDense, toRows } from '../support/data.js';
import { BACKENDS, subject } from '../support/estimators.js';
import { expectClose, expectRelative, expectSameAnswers } from '../support/expect.js';
import { expectOptimal } from '../support/optimality.js';

const tolerance = 1e-8;
const LINEAR = { kernel: 'linear' };
const WIDE = { gamma: 2 ** -5 };
const LINEAR_GRID = [-3, -1, 1, 3, 5, 7, 9, 11, 13].map((power) => 2 ** power);
const SPAM = { source: 'spam', scaled: true };
const LETTER_G = { source: 'letter', scaled: true, positiveLabel: 7 };

async function read(recipe) {
  const { X, y } = (await loadSplit(recipe)).train;
  return { X: toRows(X), y: Array.from(y) };
}

function rescaled({ X, y }) {
  const ranges = X[0].map((_, j) => [Math.min, Math.max].map((extreme) => extreme(...X.map((row) => row[j]))));
  const scale = (value, [least, most]) => (most > least ? (2 * (value - least)) / (most - least) - 1 : 0);
  return { X: mapValues(X, (value, j) => scale(value, ranges[j])), y };
}

const heart = () => read({ source: 'heart', scaled: true });

async function breastCancer() {
  const { X, y } = await read({ source: 'breast-cancer' });
  return { X: mapValues(X, (value) => value / 10), y, gamma: 0.125 };
}

function spiral() {
  const X = range(97).flatMap((k) => {
    const point = [Math.sin, Math.cos].map((wave) => ((6.5 * (104 - k)) / 104) * wave((k * Math.PI) / 16));
    return [point, point.map((value) => -value)];
  });
  return { X, y: X.map((_, i) => (i % 2 === 0 ? 1 : -1)), gamma: 1 };
}

function fitted(name, backend, data, options, fitOptions = {}) {
  const model = subject(name, backend).fitSync(data, { solver: 'active-set', tolerance, ...options }, fitOptions);
  expect(model.report.stopReason).toBe('converged');
  return model;
}

/** Runs `work`, and shows `observe` the twin after each of its pivots. */
function watchingPivots(observe, work) {
  const { step } = Simplex.prototype;
  const spy = vi.spyOn(Simplex.prototype, 'step').mockImplementation(function* (extremes) {
    const moved = yield* step.call(this, extremes);
    observe(this);
    return moved;
  });
  try {
    return work();
  } finally {
    spy.mockRestore();
  }
}

describe.skipIf(!process.env.WIDEMARGIN_DATA)('public data sets (set WIDEMARGIN_DATA to run)', () => {
  describe.each(BACKENDS)('on %s', (backend) => {
    const svc = (data, options, fitOptions) => fitted('SVC', backend, data, options, fitOptions);

    it.each([
      [{ ...LINEAR, C: 1 }, -92.47339, 1.0491],
      [{ ...LINEAR, C: 8192 }, -735997.37, 1.37971],
      [{ ...WIDE, C: 8 }, -689.09164, -0.92578],
    ])('solves heart with %j', async (options, objective, intercept) => {
      const data = await heart();
      for (const solver of ['active-set', 'simple-svm']) {
        const model = svc(data, { ...options, solver });
        expectRelative(expectOptimal(model, data).objective, objective, 1e-6);
        expectClose(model.intercepts, [intercept], 1e-4);
        if (options.C !== 1) continue;
        expect([model.vectorCount, model.coefficients.filter((v) => Math.abs(v) === 1).length]).toEqual([101, 88]);
      }
    });

    it.each(['heart', 'sonar', 'ionosphere'])('leaves no duality gap on %s', async (source) => {
      const { X, y } = await read({ source, scaled: true });
      const model = svc({ X, y }, { ...WIDE, C: 8 });
      const values = model.decisionFunction(X);
      const loss = sum(y.map((label, i) => Math.max(0, 1 - (label === model.classes[1] ? 1 : -1) * values[i])));
      const dual = expectOptimal(model, { X, y }).objective;
      const halfSquare = dual + sum(Array.from(model.coefficients, Math.abs));
      expectRelative(halfSquare + 8 * loss, -dual, 1e-9);
    });

    it('solves regression, one-class and nu problems as SMO does', async () => {
      const [boston, hearts] = [await read({ source: 'boston', scaled: true }), await heart()];
      for (const [name, data, options, objective] of [
        ['SVR', boston, { C: 64, epsilon: 0.5, gamma: 0.125 }, -48980.998],
        ['OneClassSVM', hearts, { ...WIDE, nu: 0.2 }],
        ['NuSVC', hearts, { ...WIDE, nu: 0.45, solver: 'simple-svm' }],
      ]) {
        const model = fitted(name, backend, data, options);
        expectSameAnswers(model, fitted(name, 'native', data, { ...options, solver: 'block-smo' }), data.X, 1e-4);
        const measured = expectOptimal(model, data);
        if (objective) expectRelative(measured.objective, objective, 1e-6);
        if (name === 'NuSVC') expectRelative(measured.objective / measured.objectiveUnit, 11.10402, 1e-5);
      }
    });

    it('ends on degenerate forms of heart', async () => {
      const { X, y } = await heart();
      const objective = (data, C) => svc(data, { ...LINEAR, C }).report.objective;
      expectRelative(objective({ X: [...X, ...X], y: [...y, ...y] }, 2), objective({ X, y }, 4), 1e-8);
      expectRelative(objective({ X: [...X, ...X], y: [...y, ...y.map((label) => -label)] }, 4), -2160, 1e-8);
      expectRelative(objective({ X: mapValues(X, () => 0), y }, 1), -240, 1e-8);
    });

    it('converges on spam and letter G, where SMO stalls', async () => {
      const all = await read(SPAM);
      const spam = rescaled(
        pickRows(
          all,
          range(921).map((k) => 5 * k),
        ),
      );
      for (const C of backend === 'native' ? LINEAR_GRID : [512]) {
        const { report } = svc(spam, { ...LINEAR, C, tolerance: backend === 'native' ? tolerance : 1e-6 });
        expect(report.iterations).toBeLessThanOrEqual(2500);
        if (C === 512) expectRelative(report.objective, -78035.757, 1e-7);
      }
      const letter = rescaled(await read({ ...LETTER_G, firstRows: 1000 }));
      const model = svc(letter, { ...LINEAR, C: 8 });
      expectClose([model.report.objective, model.intercepts[0]], [-544, -1], 1e-6);
    });

    it.each([
      [spiral, { C: Infinity }, -107.801796],
      [spiral, { C: 1 }, -98.451448],
      [spiral, { C: 5, loss: 'squared-hinge' }, -94.879692],
      [breastCancer, { C: 10 }, -466.059508, 0.20708],
      [breastCancer, { C: 5, loss: 'squared-hinge' }, -287.767057, 0.83564],
    ])("reaches SimpleSVM's optimum %#", async (load, options, objective, intercept) => {
      const { gamma, ...data } = await load();
      const model = svc(data, { ...options, gamma, solver: 'simple-svm' });
      expectRelative(model.report.objective, objective, 1e-6);
      if (intercept) expectClose(model.intercepts, [intercept], 1e-4);
    });
  });

  it("solves heart's whole RBF grid in a few hundred pivots each", async () => {
    const data = await heart();
    for (const C of range(12).map((k) => 2 ** (2 * k - 5))) {
      for (const gamma of range(6).map((k) => 2 ** (-2 * k - 5))) {
        expect(fitted('SVC', 'native', data, { C, gamma }).report.iterations).toBeLessThanOrEqual(2 * 244);
      }
    }
  });

  it.each([SPAM, LETTER_G])('converges on the whole linear grid of all of $source', async (recipe) => {
    const { train } = await loadSplit(recipe);
    for (const C of LINEAR_GRID) {
      const [cold, handed] = ['active-set', 'auto'].map((solver) =>
        fitted('SVC', 'native', train, { ...LINEAR, C, solver }),
      );
      expect(cold.report.dualityGap).toBeLessThanOrEqual(1e-8 * -cold.report.objective);
      expectRelative(handed.report.objective, cold.report.objective, 1e-9);
    }
  });

  it.each([1, 1e-4, 1e-8])("solves heart with the low-rank factor of Z Z' + %d I", async (shift) => {
    const { X, y } = await heart();
    const C = 1 / (2 * shift);
    // The variables are of size C, so rounding error in the gradient grows with it.
    const options = { ...LINEAR, C, loss: 'squared-hinge', solver: 'simple-svm', tolerance: 1e-10 + 1e-13 * C };
    const model = fitted('SVC', 'native', { X, y }, options);
    const losses = Array.from(model.decisionFunction(X), (value, i) => Math.max(0, 1 - y[i] * value));
    const sizes = new Float64Array(X.length);
    for (const [k, row] of model.supportIndices.entries()) sizes[row] = Math.abs(model.coefficients[k]) * shift;
    expectClose(sizes, losses, 10 * options.tolerance);
  });

  describe('step by step, on the twin', () => {
    it('keeps the invariants of a pivot', async () => {
      const data = await heart();
      let previous = 0;
      const observe = (simplex) => {
        const [objective, levels, { members }] = [
          runSync(simplex.point.objective()),
          runSync(simplex.levels()),
          simplex.basis,
        ];
        expect(objective).toBeLessThanOrEqual(previous + 1e-11 * Math.abs(previous));
        previous = objective;
        expect(Math.max(...members.map((member) => Math.abs(simplex.slopeOf(member, levels))))).toBeLessThan(1e-8);
        expect(members.length).toBeLessThanOrEqual(data.X[0].length + 1);
      };
      watchingPivots(observe, () => fitted('SVC', 'js', data, { ...LINEAR, C: 8192 }));
      expectRelative(previous, -735997.37, 1e-6);
    });

    it.each(['linear', 'rbf'])('takes under half the pivots from a doubled solution: %s', async (name) => {
      const { X, y } = await heart();
      const data = { rows: toDense(X), kernel: { name, ...WIDE, degree: 3, coef0: 0 } };
      const machine = {
        rows: Int32Array.from(X.keys()),
        targets: Float64Array.from(y),
        weights: new Float64Array(y.length).fill(1),
      };
      const [half, whole] = [4, 8].map((C) => runSync(hingeClassification(C).problem(machine)));
      const solve = (problem) =>
        runSync(referenceBackend.solveDual(data, [problem], { ...beginJob(), solver: 'active-set', tolerance }))[0];
      const doubled = solve(half).values.map((value) => 2 * value);
      const [cold, warm] = [solve(whole), solve({ ...whole, start: runSync(makeFeasible(whole, doubled)) })];
      expectRelative(warm.objective, cold.objective, 1e-9);
      expect(warm.iterations).toBeLessThan(cold.iterations / 2);
    });

    it.each([spiral, breastCancer])('sweeps at most five times for the squared hinge: %#', async (load) => {
      const { gamma, ...data } = await load();
      for (const C of [0.5, 5, 50]) {
        let visits = 0;
        const options = { gamma, C, loss: 'squared-hinge', solver: 'simple-svm', tolerance: 2e-5 };
        watchingPivots(
          (simplex) => {
            visits = simplex.visits;
          },
          () => fitted('SVC', 'js', data, options),
        );
        expect(visits).toBeGreaterThan(0);
        expect(Math.ceil(visits / data.X.length) + 1).toBeLessThanOrEqual(5);
      }
    });

    it.each([
      [spiral, 10],
      [breastCancer, 100],
    ])('needs a fifth of the kernel rows of uncached SMO: %#', async (load, C) => {
      const { gamma, ...data } = await load();
      const fitBy = (solver) => fitted('SVC', 'js', data, { gamma, C, solver, tolerance: 1e-5 });
      const smoRows = 2 * fitBy('block-smo').report.iterations;
      const spy = vi.spyOn(KernelRows.prototype, 'compute');
      fitBy('simple-svm');
      expect(spy.mock.calls.length).toBeGreaterThan(0);
      expect(5 * spy.mock.calls.length).toBeLessThanOrEqual(smoRows);
      spy.mockRestore();
    });
  });
});
