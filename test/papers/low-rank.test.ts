/** Xu, Fang, Hong and Gao (2019), at the paper's settings. Figures are from NumPy. */
import { describe, expect, it } from 'vitest';
import { LowRankLSSVC, readDataset } from '../../src/index.js';
import { pickRows, randomStream, range, sum, toRows } from '../support/data.js';
import { BACKENDS } from '../support/estimators.js';
import { expectClose } from '../support/expect.js';

async function read(name) {
  const { X, y } = await readDataset(`${process.env.WIDEMARGIN_DATA}/${name}.svm.gz`);
  return { X: toRows(X), y: [...y] };
}

const percentWrong = (model, { X, y }) => 100 * (1 - model.score(X, y));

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
  describe.each(BACKENDS)('ripley on %s', (backend) => {
    async function fitted(options) {
      const { X, y } = await read('ripley');
      const units = [57, 4, 215].map((row) => X[row]);
      const model = new LowRankLSSVC({
        backend,
        objective: 'absolute',
        units,
        initialShape: 0.2,
        C: 100,
        ...options,
      }).fitSync(X, y);
      return { model, error: percentWrong(model, await read('ripley.t')) };
    }

    it('solves for fixed units', async () => {
      const { model, error } = await fitted({ epochs: 0 });
      const found = [model.report.objective, ...model.coefficients, ...model.intercepts, error];
      expectClose(found, [5344.47183, -9.463185, -3.452066, 8.231827, 3.717004, 8.5], 1e-5);
    });

    it.each([
      [{ objective: 'absolute', learningRate: 8e-4, epochs: 150 }, 8.3],
      [{ objective: 'squared', learningRate: 5e-4, epochs: 20 }, 8.5],
      [{ objective: 'target', learningRate: 8e-4, epochs: 150 }, 9.1],
      [{ basis: 'simplex', learningRate: 8e-4, epochs: 150 }, 8.3],
      [{ units: 3, learningRate: 8e-4, epochs: 150 }, 8.3],
    ])('with %j gets %d percent wrong', async (options, expected) => {
      expectClose([(await fitted(options)).error], [expected], 0.5);
    });
  });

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
