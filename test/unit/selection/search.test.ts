import { describe, expect, it } from 'vitest';
import { Random } from '../../../src/core/random.js';
import {
  crossValidate,
  LinearSVC,
  LSSVR,
  NuSVC,
  OneClassSVM,
  SparseSVR,
  SVC,
  SVR,
  search,
} from '../../../src/index.js';
import { chooseMethod } from '../../../src/selection/search/methods.js';
import { coupledAnnealing, nelderMead, patternSearch } from '../../../src/selection/search/walks.js';
import { makeData, mapValues, range, spreadColumns } from '../../support/data.js';
import { SAME_OPTIMUM, subjects, TIGHT } from '../../support/estimators.js';
import { expectClose, expectRejects, expectRelative, expectSameAnswers } from '../../support/expect.js';

const two = makeData('classification', { rows: 60 });
const curve = makeData('regression', { rows: 60 });
const optionsOf = ({ trials }) => trials.map(({ options }) => options);
const ridge = (options) => search(new LSSVR(), curve.X, curve.y, { folds: 2, refit: false, ...options });
const RANGES = { C: { min: 0.1, max: 1000 }, gamma: { min: 0.001, max: 10 } };

describe('a grid', () => {
  it('returns every trial as plain data, the best, its predictions and its model', async () => {
    const [space, sampleWeight] = [{ C: [0.01, 10], kernel: ['rbf', 'linear'] }, range(60).map((row) => 1 + (row % 3))];
    const found = await search(new SVR(TIGHT), curve.X, curve.y, { space, sampleWeight });
    expect(optionsOf(found)).toEqual(space.C.flatMap((C) => space.kernel.map((kernel) => ({ C, kernel }))));
    expect(JSON.parse(JSON.stringify(found.trials))).toEqual(found.trials);
    expect(found.best.score).toBe(Math.max(...found.trials.map(({ score }) => score)));
    expect(found.stopReason).toBe('completed');
    const best = new SVR({ ...TIGHT, ...found.best.options });
    const alone = await crossValidate(best, curve.X, curve.y, { sampleWeight });
    expectClose(found.crossValidation.predictions, alone.predictions, SAME_OPTIMUM);
    expectSameAnswers(found.model, best.fitSync(curve.X, curve.y, { sampleWeight }), curve.X);
  });

  it('gives a tie to the earlier point', async () => {
    const { best, model } = await ridge({ space: { C: [100, 1, 10] }, scoring: () => 1 });
    expect([best, model]).toEqual([{ options: { C: 100 }, score: 1 }, undefined]);
  });

  it('spreads ranges, and rounds the options that take only integers', async () => {
    const valuesOf = async (name, given) =>
      optionsOf(await ridge({ space: { [name]: given } })).map((each) => each[name]);
    expect(await valuesOf('C', { min: 0.01, max: 10, steps: 4 })).toEqual([0.01, 0.1, 1, 10]);
    expect(await valuesOf('C', { min: 1, max: 2, log: false })).toEqual([1, 1.25, 1.5, 1.75, 2]);
    expect(await valuesOf('coef0', { min: -1, max: 1, steps: 3 })).toEqual([-1, 0, 1]);
    expect(await valuesOf('degree', { min: 2, max: 4 })).toEqual([2, 3, 4]);
  });

  it('is refined by quarter steps around its winner', async () => {
    const found = await ridge({ space: { gamma: [2 ** -20, 2 ** -4, 2 ** 12] }, refine: true });
    const finer = optionsOf(found).slice(3);
    expect(finer.map(({ gamma }) => Math.log2(gamma))).toEqual(
      [-12, -8, 0, 4].map((power) => expect.closeTo(power, 4)),
    );
  });

  it('records a point that fails, and goes on', async () => {
    const y = range(60).map((row) => two.X[row][0] > 1.5);
    const { trials, best } = await search(new NuSVC(), two.X, y, { space: { nu: [0.95, 0.1] } });
    expect(trials[0]).toEqual({ options: { nu: 0.95 }, error: { code: 'INFEASIBLE_NU', message: expect.any(String) } });
    expect(best.options).toEqual({ nu: 0.1 });
    await expectRejects(
      search(new NuSVC(), two.X, y, { space: { nu: [0.95] } }),
      'INFEASIBLE_NU',
      /Every trial failed/,
    );

    const space = { penalty: ['l1', 'l2'], loss: ['hinge', 'squared-hinge'] };
    const mixed = await search(new LinearSVC({ loss: 'hinge' }), two.X, two.y, { space });
    expect(mixed.trials.map(({ error }) => error?.code)).toEqual(['INVALID_OPTION', undefined, undefined, undefined]);
  });
});

