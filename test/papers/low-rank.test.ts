/** Xu, Fang, Hong and Gao (2019), at the paper's settings. Figures are from NumPy. */
import { describe, it } from 'vitest';
import { LowRankLSSVC } from '../../src/index.js';
import { BACKENDS } from '../support/estimators.js';
import { expectClose } from '../support/expect.js';
import { percentWrong, read } from '../support/public-data.js';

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
});
