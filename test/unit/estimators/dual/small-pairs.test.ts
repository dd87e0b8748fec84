/** An SVC of many small classes, against the same fit pair by pair, which naming a solver asks for. */
import { afterEach, describe, expect, it } from 'vitest';
import { configure, SVC } from '../../../../src/index.js';
import { makeData, makeWeights, toSparse } from '../../../support/data.js';
import { expectClose, expectRelative, expectSameAnswers, expectSameBits } from '../../../support/expect.js';

const narrow = makeData('classification', { rows: 130, classes: 9 });
// A class of one row cannot be held out.
narrow.y[0] = 9;
const wide = makeData('classification', { rows: 200, columns: 100, classes: 9, noise: 2 });
const sampleWeight = makeWeights(130).with(5, 0);
const budget = configure();

describe('many small classes', () => {
  afterEach(() => void configure(budget));

  it.each([
    {},
    { classWeight: 'balanced', multiclass: 'ovo-min' },
    { kernel: 'linear', intercept: 'none' },
    { kernel: 'poly', coef0: 1, loss: 'squared-hinge' },
    { kernel: 'laplacian', intercept: 'penalized', interceptScaling: 2 },
  ])('have the machines and probabilities of separate fits with %o', (own) => {
    const options = { C: 3, gamma: 0.2, tolerance: 1e-9, probability: true, ...own };
    const model = new SVC(options).fitSync(toSparse(narrow.X), narrow.y, { sampleWeight });
    const expected = new SVC({ ...options, solver: 'block-smo' }).fitSync(narrow.X, narrow.y, { sampleWeight });
    expect(model.report.converged).toBe(true);
    expectRelative(model.report.objective, expected.report.objective, 1e-10);
    expectSameAnswers(model, expected, narrow.X, 1e-6);
    expectClose(model.predictProba(narrow.X), expected.predictProba(narrow.X), 1e-6);
  });

  it('use single precision only where the tolerance hides its error', () => {
    const train = (options) => new SVC({ C: 10, ...options }).fitSync(wide.X, wide.y);
    const [usual, tight] = [train({}), train({ tolerance: 1e-8 })];
    expect([usual, tight, train({ precision: 'double' })].map(({ report }) => report.precision)).toEqual([
      'single',
      'double',
      'double',
    ]);
    expectSameAnswers(usual, tight, wide.X, 2e-3);
    // With the labels shuffled and a flat kernel, the coefficients are too large for single precision.
    const shuffled = wide.y.map((_, row) => Math.floor(row / 23));
    expect(new SVC({ C: 1e4, gamma: 1e-5 }).fitSync(wide.X, shuffled).report.precision).toBe('double');
  });

  it('have the same bits at any thread count and in batches of any size', () => {
    const { X, y } = makeData('classification', { rows: 600, columns: 100, classes: 60 });
    const train = (threads) => new SVC({ threads, probability: true }).fitSync(X, y);
    const expected = train(1);
    configure({ threads: 3, memoryMB: 2 });
    const model = train(3);
    expectSameBits(model, expected, X.slice(0, 3));
    expect(model.predictProba(X.slice(0, 3))).toEqual(expected.predictProba(X.slice(0, 3)));
  });

  it('report an iteration cap and a time limit', () => {
    const train = (options) => new SVC({ probability: true, ...options }).fitSync(wide.X, wide.y).report;
    expect(train({ maxIterations: 2 })).toMatchObject({ stopReason: 'max-iterations', iterations: 2 * 36 });
    expect(train({ timeLimitSeconds: 1e-9 }).stopReason).toBe('time-limit');
  });
});