describe('the other methods', () => {
  it('random draws follow the seed, are even in the logarithm, and never repeat', async () => {
    const draw = async (options) => optionsOf(await ridge({ method: 'random', space: RANGES, ...options }));
    const [all, few, other] = [await draw({}), await draw({ maxTrials: 3 }), await draw({ maxTrials: 3, seed: 1 })];
    expect(all).toHaveLength(60);
    expect(few).toEqual(all.slice(0, 3));
    expect(other).not.toEqual(few);
    expect(all.every(({ C }) => C >= 0.1 && C <= 1000)).toBe(true);
    expect(Math.abs(all.filter(({ C }) => C < 10).length - 30)).toBeLessThan(12);
    expect((await draw({ space: { C: [1, 2, 3] } })).map(({ C }) => C).sort()).toEqual([1, 2, 3]);
  });

  it.each(['nelder-mead', 'pattern', 'annealing'])(
    '%s does as well as a grid, and scores no point twice',
    async (method) => {
      const [grid, found] = [await ridge({ space: RANGES }), await ridge({ space: RANGES, method })];
      expect(found.best.score).toBeGreaterThan(grid.best.score - 0.005);
      expect(new Set(optionsOf(found).map((options) => JSON.stringify(options))).size).toBe(found.trials.length);
    },
  );

  it('a local search begins at start, and walks once for each choice', async () => {
    const space = { C: [0.1, 1000], kernel: ['rbf', 'linear'] };
    const found = await ridge({ space, method: 'pattern', start: { C: 2 }, maxTrials: 6 });
    expect(optionsOf(found)).toEqual(space.kernel.flatMap((kernel) => [2, 0.5, 8].map((C) => ({ C, kernel }))));
    expect(found.stopReason).toBe('max-trials');
  });
});

describe('walks on known functions', () => {
  const widths = [8, 6];
  function summit(walk, height) {
    let best = { score: -Infinity };
    for (let step = walk.next(); !step.done; step = walk.next(step.value.map(height))) {
      for (const place of step.value) {
        expect(place.every((value, axis) => value >= 0 && value <= widths[axis])).toBe(true);
        if (height(place) > best.score) best = { place, score: height(place) };
      }
    }
    return best.place;
  }
  const walks = [
    ['pattern', () => patternSearch(widths, [4, 3]), 1 / 8],
    ['nelder-mead', () => nelderMead(widths, [4, 3]), 0.02],
    ['annealing', () => coupledAnnealing(widths, new Random(0)), 0.02],
  ];

  it.each(walks)('%s climbs a tilted bowl beside failing ground, and stops at a wall', (_, begin, tolerance) => {
    const bowl = ([x, y]) => (x > 4.5 ? -Infinity : -((x - 1.3) ** 2) - (y - 4.6) ** 2 - 0.8 * (x - 1.3) * (y - 4.6));
    expectClose(summit(begin(), bowl), [1.3, 4.6], tolerance);
    expectClose(
      summit(begin(), ([x, y]) => x + y),
      widths,
      tolerance,
    );
  });

  it('annealing mostly finds a far, higher peak that local searches miss', () => {
    const peaks = ([x, y]) => Math.max(-Math.hypot(x - 4, y - 3), 1 - Math.hypot(x - 7, y - 1));
    const isFound = (walk) => peaks(summit(walk, peaks)) > 0.9;
    expect([isFound(walks[0][1]()), isFound(walks[1][1]())]).toEqual([false, false]);
    expect(range(40).filter((seed) => isFound(coupledAnnealing(widths, new Random(seed)))).length).toBeGreaterThan(32);
  });
});

describe('the default space', () => {
  const spaceOf = async (estimator, X, y) =>
    (await search(estimator, X, y, { maxTrials: 1, folds: 2, refit: false })).space;

  it.each(subjects([], ['native']))('of %s has working points at its middle', async (_, subject) => {
    const { X, y } = subject.data({ rows: 45 });
    const { trials, model, best } = await search(subject.create({ scale: 'standard' }), X, y, {
      maxTrials: 2,
      folds: 2,
    });
    expect(trials.map(({ error }) => error)).toEqual([undefined, undefined]);
    expect(model.options).toMatchObject(best.options);
  });

  it.each([
    [new SVC(), ['C', 'gamma']],
    [new SVC({ kernel: 'linear' }), ['C']],
    [new SVC({ C: Infinity }), ['gamma']],
    [new NuSVC(), ['nu', 'gamma']],
    [new SVR(), ['C', 'gamma', 'epsilon']],
    [new SparseSVR(), ['C', 'gamma', 'epsilon']],
  ])('follows the options: case %#', async (estimator, names) => {
    expect(Object.keys(await spaceOf(estimator, two.X, two.y))).toEqual(names);
  });

  it('follows the units of X and y, and not the layout', async () => {
    const plain = await spaceOf(new SVR(), curve.X, curve.y);
    const scaled = await spaceOf(
      new SVR(),
      mapValues(curve.X, (value) => 100 * value),
      curve.y.map((value) => 1000 * value),
    );
    for (const [name, factor] of Object.entries({ C: 1000, epsilon: 1000, gamma: 1e-4 })) {
      expectRelative(scaled[name].min, factor * plain[name].min, 1e-5);
    }
    expect(await spaceOf(new SVR(), spreadColumns(curve.X, 1), curve.y)).toEqual(plain);
  });

  it.each([
    ['greedy', 1],
    ['l0-qp', 1e-3],
  ])("gives the C of SparseSVR's %s its own units", async (method, factor) => {
    const estimator = new SparseSVR({ method });
    const stretched = curve.y.map((value) => 1000 * value);
    const [plain, scaled] = [await spaceOf(estimator, curve.X, curve.y), await spaceOf(estimator, curve.X, stretched)];
    expectRelative(scaled.C.min / plain.C.min, factor, 1e-5);
    expectRelative(scaled.epsilon.min / plain.epsilon.min, 1000, 1e-5);
  });

  it("keeps SparseSVR's epsilon below its delta", async () => {
    expect((await spaceOf(new SparseSVR({ delta: 1e-3 }), curve.X, curve.y)).epsilon.max).toBeLessThan(1e-3);
  });

  it('copes with constant data', async () => {
    const { model } = await search(
      new SVR(),
      mapValues(curve.X, () => 1),
      range(60).fill(0),
      { maxTrials: 2 },
    );
    expectClose(model.predict([[1, 1, 1, 1, 1]]), [0], 1e-9);
  });
});

