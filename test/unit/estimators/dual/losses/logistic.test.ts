import { describe, expect, it } from 'vitest';
import { deserializeModel } from '../../../../../src/index.js';
import { probabilityRule } from '../../../../../src/inference/probabilities.js';
import { makeWeights, mapValues, range, sum } from '../../../../support/data.js';
import { BACKENDS, subject, TIGHT } from '../../../../support/estimators.js';
import { expectClose, expectRelative, expectSameAnswers, expectThrows } from '../../../../support/expect.js';
import { INTERCEPTS, primalObjective } from './primal.js';

const sigmoid = (f) => 1 / (1 + Math.exp(-f));

describe.each(BACKENDS)('KernelLogistic on %s', (backend) => {
  const { fitSync, data } = subject('KernelLogistic', backend);
  const train = { ...data({ rows: 90, classes: 2 }), weights: makeWeights(90) };

  describe.each(INTERCEPTS)('with %j', (intercept) => {
    it.each([1e-5, 1, 50])('zeroes the gradient of the primal at C = %d', (C) => {
      const model = fitSync(train, { ...intercept, ...TIGHT, C });
      const f = model.decisionFunction(train.X);
      const errors = train.y.map((y, row) => train.weights[row] * (y - sigmoid(f[row])));
      const expected = Array.from(model.supportIndices, (row) => errors[row]);
      expect(model.report.converged).toBe(true);
      expectClose(
        model.coefficients.map((v) => v / C),
        expected,
        1e-7,
      );
      if (intercept.intercept === 'free') expect(sum(errors)).toBeCloseTo(0, 5);
      expectRelative(-model.report.objective, primalObjective(model, train), 1e-7);
    });

    it('stops on the gap', () => {
      const optimum = primalObjective(fitSync(train, { ...intercept, ...TIGHT }), train);
      for (const gapTolerance of [1e-2, 1e-8]) {
        const model = fitSync(train, { ...intercept, gapTolerance });
        expect(model.report.converged).toBe(true);
        expectRelative(primalObjective(model, train), optimum, gapTolerance);
      }
    });
  });

  it('copes with margins whose probabilities underflow', () => {
    const line = { X: [[-3000], [-1], [-0.5], [0.5], [1], [2000]], y: [0, 0, 0, 1, 1, 1] };
    const model = fitSync(line, { kernel: 'linear', intercept: 'none', C: 10, ...TIGHT });
    expect(model.report.converged).toBe(true);
    expectRelative(-model.report.objective, primalObjective(model, line), 1e-7);
    expect([...model.predictProba([[-3000]])]).toEqual([1, 0]);
  });

  it('predicts the share of each class when no row has a feature', () => {
    const model = fitSync({ X: range(5).map(() => [0]), y: [1, 0, 1, 1, 1] }, { kernel: 'linear', ...TIGHT });
    expectClose(model.predictProba([[0]]), [0.2, 0.8], 1e-7);
  });

  it('notices when the tolerance is below rounding error', () => {
    const { report } = fitSync(train, { tolerance: 1e-300 });
    expect(report.stopReason).toBe('stalled');
    expect(report.kktViolation).toBeLessThan(1e-9);
  });

  it('gives the probabilities of two classes', () => {
    const model = fitSync(train);
    const expected = [...model.decisionFunction(train.X)].flatMap((f) => [sigmoid(-f), sigmoid(f)]);
    expectClose(model.predictProba(train.X), expected, 1e-15);
  });

  it.each(['ovr', 'ovo', 'output-code'])(
    'gives the probabilities of many classes by %s, also from a file',
    (multiclass) => {
      const many = data({ classes: 4 });
      const model = fitSync(many, { multiclass });
      const all = model.predictProba(many.X);
      const rows = many.X.map((_, row) => [...all.subarray(4 * row, 4 * row + 4)]);
      expectClose(
        rows.map(sum),
        rows.map(() => 1),
        1e-12,
      );
      expect(Math.min(...all)).toBeGreaterThan(0);
      expect(deserializeModel(model.serialize(), { backend }).predictProba(many.X)).toEqual(all);
      if (multiclass === 'ovr') expect(rows.map((p) => p.indexOf(Math.max(...p)))).toEqual(model.predict(many.X));
    },
  );
});

describe('KernelLogistic in blocks', () => {
  const [native, twin] = [subject('KernelLogistic', 'native'), subject('KernelLogistic', 'js')];

  it.each([5, 100])('agrees with the twin in either precision, with %i columns', (columns) => {
    const train = native.data({ rows: 300, columns, density: 1, classes: 2, noise: 3 });
    const expected = twin.fitSync(train, TIGHT);
    for (const solverOptions of [{}, { workingSetSize: 2 }, { workingSetSize: 40 }]) {
      expectSameAnswers(native.fitSync(train, { ...TIGHT, solverOptions }), expected, train.X);
      const usual = native.fitSync(train, { solverOptions });
      expect(usual.report).toMatchObject({ converged: true, precision: 'single', solver: 'coordinate' });
      expectSameAnswers(usual, expected, train.X, 1e-2);
    }
  });

  it('goes on in double precision where single is too coarse', () => {
    const base = native.data({ rows: 300, classes: 2, noise: 3 });
    const train = { ...base, X: mapValues(base.X, (x) => x / 3) };
    const model = native.fitSync(train, { kernel: 'linear', C: 100, tolerance: 1e-4 });
    expect(model.report).toMatchObject({ converged: true, precision: 'double' });
    expectRelative(-model.report.objective, primalObjective(model, train), 1e-7);
  });
});

it('couples consistent pairs into the probabilities that they came from', () => {
  const p = [0.05, 0.6, 0.349, 0.001];
  const logOdds = p.flatMap((earlier, i) => p.slice(i + 1).map((later) => Math.log(later / earlier)));
  const coupled = new Float64Array(4);
  probabilityRule({ task: 'classification', classes: range(4), multiclass: 'ovo' })(
    Float64Array.from(logOdds),
    coupled,
  );
  expectClose(coupled, p, 1e-9);
});

it('decodes consistent bits into the probabilities that they came from', () => {
  const p = [0.05, 0.6, 0.25, 0.1];
  const shares = [p[1] + p[3], p[2] + p[3], p[1] + p[2]];
  const decoded = new Float64Array(4);
  const decode = probabilityRule({ task: 'classification', classes: range(4), multiclass: 'output-code' });
  decode(
    Float64Array.from(shares, (share) => Math.log(share / (1 - share))),
    decoded,
  );
  expectClose(decoded, p, 1e-12);
});

it('normalises one-vs-rest probabilities that all underflow', () => {
  const p = new Float64Array(3);
  const logOdds = Float64Array.of(-2000, -2000 + Math.log(3), -9000);
  probabilityRule({ task: 'classification', classes: range(3), multiclass: 'ovr' })(logOdds, p);
  expectClose(p, [0.25, 0.75, 0], 1e-12);
});

it('refuses predictProba on a model without probabilities', () => {
  const { fitSync, data } = subject('SVC', 'js');
  expectThrows(() => fitSync(data()).predictProba(data().X), 'INVALID_OPTION', 'probability: true');
});
