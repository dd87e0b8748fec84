/** The seeds of Wen and others (2017), with second-order SMO and no shrinking, on features scaled to [-1, 1]. */
import { describe, expect, it, vi } from 'vitest';
import { loadSplit } from '../../bench/data/datasets.js';
import { selectBackend } from '../../src/backend/select.js';
import { SVC } from '../../src/index.js';
import { range, sum } from '../support/data.js';
import { expectClose } from '../support/expect.js';
import { runFolds } from '../unit/selection/fitting/run.js';

const PLAIN_SMO = { backend: 'native', solver: 'smo', solverOptions: { shrinking: false } };
const HEART = { C: 2182, gamma: 0.2 };
const PIMA = { C: 1, gamma: 0.5 };

async function run(source, options, folds, seeding) {
  const { train } = await loadSplit({ source, scaled: true });
  const [result] = await runFolds([new SVC({ ...PLAIN_SMO, ...options })], train, folds, seeding);
  const tested = range(train.y.length).sort((a, b) => (a % folds) - (b % folds));
  return { ...result, right: tested.filter((row, k) => result.predictions[k] === train.y[row]).length };
}

async function shareOfCold(source, options, folds, seeding) {
  return (
    (await run(source, options, folds, seeding)).iterations / (await run(source, options, folds, 'none')).iterations
  );
}

describe.skipIf(!process.env.WIDEMARGIN_DATA)('public data sets (set WIDEMARGIN_DATA to run)', () => {
  it.each(['sir', 'mir', 'ato'])('%s gives the cold answer on heart', async (seeding) => {
    const options = { ...HEART, tolerance: 1e-8 };
    const seeded = await run('heart', options, 10, seeding);
    expectClose(seeded.values, (await run('heart', options, 10, 'none')).values, 1e-6);
    expect(seeded.right).toBe(210);
  });

  it('keeps seeds feasible when one row is left out, and takes under half the steps', async () => {
    const cold = await run('heart', HEART, 270, 'none');
    const solve = vi.spyOn(selectBackend('native'), 'solveDual');
    const seeded = await run('heart', HEART, 270, 'sir');
    const problems = solve.mock.calls.map(([, [problem]]) => problem);
    solve.mockRestore();
    expect(problems.length).toBe(270);
    for (const { start, lower, upper } of problems) {
      expect(Math.abs(sum(start))).toBeLessThan(1e-9 * HEART.C);
      expect(start.every((value, i) => value >= lower[i] && value <= upper[i])).toBe(true);
    }
    expect([cold.right, seeded.right]).toEqual([212, 212]);
    expect(seeded.iterations / cold.iterations).toBeLessThanOrEqual(0.45);
  });

  it.each([
    ['heart', { ...HEART, tolerance: 1e-8 }],
    ['pima', PIMA],
  ])('leaves SMO next to nothing to do after ATO on %s', async (source, options) => {
    expect(Math.max(...(await run(source, options, 10, 'ato')).steps.slice(1))).toBeLessThanOrEqual(5);
  });

  it.each([
    ['sir', 'pima', 10, 0.75],
    ['mir', 'pima', 10, 0.75],
    ['sir', 'heart', 10, 1.05],
    ['sir', 'heart', 100, 0.65],
  ])('%s on %s in %d folds takes at most %d of the cold steps', async (seeding, source, folds, share) => {
    expect(await shareOfCold(source, source === 'pima' ? PIMA : HEART, folds, seeding)).toBeLessThanOrEqual(share);
  });
});

it.each([
  ['sir', 10, 4.5],
  ['mir', 10, 4.5],
  ['sir', 100, 30],
])('%s on an identity kernel in %d folds takes %d times fewer steps', async (seeding, folds, gain) => {
  const data = { X: range(1000).map((i) => [10 * i]), y: range(1000).map((i) => Math.floor(i / folds) % 2) };
  const steps = async (rule) =>
    (await runFolds([new SVC({ ...PLAIN_SMO, gamma: 1 })], data, folds, rule))[0].iterations;
  expect((await steps('none')) / (await steps(seeding))).toBeGreaterThanOrEqual(gain);
});
