/** LagrangianSVC's solvers and kernel forms. C is half the nu of Fung and Mangasarian (2002). */
import { afterEach, describe, expect, it } from 'vitest';
import { backendInfo, configure, deserializeModel, LagrangianSVC } from '../../../../src/index.js';
import { makeWeights, mapValues, pickRows, range, toDense, toRows, toSparse } from '../../../support/data.js';
import { BACKENDS, subject, TIGHT } from '../../../support/estimators.js';
import {
  expectClose,
  expectRejects,
  expectRelative,
  expectSameAnswers,
  expectSameBits,
  expectThrows,
} from '../../../support/expect.js';
import { fitScaler, KERNEL_OPTIONS, kernelMatrix } from '../../../support/kernels.js';
import { squaredHinge } from '../../../support/primal.js';

const SOLVERS = ['newton', 'newton-armijo', 'fixed-point'];
const RBF = { ...TIGHT, kernel: 'rbf', gamma: 0.3 };

const { threads, memoryMB } = backendInfo();
afterEach(() => void configure({ threads, memoryMB }));

/** `F` holds the features of the training rows. */
function expectOptimum(model, F, { y, weights: sampleWeights }) {
  const { objective, distance } = squaredHinge({
    F,
    signs: y.map((label) => 2 * label - 1),
    costs: y.map((_, row) => model.options.C * (sampleWeights?.[row] ?? 1)),
    weights: model.weights?.data ?? model.coefficients,
    intercept: model.intercepts[0],
  });
  expect(model.report.converged).toBe(true);
  expect(distance).toBeLessThan(1e-8);
  expectRelative(model.report.objective, objective, 1e-9);
}