describe('as a job', () => {
  it('goes on past a point that has no score', async () => {
    const y = two.y.map((label, row) => label === 1 && row < 30);
    const precision = (actual, predicted) =>
      actual.filter((is, k) => is && predicted[k]).length / predicted.filter(Boolean).length;
    const { trials, best } = await search(new SVC(), two.X, y, {
      space: { C: [1e-3, 100] },
      folds: 2,
      scoring: precision,
    });
    expect([trials[0].error.message, best.options]).toEqual([expect.stringContaining('gave NaN'), { C: 100 }]);
  });

  it.each(['grid', 'random'] as const)('makes the points of a long %s search only as they are read', (method) => {
    let reads = 0;
    const values = new Proxy(range(100), {
      get(list, key) {
        if (key === '99') reads++;
        return list[key];
      },
    });
    const axes = ['a', 'b'].map((name) => ({ name, values, isList: true }));
    const [first] = chooseMethod(axes, { method, maxTrials: 5000, seed: 0 }).proposals.next().value as Iterable<object>;
    expect([Object.keys(first), reads]).toEqual([['a', 'b'], 0]);
  });

  it('returns the best so far at the time limit, having tried the middle of the grid', async () => {
    const found = await ridge({ space: { C: [1, 10, 100] }, timeLimitSeconds: 1e-9, refit: true });
    expect([optionsOf(found), found.stopReason, found.model.options.C]).toEqual([[{ C: 10 }], 'time-limit', 10]);
  });

  it('reports progress that never falls, with the best so far', async () => {
    const calls = [];
    const { best } = await ridge({ space: RANGES, refit: true, onProgress: (progress) => calls.push(progress) });
    const fractions = calls.map(({ fraction }) => fraction);
    expect(fractions).toEqual(fractions.toSorted((a, b) => a - b));
    expect(fractions.indexOf(1)).toBe(calls.length - 1);
    expect(calls.at(-1)).toMatchObject({ trials: 64, best });
  });

  it('ends on an abort, or on an error of a callback', async () => {
    const controller = new AbortController();
    let scored = 0;
    const scoring = () => controller.abort() ?? ++scored;
    await expectRejects(ridge({ space: RANGES, scoring, signal: controller.signal }), 'ABORT_ERR');
    expect(scored).toBe(1);
    const fail = () => expect.fail('from the callback');
    await expect(ridge({ onProgress: fail })).rejects.toThrow('from the callback');
    await expect(ridge({ scoring: fail })).rejects.toThrow('from the callback');
  });
});

describe('bad input', () => {
  it.each([
    [{ space: {} }, /space is empty/],
    [{ space: { C: [] } }, /space.C must be a list of at least one value/],
    [{ space: { C: 1 } }, /space.C must be a list/],
    [{ space: { C: [1], gama: [1] } }, /SVC has no option "gama". Did you mean gamma/],
    [{ space: { C: [1, -1] } }, /C must be a number above 0.*-1/],
    [{ space: { C: { min: 2, max: 1 } } }, /space.C.max must be above/],
    [{ space: { coef0: { min: 0, max: 1, log: true } } }, /above 0 with log: true/],
    [{ space: { C: { min: 1, max: 2, steps: 1000 }, gamma: { min: 1, max: 2, steps: 1000 } } }, /1000000 combinations/],
    [{ space: { kernel: ['rbf', 'poly'] }, method: 'pattern' }, /no range/],
    [{ method: 'random', refine: true }, /refine has no effect/],
    [{ start: { C: 1 } }, /start has no effect/],
    [{ method: 'pattern', start: { C: 1e9 } }, /start.C must be a number from/],
    [{ method: 'pattern', start: { nu: 1 } }, /start names "nu"/],
  ])('%j', (options, message) => expectRejects(search(new SVC(), two.X, two.y, options), 'INVALID_OPTION', message));

  it('a one-class model without labels', () =>
    expectRejects(search(new OneClassSVM(), two.X), 'INVALID_TARGET', /needs y/));
});
