/** Nikitidis, Nikolaidis and Pitas (2012). Optima are from a dense QP solver, and other figures from NumPy. */
import { describe, expect, it } from 'vitest';
import { IncrementalMulticlassSVC, readDataset } from '../../src/index.js';
import { pickRows, range, toRows } from '../support/data.js';
import { expectClose, expectRelative } from '../support/expect.js';
import { fitScaler } from '../support/kernels.js';

async function read(name) {
  const { X, y } = await readDataset(`${process.env.WIDEMARGIN_DATA}/${name}.svm.gz`);
  return { X: toRows(X), y: [...y] };
}

/** Into [-1, 1], by the ranges of `train`. */
function scaled(train, { X, y } = train) {
  return { X: fitScaler('minmax', train)(X).map((row) => row.map((value) => 2 * value - 1)), y };
}

const everyFifth = (data, keep = true) =>
  pickRows(
    data,
    range(data.y.length).filter((row) => (row % 5 === 0) === keep),
  );

async function started({ X, y }, options) {
  const learner = new IncrementalMulticlassSVC({
    backend: 'native',
    threads: 1,
    formulation: 'decoupled',
    tolerance: 1e-300,
    ...options,
  });
  await learner.start(X, y);
  return learner;
}

describe.skipIf(!process.env.WIDEMARGIN_DATA)('public data sets (set WIDEMARGIN_DATA to run)', () => {
  it.each([
    [{ C: 0, maxIterations: 2000 }, -5.739527, 1e-6],
    [{ C: 5, maxIterations: 2000 }, -125.5508, 0.02],
    [{ C: 5, maxIterations: 2000, formulation: 'crammer-singer' }, -50.4505, 0.005],
    [{ C: 0, maxIterations: 5000, kernel: 'poly', degree: 1, coef0: 1 }, -1.491843, 1e-5],
  ])('nears the optimum on iris from above, with %j', async (options, optimum, tolerance) => {
    const { objective } = (await started(scaled(await read('iris')), { gamma: 1, ...options })).model().report;
    expectRelative(objective, optimum, tolerance);
    expect(objective).toBeGreaterThan(optimum - 1e-6);
  });

  it('reaches the same optimum on iris when a fifth of the rows come later', async () => {
    const iris = scaled(await read('iris'));
    const learner = await started(everyFifth(iris, false), { gamma: 1, C: 0, maxIterations: 20_000, tolerance: 1e-7 });
    await learner.addMany(everyFifth(iris).X, everyFifth(iris).y);
    expectRelative(learner.model().report.objective, -5.739527, 1e-6);
  });

  it.each([
    [{ C: 0 }, 88.5, -1377.53],
    [{ C: 5 }, 88.35, -1386.307],
    [{ C: 5, formulation: 'crammer-singer' }, 88.3, undefined],
  ])('scores on a fifth of satimage with %j', async (options, accuracy, objective) => {
    const train = await read('satimage');
    const test = scaled(train, await read('satimage.t'));
    const model = (await started(everyFifth(scaled(train)), { gamma: 8, maxIterations: 150, ...options })).model();
    expectClose([100 * model.score(test.X, test.y)], [accuracy], 0.3);
    if (objective) expectClose([model.report.objective], [objective], 0.01);
  });

  it("reaches the paper's accuracy on all of satimage", async () => {
    const train = await read('satimage');
    const test = scaled(train, await read('satimage.t'));
    const model = (await started(scaled(train), { gamma: 8, C: 0, stopping: 'move', tolerance: 0.02 })).model();
    expectClose([100 * model.score(test.X, test.y)], [91.35], 1);
  });

  it('takes at most half the sweeps of a cold start to add a row', async () => {
    const { X, y } = everyFifth(scaled(await read('satimage')));
    const options = { gamma: 8, C: 5, stopping: 'move', tolerance: 0.02 };
    const sweepsOf = (learner) => learner.model().report.iterations;
    const warm = await started({ X: X.slice(0, -1), y: y.slice(0, -1) }, options);
    const before = sweepsOf(warm);
    warm.add(X.at(-1), y.at(-1));
    expect(sweepsOf(warm)).toBeGreaterThan(before);
    expect(sweepsOf(warm) - before).toBeLessThanOrEqual(sweepsOf(await started({ X, y }, options)) / 2);
  });
});