describe.each(BACKENDS)('on %s', (backend) => {
  const { fitSync, fitAsync, data } = subject('LagrangianSVC', backend);
  const binary = { ...data({ rows: 50, classes: 2 }), weights: makeWeights(50).with(3, 0) };
  const probe = data({ rows: 15, seed: 2 }).X;

  describe.each(backend === 'native' ? SOLVERS : ['newton'])('by %s', (solver) => {
    it('finishes on the example where full Newton steps cycle', () => {
      const X = [
        [-4, -7],
        [-2, 3],
        [-8, 3],
        [-7, -5],
      ];
      const model = fitSync({ X, y: [1, -1, -1, 1] }, { ...TIGHT, C: 5, solver });
      expect(model.report).toMatchObject({ converged: true, solver });
      expectClose([...model.weights.data, ...model.intercepts], [0.0486349, -0.2793438, -0.0576064], 1e-6);
    });

    it.each(['cholesky', 'cg'])('solves tall and wide data with %s', (innerSolver) => {
      for (const train of [binary, data({ rows: 20, columns: 130, classes: 2, noise: 0.5 })]) {
        expectOptimum(fitSync(train, { ...TIGHT, C: 0.5, solver, solverOptions: { innerSolver } }), train.X, train);
      }
    });

    it.each(KERNEL_OPTIONS.filter(({ kernel }) => kernel !== 'linear'))(
      'takes the values of %j as features',
      (kernel) => {
        for (const [centers, count] of [
          [undefined, 49],
          [12, 12],
          [500, 49],
          [probe, 15],
          [toSparse(probe), 15],
        ]) {
          const model = fitSync(
            { ...binary, X: toSparse(binary.X) },
            { ...TIGHT, ...kernel, solver, centers, scale: 'standard' },
          );
          const scale = fitScaler('standard', binary);
          expect(model.vectorCount).toBe(count);
          expectOptimum(
            model,
            kernelMatrix(model.kernel, scale(binary.X), scale(toRows(model.supportVectors))),
            binary,
          );
        }
      },
    );

    it('uses a warm start, stops at maxIterations, and notices a stall', () => {
      for (const centers of [undefined, 12, probe]) {
        const options = { ...RBF, solver, centers };
        const cold = fitSync(binary, options);
        expect(fitSync(binary, options, { warmStart: cold }).report.iterations).toBeLessThan(
          cold.report.iterations / 2,
        );
        for (const earlier of [{ ...options, C: 3 }, {}, { ...RBF, centers: probe.slice(3) }]) {
          expectSameAnswers(fitSync(binary, options, { warmStart: fitSync(binary, earlier) }), cold, probe, 1e-6);
        }
        expect(fitSync(binary, { ...options, C: 100, maxIterations: 1 }).report.stopReason).toBe('max-iterations');
        expect(fitSync(binary, { ...options, tolerance: 1e-300 }).report.kktViolation).toBeLessThan(1e-9);
      }
    });
  });

  it('draws its centers by the seed, as the other backend does', () => {
    const centersOf = (options) => [...fitSync(binary, { ...RBF, centers: 9, ...options }).supportIndices];
    expect(centersOf({})).toEqual(centersOf({ backend: 'js' }));
    expect(centersOf({ seed: 1 })).not.toEqual(centersOf({}));
    const model = fitSync(binary, { ...RBF, centers: 9 });
    expect(toRows(model.supportVectors)).toEqual(centersOf({}).map((row) => binary.X[row]));
  });

  it.each([undefined, 10])('answers from a precomputed kernel as from the rows, with centers %s', (centers) => {
    const against = (X) => kernelMatrix({ name: 'rbf', gamma: RBF.gamma }, X, binary.X);
    const model = fitSync({ ...binary, X: against(binary.X) }, { ...TIGHT, kernel: 'precomputed', centers });
    expectClose(
      model.decisionFunction(against(probe)),
      fitSync(binary, { ...RBF, centers }).decisionFunction(probe),
      1e-7,
    );
  });

  it.each([undefined, probe])('makes each multiclass machine the binary fit of its sides: %#', (centers) => {
    const [train, options] = [data({ rows: 45 }), { ...RBF, centers }];
    const last = (values) => values.filter((_, at) => at % 3 === 2);
    const pairwise = deserializeModel(fitSync(train, { ...options, multiclass: 'ovo' }).serialize(), { backend });
    const pair = pickRows(
      train,
      range(45).filter((row) => train.y[row] > 0),
    );
    expectClose(last(pairwise.pairwiseDecisionFunction(probe)), fitSync(pair, options).decisionFunction(probe), 1e-7);
    const rest = fitSync({ ...train, y: train.y.map((label) => label === 2) }, options);
    expectClose(last(fitSync(train, options).decisionFunction(probe)), rest.decisionFunction(probe), 1e-7);
  });

  it('solves 105 rows of 28,032 columns with no matrix over the columns', () => {
    const train = data({ rows: 105, columns: backend === 'native' ? 28_032 : 2000, classes: 2, density: 1, noise: 9 });
    configure({ memoryMB: 16 });
    const model = fitSync({ ...train, X: toDense(train.X) }, { ...TIGHT, C: 0.5 });
    expect(model.report.solver).toBe('newton');
    expectOptimum(model, train.X, train);
  });

  it('refuses a full kernel beyond the budget, and names the reduced one', async () => {
    const train = data({ rows: 2000, classes: 2 });
    configure({ memoryMB: 10 });
    await expectRejects(fitAsync(train, RBF), 'MEMORY_BUDGET', 'centers');
    expect((await fitAsync(train, { ...RBF, centers: 20 })).report.converged).toBe(true);
  });

  it('names an overflowing kernel, and centers of another width', async () => {
    const X = mapValues(binary.X, (value) => value * 1e40);
    await expectRejects(
      fitAsync({ ...binary, X }, { kernel: 'poly', gamma: 1, degree: 9 }),
      'NUMERIC_OVERFLOW',
      /scal/i,
    );
    await expectRejects(fitAsync(binary, { ...RBF, centers: [[1, 2]] }), 'SHAPE_MISMATCH', 'centers');
  });
});

it.each([undefined, 200])('gives the same bits on any number of threads with centers %s', (centers) => {
  configure({ threads: 4 });
  const { fitSync, data } = subject('LagrangianSVC', 'native');
  const train = data({ rows: centers ? 3000 : 500, classes: 2 });
  const fitOn = (count) => fitSync(train, { ...RBF, centers, threads: count });
  expectSameBits(fitOn(3), fitOn(1), train.X.slice(0, 20));
});

it('says that the twin ran Newton in place of another solver', () => {
  const { fitSync, data } = subject('LagrangianSVC', 'js');
  expect(fitSync(data(), { solver: 'fixed-point' }).report.solver).toBe('newton');
});

it.each([{ centers: 5 }, { kernel: 'rbf', centers: 0 }, { kernel: 'precomputed', centers: [[1]] }])(
  'refuses %j',
  (options) => {
    expectThrows(() => new LagrangianSVC(options), 'INVALID_OPTION', 'centers');
  },
);
