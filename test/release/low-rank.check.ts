/** The longer checks from the paper of test/papers/low-rank.test.ts. Figures are from NumPy. */
import { describe, expect, it } from 'vitest';
import { LowRankLSSVC } from '../../src/index.js';
import { pickRows, randomStream, range, sum } from '../support/data.js';
import { expectClose } from '../support/expect.js';
import { percentWrong, read } from '../support/public-data.js';

/** The mean test error over 30 random splits. */
function meanError(data, trainingRows, options) {
  const errors = range(30).map((seed) => {
    const keys = data.y.map(randomStream(seed + 1));
    const order = range(keys.length).sort((a, b) => keys[a] - keys[b]);
    const { X, y } = pickRows(data, order.slice(0, trainingRows));
    const model = new LowRankLSSVC({ backend: 'native', threads: 1, scale: 'standard', ...options }).fitSync(X, y);
    return percentWrong(model, pickRows(data, order.slice(trainingRows)));
  });
  return sum(errors) / errors.length;
}

const TITANIC = { units: 2, initialShape: 1e-3, C: 5e4, learningRate: 1e-4 };
const DIABETES = { units: 5, initialShape: 0.01, C: 5e4, learningRate: 1e-3 };
const GERMAN = { units: 2, initialShape: 0.005, C: 2e5, learningRate: 3e-3 };

describe.skipIf(!process.env.WIDEMARGIN_DATA)('public data sets (set WIDEMARGIN_DATA to run)', () => {
  it.each([
    ['titanic', 'absolute', 22.6, 150, { ...TITANIC, initialShape: 0.03, learningRate: 5e-4 }],
    ['titanic', 'squared', 22.4, 150, { ...TITANIC, units: 3, C: 5e5 }],
    ['titanic', 'target', 22.6, 150, TITANIC],
    ['pima', 'absolute', 24.3, 468, DIABETES],
    ['pima', 'squared', 24.9, 468, { ...DIABETES, units: 4, initialShape: 1e-3 }],
    ['pima', 'target', 23.9, 468, { ...DIABETES, initialShape: 1e-4 }],
    ['pima', 'loss', 23.5, 468, DIABETES],
    ['german', 'absolute', 25.6, 700, GERMAN],
    ['german', 'squared', 25.6, 700, GERMAN],
    ['german', 'target', 25.6, 700, GERMAN],
  ])('on %s the objective %s gets %d percent wrong', async (name, objective, expected, rows, options) => {
    expectClose([meanError(await read(name), rows, { ...options, objective })], [expected], 1.5);
  });

  it.each([
    ['pima', 468, DIABETES],
    ['german', 700, GERMAN],
  ])('gains two points on %s by moving the units', async (name, rows, settings) => {
    const [data, options] = [await read(name), { ...settings, objective: 'absolute' }];
    expect(meanError(data, rows, { ...options, epochs: 0 }) - meanError(data, rows, options)).toBeGreaterThan(2);
  });
});
